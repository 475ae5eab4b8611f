"""Columns of equal length, and joins on integer keys.

A bank's report takes some hundred steps on ten tables, most of them small. A pandas frame's fixed
cost for each step would be most of the time that a country takes to load.
"""

from dataclasses import dataclass
from math import fsum
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..reading.report import Floats, Integers, Mask

BLANK = -1  # in a column of integers; in one of floats it is NaN


@dataclass(frozen=True)
class Frame:
    """Named arrays of one length."""

    columns: dict[str, NDArray[Any]]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def where(self, chosen: Mask) -> "Frame":
        return self if chosen.all() else self.take(np.flatnonzero(chosen))

    def take(self, rows: Integers) -> "Frame":
        return Frame({name: values[rows] for name, values in self.columns.items()})

    def assign(self, **columns: NDArray[Any]) -> "Frame":
        return Frame(self.columns | columns)

    def join(self, other: "Frame", on: str, *names: str) -> "Frame":
        """With columns of a frame in which no key comes twice, blank where it lacks the key."""
        rows = positions(self[on], other[on])
        blanks = {name: np.nan if other[name].dtype.kind == "f" else BLANK for name in names}
        return self.assign(**{name: np.append(other[name], blanks[name])[rows] for name in names})


def positions(keys: Integers, known: Integers) -> Integers:
    """Where each key stands among distinct ones, or -1."""
    return pd.Index(known, copy=False).get_indexer(pd.Index(keys, copy=False))


def pairs(keys: Integers, others: Integers) -> tuple[Integers, Integers]:
    """The rows of all pairs of equal keys, in the order of the first."""
    order = np.argsort(others, kind="stable")
    start, end = (np.searchsorted(others[order], keys, side) for side in ("left", "right"))
    rows = np.repeat(np.arange(len(keys)), end - start)
    return rows, order[np.arange(len(rows)) + (end - np.cumsum(end - start))[rows]]


def repeats(keys: Integers, keep: Literal["first", "last", False] = "first") -> Mask:
    """The rows whose key another row has, apart from the one to `keep`."""
    return pd.Index(keys, copy=False).duplicated(keep)


def numbered(*columns: NDArray[Any]) -> Integers:
    """A number below the row count that is the same exactly for rows equal in all columns."""
    groups = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes = pd.factorize(column)[0] if column.dtype.kind == "f" else column
        groups = pd.factorize(groups * (codes.max(initial=0) + 2) + codes)[0]
    return groups


def largest(values: Floats, groups: Integers, size: int) -> Floats:
    """By group, and NaN for a group without a value."""
    found = np.full(size, np.nan)
    np.fmax.at(found, groups, values)
    return found


def sums(values: Floats, groups: Integers, size: int) -> Floats:
    """By group, and NaN for a group without a value. Exactly rounded, so order does not matter."""
    known = ~np.isnan(values)
    values, groups = values[known], groups[known]
    counts = np.bincount(groups, minlength=size)
    found = np.where(counts > 0, np.bincount(groups, values, size), np.nan)
    if (long := counts > 2).any():
        terms = values[long[groups]][np.argsort(groups[long[groups]])].tolist()
        ends = np.cumsum(counts[long]).tolist()
        found[long] = [fsum(terms[start:end]) for start, end in zip([0, *ends], ends, strict=False)]
    return found


def latest(frame: Frame, keys: Integers) -> Mask:
    """The records of each key's last date."""
    dates = frame["date"]
    if (dates == dates[:1]).all():
        return np.ones(len(frame), bool)
    groups = numbered(keys)
    found: Mask = dates == largest(dates, groups, len(groups))[groups]
    return found
