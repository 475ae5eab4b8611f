"""Sharing capital among obligors, and the check that both models make on their input."""

import numpy as np

from ..arrays import Floats
from ..errors import ModelError


def split(capital: Floats, key: Floats) -> Floats:
    """Share `capital` (levels,) in proportion to `key` (n,), giving (levels, n)."""
    total = float(key.sum())
    return np.outer(capital, key / total if total > 0 else np.zeros_like(key))


def checked_amounts(amounts: Floats, name: str) -> Floats:
    """A list of amounts of at least 0, (n,)."""
    amounts = np.asarray(amounts, dtype=float)
    if amounts.ndim != 1 or not (np.isfinite(amounts) & (amounts >= 0)).all():
        raise ModelError(f"The defaulted obligors' {name} must be a list of amounts of at least 0.")
    return amounts
