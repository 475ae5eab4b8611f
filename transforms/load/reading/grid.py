"""A table as it stands in a file of any format: headings and columns of text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data.schema.messages import Message
from . import limits
from .arrays import blanked, filled, offsets, outer_bytes
from .report import Integers, Mask

MERGED = "#MERGED!"  # stands in the lower rows of a workbook's merged cell
_PADDING = " \t\r\n\u00a0\u2007\u2009\u202f\u200b\u200e\u200f\u2060\u3000\ufeff"


class Cells(NamedTuple):
    """One column's trimmed text, null where blank.

    `typed` marks the cells that the file stores as numbers. Their text has a decimal point and no
    thousands marks, whatever the other cells use.
    """

    text: pa.Array
    typed: Mask

    def take(self, rows: Integers) -> "Cells":
        return Cells(self.text.take(rows), self.typed[rows])


class Misfit(NamedTuple):
    """A row of a text file whose fields cannot be put under the headings."""

    line: int
    fields: list[str]
    fault: Message


@dataclass(frozen=True)
class RawTable:
    """Headings and columns of text, with the line of each row and the titles above the header.

    `units` are those that a workbook's number formats print: by column, each with its first line.
    """

    headings: list[str]
    header_line: int
    columns: list[Cells]
    lines: Integers
    titles: dict[int, list[str]] = field(default_factory=dict)
    misfits: list[Misfit] = field(default_factory=list)
    delimiter: str = ""
    sheet: str = ""
    units: dict[int, dict[str, int]] = field(default_factory=dict)
    surplus_field: bool = False  # each row has an empty last field that the header lacks

    def keep(self, where: Mask) -> "RawTable":
        """Only the rows `where`."""
        if where.all():
            return self
        rows = np.flatnonzero(where)
        return replace(self, columns=[c.take(rows) for c in self.columns], lines=self.lines[rows])

    def fields(self, row: int) -> list[str]:
        """One row's cells, with "" for a blank."""
        return [column.text[row].as_py() or "" for column in self.columns]

    def filled_counts(self) -> Integers:
        """How many cells of each row are not blank."""
        counts = np.zeros(len(self.lines), np.int64)
        for column in self.columns:
            counts += filled(column.text)
        return counts


def cells_of(text: pa.Array, lines: Integers, typed: Mask | None = None) -> Cells:
    """A column of text, trimmed. A field beyond the limit refuses the file."""
    if (outer_bytes(text).view(np.int8) <= ord(" ")).any():  # as is any byte beyond ASCII
        text = pc.utf8_trim(text, _PADDING)
    lengths = np.diff(offsets(text))
    if len(lengths):
        longest = int(lengths.argmax())
        size, line = int(lengths[longest]), int(lines[longest])
        limits.enforce(size, limits.FIELD_BYTES, "field-bytes", line)
    return Cells(blanked(text, lengths == 0), np.zeros(len(text), bool) if typed is None else typed)


def trimmed(fields: Iterable[str]) -> list[str]:
    """The fields without the spaces and invisible marks around them."""
    return [text.strip(_PADDING) for text in fields]


def titles_of(rows: Iterable[Sequence[str]], first_line: int) -> dict[int, list[str]]:
    """The fields of the lines above a header, by line."""
    return {line: row for line, row in enumerate(map(trimmed, rows), first_line) if any(row)}
