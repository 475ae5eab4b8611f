"""Query results as plain rows, which pickle small and keep null apart from zero."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from .connection import Store

Row = dict[str, Any]

_WORDINGS = {"message": "wording", "note": "note_wording", "reason": "reason_wording"}


class Worded(str):
    """A stored English text that carries its `wording`, from which other languages spell it."""

    wording: str


def rows(store: Store, sql: str, **parameters: object) -> list[Row]:
    """A query's rows. A message, note or reason that was selected with its wording is `Worded`."""
    found: list[Row] = store.arrow(sql, parameters).to_pylist()
    for row in (each for outer in found for each in (outer, *outer.get("examples", ()))):
        for text, wording in _WORDINGS.items():
            if row.get(wording) and row.get(text):
                row[text] = Worded(row[text])
                row[text].wording = row[wording]
    return found


def grouped(found: Iterable[Row], column: str) -> defaultdict[Any, list[Row]]:
    """The rows by their value in a column, in their order."""
    groups = defaultdict(list)
    for row in found:
        groups[row[column]].append(row)
    return groups
