"""Settings of the checks between files and of the schedule."""

from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from .base import Fraction, Section


class CheckSettings(Section):
    """The checks between files and between quarters."""

    drift_warning: Annotated[float, Field(gt=1)] = 1.25
    """Warn when an extract's amount or number of loans moves by this factor in a quarter, and the
    bank's total loans do not. A book of few loans may move more."""
    jump_warning: Annotated[float, Field(gt=1)] = 3.0
    """Warn when a bank's register or reserves grow or shrink by this factor in a quarter."""
    jump_error: Annotated[float, Field(gt=1)] = 100.0
    """Fail the bank from this factor, which suggests a wrong unit."""
    accepted_jumps: tuple[str, ...] = Field(default=(), examples=[["00123"]])
    """Banks whose jump is real, and only a warning."""
    unknown_ratings: Literal["error", "unrated"] = "error"
    """A rating that is on no scale fails the bank, or counts as unrated with a warning."""
    low_coverage: Fraction = 0.5
    """Flag a register that covers less than this share of the loan book."""


class ScheduleSettings(Section):
    """When a quarter is due, and when the schedule looks for work."""

    lag_days: Annotated[int, Field(ge=1, le=85)] = 45
    """A quarter is due this many days after its reporting date."""
    hour: Annotated[int, Field(ge=0, le=23)] = 6
    """The hour at which the schedule catches up each day."""
    timezone: str = "UTC"
    """The time zone of that hour."""
    cron: str | None = Field(default=None, examples=["0 6 * * 1"])
    """Other times to catch up, in cron's notation."""
    grace_days: Annotated[int, Field(ge=0)] = 1
    """`status` calls an unpublished quarter overdue when more days have passed since it was due."""

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError):
            raise ValueError("name a time zone such as Europe/Vienna") from None
        return name
