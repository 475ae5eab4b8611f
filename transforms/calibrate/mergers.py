"""Banks that others have taken over, and their history as part of the acquirer's."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import pandas as pd

from ...data.schema.findings import Finding, errors_among
from ...data.schema.messages import Message
from ...data.store.inputs import StoredInputs
from ..common.periods import first_quarters

# A bank that lacks one of these has no such loans. Any other gap leaves the sum unknown.
_NONE_IF_MISSING = ["register", "loans", "small_loans"]


def reporting_banks(inputs: StoredInputs) -> set[str]:
    """The banks of a quarter, also those whose files were refused."""
    refused = {error.bank_id for error in errors_among(inputs.findings)}
    return {*inputs.tables["banks"].bank_id, *inputs.extracts.bank_id, *refused} - {""}


def with_mergers(
    inputs: StoredInputs, earlier: pd.DataFrame, present: Collection[str]
) -> tuple[StoredInputs, pd.DataFrame, list[Finding]]:
    """The inputs with the mergers that have taken place, and `earlier` totals joined by them.

    Each bank's `successor_id` becomes the last of its chain. `present` are the quarter's banks.
    """
    rows = inputs.tables["successors"]
    rows = rows.assign(quarter=first_quarters(rows.quarter))
    rows = rows[rows.quarter <= str(inputs.quarter)]
    gone = ~rows.bank_id.isin(present)
    links = dict(zip(rows.bank_id[gone], rows.successor_id[gone], strict=True))
    last = rows.bank_id.map({bank_id: _last_successor(bank_id, links) for bank_id in links})
    known = last.isin({*present, *earlier.bank_id})
    # A merger before the stored history may be of banks that the store never saw.
    recent = last.notna() & (rows.quarter > min(earlier.quarter, default=str(inputs.quarter)))
    faults = {
        ("bad-merger.present", "bank_id"): ~gone,
        ("bad-merger.circle", "successor_id"): gone & last.isna(),
        ("bad-merger.successor", "successor_id"): recent & ~known,
        ("bad-merger.unknown", "bank_id"): recent
        & ~rows.bank_id.isin({*earlier.bank_id, *links.values()}),
    }
    findings = row_warnings(rows, faults, inputs.file_name("successors"))
    mergers = rows.assign(successor_id=last.astype("str"))[known]
    inputs = replace(inputs, tables={**inputs.tables, "successors": mergers})
    return inputs, _joined(earlier, mergers.set_index("bank_id")), findings


def row_warnings(
    rows: pd.DataFrame, faults: Mapping[tuple[str, str], "pd.Series[bool]"], file: str
) -> list[Finding]:
    """A warning for each row that has one of the `faults`, which are by message and column."""
    return [
        Finding.of("warning", Message(key), bank_id, file, line, column)
        for (key, column), where in faults.items()
        for bank_id, line in zip(rows.bank_id[where], rows.line[where], strict=True)
    ]


def successors_of(inputs: StoredInputs) -> dict[str, str]:
    """The successor of each bank that is gone, once the inputs have passed `with_mergers`."""
    mergers = inputs.tables["successors"]
    return dict(zip(mergers.bank_id, mergers.successor_id, strict=True))


def _last_successor(bank_id: str, links: Mapping[str, str]) -> str | None:
    """None if the chain runs in a circle."""
    for _ in links:
        if (bank_id := links[bank_id]) not in links:
            return bank_id
    return None


def _joined(earlier: pd.DataFrame, mergers: pd.DataFrame) -> pd.DataFrame:
    """The totals with each acquirer's summed over its `parts`, in the quarters that have all."""
    involved = earlier.bank_id.isin({*mergers.index, *mergers.successor_id})
    if not involved.any():
        return earlier
    rows, key = earlier[involved].rename(columns={"bank_id": "part"}), ["quarter", "bank_id"]
    rows["bank_id"] = rows.part.map(mergers.successor_id).fillna(rows.part)
    amounts = rows.groupby(key)[list(earlier.select_dtypes("number"))]
    sums = amounts.sum(skipna=False).fillna(amounts.sum(min_count=1).filter(_NONE_IF_MISSING))
    # A part is due from its first quarter until it is taken over. It may have had no result.
    due = rows.groupby(["bank_id", "part"]).quarter.min().reset_index(name="start")
    due = due.merge(rows[key].drop_duplicates())
    due = due[(due.start <= due.quarter) & ~(due.quarter >= due.part.map(mergers.quarter))]
    absent = due.merge(rows, "left_anti", ["quarter", "bank_id", "part"])
    sums = sums.assign(parts=amounts.size()).drop(absent.set_index(key).index.unique())
    return pd.concat([earlier[~involved], sums.reset_index()]).sort_values(key, ignore_index=True)
