"""Check a quarter's stored inputs against each other, calibrate, and aim a scenario."""

from collections.abc import Collection
from dataclasses import replace

from ...data.fingerprint import fingerprint
from ...data.scenario import Scenario
from ...data.store import Store, open_store
from ...data.store.calls import calls_of
from ...data.store.inputs import has_extracts, load_inputs
from ...data.store.peers import stored_comparison
from ...data.store.prudent import earlier_forecasts
from ...data.store.results import (
    earlier_runs_of,
    earlier_totals,
    parameters_of,
    provision_history,
    sources_of,
)
from ...data.store.runs import is_erased, load_run
from ...engine.defaulted import ProvisionModel
from ...transforms.attention.records import with_records
from ...transforms.calibrate.checks import check_quarter
from ...transforms.calibrate.preparation import Preparation, prepare
from ...transforms.model.bank import check_banks
from ...transforms.returns.resolve import with_returns
from .context import Context, Plan, bank_batches, with_extracts
from .peers import with_peers
from .scenario import under_scenario


def plan_of(store: Store, run_id: str) -> Plan:
    """The plan that a stored run followed."""
    run = load_run(store, run_id)
    return Plan(
        run.quarter,
        run.settings,
        tuple(sources_of(store, run_id)),
        tuple(earlier_runs_of(store, run_id)),
        run.diagnostics,
        Scenario.model_validate_json(run.scenario) if run.scenario else None,
        load_run(store, run.baseline_run_id) if run.baseline_run_id else None,
        run_id,
    )


def calibrate(context: Context, plan: Plan, only: Collection[str] | None = None) -> Preparation:
    """What the plan's banks share and what each brings, checked and ready to be modelled.

    `only` limits it to some banks that have figures in a stored run of this plan, and so have
    passed the checks.
    """
    # The comparison of peers is of what the banks report, so a scenario takes its baseline's.
    known = (plan.baseline or plan).run_id if plan.baseline or only is None else plan.origin
    with open_store(context.results) as store:
        compared = stored_comparison(store, known)
    with open_store(context.store) as store:
        if not compared and has_extracts(store, plan.source_ids):
            only = None  # to make the comparison takes all banks
        inputs = load_inputs(store, plan.quarter, plan.source_ids, only)
        earlier = earlier_totals(store, plan.earlier_run_ids)
        provisions = provision_history(store, plan.earlier_run_ids)
        forecasts = earlier_forecasts(store, plan.earlier_run_ids)
        present = None if only is None else set(calls_of(store, plan.origin))
    inputs, earlier, noted = with_records(inputs, earlier, present)
    inputs, checks = with_returns(inputs, plan.settings, earlier)
    checks += noted
    checks = [*checks, *check_quarter(inputs, plan.settings, earlier)] if only is None else []
    prepared = prepare(
        inputs, checks, plan.settings, provisions, diagnostics=plan.diagnostics, forecasts=forecasts
    )
    if any(map(is_erased, plan.earlier_run_ids)):
        prepared = _with_stored_provisions(context, plan, prepared)
    # A bank that has failed already should hear of all its faults at once.
    for batch in bank_batches(prepared.refused, inputs):
        checked = check_banks(prepared.run, with_extracts(context.store, batch))
        more = (finding for bank in checked for finding in bank.findings)
        prepared = replace(prepared, findings=(*prepared.findings, *more))
    return under_scenario(context.store, plan, with_peers(context, plan, prepared, compared))


def _with_stored_provisions(context: Context, plan: Plan, prepared: Preparation) -> Preparation:
    """The provisions of a pruned quarter are gone, so what was estimated from them stands."""
    with open_store(context.store) as store:
        stored = parameters_of(store, plan.origin, "provision_")
    if not stored:
        return prepared
    run, lgd_risk = prepared.run, prepared.run.lgd_risk
    others = [entry for entry in lgd_risk.parameters if not entry[0].startswith("provision_")]
    lgd_risk = replace(
        lgd_risk,
        provisions=ProvisionModel(**stored),
        parameters=(*others, *((f"provision_{n}", value, "fitted") for n, value in stored.items())),
    )
    return replace(
        prepared,
        run=replace(run, key=fingerprint(run.key, stored), lgd_risk=lgd_risk),
        findings=tuple(f for f in prepared.findings if f.rule != "provision-history-short"),
    )
