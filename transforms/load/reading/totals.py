"""What a total row is called, and which rows add up to it. All amounts are in the file's units."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa

from ....data.schema.kinds import InputKind
from .arrays import filled, group_numbers, matching, raw_bytes
from .columns import NUMERIC
from .grid import Cells
from .report import Floats, Integers, Mask

_LEVELS = 5
_LOWER = bytes(range(256)).lower()
_WORD = (
    r"(?i)^[*= ]*((grand |sub-?)?totals?|sum|(gesamt|zwischen|end)?summen?|(ins)?gesamt|"
    r"(gesamt)?ergebnis|totale|(sub)?totaal|sous-total|celkem|razem|Σ)"
)
_STEMS = (
    b"total",
    b"sum",
    b"gesamt",
    b"ergebnis",
    b"totaal",
    b"celkem",
    b"razem",
    "Σ".encode(),
    "σ".encode(),
    b"*",
)
# In place of an id: a word for a total, the name of a closing record, or stars as SAP prints them.
NAME = _WORD + (
    r"( ?(gesamt|total|\(.*\)))?[:*= ]*$|^(trailer|trl|footer|eof|count|anzahl):?$|^[*=][*= ]*$"
)
LABEL = _WORD + r"([\s:(]|$)|^gesamt[a-z]+$|\s(total|ergebnis|summe|gesamt)$|^\*+$"


def saying(text: pa.Array, pattern: str) -> Mask:
    """The cells that match a pattern of labels. A quick look rules out most columns."""
    content = raw_bytes(text).translate(_LOWER, b"0123456789-.")
    may = any(stem in content for stem in _STEMS)
    return matching(text, pattern) if may else np.zeros(len(text), bool)


def named_totals(kind: InputKind, cells: Mapping[str, Cells]) -> Mask:
    """Rows with a name such as "Total" in place of their id, and a last row without any words.

    A borrower named Total has an id beside that name, or a fuller name beside that id.
    """
    words = [c for c in kind.columns if c.name in cells and c.type not in (*NUMERIC, "flag")]
    size = len(next(iter(cells.values())).text)
    if not words or not size:
        return np.zeros(size, bool)
    texts = {column.name: cells[column.name].text for column in words}
    first = texts[words[0].name]
    totals = saying(first, NAME)
    totals[-1:] |= matching(first[-1:], NAME)
    if totals.any() and "name" in texts:
        totals &= ~filled(texts["name"]) | saying(texts["name"], NAME)
    for column in words[1:]:
        # Beside an id, "Total" is a name or a code. Beside a period, it is that period's sum.
        if column.name in kind.key and words[0].type != "id":
            totals |= saying(texts[column.name], NAME)
        elif first.null_count:
            totals |= ~filled(first) & saying(texts[column.name], NAME)
    if size > 2 and adds(kind):
        totals[-1] |= not any(text[-1].is_valid for text in texts.values())
    # A file of nothing but totals is a single series that has this name.
    return np.zeros(size, bool) if totals.all() and "exposure" not in cells else totals


def adds(kind: InputKind) -> bool:
    """Whether a file lists amounts whose total proves that no row is missing."""
    return kind.scope != "system" or any(column.name == "exposure" for column in kind.columns)


class Figures:
    """The columns that a total may sum. Each row is judged by the first that it fills."""

    def __init__(self, kind: InputKind, values: Mapping[str, pa.Array]) -> None:
        summed = (c.name for c in kind.columns if c.type in NUMERIC and c.type != "fraction")
        self.columns: dict[str, Floats] = {
            name: np.asarray(values[name])
            for name in (() if kind.wide else summed)
            if name not in ("lower", "upper") and values[name].null_count < len(values[name])
        }
        self._ids = values[kind.columns[0].name]

    def first(self, marks: Mask) -> Iterator[tuple[str, Floats, Mask]]:
        """Each column's name and amounts, with the rows of `marks` whose first figure it has."""
        for name, amounts in self.columns.items():
            own = marks & np.isfinite(amounts)
            marks = marks & ~own
            if own.any():
                yield name, np.nan_to_num(amounts), own

    def parts_of(self, marks: Mask, parts: Mask) -> Integers:
        """For each of the `marks`, how many of the `parts` above or below it add up to it."""
        owners, found = group_numbers([self._ids]), np.zeros(len(marks), np.int64)
        for _, amounts, own in self.first(marks):
            below = _rows_summed(amounts[::-1], parts[::-1], owners[::-1])[::-1]
            found[own] = np.maximum(_rows_summed(amounts, parts, owners), below)[own]
        return found

    def whole(self, marks: Mask, parts: Mask, *, above: bool = False) -> Mask:
        """The `marks` that are the sum of all `parts`, or of all of them `above`."""
        found = np.zeros_like(marks)
        for _, amounts, own in self.first(marks):
            sums, counts = np.cumsum(amounts * parts), np.cumsum(parts, dtype=np.int64)
            at = slice(None) if above else slice(-1, None)
            found |= own & _close(amounts, sums[at], counts[at], rounding(amounts[parts]))
        return found


def _rows_summed(amounts: Floats, parts: Mask, owners: Integers) -> Integers:
    """For each row that is no part, how many parts above add up to it.

    They begin at the top, with the first row of the same owner, or after the last total of the
    same level or a higher one. Of several totals in a row, each is a level above the one before.
    """
    rows, step = np.arange(len(amounts)), rounding(amounts[parts])

    def after_last(where: Mask) -> Integers:
        return np.maximum.accumulate(np.where(np.r_[True, where[:-1]], rows, 0))

    sums, counts = np.r_[0, np.cumsum(amounts * parts)], np.r_[0, np.cumsum(parts)]
    level = np.where(parts, 0, rows + 1 - after_last(parts))
    of_owner = np.r_[0, after_last(np.r_[owners[1:] != owners[:-1], False])[:-1]]
    of_levels = (after_last(level >= n) for n in range(1, min(level.max(), _LEVELS) + 1))
    found = np.zeros(len(rows), np.int64)
    for start in (np.zeros_like(rows), of_owner, *of_levels):
        count = counts[:-1] - counts[start]
        found = np.maximum(found, count * _close(amounts, sums[:-1] - sums[start], count, step))
    return found


def rounding(amounts: Floats) -> float:
    """What the amounts are rounded to: whole units, tenths or hundredths."""
    return next((1 / n for n in (1, 10) if (np.round(amounts * n, 6) % 1 == 0).all()), 0.01)


def _close(stated: Floats, sums: Floats, count: Integers, step: float) -> Mask:
    """Within five standard deviations of the rounding in a total's parts, and the total's own."""
    parts = step * np.minimum(count / 2, 1.5 * np.sqrt(count))
    own = np.where(stated % 1 == 0, 0.5, step / 2) + 1e-12 * np.abs(stated)
    close: Mask = np.abs(sums - stated) <= parts + own
    return close
