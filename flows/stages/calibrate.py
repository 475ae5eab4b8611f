"""Check a quarter's stored inputs against each other, calibrate, and aim a scenario."""

from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from ...data.errors import TragkraftError
from ...data.fingerprint import computing_hash, fingerprint
from ...data.scenario import Scenario, Shock
from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.store import Store, open_store
from ...data.store.inputs import group_members, load_inputs
from ...data.store.results import (
    banks_of,
    earlier_runs_of,
    parameters_of,
    provision_history,
    sources_of,
)
from ...data.store.runs import is_erased, load_run
from ...engine.defaulted import ProvisionModel
from ...engine.errors import ModelError
from ...transforms.calibrate.checks import check_quarter, stored_sizes
from ...transforms.calibrate.inputs import BankInputs
from ...transforms.calibrate.preparation import Preparation, prepare
from ...transforms.model.bank import check_banks
from ...transforms.scenarios.aim import aim_shocks, with_group_members
from ...transforms.scenarios.checks import check_shocks
from .context import Context, Plan, bank_batches, with_extracts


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


def calibrate(context: Context, plan: Plan) -> Preparation:
    """What the plan's banks share and what each brings, checked and ready to be modelled."""
    with open_store(context.store) as store:
        inputs = load_inputs(store, plan.quarter, plan.source_ids)
        earlier = stored_sizes(banks_of(store, plan.earlier_run_ids))
        provisions = provision_history(store, plan.earlier_run_ids)
    checks = check_quarter(inputs, plan.settings, earlier)
    prepared = prepare(inputs, checks, plan.settings, provisions, diagnostics=plan.diagnostics)
    if any(map(is_erased, plan.earlier_run_ids)):
        prepared = _with_stored_provisions(context, plan, prepared)
    # A bank that has failed already should hear of all its faults at once.
    for batch in bank_batches(prepared.refused, inputs):
        checked = check_banks(prepared.run, with_extracts(context.store, batch))
        more = (finding for _, _, findings in checked for finding in findings)
        prepared = replace(prepared, findings=(*prepared.findings, *more))
    return _under_scenario(context, plan, plan.scenario, prepared) if plan.scenario else prepared


prepare_plan = calibrate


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


def _under_scenario(
    context: Context, plan: Plan, scenario: Scenario, prepared: Preparation
) -> Preparation:
    def extracts(banks: list[BankInputs]) -> Iterator[tuple[BankInputs, pa.Table]]:
        # Most shocks match at once, so the small banks come first.
        for batch in reversed(list(bank_batches(banks, prepared.inputs))):
            yield from with_extracts(context.store, batch)

    shared, members = plan.settings.credit.shared_obligor_ids, dict[str, list[str]]()
    if shared and (groups := [group for shock in scenario.shock for group in shock.groups or ()]):
        with open_store(context.store) as store:
            members = group_members(store, plan.source_ids, groups)

    def resolved(shock: Shock) -> Shock:
        return with_group_members(shock, members) if shared else shock

    findings = check_shocks(scenario, prepared.banks, prepared.run, extracts, resolved)
    if plan.baseline and not plan.baseline.code_version.endswith(computing_hash()):
        message = Message("baseline-other-version", version=plan.baseline.code_version)
        findings.append(Finding.of("warning", message))
    scenario = scenario.model_copy(update={"shock": tuple(map(resolved, scenario.shock))})
    try:
        return aim_shocks(scenario, replace(prepared, findings=(*prepared.findings, *findings)))
    except ModelError as error:
        raise TragkraftError(f"The scenario cannot run. {error}") from None
