"""Refusals that name a challenger's input files."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from ....data.schema.messages import Message
from ....engine.errors import ModelError
from ...common.refusals import RefusalError, refusal_message


def require_files(**tables: pd.DataFrame) -> None:
    """Refuse unless each of these kinds of input has rows."""
    if files := [f"{kind}.csv" for kind, rows in tables.items() if rows.empty]:
        raise RefusalError(Message("challenger-missing.files", n=len(files), files=files))


@contextmanager
def blaming(*place: str | Message) -> Iterator[None]:
    """Put the place of the fault before the engine's refusal."""
    try:
        yield
    except ModelError as error:
        why = refusal_message(error)
        raise RefusalError(Message("failure.placed", place=place, text=why)) from None
