"""Write a stored run's tables and reports to the output folder."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.errors import TragkraftError
from ...data.fingerprint import fingerprint
from ...data.store import Store, open_store
from ...data.store.reporting.decisions import decision_log
from ...data.store.reporting.supervision import supervision_files
from ...data.store.runs import Run
from ...data.store.signings import restatements_until
from ...reports.bank.batch import render_banks
from ...reports.bank.report import load_bank_reports
from ...reports.exports import tables
from ...reports.exports.files import csv_bytes, pdf_names
from ...reports.exports.manifest import manifest_of, report_keys
from ...reports.exports.workbook import render_workbook
from ...reports.letters import letters
from ...reports.render.style import Style
from ...reports.system.comparison import load_comparison, render_comparison
from ...reports.system.index import render_index
from ...reports.system.report import load_system_report, render_system
from ..protection import folder_for_run
from ..runtime.output import (
    MANIFEST,
    Content,
    OutputFolder,
    warn_if_open,
    write_whole,
)
from ..runtime.progress import counted, log, progress
from .context import Context

_REPORTS_PER_BATCH = 20


def publish(
    context: Context, run: Run, out: Path, style: Style, *, pdf: bool, again: bool = False
) -> None:
    """Write a stored run's tables and reports to `out`.

    An unchanged bank keeps the report it has, unless all are to be rendered `again`.
    """
    with folder_for_run(out, context.store, run.quarter, run.scenario is not None) as folder:
        with open_store(context.store) as store:
            keys, manifest = report_keys(store, run, style), manifest_of(store, run, style)
        names = pdf_names(keys)
        reports = {
            bank_id: entry
            for bank_id, entry in folder.previous["reports"].items()
            if not again
            and _still_holds(entry["key"], keys.get(bank_id), pdf)
            and entry["file"] == names[bank_id]
            and folder.is_intact(entry["file"])
        }
        kept, staged = [entry["file"] for entry in reports.values()], {}
        if not pdf and folder.previous["run_id"] == run.run_id:
            kept += filter(folder.is_intact, ("system.pdf", "comparison.pdf"))
        if pdf:
            todo = {b: f"{run.run_id}-{key}" for b, key in keys.items() if b not in reports}
            _render_banks(context, run, style, folder, todo)
            for bank_id, key in todo.items():
                name = names[bank_id]
                staged[name] = key
                reports[bank_id] = {"file": name, "run_id": run.run_id, "key": keys[bank_id]}
        links = {bank_id: entry["file"] for bank_id, entry in reports.items()}
        files = chain(
            _tables(context, run, style, links, pdf or "system.pdf" in kept),
            _system_reports(context, run, style) if pdf else (),
        )
        staged |= _stage_files(context, run, folder, files)
        manifest["reports"] = dict(sorted(reports.items()))
        # Where case does not count, a failed bank's name may be that of another's report.
        taken = {name.casefold() for name in kept}
        unused = [*names.values(), *pdf_names(manifest["failed"]).values()]
        folder.commit(staged, kept, manifest, [n for n in unused if n.casefold() not in taken])
        warn_if_open(out / MANIFEST, run)
        gone = {name for name in folder.previous["files"] if name.endswith(".pdf")} - {*kept}
        if gone and not pdf:
            log.warning(
                "Warning: removed %s from %s, since --no-pdf cannot bring them up to date. "
                "`tragkraft report` renders them again.",
                *(counted(len(gone), "PDFs"), out),
            )


def _still_holds(earlier_key: str, key: str | None, pdf: bool) -> bool:
    """A run without PDFs or diagnostics does not outdate a report of the same figures."""
    return key is not None and (earlier_key == key or (not pdf and earlier_key.startswith(key)))


def publish_bank(context: Context, run: Run, out: Path, style: Style, bank_id: str) -> Path:
    """One bank's report, on its own or into the folder of its run."""
    with open_store(context.store) as store:
        keys = report_keys(store, run, style)
        if bank_id not in keys:
            raise TragkraftError(
                f"Run {run.run_id} has no figures for bank {bank_id!r}. Its results.csv lists "
                "the banks, and why any failed."
            )
        reports = load_bank_reports(store, run, [bank_id])
    name = pdf_names(keys)[bank_id]
    [(_, content)] = render_banks(reports, style)
    with folder_for_run(out, context.store, run.quarter) as folder:
        manifest = folder.previous
        if manifest["run_id"] is None:
            write_whole(out / name, content)
        elif manifest["run_id"] != run.run_id:
            raise TragkraftError(f"{out} holds run {manifest['run_id']}. Name another folder.")
        else:
            folder.stage("bank", content)
            manifest["reports"][bank_id] = {
                "file": name,
                "run_id": run.run_id,
                "key": keys[bank_id],
            }
            folder.commit({name: "bank"}, [n for n in manifest["files"] if n != name], manifest)
        warn_if_open(out / name, run)
    return out / name


