"""Progress on standard error: a bar at a terminal, a line for each stage in a log."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger("tragkraft")
_SECONDS_BETWEEN_LINES = 30


def log_to_standard_error() -> None:
    """Send Tragkraft's messages to standard error, past Prefect's logging and its database."""
    log.handlers = [logging.StreamHandler()]
    log.setLevel(logging.INFO)
    log.propagate = False


def counted(number: int, things: str) -> str:
    """A number with its noun, which is given in the plural: "2 banks", but "1 bank"."""
    return f"{number:,} {things.removesuffix('s') if number == 1 else things}"


@contextmanager
def progress(title: str, total: int, unit: str) -> Iterator[Callable[[int], None]]:
    """Show a stage's progress. Gives the function that counts work as done."""
    # Not at the top, since every command imports this module for its log.
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = TextColumn(title), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    started = reported = time.monotonic()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(title, total=total)

        def advance(count: int) -> None:
            nonlocal reported
            bar.advance(task, count)
            if bar.disable and time.monotonic() - reported > _SECONDS_BETWEEN_LINES:
                reported = time.monotonic()
                log.info("%s: %d of %s so far", title, bar.tasks[0].completed, counted(total, unit))

        yield advance
    log.info("%s: %s in %.1f s", title, counted(total, unit), time.monotonic() - started)
