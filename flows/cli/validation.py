"""The back-test."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ..job import store_of
from .options import Data, Out, Pdf, Processes, StoreFile


def validate(
    data: Data,
    out: Out,
    problems: Annotated[
        Path | None, Option(help="Banks that later had problems. Default: DATA/problem_banks.csv.")
    ] = None,
    early_warning: Annotated[
        Path | None, Option(help="Early-warning series. Default: DATA/early_warning.csv.")
    ] = None,
    losses: Annotated[
        Path | None, Option(help="Banks' realised losses. Default: DATA/realised_losses.csv.")
    ] = None,
    horizon: Annotated[
        int, Option(min=1, max=40, help="How many quarters before a problem count for it.")
    ] = 4,
    bank: Annotated[
        str | None, Option(help="Fit the loss laws to this bank. Default: all banks' loans.")
    ] = None,
    pdf: Pdf = True,
    store: StoreFile = None,
    processes: Processes = None,
) -> None:
    """Test the stored quarters against what happened afterwards."""
    from ..runtime.workers import Workers
    from ..stages.context import Context
    from ..validation import Request, validate_store

    path = store_of(data, store)
    request = Request(data, out, problems, early_warning, horizon, bank, pdf, losses)
    with Workers(processes) as workers:
        print(*validate_store(Context(path, path, workers), request), sep="\n")
