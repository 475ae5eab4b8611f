"""The list as the analysts' decisions left it, without what they can only have known later."""

import pandas as pd

from ...data.schema.attention import CALLS
from ..common.periods import months_until_end
from .calls import call_record

TIMELY_MONTHS = 6  # after a reporting date: a list comes some weeks late, and serves for a quarter


def override_record(rows: pd.DataFrame, decisions: pd.DataFrame | None) -> pd.DataFrame:
    """As `call_record`, with the number of calls that were `changed`. Empty without decisions."""
    rows = rows.dropna(subset="priority")
    if decisions is None or decisions.empty or rows.empty:
        return call_record(rows[:0]).assign(changed=0)
    rows = _overridden(rows, decisions)
    changed = rows.groupby("quarter").changed.sum()
    return call_record(rows).assign(changed=[changed.sum(), *changed])


def _overridden(rows: pd.DataFrame, decisions: pd.DataFrame) -> pd.DataFrame:
    """The `rows` with the analysts' calls in `attention`, and `priority` in the order of those.

    `rows` have the months until their bank's problem as `lead`. `decisions` are those of every
    stored run, whose quarter is `listed`. One made after the problem began can only count against.
    """
    own = rows[["bank_id", "quarter", "lead"]].reset_index(names="row").merge(decisions)
    month = 12 * own.date.str[:4].astype(int) + own.date.str[5:7].astype(int) - 1
    delay = month - months_until_end(own.quarter)
    own = own.assign(
        hindsight=delay >= own.lead,
        running=own.expires >= pd.PeriodIndex(own.quarter, freq="Q").end_time.strftime("%F"),
    )[(own.since <= own.quarter) & (own.quarter <= own.listed) & (delay < TIMELY_MONTHS)]
    own = own.sort_values(["since", "date", "listed", "line"], ascending=[True, True, False, True])

    def urgency(counted: pd.DataFrame) -> "pd.Series[int]":
        last = counted.drop_duplicates("row", keep="last").set_index("row")
        calls = last.override[last.running].reindex(rows.index).fillna(rows.attention)
        return calls.map(CALLS.index)

    call = pd.concat([urgency(own), urgency(own[~own.hindsight])], axis=1).max(axis=1)
    return rows.assign(
        attention=call.map(CALLS.__getitem__),
        priority=call * (rows.priority.max() + 1) + rows.priority,
        changed=call != rows.attention.map(CALLS.index),
    )
