"""Commands that run the Prefect flow."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from ...data.quarter import Quarter
from ..job import Job
from ..runtime import temporary_server
from ..runtime.progress import counted, log
from . import options
from .options import (
    Data,
    Diagnostics,
    Out,
    Pdf,
    Processes,
    QuarterName,
    Reports,
    Scheduler,
    StoreFile,
)

if TYPE_CHECKING:
    from ...reports.exports.manifest import Summary


def run(
    data: Data,
    quarter: QuarterName,
    out: Out,
    pdf: Pdf = True,
    diagnostics: Diagnostics = None,
    store: StoreFile = None,
    processes: Processes = None,
    scheduler: Scheduler = None,
) -> None:
    """Model every bank for one quarter, and write the tables and reports."""
    when = Quarter.parse(quarter)
    raise Exit(_flow(Job(data, when, out, store, pdf, diagnostics, None, processes, scheduler)))


def scenario(
    data: Data,
    quarter: QuarterName,
    file: Annotated[Path, Argument(help="The scenario, a TOML file.")],
    out: Out,
    pdf: Pdf = True,
    diagnostics: Diagnostics = None,
    store: StoreFile = None,
    processes: Processes = None,
    scheduler: Scheduler = None,
) -> None:
    """Rerun a stored quarter under a scenario, beside its baseline."""
    when = Quarter.parse(quarter)
    raise Exit(_flow(Job(data, when, out, store, pdf, diagnostics, file, processes, scheduler)))


def demo(
    out: Annotated[Path, Option(help="The folder for the data and the reports.")] = Path("demo"),
    banks: Annotated[int, Option(min=1, help="The number of banks.")] = 25,
    loans: Annotated[
        int | None, Option(min=1, help="Loans per quarter, at most. Default: 1,200 per bank.")
    ] = None,
    quarters: Annotated[int, Option(min=1, max=40, help="The number of quarters.")] = 4,
    seed: Annotated[int, Option(min=0, help="Another seed gives another system.")] = 0,
    pdf: Pdf = True,
    run: Annotated[bool, Option("--run/--no-run", help="Run it, or only write the data.")] = True,
) -> None:
    """Write a synthetic banking system and run it."""
    from ...data.demo import write_demo
    from ...reports.render.pdf import require_pango

    if pdf and run:
        require_pango()
    data = out / "data"
    written = write_demo(data, banks, loans or 1200 * banks, quarters, seed)
    print(f"Synthetic data: {data}")
    for quarter in written if run else ():
        # The earlier quarters are there for the trend and the waterfall.
        last = quarter == written[-1]
        if status := _flow(
            Job(data, quarter, out / "reports" / str(quarter), pdf=pdf and last), last
        ):
            raise Exit(status)


def serve(
    data: Data,
    out: Reports = None,
    name: Annotated[str, Option(help="The name of the deployment.")] = "quarterly",
    work_pool: Annotated[
        str | None, Option(help="Register the deployment for this work pool, and exit.")
    ] = None,
    pdf: Pdf = True,
    store: StoreFile = None,
    scheduler: Scheduler = None,
) -> None:
    """Catch up on the due quarters every day, on the Prefect server at PREFECT_API_URL."""
    from ...data.settings import load_settings

    schedule = load_settings(data).schedule
    from ..catch_up import Backlog
    from ..schedule import deploy

    paths = data.resolve(), (out or data / "reports").resolve(), store and store.resolve()
    deploy(name, schedule, Backlog(*paths, pdf, scheduler=scheduler), work_pool)


def call_flow(name: str, parameters: dict[str, Any]) -> Any:
    """The result of a flow of `flows.quarterly`, or None if it failed and has said why."""
    _start_server()
    from .. import quarterly

    with temporary_server.used():
        state = getattr(quarterly, name)(**parameters, return_state=True)
    return state.result() if state.is_completed() else None


def exit_status(summaries: Sequence["Summary"] | None) -> int:
    """The exit status of a flow that gave these summaries, or that failed."""
    if summaries is None:
        return 1
    return options.SOME_BANKS_FAILED if any(summary.failed for summary in summaries) else 0


def print_summary(summary: "Summary", job: Job) -> None:
    """Print the head of a run's list, its counts, and where its results are."""
    if summary.calls:
        inspect, watch = summary.calls["inspect"], summary.calls["watch"]
        print(f"{summary.quarter}: {inspect:,} to inspect, {watch:,} to watch")
    width = max((len(bank_id) for bank_id, *_ in summary.first), default=0)
    for place, (bank_id, call, earlier, kinds) in enumerate(summary.first, 1):
        was = f"(was {earlier})" if earlier else ""
        print(f"{place:4}  {bank_id:{width}}  {call:7}  {was:13}  {kinds}")
    if summary.overrides:
        print("Analysts' calls:", ", ".join(map(" ".join, summary.overrides.items())))
    if summary.unapplied:
        print(f"Faults in the decisions and successors: {summary.unapplied} (see findings.csv)")
    counts = ", ".join(counted(count, name) for name, count in summary.counts.items() if count)
    print(f"Run {summary.run_id}: {counts}")
    for name in ("late", "failed", "gone"):
        if ids := getattr(summary, name):
            print(f"{name.capitalize()}: {', '.join(ids)} (the reasons are in findings.csv)")
    names = ["index.html", "results.csv"]
    names += ["comparison.csv", "comparison.pdf"][: 1 + job.pdf] if job.scenario else []
    for name in names + ["system.pdf", "banks"] * job.pdf:
        print(f"  {job.out / name}")


def _start_server() -> None:
    # Tragkraft explains failures itself; Prefect would add a traceback.
    for name in ("PREFECT_LOGGING_LEVEL", "PREFECT_INTERNAL_LOGGING_LEVEL"):
        os.environ.setdefault(name, "CRITICAL")
    temporary_server.start()


def _flow(job: Job, show: bool = True) -> int:
    """Run the flow, print where the results are, and return the exit status."""
    _start_server()
    from ..pipeline import check_job

    check_job(job)  # a refusal need not wait for the server
    log.info("%s started", job.quarter)
    summary = call_flow("quarterly_run", vars(job) | {"quarter": str(job.quarter)})
    if summary and show:
        print_summary(summary, job)
    return exit_status(summary and [summary])
