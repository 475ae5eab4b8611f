"""Operational risk: an exponential loss whose 99.9% quantile is the capital charge."""

import math
from collections.abc import Iterable

from .errors import ModelError

__all__ = ["basic_indicator_charge", "business_indicator_component", "operational_var"]

# The charge is this many times the mean loss.
CHARGE_OVER_MEAN = math.log(1000)

# From, to (in euro) and marginal rate.
_BUSINESS_INDICATOR_BUCKETS = ((0.0, 1e9, 0.12), (1e9, 30e9, 0.15), (30e9, math.inf, 0.18))


def basic_indicator_charge(
    gross_incomes: Iterable[float | None], *, share: float = 0.15
) -> float | None:
    """A share of the mean of the positive yearly gross incomes (Basel II); None if there is none.

    A missing year is None or NaN.
    """
    positive = [float(income) for income in gross_incomes if income is not None and income > 0]
    return share * sum(positive) / len(positive) if positive else None


def business_indicator_component(indicator: float, *, euro: float = 1.0) -> float:
    """12% of the indicator up to 1 billion euro, 15% up to 30 billion, 18% above (Basel III).

    `euro` is the price of one euro in the currency of the indicator and of the result.
    """
    if not 0 <= indicator < math.inf:
        raise ModelError(f"The business indicator must be at least 0, not {indicator}.")
    if not 0 < euro < math.inf:
        raise ModelError(f"The price of one euro must be above 0, not {euro}.")
    return sum(
        rate * max(min(indicator, high * euro) - low * euro, 0.0)
        for low, high, rate in _BUSINESS_INDICATOR_BUCKETS
    )


def operational_var(charge: float, level: float) -> float:
    """The `level` quantile: charge * log(1 - level) / log(0.001)."""
    if not 0 < level < 1:
        raise ModelError(f"A level must lie between 0 and 1, not {level}.")
    if not 0 <= charge < math.inf:
        raise ModelError(f"The operational charge must be at least 0, not {charge}.")
    return -charge * math.log1p(-level) / CHARGE_OVER_MEAN
