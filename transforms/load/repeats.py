"""Rows that come again: a key, a facility, or a loan for each item of its collateral."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...data.schema.findings import Severity
from ...data.schema.messages import Message
from ...data.schema.register import REGISTER
from .reading.arrays import filled, first_in_group, group_numbers, mask
from .reading.report import CheckedRows, Mask, name_lines

# In the names of an extract's columns that describe an item of protection:
_PROTECTION = ("collateral", "guarant", "property_value", "lgd")


def flag_repeats(
    columns: Sequence[pa.Array],
    among: Mask,
    rows: CheckedRows,
    severity: Severity,
    key: str,
    **values: object,
) -> None:
    """Report each row `among` that has the same values as an earlier one."""
    if among.any():
        first = first_in_group(group_numbers(columns), among)
        later = first != np.arange(len(first))
        rows.flag(
            later, severity, "", lambda row: Message(key, line=rows.lines[first[row]], **values)
        )


def check_facilities(values: dict[str, pa.Array], rows: CheckedRows) -> None:
    """A facility's id may stand once for an obligor, and twice only for a joint loan."""
    facility, obligor = values["facility_id"], values["obligor_id"]
    if (named := filled(facility)).any():
        flag_repeats([facility, obligor], rows.used & named, rows, "error", "duplicate-facility")
        later = first_in_group(group_numbers([facility]), rows.used & named) != np.arange(
            len(named)
        )
        if later.any():
            message = Message("duplicate-facility.shared", lines=name_lines(rows.lines[later]))
            rows.flag_once(later, "warning", "facility_id", message)


def join_repeated_loans(
    values: dict[str, pa.Array], rows: CheckedRows, repeated: str | None
) -> None:
    """Rows that differ in nothing but their protection: one loan or several, as declared."""
    protection = [name for name in values if any(part in name for part in _PROTECTION)]
    loan = [column for name, column in values.items() if name not in protection]
    first = first_in_group(group_numbers([values["facility_id"], *loan]), rows.used)
    later = first != np.arange(len(first))
    if repeated == "each" or not later.any():
        return
    lines, named = name_lines(rows.lines[later]), later & filled(values["facility_id"])
    if repeated is None:
        once, each = (rows.report.setting(f'repeated_loans = "{how}"') for how in ("once", "each"))
        for where, case in ((named, "facility"), (later & ~named, "row")):
            about = {"lines": name_lines(rows.lines[where])} if where.any() else {}
            say = Message(f"duplicate-{case}.again", setting=once, otherwise=each, **about)
            rows.flag_once(where, "error" if case == "facility" else "warning", "", say)
        return
    # Where the items differ in kind, guarantor or LGD, the loan's is unknown.
    for name in protection:
        column = values[name]
        if name in REGISTER.names("money"):
            given = np.bincount(first, filled(column), len(first)) > 0
            sums = np.bincount(first, np.nan_to_num(np.asarray(column)), len(first))
            values[name] = pa.array(sums, mask=~given)
        else:
            stated = np.arange(len(first))
            stated[first[filled(column)]] = np.flatnonzero(filled(column))
            differing = mask(pc.not_equal(column, shared := column.take(stated[first])))
            values[name] = pc.if_else(np.bincount(first, differing, len(first)) > 0, None, shared)
    rows.flag_once(later, "note", "", Message("duplicate-row.joined", lines=lines))
    rows.skipped = rows.skipped | later
