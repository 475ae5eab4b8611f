"""Checks for a register's columns: one value may serve all rows, and some may be missing."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..credit import checks
from ..errors import ModelError


def numbers(
    name: str,
    values: ArrayLike,
    low: float = -np.inf,
    high: float = np.inf,
    *,
    rows: int | None = None,
    missing: bool = False,
) -> Floats:
    """Finite numbers in [low, high], one per row if `rows` is given; NaN only if `missing`."""
    array = np.asarray(values, dtype=np.float64)
    if rows is not None:
        if array.shape not in ((), (rows,)):
            raise ModelError(f"{name} has shape {array.shape}: give one value, or {rows}.")
        array = np.broadcast_to(array, rows)
    known = np.where(np.isnan(array), np.clip(0, low, high), array) if missing else array
    checks.numbers(name, known, low=low, high=high, shape=array.shape)
    return array


def positive(name: str, values: ArrayLike) -> Floats:
    return checks.numbers(name, values, strict=True, shape=np.shape(values))


def whole(name: str, values: ArrayLike, low: float, high: float, *, rows: int) -> Ints:
    array = numbers(name, values, low, high, rows=rows)
    if (array != np.rint(array)).any():
        raise ModelError(f"{name} must hold whole numbers.")
    return array.astype(np.int64)


def loan_counts(count: ArrayLike | None, rows: int) -> Ints:
    """The number of identical loans that each row stands for."""
    return whole("count", 1 if count is None else count, 0, np.inf, rows=rows)


def confidence_levels(levels: ArrayLike) -> Floats:
    array = np.atleast_1d(np.asarray(levels, dtype=np.float64))
    if array.ndim != 1 or not array.size or not ((array > 0) & (array < 1)).all():
        raise ModelError("Give at least one level, each a fraction between 0 and 1, such as 0.99.")
    return array
