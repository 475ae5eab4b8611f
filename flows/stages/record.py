"""Record a run, once all its figures are stored."""

from collections.abc import Mapping
from datetime import UTC, datetime

import pandas as pd

from ...data.fingerprint import code_version
from ...data.store import open_store
from ...data.store.results import save_run
from ...data.store.runs import Run
from ...transforms.calibrate.preparation import Preparation
from ...transforms.calibrate.tables import calibration_tables
from .attention import attention
from .context import Context, Plan, RunTables


def record(
    context: Context,
    plan: Plan,
    prepared: Preparation,
    parts: Mapping[str, Mapping[str, str]],
    system: RunTables,
) -> None:
    """Store the run in one transaction. `parts` are the result ids by stage and by bank."""
    scenario, findings = plan.scenario, [*prepared.findings, *system[1]]
    listed, cures = attention(context, plan, prepared, parts["model"], findings)
    rows = [(bank, stage, key) for stage, ids in parts.items() for bank, key in ids.items()]
    fitted = pd.DataFrame(prepared.run.parameters, columns=["name", "value", "origin"])
    tables = {
        **prepared.peers,
        **system[0],
        **calibration_tables(prepared.estimates, prepared.factors, plan.settings),
        **listed,
        "parameters": pd.concat([fitted, listed["parameters"]]),
        "stage_parts": pd.DataFrame(rows, columns=["bank_id", "stage", "result_id"]),
    }
    run = Run(
        run_id=plan.run_id,
        quarter=plan.quarter,
        created_at=datetime.now(UTC).replace(microsecond=0, tzinfo=None),
        code_version=code_version(),
        input_hash=plan.input_hash,
        settings=plan.settings,
        diagnostics=plan.diagnostics,
        scenario_name=scenario.name if scenario else None,
        scenario=scenario.model_dump_json(exclude_none=True) if scenario else None,
        baseline_run_id=plan.baseline.run_id if plan.baseline else None,
    )
    with open_store(context.results, write=True) as store:
        save_run(store, run, plan.source_ids, plan.earlier_run_ids, tables, findings + cures)
