"""The values of a history. Its series often come from different sources, pasted side by side."""

import numpy as np
import pyarrow as pa

from ....data.schema.findings import Severity
from ....data.schema.messages import Message
from .arrays import blanked, distinct, filled, group_numbers, matching, raw_bytes, spread_mask
from .grid import Cells
from .numbers import Numbers, checked
from .report import CheckedRows, Floats, Integers, Mask, name_lines, shown

# Excel's "not available" in several languages, with what data vendors add to it. Its other errors,
# such as #REF!, show a broken formula and not a day without a value.
_NOT_AVAILABLE = r"(?i)^(#(N/?A|NV|N/D|N/B|I/T|SAKNAS!|PUUTTUU!|HIÁNYZIK|Н/Д)( .*)?|ND)$"


def skip_unobserved(values: Cells, labels: pa.Array, rows: CheckedRows) -> Cells:
    """Skip the rows whose value is blank or #N/A, with one finding for each series."""
    absent = ~filled(values.text)
    if raw_bytes(values.text).translate(None, b"0123456789.,-"):
        absent |= matching(values.text, _NOT_AVAILABLE)
    absent &= filled(labels) & ~rows.skipped
    if not absent.any():
        return values
    names, series = distinct(labels)
    for number in np.unique(series[absent]).tolist():
        own = np.flatnonzero(series == number)
        gaps = own[absent[own]]
        first = values.text[int(gaps[0])]
        what = shown(first) if first.is_valid else Message("missing-value.blank")
        message = Message("missing-value.unobserved", cell=what, lines=name_lines(rows.lines[gaps]))
        severity: Severity = "note"
        if len(gaps) == len(own):
            severity, message = "warning", Message("missing-value.empty-series", gaps=message)
        rows.report.add(severity, message, int(rows.lines[gaps[0]]), names[number])
    rows.skipped = rows.skipped | absent
    return values._replace(text=blanked(values.text, absent))


def read_series(
    numbers: Numbers,
    labels: pa.Array,
    rows: CheckedRows,
    *,
    declared: str | None,
    of_file: str | None,
) -> Floats:
    """The values (N,) of a history's rows. Each series has its own decimal mark."""
    names, positions = distinct(labels)
    kinds = ["".join(name.split()).lower()[:3] for name in names]
    yields, currencies, indices = (
        spread_mask([own == kind for own in kinds], positions) for kind in ("ir:", "fx:", "eq:")
    )
    series = group_numbers([labels])
    shows = numbers.valid["."] != numbers.valid[","]
    numbers.limit_to_thousand(yields)
    points = _counts(series, numbers.valid["."] & ~numbers.valid[","])
    commas = _counts(series, numbers.valid[","] & ~numbers.valid["."])
    borrowed = numbers.two_ways & (points + commas == 0)
    comma = np.where(points + commas > 0, commas > points, of_file == ",")
    if declared:
        comma[:] = declared == ","
    none = np.zeros(len(series), bool)
    values = numbers.values(".", none)
    if comma.any():
        values = np.where(comma, numbers.values(",", none), values)
    undecided = none
    if not (declared or of_file):
        undecided = numbers.two_ways & (_counts(series, numbers.two_ways) > points + commas)
    elif not declared and borrowed.any():
        # 3.500 is plain for a currency and odd for an index, unless all has three decimals.
        other_format = ~matching(numbers.text, r"[.,]\d{3}$") & numbers.given
        unusual = (other_format & (shows | (_counts(series, borrowed) > 0))).any()
        small = np.abs(values) < 1000
        odd = np.where(currencies, ~small, small & (unusual | (indices & ~shows.any())))
        # A price does not fall from 998 to 1.002.
        hundreds = _counts(series, ~numbers.two_ways & (values >= 100)) > 0
        fallen = borrowed & (indices | currencies) & hundreds & (values < 10)
        undecided = borrowed & (_counts(series, fallen) > 0)
        _doubt(borrowed & odd & ~undecided & ~rows.skipped, numbers, values, labels, rows)
    return checked(numbers, values, undecided, "value", rows, declared)


def _counts(series: Integers, where: Mask) -> Integers:
    """For each row, the number of rows `where` in its series."""
    return np.bincount(series[where], minlength=len(series))[series]


def _doubt(
    where: Mask, numbers: Numbers, values: Floats, labels: pa.Array, rows: CheckedRows
) -> None:
    names, series = distinct(labels)
    doubtful = np.flatnonzero(where & (series >= 0))
    for row in doubtful[np.unique(series[doubtful], return_index=True)[1]].tolist():
        cell, setting = (
            shown(numbers.written[row]),
            rows.report.setting('decimal = ","', 'decimal = "."'),
        )
        message = Message("ambiguous-number.series", cell=cell, value=values[row], setting=setting)
        rows.report.add("warning", message, int(rows.lines[row]), names[series[row]])
