"""Check a data folder as a run would, in a store that is thrown away afterwards."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ..data.errors import TragkraftError
from ..data.quarter import Quarter, quarters_in
from ..data.schema.findings import Finding, errors_among
from ..data.schema.messages import Message
from ..data.scratch import scratch_folder
from ..data.settings import Settings, load_settings
from ..data.store import open_store
from ..data.store.inputs import StoredInputs, count_obligors, load_inputs
from ..data.store.results import earlier_totals
from ..transforms.attention.records import with_records
from ..transforms.calibrate.checks import check_quarter
from ..transforms.calibrate.preparation import RefusedInputError, prepare
from ..transforms.calibrate.reconciliation import reconciliation, totals
from ..transforms.model.bank import CheckedBank, check_banks
from ..transforms.returns.resolve import with_returns
from .runtime.workers import Workers
from .stages.context import Context, bank_batches, with_extracts
from .stages.load import load, require_quarter


@dataclass
class Checked:
    """What `check` found. The totals and tables are those of the latest quarter checked."""

    obligors: int = 0
    exposure: float = 0.0
    findings: list[Finding] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    reserves: list[dict[str, Any]] = field(default_factory=list)
    reconciliation: list[dict[str, Any]] = field(default_factory=list)


def check_folder(data: Path, only: Quarter | None) -> Checked:
    """Check every quarter of a data folder, or `only` one against the quarter before it."""
    written, quarters = load_settings(data), quarters_in(data)
    if only:
        require_quarter(data, only)
        quarters = [quarter for quarter in quarters if quarter <= only][-2:]
    if not quarters:
        raise TragkraftError(f"{data} has no quarter. Add a folder named like 2025Q2.")
    checked, earlier = Checked(), list[pd.DataFrame]()
    checked.settings = changed_settings(written)
    with scratch_folder(data, "check") as folder, Workers() as workers:
        path = folder / "inputs.duckdb"
        context = Context(path, path, workers)
        for quarter in quarters:
            settings = written.in_quarter(quarter)
            source_ids = load(context, data, quarter, settings)
            with open_store(path) as store:
                inputs = load_inputs(store, quarter, source_ids)
                before = pd.concat(earlier or [earlier_totals(store, [])], ignore_index=True)
                checked.obligors = count_obligors(store, source_ids)
            inputs, before, noted = with_records(inputs, before)
            inputs, checks = with_returns(inputs, settings, before)
            checks += noted + check_quarter(inputs, settings, before)
            findings = [*inputs.findings, *checks]
            if only in (None, quarter):
                banks, more = _check_banks(context, inputs, checks, settings)
                checked.exposure = float(inputs.extracts.amount_used.sum())
                checked.findings += findings + more + [f for bank in banks for f in bank.findings]
                checked.reserves = _reserves(inputs, banks, settings)
                checked.reconciliation = _records(reconciliation(inputs, before))
            refused = {error.bank_id for error in errors_among(findings)}
            own = totals(inputs)
            earlier.append(own[~own.bank_id.isin(refused)])
    checked.findings = list(dict.fromkeys(checked.findings))  # shared files recur each quarter
    return checked


def changed_settings(settings: Settings) -> dict[str, Any]:
    """The settings that differ from their defaults, and those that every figure rests on."""
    always = {
        "currency": settings.currency,
        "country": settings.country,
        "reserves.utilisation_level": settings.reserves.utilisation_level,
        "reserves.utilisation_rung": settings.reserves.utilisation_rung,
    }
    given = pd.json_normalize(settings.model_dump(mode="json", exclude_defaults=True))
    return always | {
        str(key): value for row in given.to_dict("records") for key, value in row.items()
    }


def _reserves(
    inputs: StoredInputs, checked: list[CheckedBank], settings: Settings
) -> list[dict[str, Any]]:
    """Each bank's rungs and their sum up to the utilisation rung, beside its extract's exposure."""
    ladder, banks = list(settings.reserves.ladder), inputs.tables["banks"].set_index("bank_id")
    derived = pd.DataFrame([b.reserves for b in checked], [b.bank_id for b in checked], ladder)
    banks = banks.fillna(derived.astype(float)).reset_index()
    counted = ladder[: ladder.index(settings.reserves.utilisation_rung) + 1]
    extracts = inputs.extracts.set_index("bank_id")
    table = banks[["bank_id", *ladder]].assign(
        capacity=banks[counted].sum(axis=1, skipna=False),
        exposure=banks.bank_id.map(extracts.amount_used),
        quarter=str(inputs.quarter),
    )
    return _records(table)


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [{str(key): value for key, value in row.items()} for row in table.to_dict("records")]


def _check_banks(
    context: Context, inputs: StoredInputs, checks: list[Finding], settings: Settings
) -> tuple[list[CheckedBank], list[Finding]]:
    try:
        prepared = prepare(inputs, checks, settings, inputs.tables["provision_history"])
    except RefusedInputError as refusal:
        return [], refusal.errors
    except TragkraftError as error:
        return [], [Finding.of("error", Message("calibration-refused", why=str(error)))]
    jobs = (
        (prepared.run, with_extracts(context.store, batch))
        for batch in bank_batches([*prepared.banks.values(), *prepared.refused], inputs)
    )
    banks = [bank for rows in context.workers.map(check_banks, jobs) for bank in rows]
    return sorted(banks, key=lambda bank: bank.bank_id), list(prepared.findings)
