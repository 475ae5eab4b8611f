"""Compute each bank's headline figures, unless the store has them already."""

from collections.abc import Iterable, Mapping

from ...data.store import open_store
from ...data.store.results import Rows, save_parts, stored_parts
from ...transforms.calibrate.inputs import BankInputs
from ...transforms.calibrate.preparation import Preparation
from ...transforms.model.bank import assess_banks
from ..runtime.progress import progress
from .context import Context, bank_batches, in_lots, with_extracts


def model(context: Context, prepared: Preparation) -> dict[str, str]:
    """Model the banks that need it. Returns each bank's result id."""
    run = prepared.run
    ids = {bank_id: bank.result_id(run) for bank_id, bank in prepared.banks.items()}
    todo = not_stored(context, prepared, ids)
    jobs = (
        (run, with_extracts(context.store, batch)) for batch in bank_batches(todo, prepared.inputs)
    )
    save_banks(
        context, context.workers.map(assess_banks, jobs), f"{run.quarter} modelled", len(todo)
    )
    return ids


def not_stored(context: Context, prepared: Preparation, ids: Mapping[str, str]) -> list[BankInputs]:
    """The banks whose result, of the id given by bank, the store lacks."""
    with open_store(context.results) as store:
        stored = stored_parts(store, list(ids.values()))
    return [prepared.banks[bank_id] for bank_id, key in ids.items() if key not in stored]


def save_banks(context: Context, results: Iterable[Rows], title: str, total: int) -> None:
    """Store the results of `total` banks as they come, and show progress under `title`."""
    with progress(title, total, "banks") as advance:
        for lot in in_lots(results, lambda rows: sum(map(len, rows.values()))):
            with open_store(context.results, write=True) as store:
                save_parts(store, lot)
            advance(sum(len(rows["parts"]) for rows in lot))
            lot.clear()
