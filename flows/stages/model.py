"""Compute each bank's headline figures and diagnostics, unless the store has them already."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...data.fingerprint import fingerprint
from ...data.store import open_store
from ...data.store.results import Rows, banks_of, part_rows, save_parts, stored_parts
from ...transforms.calibrate.inputs import BankInputs
from ...transforms.calibrate.preparation import Preparation
from ...transforms.diagnose.bank import Assessed, diagnose_banks
from ...transforms.diagnose.headline import Headline, headlines
from ...transforms.model.bank import assess_banks
from ..runtime.progress import progress
from .calibrate import plan_of, prepare_plan
from .context import Context, Plan, bank_batches, in_lots, with_extracts

_DIAGNOSES_PER_BATCH = 12


def model_banks(context: Context, prepared: Preparation) -> dict[str, str]:
    """Returns each bank's result id."""
    basis = prepared.basis
    ids = {bank_id: bank.result_id(basis) for bank_id, bank in prepared.banks.items()}
    todo = _not_stored(context, prepared, ids)
    jobs = (
        (basis, with_extracts(context.store, batch))
        for batch in bank_batches(todo, prepared.inputs)
    )
    _save(context, context.workers.map(assess_banks, jobs), f"{basis.quarter} modelled", len(todo))
    return ids


def diagnose(
    context: Context, plan: Plan, prepared: Preparation, result_ids: Mapping[str, str]
) -> dict[str, str]:
    """Returns the diagnosis id of each bank that has figures."""
    now = _headlines(context.results, plan, result_ids)
    earlier_plan, earlier_ids = _earlier_quarter(context, plan)
    ids = {bank_id: fingerprint(result_ids[bank_id], earlier_ids.get(bank_id)) for bank_id in now}
    todo = _not_stored(context, prepared, ids)
    earlier = prepare_plan(context, earlier_plan) if earlier_plan and todo else None
    before = _headlines(context.store, earlier_plan, earlier_ids) if earlier_plan else {}

    def assessed(banks: list[BankInputs], figures: Mapping[str, Headline]) -> dict[str, Assessed]:
        pairs = with_extracts(context.store, banks)
        return {bank.bank_id: Assessed(bank, rows, figures[bank.bank_id]) for bank, rows in pairs}

    def jobs() -> Iterator[tuple[Any, ...]]:
        known = {b: bank for b, bank in earlier.banks.items() if b in before} if earlier else {}
        for batch in bank_batches(todo, prepared.inputs, _DIAGNOSES_PER_BATCH):
            old = assessed([known[b.bank_id] for b in batch if b.bank_id in known], before)
            banks = [(ids[b], new, old.get(b)) for b, new in assessed(batch, now).items()]
            yield prepared.basis, earlier and earlier.basis, banks

    title = f"{plan.quarter} diagnosed"
    _save(context, context.workers.map(diagnose_banks, jobs()), title, len(todo))
    return ids


def _earlier_quarter(context: Context, plan: Plan) -> tuple[Plan | None, dict[str, str]]:
    """The run that the waterfall starts from, and its result ids. A scenario has none."""
    if plan.scenario or not plan.earlier_run_ids:
        return None, {}
    with open_store(context.store) as store:
        banks = banks_of(store, plan.earlier_run_ids[-1:]).query("status != 'failed'")
        ids = dict(zip(banks.bank_id, banks.result_id, strict=True))
        return replace(plan_of(store, plan.earlier_run_ids[-1]), diagnostics=False), ids


def _headlines(path: Path, plan: Plan, ids: Mapping[str, str]) -> dict[str, Headline]:
    with open_store(path) as store:
        rows = [part_rows(store, table, list(ids.values())) for table in ("levels", "figures")]
    found = headlines(rows[0], rows[1], plan.settings.reserves.utilisation_level)
    return {bank_id: found[key] for bank_id, key in ids.items() if key in found}


def _not_stored(
    context: Context, prepared: Preparation, ids: Mapping[str, str]
) -> list[BankInputs]:
    with open_store(context.results) as store:
        stored = stored_parts(store, list(ids.values()))
    return [prepared.banks[bank_id] for bank_id, key in ids.items() if key not in stored]


def _save(context: Context, results: Iterable[Rows], title: str, total: int) -> None:
    with progress(title, total, "banks") as advance:
        for lot in in_lots(results, lambda rows: sum(map(len, rows.values()))):
            with open_store(context.results, write=True) as store:
                save_parts(store, lot)
            advance(sum(len(rows["parts"]) for rows in lot))
            lot.clear()
