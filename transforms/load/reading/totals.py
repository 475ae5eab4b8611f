"""Total rows: never taken for data, and used to check that no row is missing."""

import re
from collections.abc import Iterator, Mapping
from math import fsum

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from ....data.schema.findings import Severity
from ....data.schema.kinds import InputKind
from ....data.schema.messages import Message
from .arrays import filled, group_numbers, matching, raw_bytes
from .columns import NUMERIC
from .grid import Cells
from .report import CheckedRows, Floats, Integers, Mask, Say

_LEVELS = 5
_LOWER = bytes(range(256)).lower()
_WORD = (
    r"(?i)^[*= ]*((grand |sub-?)?totals?|sum|(gesamt|zwischen|end)?summen?|(ins)?gesamt|"
    r"(gesamt)?ergebnis|totale|Σ)"
)
_STEMS = (b"total", b"sum", b"gesamt", b"ergebnis", "Σ".encode(), "σ".encode(), b"*")
# In place of an id: a word for a total, the name of a closing record, or stars as SAP prints them.
_CLOSING = ("trailer", "trl", "footer", "eof", "count", "anzahl")
_LABEL = _WORD + rf"( ?(gesamt|total|\(.*\)))?[:*= ]*$|^({'|'.join(_CLOSING)}):?$|^[*=][*= ]*$"
LOOSE_LABEL = _WORD + r"([\s:(]|$)|^gesamt[a-z]+$|\s(total|ergebnis|summe|gesamt)$|^\*+$"


def find_totals(kind: InputKind, cells: Mapping[str, Cells]) -> Mask:
    """Rows with a label such as "Total" in place of their id, and a last row without any words.

    A borrower named Total has an id beside that name, or a fuller name beside that id.
    """
    words = [c for c in kind.columns if c.name in cells and c.type not in (*NUMERIC, "flag")]
    size = len(next(iter(cells.values())).text)
    totals = np.zeros(size, bool)
    if not words or not size:
        return totals
    texts = {column.name: cells[column.name].text for column in words}
    first = texts[words[0].name]
    totals |= _labels(first)
    totals[-1] |= is_total_label(first[-1].as_py() or "")
    if totals.any() and "name" in texts:
        totals &= ~filled(texts["name"]) | _labels(texts["name"])
    for column in words[1:]:
        # Beside an id, "Total" is a name or a code. Beside a period, it is that period's sum.
        if column.name in kind.key and words[0].type != "id":
            totals |= _labels(texts[column.name])
        elif first.null_count:
            totals |= ~filled(first) & _labels(texts[column.name])
    if size > 2 and adds(kind):
        totals[-1] |= not any(text[-1].is_valid for text in texts.values())
    # A file of nothing but totals is a single series that has this name.
    return np.zeros(size, bool) if totals.all() and "exposure" not in cells else totals


class Figures:
    """The columns that a total may sum. Each row is judged by its first figure."""

    def __init__(self, kind: InputKind, values: Mapping[str, pa.Array]) -> None:
        self._kind, self._values = kind, values
        self.names = [name for name in _summed(kind) if values[name].null_count < len(values[name])]

    def first(self, marks: Mask, *, known: bool) -> Iterator[tuple[str, Floats, Mask]]:
        """Each column's name and amounts, with the rows of `marks` whose first figure it has."""
        for name in self.names:
            amounts = np.asarray(self._values[name])
            own = marks & np.isfinite(amounts) & (known | (amounts != 0))
            marks = marks & ~own
            if own.any():
                yield name, np.nan_to_num(amounts), own

    def summing(
        self, marks: Mask, skipped: Mask, *, known: bool = False
    ) -> tuple[Integers, Integers]:
        """For each of the `marks`, how many rows above it add up to it, and how many below.

        Unless they are `known` to be totals, neither a 0 nor a loose fit of small amounts counts.
        """
        owners = group_numbers([self._values[self._kind.columns[0].name]])
        above, below = np.zeros((2, len(marks)), np.int64)
        parts, most = ~marks & ~skipped, np.inf if known else 0.01
        for _, amounts, own in self.first(marks, known=known):
            above[own] = _rows_summed(amounts, parts, owners, most)[own]
            below[own] = _rows_summed(amounts[::-1], parts[::-1], owners[::-1], most)[::-1][own]
        return above, below


