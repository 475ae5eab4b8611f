"""What a statistic returns when the data cannot carry it."""

from dataclasses import dataclass

MIN_PROBLEM_BANKS = 5
MIN_SOUND_BANKS = 5
MIN_QUARTERS = 4
MIN_PAIRS = 5
MIN_GROUP_SIZE = 5
MIN_LOSS_CLASSES = 10
MIN_YEARS_KNOWN = 6


@dataclass(frozen=True)
class Inconclusive:
    """Stands in place of a result, and has none of its fields, so it cannot pass for one."""

    reason: str

    def __str__(self) -> str:
        return f"No conclusion is possible: {self.reason}."


def too_few(what: str, found: int, needed: int) -> Inconclusive:
    """The answer of a statistic that has fewer of `what` than it needs."""
    return Inconclusive(f"at least {needed} {what} are needed, and the data hold {found}")
