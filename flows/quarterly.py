"""The Prefect flows. Prefect sees paths, ids and counts, and never a loan or a finding."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from .runtime import own_environment  # noqa: F401 (before Prefect, whose analytics start on import)

# isort: split
from prefect import flow, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed

from ..data.quarter import Quarter
from ..reports.exports.manifest import Summary, summary_markdown
from .catch_up import Backlog, catch_up
from .job import Job
from .pipeline import run_job
from .runtime.failures import explain, is_transient
from .runtime.progress import counted, log, log_to_standard_error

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


def _final_state(outcomes: Callable[[], Iterable[Summary | Exception]]) -> State[Any]:
    """Completed with the list of summaries, or Failed without any error's own text."""
    log_to_standard_error()
    summaries, errors = list[Summary](), list[Exception]()

    def note(outcome: Summary | Exception) -> None:
        if isinstance(outcome, Exception):
            log.error("Error: %s", explain(outcome))
            errors.append(outcome)
        else:
            create_markdown_artifact(summary_markdown(outcome), key="tragkraft-summary")
            summaries.append(outcome)

    try:
        for outcome in outcomes():
            note(outcome)
    except Exception as error:
        note(error)
    done = [
        f"Run {s.run_id}: {counted(s.banks, 'banks')}, {len(s.failed)} failed." for s in summaries
    ]
    if errors:
        failure = (
            f"The run ended with {type(errors[0]).__name__}. Its standard error has the cause."
        )
        return Failed(message=" ".join([*done, failure]))
    name = "SomeBanksFailed" if any(summary.failed for summary in summaries) else "Completed"
    message = " ".join(done) or "Every due quarter is published."
    return Completed(name=name if done else "UpToDate", message=message, data=summaries)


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
    state = _final_state(
        lambda: [run_job(Job(data, Quarter.parse(quarter), out, *options), _as_task)]
    )
    if state.is_completed():
        [state.data] = state.data
    return state


@flow(name="tragkraft-due", persist_result=False)
def due_run(
    data: Path,
    out: Path,
    quarter: str | None = None,
    store: Path | None = None,
    pdf: bool = True,
    scheduler: str | None = None,
    everything: bool = False,
    processes: int | None = None,
) -> State[list[Summary]]:
    """Catch up on the due quarters, or run one `quarter`, each into its folder under `out`."""
    backlog = Backlog(data, out, store, pdf, everything, processes, scheduler)
    if quarter:
        return _final_state(lambda: [run_job(backlog.job(Quarter.parse(quarter)), _as_task)])
    return _final_state(lambda: catch_up(backlog, _as_task))
