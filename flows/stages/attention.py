"""Make the list of whom to inspect, from all that the earlier stages have found."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ...data.schema.findings import Finding
from ...data.store import open_store
from ...data.store.calls import (
    call_history,
    calls_of,
    defaulted_and_still_held,
    defaulted_now,
    earlier_score_figures,
    last_decisions,
    stored_findings,
)
from ...data.store.results import part_rows, stored_parts
from ...data.store.runs import is_erased
from ...transforms.attention.calls import calls, inherited, warnings_by_bank
from ...transforms.attention.cures import large_cures
from ...transforms.attention.decisions import decision_rows, lost_decisions
from ...transforms.attention.departures import departures
from ...transforms.attention.roster import breaches_of_failed, roster
from ...transforms.attention.score import shipped_model, weight_rows, with_outcomes
from ...transforms.calibrate.mergers import successors_of
from ...transforms.calibrate.preparation import Preparation
from .context import Context, Plan, RunTables


def attention(
    context: Context,
    plan: Plan,
    prepared: Preparation,
    result_ids: Mapping[str, str],
    findings: Sequence[Finding],
) -> RunTables:
    """The `roster` with each call, moved weights as `parameters`, `decisions` and `departures`.

    `result_ids` are the model stage's, by bank, and `findings` those of the whole run so far.
    """
    parts, model = list(result_ids.values()), shipped_model()
    with open_store(context.results) as store:
        failures = stored_parts(store, parts)
        figures, own = (part_rows(store, name, parts) for name in ("figures", "findings"))
    listed = roster(prepared, result_ids, failures, figures)
    before, problems = (
        next(reversed(plan.earlier_run_ids), None),
        prepared.inputs.tables["problem_banks"],
    )
    with open_store(context.store) as store:
        earlier = calls_of(store, plan.baseline.run_id if plan.baseline else before)
        past = call_history(store, plan.earlier_run_ids)
        lost = list(lost_decisions(prepared.inputs, last_decisions(store, plan.earlier_run_ids)))
        if plan.settings.attention.own_outcomes and len(problems):
            history = earlier_score_figures(store, plan.earlier_run_ids)
            model = with_outcomes(model, history, problems, plan.quarter)
    keyed = listed.assign(result_id=listed.bank_id.map(result_ids).astype("str"))
    banks = keyed.merge(figures, "left", "result_id")
    cures = _cures(context, plan, prepared, banks, result_ids, before) if before else []
    warnings = warnings_by_bank(own, [*findings, *cures, *breaches_of_failed(prepared, listed)])
    last = inherited(earlier, successors_of(prepared.inputs))
    listed = listed.join(calls(banks, warnings, model, plan.settings, last))
    today = listed.assign(quarter=str(plan.quarter), light=banks.light.fillna("failed"))
    past = pd.concat([past, today[past.columns]], ignore_index=True)
    gone, notes = departures(prepared.inputs, past)
    tables = {"roster": listed, "parameters": weight_rows(model), "departures": gone}
    return tables | {"decisions": decision_rows(prepared.inputs, past)}, cures + notes + lost


def _cures(
    context: Context,
    plan: Plan,
    prepared: Preparation,
    banks: pd.DataFrame,
    result_ids: Mapping[str, str],
    before: str,
) -> list[Finding]:
    done = (prepared.banks[bank_id] for bank_id in banks.bank_id[banks.status != "failed"])
    extracts = {bank.bank_id: bank.source_id for bank in done if bank.source_id}
    with open_store(context.store) as store:
        if is_erased(before):  # its loans are gone, so what was found in them stands
            return [Finding(**row) for row in stored_findings(store, plan.origin, "large-cures")]
        held = defaulted_and_still_held(store, plan.earlier_run_ids, extracts)
    with open_store(context.results) as store:
        still = defaulted_now(store, [result_ids[bank_id] for bank_id in set(held.bank_id)])
    cured = [key not in still for key in zip(held.bank_id, held.obligor_id, strict=True)]
    return large_cures(held.loc[cured], banks, plan.settings)
