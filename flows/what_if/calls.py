"""The calls under a what-if, by the rules that make a run's list."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data.store import Store
from ...data.store.calls import calls_of
from ...data.store.reporting.views import findings_of, view_of
from ...data.store.results import parameters_of
from ...data.store.runs import Run
from ...transforms.attention.calls import calls, warnings_by_bank
from ...transforms.attention.reasons import FINDINGS
from ...transforms.attention.score import references, shipped_model
from ...transforms.what_if import BankAnswer

# The warnings that an answer brings anew. The others are about what the bank reports.
_ANEW = ("breach", "large-exposure-breach", "large-exposure-likely")


def calls_under(store: Store, run: Run, answers: Sequence[BankAnswer]) -> pd.DataFrame:
    """By id, each bank's call and reasons once the `answers` replace its stored figures."""
    banks, model = view_of(store, "banks", run.run_id, None), shipped_model()
    if weights := parameters_of(store, run.run_id, "warning_weight:"):
        model = replace(model, weights=np.array([weights[n] for n in references(model).index]))
    facts = {  # without the figures by level
        answer.bank_id: {name: value for name, value in answer.facts.items() if not np.ndim(value)}
        for answer in answers
    }
    rows = [{**row, **facts.get(row["bank_id"], {})} for row in banks.to_dict("records")]
    numbers = dict.fromkeys(banks.select_dtypes("number"), float)
    banks = pd.DataFrame(rows, columns=banks.columns).astype(numbers).copy()  # in one block
    stored = findings_of(store, run.run_id, list(FINDINGS))
    stored = stored[~(stored.bank_id.isin(facts) & stored.rule.isin(_ANEW))]
    warnings = warnings_by_bank(stored, (each for answer in answers for each in answer.warnings))
    listed = calls(banks, warnings, model, run.settings, calls_of(store, run.run_id))
    return listed.set_axis(banks.bank_id)
