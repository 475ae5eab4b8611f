"""Total rows: never taken for data, and used to check that no row is missing."""

import re
from collections.abc import Mapping
from math import fsum

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from ....data.schema.findings import Severity
from ....data.schema.inputs import InputKind
from ....data.schema.messages import Message
from .arrays import filled, matching, raw_bytes
from .columns import NUMERIC
from .grid import Cells
from .report import CheckedRows, Floats, Mask

_WORD = (
    r"(?i)^[*= ]*((grand |sub-?)?totals?|sum|(gesamt|zwischen|end)?summen?|(ins)?gesamt|"
    r"(gesamt)?ergebnis|totale|Σ)"
)
_STEMS = (b"total", b"sum", b"gesamt", b"ergebnis", "Σ".encode(), "σ".encode())
_LABEL = _WORD + r"( ?(gesamt|total|\(.*\)))?[:*= ]*$"
LOOSE_LABEL = _WORD + r"([\s:(]|$)|^gesamt[a-z]+$|\s(total|ergebnis|summe|gesamt)$"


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


def find_subtotals(kind: InputKind, values: Mapping[str, pa.Array], rows: CheckedRows) -> Mask:
    """Rows such as "Total branch 1" or "4711 Ergebnis" that are the sum of the rows above them."""
    found = np.zeros(len(rows.lines), bool)
    if not adds(kind) or kind.columns[0].type != "id":
        return found
    ids = values[kind.columns[0].name]
    if not may_hold_labels(ids):
        return found
    labelled = matching(ids, LOOSE_LABEL) & rows.used
    for column in kind.columns[1:]:
        if column.type not in (*NUMERIC, "flag"):
            labelled &= ~filled(values[column.name])
    figures = [np.asarray(values[name]) for name in summed(kind)]
    start, proven = 0, False
    for row in np.flatnonzero(labelled | rows.skipped).tolist():
        amounts = next((a for a in figures if np.isfinite(a[row]) and a[row]), None)
        if labelled[row] and amounts is not None:
            for first in (start, 0):
                parts = np.nan_to_num(amounts[first:row][~(found | rows.skipped)[first:row]])
                if len(parts) and _adds_up(amounts[row], parts):
                    found[row], proven = True, proven or len(parts) > 1
                    break
        start = row + 1
    # One row that equals the one above it proves nothing. Once the file is known to have
    # subtotals, the other rows so labelled are subtotals too, and must add up.
    return labelled if found.sum() > 1 and proven else found & proven


def summed(kind: InputKind) -> list[str]:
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
    content = raw_bytes(text).translate(None, b"0123456789-.").lower()
    return any(stem in content for stem in _STEMS)


def _labels(text: pa.Array) -> Mask:
    return matching(text, _LABEL) if may_hold_labels(text) else np.zeros(len(text), bool)


def check_last_row(values: Mapping[str, pa.Array], rows: CheckedRows) -> None:
    """A last loan as large as all others together is likely a total with a label of its own."""
    used = np.flatnonzero(rows.used)
    if len(used) < 3:
        return
    amounts = np.asarray(values["exposure"])[used]
    if amounts[-1] > amounts[:-1].max() and _adds_up(amounts[-1], amounts[:-1]):
        last = np.arange(len(rows.lines)) == used[-1]
        if matching(values["obligor_id"].take(used[-1:]), _WORD + r"\b").any():
            rows.skip(last, Message("total-row.agrees", column="exposure"))
        elif len(used) > 4:
            rows.flag(last, "warning", "exposure", Message("total-row.last"))


def check_totals(
    totals: Mask, kind: InputKind, values: Mapping[str, pa.Array], rows: CheckedRows
) -> None:
    """Report each total row as skipped, and compare its first figure with the rows' sum."""
    names = summed(kind)
    figures = {name: values[name].to_numpy(zero_copy_only=False) for name in names}
    marks = np.flatnonzero(totals)
    bounds = [-1, *marks.tolist(), len(totals)]
    notes, faults = {}, {}
    for before, row, after in zip(bounds, bounds[1:], bounds[2:], strict=False):
        notes[row] = Message("total-row")
        name = next((name for name in names if np.isfinite(figures[name][row])), None)
        # With an unreadable row, which has its own error, the sum says nothing.
        if name is None or rows.failed.any() or len(marks) > 1000:
            continue
        stated, parts = figures[name][row], np.where(rows.skipped, 0, np.nan_to_num(figures[name]))
        spans = (parts, parts[:row], parts[before + 1 : row], parts[row:after])
        if any(_adds_up(stated, span) for span in spans):
            notes[row] = Message("total-row.agrees", column=name)
        else:
            faults[row] = Message("total-mismatch", column=name, stated=stated, sum=fsum(parts))
    own = CheckedRows(rows.report, rows.lines)
    wrong = np.isin(np.arange(len(totals)), list(faults))
    severity: Severity = "error" if adds(kind) else "warning"
    own.flag(wrong, severity, "", faults.__getitem__)
    first_on_line = np.diff(np.where(totals, rows.lines, 0), prepend=0) > 0
    own.flag(totals & ~wrong & first_on_line, "note", "", notes.__getitem__)


def _adds_up(stated: float, parts: Floats) -> bool:
    slack = rounding_slack(stated, len(parts), whole=bool((parts % 1 == 0).all()))
    return bool(abs(parts.sum() - stated) <= slack)


def rounding_slack(stated: ArrayLike, count: ArrayLike, *, whole: bool) -> Floats:
    """Five standard deviations of the rounding in a total's parts, and the total's own."""
    steps = np.minimum(np.divide(count, 2), 1.5 * np.sqrt(count))
    own = np.where(np.mod(stated, 1) == 0, 0.5, 0.005) + 1e-12 * np.abs(stated)
    slack: Floats = (1.0 if whole else 0.01) * steps + own
    return slack
