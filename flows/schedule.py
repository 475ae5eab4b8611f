"""The quarterly deployment."""

from datetime import timedelta
from typing import Any

from prefect import serve
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from ..data.errors import TragkraftError
from ..data.quarter import Quarter
from ..data.settings.operation import ScheduleSettings
from .quarterly import due_run
from .runtime.environment import NO_TELEMETRY
from .runtime.progress import log

# Not a leap year: in one, a day in March is one day later after the reporting date, never sooner.
_COMMON_YEAR = Quarter(2022, 4)


def cron_lines(schedule: ScheduleSettings) -> list[str]:
    """The times of the scheduled runs, in cron's notation."""
    if schedule.cron:
        return [schedule.cron]
    ends = (_COMMON_YEAR.shifted(step).reporting_date for step in range(4))
    days = (end + timedelta(days=schedule.lag_days) for end in ends)
    return [f"0 {schedule.hour} {day.day} {day.month} *" for day in days]


def deploy(
    name: str, schedule: ScheduleSettings, parameters: dict[str, Any], work_pool: str | None
) -> None:
    """Register the deployment. Without a work pool, stay and carry out its runs."""
    address = get_current_settings().api.url
    if not address:
        raise TragkraftError(
            "A schedule needs a Prefect server that stays up. Start one with `DO_NOT_TRACK=1 "
            "PREFECT_SERVER_ANALYTICS_ENABLED=false prefect server start`, and set "
            "PREFECT_API_URL=http://127.0.0.1:4200/api."
        )
    lines = cron_lines(schedule)
    try:
        deployment = RunnerDeployment.from_flow(
            due_run,
            name=name,
            schedules=[Cron(line, timezone=schedule.timezone) for line in lines],
            parameters=parameters,
            concurrency_limit=1,
            work_pool_name=work_pool,
            job_variables={"env": NO_TELEMETRY} if work_pool else None,
            # The package is installed wherever the flow runs, and its imports are relative.
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        deployment.apply()
    except Exception as error:  # Prefect has a different one for each cause
        cause = str(error).strip().splitlines()[0] if str(error).strip() else type(error).__name__
        raise TragkraftError(
            f"The deployment could not be registered: {cause}. Check PREFECT_API_URL, the work "
            "pool's name and the [schedule] settings."
        ) from None
    log.info("Deployment %s/%s: %s (%s)", due_run.name, name, "; ".join(lines), schedule.timezone)
    if work_pool is None:
        # Runs that fall due during a restart must stay scheduled.
        serve(deployment, pause_on_shutdown=False, print_starting_message=False, limit=1)
