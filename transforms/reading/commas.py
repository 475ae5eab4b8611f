"""Numbers that a comma split in two, in a row that still has the right number of fields."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa

from ...data.findings import Severity
from .arrays import filled, matching, offsets
from .grid import Grid
from .report import Mask, Report, name_lines, shown

_HEAD = r"^-?[1-9]\d{0,2}$"
_GROUP = r"^\d{3}(\.\d+)?$"
_WHOLE = r"^-?(0|[1-9]\d*)$"


def find_split_numbers(
    grid: Grid, large: Collection[int], numeric: Collection[int], report: Report
) -> Mask:
    """The rows to refuse. `large` are the positions of the columns that may reach a thousand."""
    refused = np.zeros(len(grid.lines), bool)
    for position in large:
        if position + 1 == len(grid.columns) or not len(grid.lines):
            continue
        left, right = (grid.columns[at].text for at in (position, position + 1))
        certain, likely = _pieces(left, right, position + 1 in numeric, grid.surplus_field)
        if certain.any():
            _report(grid, position, certain, "error", report)
        elif likely.any():
            _report(grid, position, likely, "warning", report)
        refused |= certain
    return refused


def _pieces(left: pa.Array, right: pa.Array, numeric: bool, surplus: bool) -> tuple[Mask, Mask]:
    """The rows in which two cells are certainly one number, and those in which that is likely."""
    certain, likely = np.zeros((2, len(left)), bool)
    bounds = offsets(right)
    both = filled(left) & filled(right) & (np.diff(bounds) > 1)
    if not both.any():
        return certain, likely
    if numeric:  # no number of its own is written 050
        content = np.frombuffer(right.buffers()[2], np.uint8)
        rows = np.flatnonzero(both)
        first, second = content[bounds[rows]], content[bounds[rows] + 1]
        if len(rows := rows[(first == ord("0")) & (second >= ord("0"))]):
            padded = matching(right.take(rows), r"^0\d\d?(\.\d+)?$")
            certain[rows] = padded & matching(left.take(rows), _WHOLE)
    if surplus and (matching(left, _WHOLE) & matching(right, r"^\d\d$")).all():  # cents
        likely[:] = True
    short = np.flatnonzero(both & (np.diff(offsets(left)) <= 4))
    if len(short) and matching(left.take(short), _HEAD).any():
        groups = matching(right, _GROUP)
        pairs = matching(left, _HEAD) & groups
        # Either half without the other shows that such figures are usual in these columns.
        small = matching(left, r"^-?[1-9]\d{0,2}(\.\d+)?$")
        if not ((small | groups) & ~pairs & filled(left) & filled(right)).any():
            likely |= pairs
            certain |= surplus and pairs.all()
    return certain, likely


def _report(grid: Grid, position: int, where: Mask, severity: Severity, report: Report) -> None:
    row = int(where.argmax())
    left, right = grid.fields(row)[position : position + 2]
    setting = report.setting('delimiter = ","')
    message = (
        f"{shown(left)} and the next field, {shown(right)}, may be the one number "
        f"{shown(f'{left},{right}')}, split at its comma ({name_lines(grid.lines[where])}). If so, "
        f"put it in quotes and give every field. If they are two values, {setting}."
    )
    report.add(severity, "ambiguous-number", message, int(grid.lines[row]), grid.headings[position])
