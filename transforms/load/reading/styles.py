"""The number formats of a workbook that change what a cell says: 2.35% and 00042."""

import re
import zipfile
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from xml.etree import ElementTree

Style = Callable[[float], str]

_MEMBER = "xl/styles.xml"
_BUILT_IN = {"9": "0%", "10": "0.00%"}
_LITERAL = re.compile(r'"[^"]*"|\\.')
_PADDING = re.compile(r"[_*].|\[[^]]*\]")


class Formatted(str):
    """A stored number as its format spells it, with all its digits and a decimal point."""


def telling_styles(archive: zipfile.ZipFile) -> dict[bytes, Style]:
    """How to spell a number, for each style that shows a percent sign or leading zeros."""
    if _MEMBER not in archive.namelist():
        return {}
    root = ElementTree.fromstring(archive.read(_MEMBER))
    codes = _BUILT_IN | {
        entry.get("numFmtId", ""): entry.get("formatCode", "")
        for entry in root.iterfind("{*}numFmts/{*}numFmt")
    }
    used = (codes.get(xf.get("numFmtId", ""), "") for xf in root.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % at: style for at, code in enumerate(used) if (style := _style(code))}


def _style(code: str) -> Style | None:
    code = _PADDING.sub("", code).partition(";")[0]
    if "%" in code:
        # A percent sign in quotes is only printed, and does not multiply by 100.
        return partial(_percent, 2 if "%" in _LITERAL.sub("", code) else 0)
    return partial(_padded, len(code)) if re.fullmatch("00+", code) else None


def _percent(shift: int, value: float) -> str:
    return f"{Decimal(repr(value)).scaleb(shift):f}%"


def _padded(width: int, value: float) -> str:
    return f"{int(value):0{width}}" if value % 1 == 0 and 0 <= value < 1e15 else ""
