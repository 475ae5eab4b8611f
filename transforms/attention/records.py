"""What the supervisor has on record beside the banks' figures."""

from collections.abc import Collection

import pandas as pd

from ...data.schema.findings import Finding
from ...data.schema.inputs import language_of
from ...data.schema.messages import Message
from ...data.store.inputs import StoredInputs
from ..calibrate.mergers import reporting_banks, with_mergers
from .decisions import with_decisions


def with_records(
    inputs: StoredInputs, earlier: pd.DataFrame, present: Collection[str] | None = None
) -> tuple[StoredInputs, pd.DataFrame, list[Finding]]:
    """The inputs with the decisions and mergers that count, and the `earlier` totals joined.

    `present` are the quarter's banks, where the inputs hold only some of them.
    """
    present = reporting_banks(inputs) if present is None else present
    inputs, decided = with_decisions(inputs, present, set(earlier.bank_id))
    inputs, earlier, merged = with_mergers(inputs, earlier, present)
    file, message = inputs.file_name("banks"), Message("unknown-language")
    languages = [
        Finding.of("warning", message, bank["bank_id"], file, bank["line"], "language")
        for bank in inputs.tables["banks"].dropna(subset="language").to_dict("records")
        if not language_of(bank["language"])
    ]
    return inputs, earlier, [*decided, *merged, *languages]
