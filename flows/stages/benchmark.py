"""Compute the benchmark portfolio and the joint year, and record the run."""

from collections.abc import Mapping
from datetime import UTC, datetime

import pandas as pd

from ...data.fingerprint import code_version
from ...data.schema.findings import Finding
from ...data.store import open_store
from ...data.store.results import obligor_names, part_rows, save_run, stored_parts, system_obligors
from ...data.store.runs import Run
from ...transforms.benchmark.disagreements import disagreements
from ...transforms.benchmark.joint_year import assess_joint_year
from ...transforms.benchmark.portfolio import SystemBook, assess_benchmark
from ...transforms.benchmark.roster import roster
from ...transforms.calibrate.preparation import Preparation
from ...transforms.calibrate.tables import calibration_tables
from ..runtime.progress import progress
from .context import Context, Plan


def benchmark(
    context: Context,
    plan: Plan,
    prepared: Preparation,
    result_ids: Mapping[str, str],
    diagnosis_ids: Mapping[str, str],
) -> None:
    """Assess all banks' stored books as one, and store the run in one transaction."""
    inputs, scenario = prepared.run, plan.scenario
    with open_store(context.results) as store:
        failures = stored_parts(store, list(result_ids.values()))
        figures = part_rows(store, "figures", list(result_ids.values()))
    banks = roster(prepared, result_ids, diagnosis_ids, failures, figures)
    done = banks[banks.status != "failed"]
    bank_ids, parts = list(done.bank_id), list(done.result_id)
    with progress(f"{plan.quarter} benchmark", len(done), "banks") as advance:
        with open_store(context.results) as store:
            shared = plan.settings.credit.shared_obligor_ids
            book = SystemBook.of(system_obligors(store, parts, shared_ids=shared), inputs)
        portfolio = assess_benchmark(book, bank_ids, inputs, prepared.factors, plan.diagnostics)
        findings = [*prepared.findings, *disagreements(book, bank_ids)]
        tables = {**prepared.peers, **(portfolio.tables if parts else {})}  # of no bank: unknown
        if plan.diagnostics and parts:
            joint, doubts = joint_year(context, prepared, book, done)
            tables, findings = tables | joint, findings + doubts
        advance(len(done))
    tables |= calibration_tables(prepared.estimates, prepared.factors, plan.settings)
    tables["parameters"] = pd.DataFrame(inputs.parameters, columns=["name", "value", "origin"])
    tables["run_banks"] = banks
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
        top = portfolio.borrowers
        keys = list(zip((parts[bank] for bank in top.bank), top.obligor_id, strict=True))
        tables["benchmark_borrowers"] = top.drop(columns="bank").assign(
            name=pd.array(obligor_names(store, keys), dtype="str")
        )
        save_run(store, run, plan.source_ids, plan.earlier_run_ids, tables, findings)


def joint_year(
    context: Context, prepared: Preparation, book: SystemBook, done: pd.DataFrame
) -> tuple[dict[str, pd.DataFrame], list[Finding]]:
    """The joint year's tables and findings, for the banks `done`, whose obligors the book holds."""
    parts = list(done.result_id)
    with open_store(context.results) as store:
        claims, figures = (
            part_rows(store, name, parts) for name in ("interbank_claims", "figures")
        )
    claims["bank"] = pd.Index(parts).get_indexer(pd.Index(claims.result_id))
    banks = [prepared.banks[bank_id] for bank_id in done.bank_id]
    ordered = figures.set_index("result_id").loc[parts]
    return assess_joint_year(book, banks, ordered, claims, prepared.run)
