"""Numbers that a comma split in two, in a row that still has the right number of fields."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa

from ....data.schema.findings import Severity
from ....data.schema.messages import Message
from .arrays import filled, matching, offsets, raw_bytes
from .grid import RawTable
from .report import Mask, Report, name_lines, shown

_HEAD = r"^-?[1-9]\d{0,2}$"
_GROUP = r"^\d{3}(\.\d+)?$"
_SMALL = r"^-?[1-9]\d{0,2}(\.\d+)?$"
_PADDED = r"^0\d\d?(\.\d+)?$"
_WHOLE = r"^-?(0|[1-9]\d*)$"


def find_split_numbers(
    grid: RawTable, numeric: Collection[int], large: Collection[int], report: Report
) -> Mask:
    """The rows to refuse. `large` are those `numeric` positions that may reach a thousand."""
    refused = np.zeros(len(grid.lines), bool)
    for position in sorted(numeric):
        if position + 1 == len(grid.columns) or not len(grid.lines):
            continue
        left, right = (grid.columns[at].text for at in (position, position + 1))
        certain, likely = np.zeros((2, len(left)), bool)
        if position + 1 in numeric:
            certain = _padded(left, right)
        if position in large:
            likely = _thousands(left, right)
        if grid.surplus_field:  # the empty last field may be what a split has pushed out
            certain |= likely.all()
            likely |= (matching(left, _WHOLE) & matching(right, r"^\d\d$")).all()
        if certain.any():
            _report(grid, position, certain, "error", report)
        elif likely.any():
            _report(grid, position, likely, "warning", report)
        refused |= certain
    return refused


def _padded(left: pa.Array, right: pa.Array) -> Mask:
    """Rows such as 12,050. No number of its own is written 050."""
    found, bounds = np.zeros(len(left), bool), offsets(right)
    content = np.frombuffer(raw_bytes(right), np.uint8)
    rows = np.flatnonzero(np.diff(bounds) > 1)
    starts = bounds[rows]
    if len(rows := rows[(content[starts] == ord("0")) & (content[starts + 1] >= ord("0"))]):
        found[rows] = matching(right.take(rows), _PADDED) & matching(left.take(rows), _WHOLE)
    return found


def _thousands(left: pa.Array, right: pa.Array) -> Mask:
    """Rows such as 1,234, unless another row shows that either half alone is usual there."""
    none = np.zeros(len(left), bool)
    widths = np.diff(offsets(left))
    short = np.flatnonzero((widths > 0) & (widths <= 4) & (np.diff(offsets(right)) >= 3))
    if not len(short) or not matching(left.take(short), _HEAD).any():
        return none
    groups = matching(right, _GROUP)
    pairs = matching(left, _HEAD) & groups
    halves = (matching(left, _SMALL) | groups) & ~pairs & filled(left) & filled(right)
    return none if halves.any() else pairs


def _report(grid: RawTable, position: int, where: Mask, severity: Severity, report: Report) -> None:
    row = int(where.argmax())
    left, right = grid.fields(row)[position : position + 2]
    setting = report.setting('delimiter = ","')
    message = Message(
        "ambiguous-number.split",
        left=shown(left),
        right=shown(right),
        whole=shown(f"{left},{right}"),
        lines=name_lines(grid.lines[where]),
        setting=setting,
    )
    report.add(severity, message, int(grid.lines[row]), grid.headings[position])
