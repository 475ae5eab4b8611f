"""Compute a stored run again, from the store alone or from today's files, and compare."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ..data.scratch import scratch_folder
from ..data.settings import load_settings
from ..data.store import open_store
from ..data.store.archive import damaged_files
from ..data.store.compaction import copy_store
from ..data.store.results import latest_earlier_runs, sources_of
from ..data.store.runs import Run, is_erased, outdated_by
from ..data.store.signings import next_entry, save_signing
from ..reports.exports.differences import differences, differing_rows
from .pipeline import compute, plan_quarter
from .restating import restatement
from .runtime.workers import Workers
from .stages.calibrate import plan_of
from .stages.context import Context


@dataclass(frozen=True)
class Recomputed:
    """`differences` counts rows by view, and `damaged` names the inputs that fail their hash.

    `unchecked` are the views that would need a pruned quarter's loans.
    """

    code_version: str
    differences: dict[str, int]
    damaged: list[str]
    unchecked: list[str]


def recompute_run(path: Path, run: Run, workers: Workers) -> Recomputed:
    """Verify a run's archived files and recompute its figures. The store is only read."""
    with open_store(path) as store:
        plan = plan_of(store, run.run_id)
        # The waterfall starts from the loans of the quarter before.
        before = plan.earlier_run_ids[-1:] if plan.diagnostics and not plan.scenario else ()
        earlier = [key for run_id in before for key in sources_of(store, run_id)]
        damaged = damaged_files(store, [*plan.source_ids, *earlier])
    if plan.input_hash != run.input_hash:
        damaged.append("the list of the run's files")
    unchecked = ["waterfall"] if any(map(is_erased, before)) else []
    with scratch_folder(path.parent, "recompute") as folder:
        scratch = folder / "recomputed.duckdb"
        again = compute(Context(path, scratch, workers), plan)
        with open_store(path) as old, open_store(scratch) as new:
            counts = differing_rows((old, run), (new, again))
    counts = {view: count for view, count in counts.items() if view not in unchecked}
    return Recomputed(again.code_version, counts, damaged, unchecked)


def preview(path: Path, data: Path, run: Run, workers: Workers) -> dict[str, pd.DataFrame]:
    """What running a baseline's quarter today would change. It is run in a copy of the store."""
    with scratch_folder(path.resolve().parent, "preview") as folder:
        copy, quarter = folder / "store", run.quarter
        copy_store(path, copy)
        context = Context(copy, copy, workers)
        with open_store(copy, write=True) as store:
            save_signing(store, next_entry(store, run, "reopened", "diff", "preview", folder))
            earlier = tuple(latest_earlier_runs(store, quarter))
            plan = replace(plan_of(store, run.run_id), earlier_run_ids=earlier)
        if (data / str(quarter)).is_dir():
            plan = plan_quarter(context, data, quarter, load_settings(data).in_quarter(quarter))
        new = compute(context, replace(plan, diagnostics=run.diagnostics))
        rows = restatement(context, run, new, compute)
        with open_store(copy) as store:
            history = pd.DataFrame({"earlier quarter": outdated_by(store, run)})
            moved = {"history": history, "figures": rows.dropna(subset="bank_id")}
            return differences(store, run, new) | moved
