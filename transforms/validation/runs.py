"""Which stored runs can be read as one series, and what to know about them."""

from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.store.runs import Run
from .outcomes import LONGEST_GAP, gap
from .results import Result

_METHOD = ("credit", "calibration", "reserves", "defaulted", "sectors")


def comparable(runs: Sequence[Run]) -> tuple[list[Run], Result]:
    """The runs in the latest one's currency, and the table of them."""
    currency, findings = runs[-1].settings.currency, []
    for run in runs:
        if (own := run.settings.currency) != currency:
            message = Message(
                "other-currency", quarter=str(run.quarter), name=own, currency=currency
            )
            findings.append(Finding.of("warning", message))
    kept = [run for run in runs if run.settings.currency == currency]
    for run, later in pairwise(kept):
        span = {"first": str(run.quarter), "last": str(later.quarter)}
        if gap(run.quarter, later.quarter) > LONGEST_GAP:
            findings.append(Finding.of("warning", Message("long-gap", **span)))
        if changed := [
            f"[{name}]"
            for name in _METHOD
            if getattr(run.settings, name) != getattr(later.settings, name)
        ]:
            findings.append(Finding.of("note", Message("settings-changed", **span, names=changed)))
    table = pd.DataFrame(
        {
            "quarter": str(run.quarter),
            "baseline_run_id": run.run_id,
            "code_version": run.code_version,
            "input_hash": run.input_hash,
        }
        for run in kept
    )
    return kept, Result({"runs": table}, findings)


def successors(runs: Sequence[Run]) -> dict[str, Run]:
    """By run id, the next run, where the model's horizon reaches it."""
    return {a.run_id: b for a, b in pairwise(runs) if gap(a.quarter, b.quarter) <= LONGEST_GAP}
