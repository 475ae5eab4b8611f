"""Realised defaults and losses against the distribution that was predicted for them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, chdtrc

from ..arrays import Floats
from ..checks import number
from ..credit import LossDistribution
from ..credit.distribution import RAREST
from ..errors import ModelError
from .inconclusive import MIN_QUARTERS, Inconclusive, too_few


@dataclass(frozen=True)
class Outcome:
    """One period. `p_at_least` is small where the model predicted too little.

    `percentile` is a fraction, with half of any probability at the realised figure itself, so it
    averages ½ under a true model. Probabilities stop at 1e-9, which means "at most".
    """

    realised: float
    expected: float
    percentile: float
    p_at_least: float
    p_at_most: float
    p_value: float


@dataclass(frozen=True)
class TrackRecord:
    """Several quarters. `p_too_low` is small where the predictions were too low overall."""

    quarters: int
    realised: float
    expected: float
    p_too_low: float
    p_too_high: float
    p_value: float


def outcome(predicted: LossDistribution, realised: float) -> Outcome:
    """An exact two-sided test of a number of defaults, or of a loss, over the predicted horizon.

    Compute a loss distribution with `reach=realised`; past its grids, `p_at_least` is an upper
    bound. A loss between two grid points gets the benefit of both.
    """
    realised = number("The realised figure", realised)
    point, unit = realised / predicted.unit, predicted.unit
    at_least = predicted.exceedance(float((np.floor(point + 1e-9) - 1e-6) * unit))
    at_most = 1 - predicted.exceedance(float(np.ceil(point - 1e-9) * unit))
    percentile = (1 - at_least + at_most) / 2
    at_least, at_most = max(at_least, RAREST), max(at_most, RAREST)
    p_value = min(1.0, 2 * at_least, 2 * at_most)
    return Outcome(realised, predicted.expected_loss, percentile, at_least, at_most, p_value)


def track_record(outcomes: Sequence[Outcome]) -> TrackRecord | Inconclusive:
    """Fisher's combination, −2 Σ log p against χ²(2n), of each side over independent quarters.

    Never combine banks or ratings of one quarter: they share its factors.
    """
    quarters = len(outcomes)
    if quarters < MIN_QUARTERS:
        return too_few("quarters", quarters, MIN_QUARTERS)
    sides = np.array([(each.p_at_least, each.p_at_most) for each in outcomes])
    too_low, too_high = map(float, chdtrc(2 * quarters, -2 * np.log(sides).sum(axis=0)))
    return TrackRecord(
        quarters=quarters,
        realised=sum(each.realised for each in outcomes),
        expected=sum(each.expected for each in outcomes),
        p_too_low=too_low,
        p_too_high=too_high,
        p_value=min(1.0, 2 * too_low, 2 * too_high),
    )


def jeffreys(obligors: ArrayLike, defaults: ArrayLike, pd: ArrayLike) -> Floats:
    """Jeffreys' one-sided p-values (n,), which are small where `pd` is too low for the defaults.

    Each is the distribution function of Beta(D + ½, N − D + ½) at the PD. It takes the defaults
    as independent, so a bad year alone can make it small.
    """
    count, failed = np.asarray(obligors, dtype=np.float64), np.asarray(defaults, dtype=np.float64)
    probability = np.asarray(pd, dtype=np.float64)
    if not ((failed >= 0) & (failed <= count) & (probability >= 0) & (probability <= 1)).all():
        raise ModelError("Defaults must lie between 0 and the obligors, and PDs between 0 and 1.")
    return np.asarray(betainc(failed + 0.5, count - failed + 0.5, probability), dtype=np.float64)


def quantile_loss(realised: float, predicted: float, level: float) -> float:
    """The pinball loss of a predicted quantile. Its mean is least for the true quantile."""
    miss = realised - predicted
    return max(level * miss, (level - 1) * miss)
