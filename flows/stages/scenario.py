"""Check a scenario against a prepared quarter, and hand each bank its shocks."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from ...data.errors import TragkraftError
from ...data.fingerprint import computing_hash
from ...data.scenario import Shock
from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.store import open_store
from ...data.store.inputs import group_members
from ...data.store.lenders import lending_sources
from ...data.store.runs import Run
from ...engine.errors import ModelError
from ...transforms.calibrate.inputs import BankInputs
from ...transforms.calibrate.preparation import Preparation
from ...transforms.scenarios.aim import aim_shocks, with_group_members
from ...transforms.scenarios.checks import check_shocks
from .context import Plan, bank_batches, with_extracts


def under_scenario(
    store: Path, plan: Plan, prepared: Preparation, bank_ids: Collection[str] | None = None
) -> Preparation:
    """The preparation under the plan's scenario, which is checked against all its banks.

    `bank_ids` keeps only these banks in the result.
    """
    scenario = plan.scenario
    if scenario is None:
        return prepared

    def extracts(shocks: Sequence[Shock]) -> Iterator[tuple[BankInputs, pa.Table]]:
        banks = reached_by(store, shocks, list(prepared.banks.values()))
        # Most shocks match at once, so a few small banks come first.
        for batch in reversed(list(bank_batches(banks, prepared.inputs, 8))):
            yield from with_extracts(store, batch)

    shared, members = plan.settings.credit.shared_obligor_ids, dict[str, list[str]]()
    if shared and (groups := [group for shock in scenario.shock for group in shock.groups or ()]):
        with open_store(store) as opened:
            members = group_members(opened, plan.source_ids, groups)

    def resolved(shock: Shock) -> Shock:
        return with_group_members(shock, members) if shared else shock

    findings = check_shocks(scenario, prepared.banks, prepared.run, extracts, resolved)
    if plan.baseline and by_other_code(plan.baseline):
        message = Message("baseline-other-version", version=plan.baseline.code_version)
        findings.append(Finding.of("warning", message))
    banks = {b: bank for b, bank in prepared.banks.items() if bank_ids is None or b in bank_ids}
    try:
        return aim_shocks(
            scenario.model_copy(update={"shock": tuple(map(resolved, scenario.shock))}),
            replace(prepared, banks=banks, findings=(*prepared.findings, *findings)),
        )
    except ModelError as error:
        raise TragkraftError(f"The scenario cannot run. {error}") from None


def by_other_code(run: Run) -> bool:
    """Whether today's code might give this run other figures."""
    return not run.code_version.endswith(computing_hash())


def reached_by(
    store: Path, shocks: Sequence[Shock], banks: Sequence[BankInputs]
) -> list[BankInputs]:
    """The banks that a shock can reach. One that names borrowers reaches only their lenders."""
    named = [shock for shock in shocks if shock.obligors is not None or shock.groups]
    broad = [shock for shock in shocks if shock not in named]
    sure = {bank.bank_id for bank in banks if any(s.reaches(bank.bank_id) for s in broad)}
    others = [
        b for b in banks if b.bank_id not in sure and any(s.reaches(b.bank_id) for s in named)
    ]
    lenders = set[str]()
    if others:
        with open_store(store) as opened:
            lenders = lending_sources(
                opened,
                [bank.source_id for bank in others],
                [name for shock in named for name in shock.obligors or ()],
                [name for shock in named for name in shock.groups or ()],
            )
    return [bank for bank in banks if bank.bank_id in sure or bank.source_id in lenders]
