"""Commands that keep an unattended installation up to date, watched and small."""

from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option, confirm

from ...data.quarter import Quarter
from ..job import store_of
from .options import (
    Data,
    Json,
    Pdf,
    Processes,
    Reports,
    Scheduler,
    StoreFile,
    print_json,
    print_table,
)
from .running import call_flow, exit_status, print_summary

if TYPE_CHECKING:
    from ...data.store.pruning import Pruning

OVERDUE, BEHIND, WAITING = 4, 5, 6
_FILES_LISTED = 20


def catch_up(
    data: Data,
    out: Reports = None,
    everything: Annotated[
        bool,
        Option("--all", help="Also rerun old quarters for new shared files, settings or code."),
    ] = False,
    pdf: Pdf = True,
    store: StoreFile = None,
    processes: Processes = None,
    scheduler: Scheduler = None,
) -> None:
    """Run every due quarter that is unpublished, changed or outdated, oldest first."""
    from ..catch_up import Backlog, due_quarters

    backlog = Backlog(data, out or data / "reports", store, pdf, everything, processes, scheduler)
    found = list(due_quarters(backlog))
    if not any(due.is_behind for due in found):
        for due in found:
            if due.state == "waiting":
                print(f"{due.quarter} is waiting: {due.reason}")
        print("Every due quarter is published.")
        return
    summaries = call_flow("due_run", vars(backlog))
    for summary in summaries or ():
        print_summary(summary, backlog.job(Quarter.parse(summary.quarter)))
    raise Exit(exit_status(summaries))


def status(
    data: Data, out: Reports = None, pdf: Pdf = True, store: StoreFile = None, json: Json = False
) -> None:
    """Show how each due quarter stands. Exit 4 if one is overdue, 5 if one needs a run, and 6 if
    a correction waits for a person."""
    import pandas as pd

    from ...data.store import open_store
    from ...data.store.archive import read_every_block
    from ..catch_up import Backlog, due_quarters

    if (path := store_of(data, store)).exists():
        with open_store(path) as opened:
            read_every_block(opened)
    found = list(due_quarters(Backlog(data, out or data / "reports", store, pdf)))
    shown = ("quarter", "due_on", "state", "overdue", "failed", "signed", "reason")
    rows = [{name: getattr(due, name) for name in shown} for due in found]
    print_json(rows) if json else print_table(pd.DataFrame(rows))
    if any(due.overdue for due in found):
        raise Exit(OVERDUE)
    if any(due.is_behind for due in found):
        raise Exit(BEHIND)
    raise Exit(WAITING if any(due.state == "waiting" for due in found) else 0)


def prune(
    data: Data,
    scenario: Annotated[
        list[str] | None, Option(metavar="NAME", help="The scenarios of this name, or `all`.")
    ] = None,
    run: Annotated[
        list[str] | None, Option(metavar="ID", help="This scenario or superseded baseline.")
    ] = None,
    superseded: Annotated[
        bool, Option("--superseded", help="Every baseline but each quarter's latest.")
    ] = False,
    quarter: Annotated[list[str] | None, Option(help="This whole quarter.")] = None,
    before: Annotated[
        str | None, Option(metavar="QUARTER", help="Every quarter before this one.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only show what would go.")] = False,
    yes: Annotated[bool, Option("--yes", help="Do not ask.")] = False,
    store: StoreFile = None,
) -> None:
    """Erase runs or quarters with their raw files, and compact the store."""
    from ...data.store import open_store, pruning

    path, quarters = store_of(data, store), tuple(map(Quarter.parse, quarter or ()))
    limit = Quarter.parse(before) if before else None
    request = pruning.PruneRequest(
        tuple(run or ()), tuple(scenario or ()), superseded, quarters, limit
    )
    with open_store(path) as opened:
        plan = pruning.plan_pruning(opened, request)
    _show(plan)
    if dry_run:
        return
    if not yes:
        erases = plan.runs or plan.files
        confirm("Erase this for good?" if erases else "Compact the store?", abort=True)
    size = path.stat().st_size
    pruning.prune(path, request, plan)
    print(
        f"The store took {size / 1e6:,.1f} MB, and now takes {path.stat().st_size / 1e6:,.1f} MB."
    )
    if plan.runs or plan.files:
        print("The data folder, published reports and backups still hold their own copies.")


def _show(plan: "Pruning") -> None:
    import pandas as pd

    print(f"Runs to erase: {len(plan.runs)}")
    if plan.runs:
        print_table(pd.DataFrame(plan.runs))
    print(f"Raw files to erase, with the rows read from them: {len(plan.files)}")
    for file in plan.files[:_FILES_LISTED]:
        print(f"  {file['file']} (SHA-256 {file['sha256'][:12] or 'unknown'})")
    if rest := plan.files[_FILES_LISTED:]:
        places = sorted({file["file"].rpartition("/")[0] or "the data folder" for file in rest})
        print(f"  and {len(rest)} more in {', '.join(places)}")
    for run_id, other in sorted(plan.spared.items()):
        print(f"{run_id} stays with its files, because run {other} builds on it.")
    if kept := sorted({run["quarter"] for run in plan.runs if run["run_id"] in plan.totals}):
        print(
            f"Each bank's totals of {', '.join(kept)} stay for the trends of later runs, without "
            "any borrower. A waterfall that starts from there stays too, but cannot be recomputed."
        )
