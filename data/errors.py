"""The exceptions for everything a user can mend."""

import traceback
from pathlib import Path

# What a fault in the code raises. Caught, it costs one bank or one challenger and not the run.
BUGS = (ArithmeticError, LookupError, TypeError, ValueError)


class TragkraftError(Exception):
    """A refusal. The message names the cause and the remedy, and is shown without a traceback."""


class TransientError(TragkraftError):
    """Something else holds what is needed. Trying again later may succeed."""


class HeldError(TransientError):
    """Another process has held the store for as long as the caller would wait."""


class DamageError(TragkraftError):
    """The store's bytes are not those that were written."""

    def __init__(self, store: Path, sign: str) -> None:
        super().__init__(
            f"The store {store} is damaged: {sign}. Move it and any .wal file beside it away, copy "
            "your latest backup into its place, and run `tragkraft verify`. Keep the published "
            "reports: they may be the last copy of a run."
        )


def describe_bug(error: BaseException) -> str:
    """Where an unexpected exception arose. Its own text is left out, since it may quote data."""
    frames = traceback.extract_tb(error.__traceback__)
    place = f" in {Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else ""
    return f"Tragkraft failed with {type(error).__name__}{place}. Please report this."
