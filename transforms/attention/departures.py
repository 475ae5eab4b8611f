"""The banks that were there last quarter and are gone now."""

import pandas as pd

from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.store.inputs import StoredInputs
from ..calibrate.mergers import successors_of


def departures(inputs: StoredInputs, history: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """The rows of `departures`, with a finding for each and for each bank that took one over."""
    now, successors = str(inputs.quarter), successors_of(inputs)
    before = history[history.quarter < now]
    before = before[before.quarter == before.quarter.max()]
    gone = before[~before.bank_id.isin(history.bank_id[history.quarter == now])]
    gone = gone[["bank_id", "name", "attention"]].assign(
        last_quarter=gone.quarter, successor_id=gone.bank_id.map(successors).astype("str")
    )
    findings = []
    for row in gone.fillna("").to_dict("records"):
        merged = row["successor_id"]
        message = Message("bank-gone.merged", id=merged) if merged else Message("bank-gone")
        if call := row["attention"]:  # runs of the first releases have none
            message = Message(
                "bank-gone.called", text=message, call=call, quarter=row["last_quarter"]
            )
        findings.append(Finding.of("note" if merged else "warning", message, row["bank_id"]))
    for bank_id, count in gone.successor_id.value_counts().items():
        findings.append(Finding.of("note", Message("merger", n=count), str(bank_id)))
    return gone, findings
