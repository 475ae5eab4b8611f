"""Compute a stored run again from the store alone, and compare."""

from dataclasses import dataclass
from pathlib import Path

from ..data.scratch import scratch_folder
from ..data.store import open_store
from ..data.store.archive import damaged_files
from ..data.store.results import sources_of
from ..data.store.runs import Run, is_erased
from ..reports.exports.differences import differing_rows
from .pipeline import compute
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
