"""The marks that statistical offices put beside a figure, or in its place."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data.schema.messages import Message
from ..reading.arrays import blanked, distinct, filled, matching, raw_bytes
from ..reading.grid import Cells
from ..reading.report import Integers, Mask, Report, name_lines, shown
from ..reading.text import without_blanks

# Eurostat's and Destatis' letters. Not k, m or t, which may say thousands or millions.
_LETTERS = "[bcdefinprsuvz]{1,4}"
_WORDS = r"(?i:vorl|prov|prelim|revi|estim|gesch)[a-zä]*\.?"
_FLAG = rf"{_LETTERS}|{_WORDS}|\((?:{_LETTERS}|{_WORDS})?\)|\[{_LETTERS}\]|\*+|[¹²³⁴]\)?"
_FLAGGED = rf"^([^(]*\d)(?:\s*({_FLAG})|\s+(\d\)|[BEPR]))$"
_PLACEHOLDER = r"^(:\s*@?[A-Za-z]{0,3}|\.+|…|·|/|[xXGc]|\[[cxz]\])$"
DASH = r"^(-+|[–—−])$"


def unflagged(text: str) -> str:
    """A heading or a period without its flag: 2024 for "2024 (p)"."""
    return re.sub(_FLAGGED, r"\1", text)


def without_flags(cells: Cells, lines: Integers, column: str, report: Report) -> Cells:
    """The figures without their status flags, which a note names. Placeholders become blanks."""
    text = cells.text
    if not raw_bytes(text).translate(None, b"0123456789,-") or text.null_count == len(text):
        return cells
    if (flagged := matching(text, _FLAGGED)).any():
        marks = pc.replace_substring_regex(text.filter(pa.array(flagged)), _FLAGGED, r"\2\3")
        flags = [shown(flag) for flag in sorted(distinct(marks)[0])]
        message = Message("status-flag", flags=flags, lines=name_lines(lines[flagged]))
        report.add("note", message, int(lines[flagged][0]), column)
        text = pc.replace_substring_regex(text, _FLAGGED, r"\1")
    return cells._replace(text=blanked(text, matching(text, _PLACEHOLDER)))


def is_blank(cells: Cells) -> Mask:
    """Which cells say in any way that they have no value."""
    return ~filled(without_blanks(cells.text))


def text_cells(texts: list[str]) -> Cells:
    """A column of these texts, with null for the empty ones."""
    return Cells(pa.array([t or None for t in texts], pa.string()), np.zeros(len(texts), bool))


def texts_of(cells: Cells) -> list[str]:
    """A column's texts, with "" for a blank."""
    texts: list[str] = cells.text.fill_null("").to_pylist()
    return texts
