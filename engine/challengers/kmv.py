"""KMV: default frequencies from share prices (Derviz and Kadlčáková 2001, section 4.2).

Arguments broadcast against each other. Rates and volatilities are yearly fractions.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri

from ..arrays import Floats
from ..checks import ANY, confidence_levels, loan_counts, numbers, positive
from ..errors import ModelError


@dataclass(frozen=True)
class FrequencyTable:
    """Maps distance to default to frequency: log-linear between points, flat beyond them."""

    distances: Floats
    frequencies: Floats

    def __post_init__(self) -> None:
        distances = numbers("distances", self.distances, ANY)
        frequencies = numbers("frequencies", positive("frequencies", self.frequencies), 0, 1)
        if distances.ndim != 1 or distances.size < 2 or distances.shape != frequencies.shape:
            raise ModelError.of("frequencies-few")
        if (np.diff(distances) <= 0).any() or (np.diff(frequencies) > 0).any():
            raise ModelError.of("frequencies-order")

    def __call__(self, distance: Floats) -> Floats:
        return np.asarray(np.exp(np.interp(distance, self.distances, np.log(self.frequencies))))


@dataclass(frozen=True)
class KmvFirms:
    """One entry per firm. `debt_value` is today's worth of debt whose face is the default point."""

    asset_value: Floats
    asset_volatility: Floats
    default_point: Floats
    distance_to_default: Floats
    default_frequency: Floats
    debt_value: Floats


def kmv_firms(
    equity: ArrayLike,
    equity_volatility: ArrayLike,
    short_term_debt: ArrayLike,
    long_term_debt: ArrayLike,
    *,
    rate: ArrayLike,
    drift: ArrayLike | None = None,
    horizon: float = 1.0,
    mapping: Callable[[Floats], Floats] | None = None,
) -> KmvFirms:
    """Equity as a call on the assets V, struck at D = short-term debt + half of long-term debt.

    Solves E = V Φ(d₁) − D e^(−rT) Φ(d₂) and σ_E E = σ V Φ(d₁) for V and σ. The distance to default
    is (ln(V / D) + (drift − σ² / 2) T) / σ√T, and infinite without debt. `rate` compounds
    continuously and is the default `drift`. `mapping` is Φ(−distance) unless given.
    """
    root = np.sqrt(positive("horizon", horizon))
    equity, spread, point, rate = np.broadcast_arrays(
        positive("equity", equity),
        positive("equity_volatility", equity_volatility) * root,
        numbers("short_term_debt", short_term_debt, 0)
        + numbers("long_term_debt", long_term_debt, 0) / 2,
        numbers("rate", rate, -1, 1),
    )
    indebted = point > 0
    strike = np.where(indebted, point * np.exp(-rate * horizon), equity)
    d2, deviation = _solve_merton(equity / strike, spread)
    assets = np.where(indebted, (equity + strike * ndtr(d2)) / ndtr(d2 + deviation), equity)
    deviation = np.where(indebted, deviation, spread)
    premium = 0.0 if drift is None else numbers("drift", drift, -1, 1) - rate
    distance = np.where(indebted, d2 + premium * horizon / deviation, np.inf)
    frequency = ndtr(-distance) if mapping is None else mapping(distance)
    return KmvFirms(
        asset_value=assets,
        asset_volatility=deviation / root,
        default_point=point.copy(),
        distance_to_default=distance,
        default_frequency=numbers("The mapped default frequency", frequency, 0, 1),
        debt_value=assets - equity,
    )


def _solve_merton(equity: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """d₂ and σ√T, for equity in units of the discounted strike and spread = σ_E √T.

    Given d₂, the two equations yield σ and V outright. What remains is d₂'s own definition, one
    equation with a known bracket, and bisection solves it at any leverage.
    """

    def deviation(d2: Floats) -> Floats:
        return np.asarray(spread * equity / (equity + ndtr(d2)))

    # E < V < E + 1, and σ lies between σ_E E / (E + 1) and σ_E.
    least = spread * equity / (equity + 1)
    low = np.minimum(np.log(equity), 0) / least - spread
    high = np.log1p(equity) / least
    for _ in range(100):
        d2 = (low + high) / 2
        s = deviation(d2)
        above = np.log(equity + ndtr(d2)) - log_ndtr(d2 + s) > s * d2 + s**2 / 2
        low, high = np.where(above, d2, low), np.where(above, high, d2)
    return low, deviation(low)


def risky_debt_value(
    payments: ArrayLike,
    times: ArrayLike,
    default_probability: ArrayLike,
    *,
    lgd: ArrayLike,
    rate: ArrayLike,
) -> Floats:
    """Σ payment · (1 − LGD · Q) / (1 + rate)^time over the last axis: a safe and a risky part.

    Q is the risk-neutral probability of default up to each payment's time, in years.
    """
    kept = 1 - numbers("lgd", lgd, 0, 1) * numbers("default_probability", default_probability, 0, 1)
    discount = (1 + numbers("rate", rate, -0.5, 1)) ** -numbers("times", times, 0)
    return np.asarray(
        np.atleast_1d(numbers("payments", payments, ANY) * kept * discount).sum(axis=-1)
    )


def binomial_default_probability(
    assets: ArrayLike, good: ArrayLike, bad: ArrayLike, *, rate: ArrayLike
) -> Floats:
    """Risk-neutral chance that assets end a year at `bad` rather than `good`: 1 − α of eq. 7."""
    forward = positive("assets", assets) * (1 + numbers("rate", rate, -0.5, 1))
    good, bad = positive("good", good), numbers("bad", bad, 0)
    if not ((bad < forward) & (forward < good)).all():
        raise ModelError("Assets grown at the riskless rate must lie between `bad` and `good`.")
    return np.asarray((good - forward) / (good - bad))


def limiting_var(
    net_exposure: ArrayLike,
    pd: ArrayLike,
    correlation: ArrayLike,
    levels: ArrayLike,
    *,
    count: ArrayLike | None = None,
) -> Floats:
    """Loss quantiles, one per level, if the portfolio were infinitely granular.

    Σ net exposure · Φ((Φ⁻¹(PD) + √ρ Φ⁻¹(level)) / √(1 − ρ)) with asset correlation ρ: the
    "normal inverse" law. As a function of the level it is the whole distribution.
    """
    n = np.size(net_exposure)
    size = numbers("net_exposure", net_exposure, 0, rows=n) * loan_counts(count, n)
    threshold = ndtri(numbers("pd", pd, 0, 1, rows=n))
    rho = numbers("correlation", correlation, 0, 0.999, rows=n)
    common, own = np.sqrt(rho), np.sqrt(1 - rho)
    return np.array(
        [size @ ndtr((threshold + common * x) / own) for x in ndtri(confidence_levels(levels))]
    )
