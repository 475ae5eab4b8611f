"""The number formats of a workbook that change what a cell says: 2.35%, 00042 and 500 TEUR."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache, partial
from typing import NamedTuple

from ..units import currency_in, scale_in

BUILT_IN = {9: "0%", 10: "0.00%"}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*\]|([€$£¥])')
_PADDING = re.compile(r"[_*].|\[(?!\$)[^]]*\]")


class Formatted(str):
    """A stored number as its format spells it, with all its digits and a decimal point."""


class NumberFormat(NamedTuple):
    """How to `spell` a number, or the `unit` that is printed beside it."""

    spell: Callable[[float], str] | None = None
    unit: str = ""


@lru_cache(maxsize=1024)
def number_format(code: str) -> NumberFormat | None:
    """What a format's code does to the meaning of a cell, if anything."""
    code = _PADDING.sub("", code).partition(";")[0]
    digits = _LITERAL.sub("", code)
    if "%" in code:
        # A percent sign in quotes is only printed, and does not multiply by 100.
        return NumberFormat(partial(_percent, 2 if "%" in digits else 0))
    if re.fullmatch("00+", code):
        return NumberFormat(partial(_padded, len(code)))
    unit = "".join(map("".join, _LITERAL.findall(code))).strip()
    # A comma after the digits divides by 1000 for display: the stored amount is in single units.
    scaled = re.search(r"[0#],+(?![0#,])", digits)
    telling = not scaled and (scale_in(unit, alone=True) or currency_in(unit))
    return NumberFormat(unit=unit) if telling else None


def _percent(shift: int, value: float) -> str:
    return f"{Decimal(repr(value)).scaleb(shift):f}%"


def _padded(width: int, value: float) -> str:
    return f"{int(value):0{width}}" if value % 1 == 0 and 0 <= value < 1e15 else ""
