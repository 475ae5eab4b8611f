"""Which due quarters need a run, and running them, oldest first."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from filelock import FileLock, Timeout

from ..data.errors import TragkraftError
from ..data.quarter import Quarter, quarter_due, quarters_in
from ..data.settings import Settings, load_settings
from ..data.store import open_store
from ..data.store.pruning import pruned_quarters
from ..data.store.reporting.stamps import input_files
from ..data.store.runs import Run, find_run, has_baseline, outdated_by, stored_quarters
from ..reports.exports.manifest import Summary, look_of
from ..reports.render.style import Style
from .job import Job, store_of
from .pipeline import Step, directly, run_job
from .runtime.output import locked, read_manifest
from .runtime.progress import log
from .stages.calibrate import plan_of
from .stages.load import find_submissions, follows
from .stages.scenario import by_other_code

_LOCK = ".catch-up.lock"
State = Literal["published", "missing", "unpublished", "changed", "outdated"]


@dataclass(frozen=True)
class DueQuarter:
    """How a due quarter stands. With `stored`, its stored inputs still hold and a run uses them.

    It is `overdue` if its folder of reports holds no whole run after the days of grace, or one
    in which no bank has figures. `failed` counts the banks without figures there.
    """

    quarter: Quarter
    due_on: date
    state: State
    reason: str
    overdue: bool
    stored: bool
    failed: int


@dataclass(frozen=True)
class Backlog:
    """A data folder whose due quarters are published under `out`, each in a folder of its name.

    Shared files, settings, code and look change every quarter, and old reports should not change
    with them. They count for the latest quarter only, unless `everything` is set.
    """

    data: Path
    out: Path
    store: Path | None = None
    pdf: bool = True
    everything: bool = False
    processes: int | None = None
    scheduler: str | None = None

    def job(self, quarter: Quarter) -> Job:
        """The run of one quarter."""
        job = Job(self.data, quarter, self.out / str(quarter), self.store, self.pdf)
        return replace(job, processes=self.processes, scheduler=self.scheduler)


def due_quarters(backlog: Backlog) -> Iterator[DueQuarter]:
    """Every due quarter, oldest first. Each is judged when it is drawn, so after earlier runs."""
    settings, path = load_settings(backlog.data), store_of(backlog.data, backlog.store)
    schedule, known, pruned = settings.schedule, set(quarters_in(backlog.data)), set[Quarter]()
    if path.exists():
        with open_store(path) as store:
            known, pruned = known | stored_quarters(store), pruned_quarters(store)
    today = datetime.now(ZoneInfo(schedule.timezone)).date()
    due = quarter_due(today, schedule.lag_days)
    quarters = sorted(quarter for quarter in known - pruned if quarter <= due)
    latest = max(quarters, default=None)
    # A gap in the past is history. After the last due quarter that came, each is expected.
    came = known | pruned
    expected = max((q for q in came if q <= due), default=due if came else due.shifted(-1))
    while (expected := expected.shifted(1)) <= due:
        quarters.append(expected)
    for quarter in quarters:
        job = backlog.job(quarter)
        own = settings.in_quarter(quarter)
        state, reason, stored = _judge(job, own, backlog.everything or quarter == latest)
        due_on = quarter.reporting_date + timedelta(days=schedule.lag_days)
        late = (today - due_on).days > schedule.grace_days
        manifest = read_manifest(job.out)
        failed = len(manifest.get("failed", ()))
        overdue = late and (not _is_whole(job) or failed == manifest.get("banks"))
        yield DueQuarter(quarter, due_on, state, reason, overdue, stored, failed)


def catch_up(backlog: Backlog, step: Step = directly) -> Iterator[Summary | Exception]:
    """Run each due quarter that needs it, and give its outcome. A failure stops no later one."""
    with locked(backlog.out, _LOCK):
        for due in due_quarters(backlog):
            if due.state == "published":
                continue
            log.info("%s is %s: %s", due.quarter, due.state, due.reason)
            try:
                yield run_job(backlog.job(due.quarter), step, stored=due.stored)
            except Exception as error:
                yield error


def is_catching_up(backlog: Backlog) -> bool:
    """Whether another process is catching up right now."""
    try:
        with FileLock(backlog.out / _LOCK, timeout=0):
            return False
    except Timeout:
        return True


def _judge(job: Job, settings: Settings, thorough: bool) -> tuple[State, str, bool]:
    has_folder, run, corrected = (job.data / str(job.quarter)).is_dir(), None, []
    if job.store_path.exists():
        with open_store(job.store_path) as store:
            if has_baseline(store, job.quarter):
                run = find_run(store, str(job.quarter))
                corrected = outdated_by(store, run)
    if run is None and has_folder:
        return "unpublished", "it has not been run", False
    if run is None:
        return "missing", f"{job.data} has no folder {job.quarter}", False
    if has_folder and (change := _change(job, run, settings, thorough)):
        return "changed", change, False
    manifest = read_manifest(job.out)
    if corrected:
        return "outdated", f"{', '.join(corrected)} changed after it was run", True
    if manifest["run_id"] != run.run_id or not _is_whole(job):
        return "unpublished", f"{job.out} does not hold all of run {run.run_id}", True
    if thorough and manifest.get("look") != look_of(Style.load(settings.report, job.data)):
        return "changed", "the look of the reports is another", True
    return "published", f"run {run.run_id}", True


def _change(job: Job, run: Run, settings: Settings, thorough: bool) -> str | None:
    try:
        found, _ = find_submissions(job.data, job.quarter, settings)
    except TragkraftError as refusal:  # the run will say so, and the other quarters go on
        return str(refusal)
    with open_store(job.store_path) as store:
        plan, stored = plan_of(store, run.run_id), input_files(store, run)
    now = {(file.file.name, file.sha256) for file in found}
    then = {(file["file"], file["sha256"]) for file in stored if file["kind"] != "folder"}
    names = sorted(
        {name for name, _ in now ^ then if thorough or name.startswith(f"{job.quarter}/")}
    )
    if names:
        return f"{names[0]} differs" + (f", and {len(names) - 1} more" if len(names) > 1 else "")
    if thorough and by_other_code(run):
        return "the code or a library is another"
    if thorough and not follows(plan, job.data, settings):
        return "the settings or the quarter's folder differ"
    return None


def _is_whole(job: Job) -> bool:
    files = read_manifest(job.out)["files"]
    wanted = "system.pdf" if job.pdf else "results.csv"
    return wanted in files and all((job.out / name).is_file() for name in files)
