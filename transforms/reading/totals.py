"""Total rows: never taken for data, and used to check that no row is missing."""

from collections.abc import Mapping
from math import fsum, sqrt

import numpy as np
import pyarrow as pa

from ...data.findings import Severity
from ...data.inputs import InputKind
from .arrays import filled, matching
from .columns import NUMERIC
from .grid import Cells
from .report import Floats, Mask, Rows

_LABEL = (
    r"(?i)^[*= ]*((grand |sub-?)?totals?|sum|(gesamt|zwischen|end)?summen?|(ins)?gesamt|"
    r"(gesamt)?ergebnis|totale|Σ)( ?(gesamt|total|\(.*\)))?[:*= ]*$"
)


def find_totals(kind: InputKind, cells: Mapping[str, Cells]) -> Mask:
    """Rows whose only words are a label such as "Total", and a last row without any words.

    A borrower named Total has an id, a code or a rating beside that name, and so stays a loan.
    """
    size = len(next(iter(cells.values())).text)
    labelled = np.zeros(size, bool)
    described = np.zeros(size, np.int64)
    dated = np.zeros(size, bool)
    words = [c for c in kind.columns if c.name in cells and c.type not in (*NUMERIC, "flag")]
    for column in words:
        if column.type in ("date", "period"):
            dated |= filled(cells[column.name].text)
        else:
            described += filled(cells[column.name].text)
    bare = np.flatnonzero(described <= (2 if kind.wide else 1))
    for column in words if len(bare) else ():
        found = bare[matching(cells[column.name].text.take(bare), _LABEL)]
        if column.type in ("date", "period") and not kind.wide:
            found = found[described[found] == 0]
        labelled[found] = True
    if size > 2 and words and not described[-1] and not dated[-1]:
        labelled[-1] = True
    # A file of nothing but totals is a single series that has this name.
    return np.zeros(size, bool) if labelled.all() and "exposure" not in cells else labelled


def check_totals(totals: Mask, kind: InputKind, values: Mapping[str, pa.Array], rows: Rows) -> None:
    """Report each total row as skipped, and compare its first figure with the rows' sum."""
    names = [c.name for c in kind.columns if c.type in NUMERIC and c.type != "fraction"]
    names = [] if kind.wide else [name for name in names if name not in ("lower", "upper")]
    figures = {name: values[name].to_numpy(zero_copy_only=False) for name in names}
    marks = np.flatnonzero(totals)
    bounds = [-1, *marks.tolist(), len(totals)]
    notes, faults = {}, {}
    for before, row, after in zip(bounds, bounds[1:], bounds[2:], strict=False):
        notes[row] = "Skipped a total row."
        name = next((name for name in names if np.isfinite(figures[name][row])), None)
        # With an unreadable row, which has its own error, the sum says nothing.
        if name is None or rows.failed.any() or len(marks) > 1000:
            continue
        stated, parts = figures[name][row], np.where(totals, 0, np.nan_to_num(figures[name]))
        spans = (parts, parts[:row], parts[before + 1 : row], parts[row:after])
        if any(_adds_up(stated, span) for span in spans):
            notes[row] = f"Skipped a total row. Its {name} agrees with the sum of the rows."
        else:
            faults[row] = (
                f"This looks like a total row, but its {name} is {stated:,.2f} and the rows sum "
                f"to {fsum(parts):,.2f}. Check that no row is missing, and correct or remove it. "
                f"If it is no total, give it an id of its own."
            )
    own = Rows(rows.report, rows.lines)
    wrong = np.isin(np.arange(len(totals)), list(faults))
    severity: Severity = "error" if kind.scope != "system" else "warning"
    own.flag(wrong, severity, "total-mismatch", "", faults.__getitem__)
    first_on_line = np.diff(np.where(totals, rows.lines, 0), prepend=0) > 0
    own.flag(totals & ~wrong & first_on_line, "note", "total-row", "", notes.__getitem__)


def _adds_up(stated: float, parts: Floats) -> bool:
    """Equal but for rounding: five standard deviations of it in the parts, and the total's own."""
    step = 1.0 if (parts % 1 == 0).all() else 0.01
    slack = step * min(len(parts) / 2, 1.5 * sqrt(len(parts))) + (0.5 if stated % 1 == 0 else 0.005)
    return bool(abs(parts.sum() - stated) <= slack + 1e-12 * abs(stated))
