"""Input checks whose messages name the value at fault and the allowed range."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats, Ints
from .errors import ModelError, Reason

ANY = -np.inf  # The lower bound of a number that may be negative.
LIST = (None,)  # The shape of a list of any length.


def numbers(
    name: str | Reason,
    values: ArrayLike,
    low: float = 0.0,
    high: float = np.inf,
    *,
    strict: bool = False,
    shape: tuple[int | None, ...] | None = None,
    rows: int | None = None,
    missing: bool = False,
) -> Floats:
    """Finite floats from `low` to `high`, ends excluded if `strict`, and NaN only if `missing`.

    None in `shape` is a free length. With `rows`, one value may serve that many rows.
    """
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ModelError(f"{name} must hold numbers only.") from None
    if rows is not None:
        if array.shape not in ((), (rows,)):
            raise ModelError(f"{name} has shape {array.shape}: give one value, or {rows}.")
        array = np.broadcast_to(array, rows)
    if shape is not None and (
        array.ndim != len(shape)
        or any(size not in (None, found) for size, found in zip(shape, array.shape, strict=True))
    ):
        wanted = ", ".join("any" if size is None else str(size) for size in shape)
        raise ModelError(f"{name} must have shape ({wanted}), but has shape {array.shape}.")

    def allowed(x: Floats) -> Bools:
        inside = (x > low) & (x < high) if strict else (x >= low) & (x <= high)
        return np.isfinite(x) & inside | (missing and np.isnan(x))

    ends = array if missing or not array.size else np.array([array.min(), array.max()])
    if not allowed(ends).all():
        first = int(np.argmin(allowed(array.ravel())))
        kind = "finite" if np.isinf(low) else "from" if np.isinf(high) else "between"
        bounds = Reason(f"{kind}-strictly" if strict and low != ANY else kind, low=low, high=high)
        key = "out-of-range-at" if array.ndim else "out-of-range"
        raise ModelError.of(key, name=name, value=array.flat[first], place=first, bounds=bounds)
    return array


def number(
    name: str | Reason,
    value: float,
    *,
    low: float = 0.0,
    high: float = np.inf,
    strict: bool = False,
) -> float:
    """One finite float in range."""
    if isinstance(value, float | int) and low < value < high:
        return float(value)
    return float(numbers(name, value, low, high, strict=strict, shape=()))


def whole(name: str, value: int, *, low: int = 0, high: float = np.inf) -> int:
    """One whole number in range."""
    checked = number(name, value, low=low, high=high)
    if not checked.is_integer():
        raise ModelError(f"{name} is {checked:g}; it must be a whole number.")
    return int(checked)


def whole_numbers(name: str, values: ArrayLike, low: float, high: float, *, rows: int) -> Ints:
    """A whole number in range for each of `rows` rows, (rows,)."""
    array = numbers(name, values, low, high, rows=rows)
    if (array != np.rint(array)).any():
        raise ModelError(f"{name} must hold whole numbers.")
    return array.astype(np.int64)


def positive(name: str, values: ArrayLike) -> Floats:
    """Finite floats above 0, of any shape."""
    return numbers(name, values, strict=True)


def loan_counts(count: ArrayLike | None, rows: int) -> Ints:
    """The number of identical loans that each row stands for, (rows,)."""
    return whole_numbers("count", 1 if count is None else count, 0, np.inf, rows=rows)


def confidence_levels(levels: ArrayLike) -> Floats:
    """One or more levels, each a fraction between 0 and 1."""
    array = np.atleast_1d(np.asarray(levels, dtype=np.float64))
    if array.ndim != 1 or not array.size or not ((array > 0) & (array < 1)).all():
        raise ModelError("Give at least one level, each a fraction between 0 and 1, such as 0.99.")
    return array


def keep(frozen: object, **fields: object) -> None:
    """Store checked values on a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
