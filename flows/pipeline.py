"""The order of the stages. Prefect wraps each one in a task; without it they just run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Protocol, TypeVar

from ..data.errors import DamageError, TragkraftError
from ..data.quarter import Quarter
from ..data.scenario import Scenario, load_scenario
from ..data.scratch import scratch_folder
from ..data.settings import Settings, load_settings
from ..data.store import open_store
from ..data.store.compaction import compact, is_wasteful
from ..data.store.reporting.stamps import first_errors
from ..data.store.results import is_stored, latest_earlier_runs, mark_latest
from ..data.store.runs import Run, find_run, has_baseline, load_run, outdated_by
from ..data.store.signings import refuse_if_signed, save_restatement
from ..reports.exports.manifest import Summary, summarise
from ..reports.render.pdf import require_pango
from ..reports.render.style import Style
from .job import Job
from .outdated import warn_of_outdated
from .protection import folder_for_run, run_in
from .restating import announce, restatement
from .runtime.failures import explain
from .runtime.progress import log
from .runtime.workers import Workers
from .stages.benchmark import benchmark
from .stages.calibrate import calibrate, plan_of
from .stages.context import Context, Plan
from .stages.diagnose import diagnose
from .stages.load import follows, load, require_quarter
from .stages.model import model
from .stages.publish import publish
from .stages.record import record
from .stages.scenario import by_other_code

Result = TypeVar("Result")


class Step(Protocol):
    """A way to carry out one named stage."""

    def __call__(self, name: str, work: Callable[[], Result]) -> Result: ...


def directly(name: str, work: Callable[[], Result]) -> Result:
    """Carry out a stage without Prefect."""
    return work()


def check_job(job: Job, stored: bool = False) -> tuple[Settings, Style, Scenario | None]:
    """The job's settings, look and scenario. What can be refused at once is refused here."""
    settings = load_settings(job.data).in_quarter(job.quarter)
    scenario = load_scenario(job.scenario) if job.scenario else None
    if not ((scenario or stored) and job.store_path.exists()):
        require_quarter(job.data, job.quarter)
    if job.pdf:
        require_pango()
    style = Style.load(settings.report, job.data)
    with folder_for_run(job.out, job.store_path, job.quarter, scenario is not None):
        return settings, style, scenario


def run_job(
    job: Job,
    step: Step = directly,
    *,
    stored: bool = False,
    restate: bool = True,
    before: Run | None = None,
) -> Summary:
    """Load, compute and publish a quarter or a scenario.

    With `stored`, the inputs and settings are those of the quarter's latest baseline. It is
    computed again if it is outdated, unless `restate` is off. `before` is the run that the folder
    should hold, even if it has been cleared.
    """
    settings, style, scenario = check_job(job, stored)
    if not scenario and job.store_path.exists():
        with open_store(job.store_path) as store:
            refuse_if_signed(store, str(job.quarter))
    diagnostics = job.pdf if job.diagnostics is None else job.diagnostics
    place = job.store_path.resolve().parent
    with suppress(OSError):  # creating the store explains it
        place.mkdir(parents=True, exist_ok=True)
    size_before = job.store_path.stat().st_size if job.store_path.exists() else 0
    # The scratch folder tells `prune` that a run is under way.
    with scratch_folder(place, "run"), Workers(job.processes, job.scheduler) as workers:
        context = Context(job.store_path, job.store_path, workers)
        if scenario:
            plan = _plan_scenario(context, job, settings, scenario, step)
        elif stored:
            plan = _stored_plan(context, job.quarter)
        else:
            plan = plan_quarter(context, job.data, job.quarter, settings, step)
        standing = _standing_run(context, job.quarter, diagnostics, restate) if stored else None
        run = standing or compute(context, replace(plan, diagnostics=diagnostics), step)

        def publishing() -> None:
            with with_restatement(context, run, job.out, before):
                publish(context, run, job.out, style, pdf=job.pdf)

        step("publish", publishing)
    with open_store(job.store_path) as store:
        errors, summary = first_errors(store, run), summarise(store, run)
        warn_of_outdated(store, run)
        size = job.store_path.stat().st_size
        wasteful = is_wasteful(store, size, size - size_before)
    if wasteful:
        _tidy(job.store_path)
    for error in errors:
        # The message can quote loan data, so it stays in findings.csv and out of the log.
        parts = error["file"], error["line"] and f"line {error['line']}", error["column"]
        where = ", ".join(filter(None, parts))
        log.warning(
            "Bank %s failed: %s%s", error["bank_id"], error["rule"], where and f" ({where})"
        )
    return summary


