"""Sharing capital among obligors, and the checks that both models make on their input."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..credit.distribution import check_level
from ..errors import ModelError


def split(capital: Floats, key: Floats) -> Floats:
    """Share `capital` (levels,) in proportion to `key` (n,), giving (levels, n)."""
    total = float(key.sum())
    return np.outer(capital, key / total if total > 0 else np.zeros_like(key))


def checked_amounts(amounts: Floats, name: str) -> Floats:
    amounts = np.asarray(amounts, dtype=float)
    if amounts.ndim != 1 or not (np.isfinite(amounts) & (amounts >= 0)).all():
        raise ModelError(f"The defaulted obligors' {name} must be a list of amounts of at least 0.")
    return amounts


def checked_levels(levels: Sequence[float]) -> Floats:
    if not len(levels):
        raise ModelError("Give at least one level, such as 0.99.")
    return np.array([check_level(level) for level in levels])
