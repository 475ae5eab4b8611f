"""Small helpers for rows held as NumPy columns, which is far cheaper per bank than pandas."""

import math
from collections.abc import Mapping
from typing import Any, overload

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...engine.arrays import Bools, Floats, Ints

# Text columns hold Python strings, with "" for a blank.
Strings = NDArray[np.object_]


def column_of(table: pa.Table, name: str) -> NDArray[Any]:
    """A writable copy of a column. Blanks become "", False or NaN."""
    column = table[name]
    if pa.types.is_boolean(column.type):
        column = column.fill_null(False)
    elif column.null_count and column.type in (pa.string(), pa.large_string()):
        strings = np.full(len(column), "", dtype=object)
        if column.null_count < len(column):
            strings[column.is_valid().to_numpy()] = column.drop_null().to_numpy()
        return strings
    return np.array(column.to_numpy())


def sums(group: Ints, values: Floats | Bools, size: int) -> Floats:
    """The total (size,) of the `values` (n,) in each `group` (n,)."""
    return np.bincount(group, values, size).astype(float, copy=False)


def leaders(group: Ints, rank: Floats, size: int) -> Ints:
    """In each group, the first row of the highest rank."""
    best = np.full(size, -np.inf)
    np.maximum.at(best, group, rank)
    candidates = np.flatnonzero(rank == best[group])
    rows = np.full(size, len(group))
    np.minimum.at(rows, group[candidates], candidates)
    return rows


def leading(group: Ints, rank: Floats, values: Strings, size: int) -> Strings:
    """In each group, the text of the highest-ranking row that has one. Ranks are 0 or more."""
    return values[leaders(group, np.where(values != "", rank, -1.0), size)]


@overload
def ratio(part: float, whole: float, otherwise: float = ...) -> float: ...
@overload
def ratio(part: Floats, whole: Floats, otherwise: Floats | float = ...) -> Floats: ...
def ratio(part: Any, whole: Any, otherwise: Any = math.nan) -> Any:
    """`part` over `whole`, and `otherwise` where the whole is missing, 0 or negative."""
    if np.ndim(whole) == 0:
        return float(part / whole) if whole > 0 else otherwise
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1.0), otherwise)


def table_of(columns: Mapping[str, Any]) -> pa.Table:
    """An Arrow table with NaN as null. An array (levels, n) becomes a column of lists."""
    arrays = {}
    for name, values in columns.items():
        if isinstance(values, np.ndarray) and values.ndim == 2:
            offsets = np.arange(values.shape[1] + 1, dtype=np.int32) * len(values)
            flat = pa.array(values.T.ravel(), from_pandas=True)
            arrays[name] = pa.ListArray.from_arrays(offsets, flat)
        else:
            made = isinstance(values, pa.Array)
            arrays[name] = values if made else pa.array(values, from_pandas=True)
    return pa.table(arrays)


def rows_of(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The rows of a few short columns."""
    lists = (np.asarray(values).tolist() for values in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def table_of_rows(rows: list[dict[str, Any]]) -> pa.Table:
    """An Arrow table of rows, with null where a row lacks a column."""
    names = dict.fromkeys(name for row in rows for name in row)
    return table_of({name: [row.get(name) for row in rows] for name in names})
