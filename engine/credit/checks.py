"""Input checks whose messages name the value at fault and the allowed range."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats
from ..errors import ModelError


def numbers(
    name: str,
    values: ArrayLike,
    *,
    low: float = 0.0,
    high: float = np.inf,
    strict: bool = False,
    shape: tuple[int | None, ...] = (None,),
) -> Floats:
    """Finite floats from `low` to `high` (ends excluded if `strict`); None in `shape` is free."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ModelError(f"{name} must hold numbers only.") from None
    if array.ndim != len(shape) or any(
        wanted not in (None, found) for wanted, found in zip(shape, array.shape, strict=True)
    ):
        wanted = ", ".join("any" if size is None else str(size) for size in shape)
        raise ModelError(f"{name} must have shape ({wanted}), but has shape {array.shape}.")

    def allowed(x: Floats) -> Bools:
        return np.isfinite(x) & ((x > low) & (x < high) if strict else (x >= low) & (x <= high))

    if array.size and not allowed(np.array([array.min(), array.max()])).all():
        first = int(np.argmin(allowed(array.ravel())))
        place = f" at position {first}" if array.ndim else ""
        raise ModelError(
            f"{name} is {array.ravel()[first]:.10g}{place}; it must be {_range(low, high, strict)}."
        )
    return array


def number(
    name: str, value: float, *, low: float = 0.0, high: float = np.inf, strict: bool = False
) -> float:
    """One finite float in range."""
    if isinstance(value, float | int) and low < value < high:
        return float(value)
    return float(numbers(name, value, low=low, high=high, strict=strict, shape=()))


def whole(name: str, value: int, *, low: int = 0, high: float = np.inf) -> int:
    """One whole number in range."""
    checked = number(name, value, low=low, high=high)
    if not checked.is_integer():
        raise ModelError(f"{name} is {checked:g}; it must be a whole number.")
    return int(checked)


def keep(frozen: object, **fields: object) -> None:
    """Store checked values on a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)


def _range(low: float, high: float, strict: bool) -> str:
    if np.isinf(low):
        return "a finite number"
    if np.isinf(high):
        return f"a finite number {'above' if strict else 'of at least'} {low:.10g}"
    return f"{'strictly ' if strict else ''}between {low:.10g} and {high:.10g}"