def _rows_summed(amounts: Floats, parts: Mask, owners: Integers, most: float) -> Integers:
    """For each row that is no part, how many parts above add up to it within the share `most`.

    They begin at the top, with the first row of the same owner, or after the last total of the
    same level or a higher one. Of several totals in a row, each is a level above the one before.
    """
    rows = np.arange(len(amounts))

    def after_last(where: Mask) -> Integers:
        return np.maximum.accumulate(np.where(np.r_[True, where[:-1]], rows, 0))

    sums, counts = np.r_[0, np.cumsum(np.where(parts, amounts, 0))], np.r_[0, np.cumsum(parts)]
    whole = bool((amounts[parts] % 1 == 0).all())
    level = np.where(parts, 0, rows + 1 - after_last(parts))
    of_owner = np.r_[0, after_last(np.r_[owners[1:] != owners[:-1], False])[:-1]]
    of_levels = (after_last(level >= n) for n in range(1, min(level.max(), _LEVELS) + 1))
    found = np.zeros(len(rows), np.int64)
    for start in (np.zeros_like(rows), of_owner, *of_levels):
        count = counts[:-1] - counts[start]
        slack = np.minimum(_rounding_slack(amounts, count, whole=whole), most * (abs(amounts) + 1))
        found = np.maximum(found, count * (np.abs(sums[:-1] - sums[start] - amounts) <= slack))
    return found


def _summed(kind: InputKind) -> list[str]:
    """The columns whose figures a total row may sum."""
    names = [c.name for c in kind.columns if c.type in NUMERIC and c.type != "fraction"]
    return [] if kind.wide else [name for name in names if name not in ("lower", "upper")]


def adds(kind: InputKind) -> bool:
    """Whether a file lists amounts whose total proves that no row is missing."""
    return kind.scope != "system" or any(column.name == "exposure" for column in kind.columns)


def is_total_label(text: str) -> bool:
    """Whether a text is just a word such as Total or Summe."""
    return re.match(_LABEL, text) is not None


def may_hold_labels(text: pa.Array) -> bool:
    """Much quicker than a pattern, and false for most columns."""
    content = raw_bytes(text).translate(_LOWER, b"0123456789-.")
    return any(stem in content for stem in _STEMS)


def _labels(text: pa.Array) -> Mask:
    return matching(text, _LABEL) if may_hold_labels(text) else np.zeros(len(text), bool)


def check_totals(
    totals: Mask, kind: InputKind, values: Mapping[str, pa.Array], rows: CheckedRows
) -> None:
    """Report each total row as skipped, and compare it with the sum or the count of its rows."""
    own, figures, count = (
        CheckedRows(rows.report, rows.lines),
        Figures(kind, values),
        (~rows.skipped).sum(),
    )
    severity: Severity = "error" if adds(kind) else "warning"
    mixed = "currency" in values and len(values["currency"].drop_null().unique()) > 1
    # With an unreadable row, which has its own error, or in several currencies, a sum says nothing.
    if figures.names and not rows.failed.any() and not mixed:
        agrees = np.any(figures.summing(totals, rows.skipped, known=True), axis=0)
        for name, amounts, stating in figures.first(totals, known=True):
            parts = amounts[~rows.skipped]
            fits = stating & (agrees | adds_up(amounts, parts))
            own.skip(fits, Message("total-row.agrees", column=name))
            own.skip(stating & (amounts == count), Message("total-row.count"))
            # The count of a closing record may include that record, and the header.
            loose = stating & np.isin(amounts - count, (1, 2))
            own.flag(loose, "warning", "", _stating("total-mismatch.count", amounts, n=count))
            say = _stating("total-mismatch", amounts, column=name, sum=fsum(parts))
            own.flag(stating & ~loose, severity, "", say)
            own.skipped |= stating
    first_on_line = np.diff(np.where(totals, rows.lines, 0), prepend=0) > 0
    own.skip(totals & first_on_line, Message("total-row"))


def _stating(key: str, amounts: Floats, **values: object) -> Say:
    return lambda row: Message(key, stated=amounts[row], **values)


def adds_up(stated: ArrayLike, parts: Floats) -> Mask:
    """Whether an amount, or each of several, is the sum of `parts` but for rounding."""
    slack = _rounding_slack(stated, len(parts), whole=bool((parts % 1 == 0).all()))
    close: Mask = np.abs(parts.sum() - np.asarray(stated)) <= slack
    return close


def _rounding_slack(stated: ArrayLike, count: ArrayLike, *, whole: bool) -> Floats:
    """Five standard deviations of the rounding in a total's parts, and the total's own."""
    steps = np.minimum(np.divide(count, 2), 1.5 * np.sqrt(count))
    own = np.where(np.mod(stated, 1) == 0, 0.5, 0.005) + 1e-12 * np.abs(stated)
    slack: Floats = (1.0 if whole else 0.01) * steps + own
    return slack
