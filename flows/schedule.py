"""The deployment, which catches up on the due quarters every day."""

from contextlib import chdir
from pathlib import Path
from typing import Any, cast
from uuid import UUID

from .runtime import own_environment  # noqa: F401 (before Prefect, whose analytics start on import)

# isort: split
from prefect import get_client, serve
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from ..data.errors import TragkraftError
from ..data.settings.operation import ScheduleSettings
from .catch_up import Backlog, due_quarters, is_catching_up
from .quarterly import due_run
from .runtime.environment import NO_TELEMETRY
from .runtime.failures import server_trouble
from .runtime.progress import log


def deploy(name: str, schedule: ScheduleSettings, backlog: Backlog, work_pool: str | None) -> None:
    """Register the deployment. Without a work pool, stay and carry out its runs."""
    if not get_current_settings().api.url:
        raise TragkraftError(
            "A schedule needs a Prefect server that stays up. Start one with `DO_NOT_TRACK=1 "
            "PREFECT_SERVER_ANALYTICS_ENABLED=false PREFECT_SERVER_API_AUTH_STRING=USER:PASSWORD "
            "prefect server start --no-ui`, and set PREFECT_API_URL=http://127.0.0.1:4200/api and "
            "PREFECT_API_AUTH_STRING=USER:PASSWORD. Or call `tragkraft catch-up` from cron."
        )
    line = schedule.cron or f"0 {schedule.hour} * * *"
    try:
        # No concurrency limit: after a power cut Prefect would keep its slot taken for good.
        # Registering removes the limit of an earlier release.
        deployment = RunnerDeployment.from_flow(
            due_run,
            name=name,
            schedules=[Cron(line, timezone=schedule.timezone)],
            parameters=_parameters(backlog),
            concurrency_limit=None,
            work_pool_name=work_pool,
            job_variables={"env": NO_TELEMETRY} if work_pool else None,
            # The package is installed wherever the flow runs, and its imports are relative.
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        deployment_id = cast("UUID", deployment.apply())  # a coroutine only in async code
    except Exception as error:  # Prefect has a different one for each cause
        cause = str(error).strip().splitlines()[0] if str(error).strip() else type(error).__name__
        raise TragkraftError(
            server_trouble(error)
            or f"The deployment could not be registered: {cause}. Check the work pool's name and "
            "the [schedule] settings."
        ) from None
    log.info("Deployment %s/%s: %s (%s)", due_run.name, name, line, schedule.timezone)
    if work_pool is None:
        _resume(deployment_id, backlog)
        # Prefect imports from the working folder, so it gets an empty one. That must last for
        # years, which a temporary folder does not.
        empty = get_current_settings().home / "tragkraft-serve"
        empty.mkdir(0o700, parents=True, exist_ok=True)
        with chdir(empty):
            # Runs that fall due during a restart must stay scheduled.
            serve(deployment, pause_on_shutdown=False, print_starting_message=False, limit=1)


def _parameters(backlog: Backlog) -> dict[str, Any]:
    values = vars(backlog).items()
    return {name: str(value) if isinstance(value, Path) else value for name, value in values}


def _resume(deployment_id: UUID, backlog: Backlog) -> None:
    """Close the runs that a kill left running, and start one now if a quarter is waiting."""
    if is_catching_up(backlog):
        return
    own = DeploymentFilter.model_validate({"id": {"any_": [deployment_id]}})
    running = FlowRunFilter.model_validate({"state": {"type": {"any_": ["RUNNING", "CANCELLING"]}}})
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(deployment_filter=own, flow_run_filter=running):
            client.set_flow_run_state(run.id, Crashed(message="Its process is gone."), force=True)
        try:
            waiting = any(due.is_behind for due in due_quarters(backlog))
        except TragkraftError:  # the run will say so, and the schedule must start all the same
            waiting = True
        if waiting:
            client.create_flow_run_from_deployment(deployment_id)