def plan_quarter(
    context: Context, data: Path, quarter: Quarter, settings: Settings, step: Step = directly
) -> Plan:
    """Load a quarter's files, and return the plan of its baseline."""
    source_ids = step("load", lambda: load(context, data, quarter, settings))
    with open_store(context.store) as store:
        return Plan(quarter, settings, source_ids, tuple(latest_earlier_runs(store, quarter)))


def compute(context: Context, plan: Plan, step: Step = directly) -> Run:
    """The stored run of this plan, computing whatever the store lacks."""
    with open_store(context.results, write=True) as store:
        for run_id in (replace(plan, diagnostics=True).run_id, plan.run_id):
            if is_stored(store, run_id):
                log.info("%s is unchanged since run %s", plan.quarter, run_id)
                mark_latest(store, run_id)
                return load_run(store, run_id)
    prepared = step("calibrate", lambda: calibrate(context, plan))
    results = step("model", lambda: model(context, prepared))
    parts = {"model": results}
    if plan.diagnostics:
        parts["diagnose"] = step("diagnose", lambda: diagnose(context, plan, prepared, results))
    context.workers.release()  # their memory is needed for the benchmark portfolio
    system = step("benchmark", lambda: benchmark(context, plan, prepared, results))
    step("record", lambda: record(context, plan, prepared, parts, system))
    with open_store(context.results) as store:
        return load_run(store, plan.run_id)


@contextmanager
def with_restatement(
    context: Context, run: Run, out: Path, before: Run | None = None
) -> Iterator[None]:
    """Where a run takes the place of another baseline of its quarter, what moves goes on record.

    That is the run in the folder, or else the one that it held `before`.
    """
    old, earlier = before or run, run_in(out)
    with open_store(context.store) as store:
        if earlier and is_stored(store, earlier):
            old = load_run(store, earlier)
    restates = old != run and old.quarter == run.quarter and not (old.scenario or run.scenario)
    if restates := restates and len(rows := restatement(context, old, run, compute)) > 0:
        with open_store(context.store, write=True) as store:
            save_restatement(store, old, run, rows)
    yield
    if restates:
        announce(old, run, rows, out)


def _tidy(path: Path) -> None:
    """The run is published, so a failure here must not fail it, unless the store is damaged."""
    log.info("Compacting %s", path)
    try:
        compact(path, patience=0)
    except DamageError:
        raise
    except (TragkraftError, OSError) as error:
        log.warning("The store was not compacted, and the next run tries again. %s", explain(error))


def _standing_run(
    context: Context, quarter: Quarter, diagnostics: bool, restate: bool
) -> Run | None:
    """The latest baseline, if it only needs publishing. A lost file must not change a figure."""
    with open_store(context.store) as store:
        run = find_run(store, str(quarter))
        lacking = diagnostics and not run.diagnostics and not by_other_code(run)
        return None if restate and (lacking or outdated_by(store, run)) else run


def _stored_plan(context: Context, quarter: Quarter) -> Plan:
    with open_store(context.store) as store:
        plan = plan_of(store, find_run(store, str(quarter)).run_id)
        return replace(plan, earlier_run_ids=tuple(latest_earlier_runs(store, quarter)))


def _plan_scenario(
    context: Context, job: Job, settings: Settings, scenario: Scenario, step: Step
) -> Plan:
    if stored := context.store.exists():
        with open_store(context.store) as store:
            stored = has_baseline(store, job.quarter)
    if not stored:
        log.info("The store has no run of %s, so the baseline comes first", job.quarter)
        compute(context, plan_quarter(context, job.data, job.quarter, settings, step), step)
    with open_store(context.store) as store:
        baseline = find_run(store, str(job.quarter))
        plan = plan_of(store, baseline.run_id)
    if stored and (job.data / str(job.quarter)).is_dir() and not follows(plan, job.data, settings):
        log.warning(
            "Files or settings %s changed since the baseline %s. The scenario uses the stored "
            "ones; `tragkraft run` brings in the changes.",
            "may have" if by_other_code(baseline) else "have",  # its ids are of other code too
            baseline.run_id,
        )
    return replace(plan, scenario=scenario, baseline=baseline)
