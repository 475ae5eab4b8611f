"""The Prefect flows. Prefect sees paths, ids and counts, and never a loan or a finding."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from prefect import flow, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed

from ..data.quarter import Quarter, quarter_due
from ..data.settings import load_settings
from ..reports.exports.manifest import Summary, summary_markdown
from .job import Job
from .pipeline import run_job
from .runtime.failures import explain, is_transient
from .runtime.progress import log, log_to_standard_error

__all__ = ["quarterly_run"]

Result = TypeVar("Result")
_RETRY_SECONDS = [2.0, 20.0]


class StageError(Exception):
    """Stands in for an exception whose text may quote confidential data."""


def _as_task(name: str, work: Callable[[], Result]) -> Result:
    """Run a stage as a task without arguments or result, retrying only a passing failure."""
    results: list[Result] = []
    errors: list[Exception] = []

    def attempt() -> None:
        if errors:
            log.warning("Trying the stage %s again. %s", name, explain(errors[-1]))
        try:
            results.append(work())
        except Exception as error:
            errors.append(error)
        if not results:
            raise StageError(f"The stage {name} failed with {type(errors[-1]).__name__}.")

    stage = task(
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(_RETRY_SECONDS),
        retry_delay_seconds=_RETRY_SECONDS,
        retry_condition_fn=lambda *_, **__: bool(errors) and is_transient(errors[-1]),
    )
    state = stage(attempt)(return_state=True)
    if not results:
        raise errors[-1] if errors else StageError(state.message)
    return results[0]


def _final_state(make_job: Callable[[], Job]) -> State[Any]:
    log_to_standard_error()
    try:
        summary = run_job(make_job(), _as_task)
    except Exception as error:
        log.error("Error: %s", explain(error))
        message = f"The run ended with {type(error).__name__}. Its standard error has the cause."
        return Failed(message=message)
    create_markdown_artifact(summary_markdown(summary), key="tragkraft-summary")
    failed = len(summary.failed)
    name = "SomeBanksFailed" if failed else "Completed"
    message = f"Run {summary.run_id}: {summary.banks} banks, {failed} failed."
    return Completed(name=name, message=message, data=summary)


@flow(name="tragkraft", flow_run_name="{quarter}", persist_result=False)
def quarterly_run(
    data: Path,
    quarter: str,
    out: Path,
    store: Path | None = None,
    pdf: bool = True,
    diagnostics: bool | None = None,
    scenario: Path | None = None,
    processes: int | None = None,
    scheduler: str | None = None,
) -> State[Summary]:
    """Model every bank for one quarter, or under a scenario file, and write the reports."""
    options = store, pdf, diagnostics, scenario, processes, scheduler
    return _final_state(lambda: Job(data, Quarter.parse(quarter), out, *options))


@flow(name="tragkraft-due", persist_result=False)
def due_run(
    data: Path,
    out: Path,
    quarter: str | None = None,
    store: Path | None = None,
    pdf: bool = True,
    scheduler: str | None = None,
) -> State[Summary]:
    """Run the quarter that is due today, into a folder of its name under `out`."""

    def job() -> Job:
        schedule = load_settings(data).schedule
        today = datetime.now(ZoneInfo(schedule.timezone)).date()
        due = Quarter.parse(quarter) if quarter else quarter_due(today, schedule.lag_days)
        return Job(data, due, out / str(due), store, pdf, scheduler=scheduler)

    return _final_state(job)
