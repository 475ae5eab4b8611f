"""Which due quarters need a run, and running them, oldest first."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from filelock import FileLock, Timeout

from ..data.errors import TragkraftError
from ..data.quarter import Quarter, quarter_due, quarters_in
from ..data.settings import Settings, load_settings
from ..data.store import open_store
from ..data.store.pruning import pruned_quarters
from ..data.store.results import mark_latest
from ..data.store.runs import find_run, has_baseline, outdated_by, stored_quarters
from ..data.store.signings import Signing, signed_hashes, signed_quarters
from ..reports.exports.manifest import Summary, look_of, summarise
from ..reports.render.style import Style
from .changes import Need, change_of, is_trial
from .job import Job, store_of
from .pipeline import Step, directly, run_job, with_restatement
from .protection import objection, run_in
from .runtime.output import altered_files, locked, read_manifest
from .runtime.progress import log
from .runtime.workers import Workers
from .signing import kept_version, write_signed
from .stages.context import Context
from .stages.scenario import by_other_code

_LOCK = ".catch-up.lock"


@dataclass(frozen=True, kw_only=True)
class DueQuarter(Need):
    """How a due quarter stands.

    It is `overdue` if its folder of reports holds no whole run after the days of grace, or one
    in which no bank has figures. `failed` counts the banks without figures there.
    """

    quarter: Quarter
    due_on: date
    overdue: bool
    failed: int
    signing: Signing | None

    @property
    def signed(self) -> str:
        """Who signed it and when, or nothing."""
        return str(self.signing or "").removeprefix("signed ")

    @property
    def is_behind(self) -> bool:
        """Whether a catch-up has work to do here. What is waiting, waits for a person."""
        return self.state not in ("published", "waiting")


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
    signed, orphans = dict[str, Signing](), None
    if path.exists():
        with open_store(path) as store:
            known, pruned = known | stored_quarters(store), pruned_quarters(store)
            signed = signed_quarters(store)
    else:
        orphans = _orphans(backlog.out, path)
    today = datetime.now(ZoneInfo(schedule.timezone)).date()
    due = quarter_due(today, schedule.lag_days)
    quarters = sorted(quarter for quarter in known - pruned if quarter <= due)
    latest = max(quarters, default=None)
    # A gap in the past is history. After the last due quarter that came, each is expected.
    came = known | pruned
    expected = max((q for q in came if q <= due), default=due if came else due.shifted(-1))
    while (expected := expected.shifted(1)) <= due:
        quarters.append(expected)
    for quarter in sorted({*quarters, *map(Quarter.parse, signed)}):
        job, signing = backlog.job(quarter), signed.get(str(quarter))
        own, thorough = settings.in_quarter(quarter), backlog.everything or quarter == latest
        try:
            manifest = read_manifest(job.out)
            whole = _is_whole(job, manifest["files"], signing)
            if reason := orphans or objection(job.out, path, signing):
                need, whole = Need("blocked", reason), False
            else:
                need = _judge(job, own, thorough, manifest, whole, signing)
        except OSError as error:
            manifest, whole = {}, False
            reason = f"{error.filename} cannot be read: {error.strerror}. Check its permissions."
            need = Need("blocked", reason)
        due_on = quarter.reporting_date + timedelta(days=schedule.lag_days)
        late = (today - due_on).days > schedule.grace_days
        failed = len(manifest.get("failed") or ())
        yield DueQuarter(
            **vars(need),
            quarter=quarter,
            due_on=due_on,
            overdue=late and (not whole or failed == manifest.get("banks")),
            failed=failed,
            signing=signing,
        )


def catch_up(backlog: Backlog, step: Step = directly) -> Iterator[Summary | Exception]:
    """Run each due quarter that needs it, and give its outcome. A failure stops no later one."""
    with locked(backlog.out, _LOCK):
        for due in due_quarters(backlog):
            if due.state == "blocked":
                yield TragkraftError(f"{due.quarter} is left as it is. {due.reason}")
                continue
            if due.state != "published":
                log.info("%s is %s: %s", due.quarter, due.state, due.reason)
            if due.is_behind:
                try:
                    yield _bring_up(backlog.job(due.quarter), due, step)
                except Exception as error:
                    yield error


def is_catching_up(backlog: Backlog) -> bool:
    """Whether another process is catching up right now."""
    try:
        with FileLock(backlog.out / _LOCK, timeout=0):
            return False
    except Timeout:
        return True


def _bring_up(job: Job, due: DueQuarter, step: Step) -> Summary:
    before = None
    if job.store_path.exists():
        with open_store(job.store_path) as store:
            before = find_run(store, str(job.quarter)) if has_baseline(store, job.quarter) else None
    if due.signing and before:
        with (
            Workers(job.processes) as workers,
            with_restatement(Context(job.store_path, job.store_path, workers), before, job.out),
        ):
            write_signed(job.store_path, due.signing, job.out)
        with open_store(job.store_path) as store:
            return summarise(store, before)
    if due.stored and due.state == "changed":
        with open_store(job.store_path, write=True) as store:
            mark_latest(store, due.stored)
    return run_job(job, step, stored=bool(due.stored), restate=due.restate, before=before)


def _orphans(out: Path, store: Path) -> str | None:
    """Reports without a store block every quarter, since a new store would know no history."""
    for quarter in quarters_in(out) if out.is_dir() else ():
        with suppress(OSError):  # that quarter's own state says so
            if run_in(out / str(quarter)):
                return (
                    f"There is no store at {store}, but {out} holds reports, which may be the "
                    "last copy. Restore the store or name it with --store, or move them away."
                )
    return None


def _judge(
    job: Job,
    settings: Settings,
    thorough: bool,
    manifest: dict[str, Any],
    whole: bool,
    signing: Signing | None,
) -> Need:
    has_folder, run, corrected = (job.data / str(job.quarter)).is_dir(), None, []
    trial = False
    if job.store_path.exists():
        with open_store(job.store_path) as store:
            if has_baseline(store, job.quarter):
                run = find_run(store, str(job.quarter))
                corrected = outdated_by(store, run)
                trial = (
                    whole and not (signing or thorough) and is_trial(store, run, manifest["run_id"])
                )
    if run is None and has_folder:
        return Need("unpublished", "it has not been run")
    if run is None:
        return Need("missing", f"{job.data} has no folder {job.quarter}")
    # An old quarter keeps its method, unless its own data or a person asks for another.
    may_restate = not signing and (thorough or not by_other_code(run))
    change = change_of(job, run, settings, thorough, bool(signing)) if has_folder else None
    if trial and not change:
        reason = (
            f"run {run.run_id} was made elsewhere; `report` publishes it, and `--all` a new one"
        )
        return Need("waiting", reason)
    if corrected and not change:
        reason = f"{', '.join(corrected)} changed after it was run"
        change = Need("outdated", reason, run.run_id, restate=True)
    if change and not signing and (may_restate or change.state != "outdated"):
        return change
    if manifest["run_id"] != run.run_id or not whole:
        kept = signing and manifest["run_id"] != run.run_id and kept_version(job.out, signing)
        if kept and kept.exists():
            reason = (
                f"{kept} shows that it was reopened, which the store has lost. `reopen` it again."
            )
            return Need("blocked", reason)
        reason = f"{job.out} does not hold all of run {run.run_id}"
        return Need("unpublished", reason, run.run_id, may_restate)
    if change:
        remedy = "`reopen` lets it in" if signing else "`catch-up --all` restates by today's code"
        return Need("waiting", f"{change.reason}; `diff` shows the effect, and {remedy}")
    look = thorough and not signing and look_of(Style.load(settings.report, job.data))
    if look and manifest.get("look") != look:
        return Need("changed", "the look of the reports is another", run.run_id, restate=True)
    return Need("published", f"run {run.run_id}")


def _is_whole(job: Job, files: dict[str, str], signing: Signing | None) -> bool:
    if signing:
        with open_store(job.store_path) as store:
            files = signed_hashes(store, signing)
        return not altered_files(job.out, files)
    wanted = "system.pdf" if job.pdf else "results.csv"
    return wanted in files and not altered_files(job.out, files)