def _render_banks(
    context: Context, run: Run, style: Style, folder: OutputFolder, keys: Mapping[str, str]
) -> None:
    todo = [bank_id for bank_id, key in keys.items() if not folder.is_staged(key)]
    size = min(max(len(todo) // (2 * context.workers.processes), 4), _REPORTS_PER_BATCH)

    def jobs() -> Iterator[tuple[Any, ...]]:
        for start in range(0, len(todo), size):
            with open_store(context.store) as store:
                reports = load_bank_reports(store, run, todo[start : start + size])
            yield reports, style

    with progress(f"{run.quarter} rendered", len(todo), "bank reports") as advance:
        for batch in context.workers.map(render_banks, jobs()):
            for bank_id, content in batch:
                folder.stage(keys[bank_id], content)
            advance(len(batch))


def _stage_files(
    context: Context, run: Run, folder: OutputFolder, files: Iterable[tuple[str, Content]]
) -> dict[str, str]:
    staged = {"contributions.parquet": "contributions"}
    # The largest file is written by native code, so a thread puts it on the idle core.
    with (
        progress(f"{run.quarter} written", 1, "folders") as advance,
        ThreadPoolExecutor() as pool,
    ):
        largest = pool.submit(folder.stage, "contributions", partial(_contributions, context, run))
        for name, content in files:
            staged[name] = fingerprint(name)
            folder.stage(staged[name], content)
        largest.result()
        advance(1)
    return staged


def _contributions(context: Context, run: Run, path: Path) -> None:
    with open_store(context.store) as store:
        tables.write_contributions(store, run, path)


def _tables(
    context: Context, run: Run, style: Style, links: Mapping[str, str], system_pdf: bool
) -> Iterator[tuple[str, Content]]:
    frames: dict[str, Callable[[Store, Run], pd.DataFrame]] = {
        "results.csv": tables.results_table,
        "benchmark.csv": tables.benchmark_table,
        "calibration.csv": tables.calibration_table,
        "findings.csv": tables.findings_table,
        "breakdown.csv": tables.breakdown_table,
    }
    if run.scenario:
        frames["comparison.csv"] = tables.comparison_table
    with open_store(context.store) as store:
        for name, frame in frames.items():
            yield name, csv_bytes(frame(store, run))
        for name, table in supervision_files(store, run).items():
            yield name, csv_bytes(table)
        if len(restated := restatements_until(store, run)):
            yield "restatements.csv", csv_bytes(restated)
        if len(decisions := decision_log(store, run)):
            yield "decision_log.csv", csv_bytes(decisions)
        if not run.scenario:
            yield from letters(store, run, style)
        yield "groups.parquet", partial(tables.write_groups, store, run)
        yield "results.xlsx", render_workbook(store, run, style)
        yield "index.html", render_index(store, run, style, links, system_pdf)


def _system_reports(context: Context, run: Run, style: Style) -> Iterator[tuple[str, Content]]:
    with open_store(context.store) as store:
        system = load_system_report(store, run)
        comparison = load_comparison(store, run) if run.scenario else None
    yield "system.pdf", render_system(system, style)
    if comparison:
        yield "comparison.pdf", render_comparison(comparison, style)
