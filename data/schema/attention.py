"""The calls of the list of whom to inspect, the most urgent first."""

import json
from collections.abc import Mapping
from typing import Any

CALLS = INSPECT, WATCH, ROUTINE = "inspect", "watch", "routine"


def list_place(bank: Mapping[Any, Any]) -> tuple[int, int]:
    """Where a bank stands on the list: an analyst's decision can raise it, and never lowers it."""
    calls = (bank["attention"], bank["override"])
    return min(CALLS.index(call) for call in calls if call in CALLS), bank["priority"]


def nearly_all(count: int, banks: int) -> bool:
    """Whether so many of a run's banks share something that it singles none of them out."""
    return count >= max(10, 0.75 * banks)


def reason_kinds(wording: str | None) -> list[str]:
    """What a bank's stored reasons are about, such as `red-light` or a finding's rule."""
    return list(
        dict.fromkeys(reason["key"].split(".")[1] for reason in json.loads(wording or "[]"))
    )
