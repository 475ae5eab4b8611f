"""Compute each bank's diagnostics, unless the store has them already."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...data.fingerprint import fingerprint
from ...data.store import open_store
from ...data.store.results import banks_of, part_rows
from ...data.store.runs import is_erased
from ...transforms.calibrate.inputs import BankInputs
from ...transforms.calibrate.mergers import successors_of
from ...transforms.calibrate.preparation import Preparation
from ...transforms.diagnose.bank import Assessed, diagnose_banks
from ...transforms.diagnose.headline import Headline, headlines
from .calibrate import calibrate, plan_of
from .context import Context, Plan, bank_batches, with_extracts
from .model import not_stored, save_banks

_DIAGNOSES_PER_BATCH = 12


def diagnose(
    context: Context, plan: Plan, prepared: Preparation, result_ids: Mapping[str, str]
) -> dict[str, str]:
    """Diagnose the banks that need it. Returns the diagnosis id of each bank that has figures."""
    now = _headlines(context.results, plan, result_ids)
    earlier_plan, earlier_ids, failed = _earlier_quarter(context, plan)
    # What each bank consisted of then. If a part had no result, the whole has none.
    successors, parts = successors_of(prepared.inputs), defaultdict[str, list[str]](list)
    for bank_id in (*earlier_ids, *failed):
        parts[successors.get(bank_id, bank_id)].append(bank_id)
    ids = {b: fingerprint(result_ids[b], [earlier_ids.get(p) for p in parts[b]]) for b in now}
    todo = not_stored(context, prepared, ids)
    earlier = calibrate(context, earlier_plan) if earlier_plan and todo else None
    before = _headlines(context.store, earlier_plan, earlier_ids) if earlier_plan else {}

    def assessed(banks: list[BankInputs], figures: Mapping[str, Headline]) -> dict[str, Assessed]:
        pairs = with_extracts(context.store, banks)
        return {bank.bank_id: Assessed(bank, rows, figures[bank.bank_id]) for bank, rows in pairs}

    def jobs() -> Iterator[tuple[Any, ...]]:
        known = {b: bank for b, bank in earlier.banks.items() if b in before} if earlier else {}
        for batch in bank_batches(todo, prepared.inputs, _DIAGNOSES_PER_BATCH):
            whole = {b.bank_id for b in batch if all(p in known for p in parts[b.bank_id])}
            old = assessed([known[part] for b in sorted(whole) for part in parts[b]], before)
            banks = [
                (ids[b], new, [old[part] for part in parts[b] if b in whole])
                for b, new in assessed(batch, now).items()
            ]
            yield prepared.run, earlier and earlier.run, banks

    title = f"{plan.quarter} diagnosed"
    save_banks(context, context.workers.map(diagnose_banks, jobs()), title, len(todo))
    return ids


def _earlier_quarter(context: Context, plan: Plan) -> tuple[Plan | None, dict[str, str], list[str]]:
    """The run that the waterfall starts from, with its result ids and its failed banks."""
    if plan.scenario or not plan.earlier_run_ids or is_erased(plan.earlier_run_ids[-1]):
        return None, {}, []
    with open_store(context.store) as store:
        banks = banks_of(store, plan.earlier_run_ids[-1:])
        earlier = replace(plan_of(store, plan.earlier_run_ids[-1]), diagnostics=False)
    done = banks[banks.status != "failed"]
    ids = dict(zip(done.bank_id, done.result_id, strict=True))
    return earlier, ids, list(banks.bank_id.drop(done.index))


def _headlines(path: Path, plan: Plan, ids: Mapping[str, str]) -> dict[str, Headline]:
    with open_store(path) as store:
        rows = [part_rows(store, table, list(ids.values())) for table in ("levels", "figures")]
    found = headlines(rows[0], rows[1], plan.settings.reserves.utilisation_level)
    return {bank_id: found[key] for bank_id, key in ids.items() if key in found}
