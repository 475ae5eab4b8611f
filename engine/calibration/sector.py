"""One sector's default rate and factor variance by negative-binomial maximum likelihood.

Year t has N_t defaults with mean m_t = rate * firms_t and variance m_t (1 + variance * m_t).
Source: Glogova and Warnung (2006), section 4.1.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # loads scipy.optimize on first use, which takes a fifth of the start
from scipy import special

from ..arrays import Floats
from ..errors import ModelError

# A gain in log-likelihood below this is rounding noise, not overdispersion.
_NOISE = 1e-10


@dataclass(frozen=True)
class SectorFit:
    """The estimates, the test of overdispersion, and two intervals for the variance."""

    rate: float
    variance_mle: float
    lr: float
    p_value: float
    p_value_boundary: float
    wald_lower: float
    wald_upper: float
    lr_lower: float
    lr_upper: float


def fit_sector(firms: Floats, defaults: Floats, *, confidence: float = 0.99) -> SectorFit:
    """Fit rate and variance to yearly `firms` (T,) and `defaults` (T,).

    `lr` is twice the gain over the Poisson fit, `p_value` its chi-square(1) tail and
    `p_value_boundary` half of that. The likelihood-ratio interval holds the variances that a test
    at level (1 - confidence) / 2 accepts. The Wald interval is symmetric, so it may start below 0.
    It uses the observed information, except at variance 0: the slope does not vanish there, and
    the curvature can be negative or so near 0 that the bound explodes. There it uses the expected
    information, sum(m_t^2) / 2.

    A single year always gives variance 0, with a very wide likelihood-ratio interval. Without any
    default the rate and variance are 0 and every variance fits equally well: both upper bounds
    are inf, and `wald_lower` is -inf.
    """
    if not 0 < confidence < 1:
        raise ModelError(f"The confidence must lie between 0 and 1, not {confidence}.")
    history = _History.checked(firms, defaults)
    if not history.defaults.any():
        return SectorFit(0.0, 0.0, 0.0, 1.0, 0.5, -math.inf, math.inf, 0.0, math.inf)

    variance = history.best_variance()
    peak = history.profile(variance)
    lr = 2 * (peak - history.profile(0.0))
    p_value = float(special.chdtrc(1, lr))
    tail = (1 - confidence) / 2
    half_width = -float(special.ndtri(tail)) / math.sqrt(history.information(variance))
    lr_lower, lr_upper = history.interval(variance, peak - float(special.chdtri(1, tail)) / 2)
    return SectorFit(
        rate=history.rate(variance),
        variance_mle=variance,
        lr=lr,
        p_value=p_value,
        p_value_boundary=p_value / 2,
        wald_lower=variance - half_width,
        wald_upper=variance + half_width,
        lr_lower=lr_lower,
        lr_upper=lr_upper,
    )


def likelihood_profile(firms: Floats, defaults: Floats, variances: Floats) -> Floats:
    """The log-likelihood at each of `variances` (V,), with the best rate, less its maximum."""
    history = _History.checked(firms, defaults)
    variances = np.asarray(variances, dtype=float)
    if not (np.isfinite(variances) & (variances >= 0)).all():
        raise ModelError("The variances of a likelihood profile must be finite and at least 0.")
    if not history.defaults.any():
        return np.zeros_like(variances)
    peak = history.profile(history.best_variance())
    return np.array([min(history.profile(v) - peak, 0.0) for v in variances])


@dataclass(frozen=True)
class _History:
    firms: Floats
    defaults: Floats

    @classmethod
    def checked(cls, firms: Floats, defaults: Floats) -> "_History":
        firms, defaults = np.asarray(firms, dtype=float), np.asarray(defaults, dtype=float)
        if firms.ndim != 1 or firms.shape != defaults.shape:
            raise ModelError("Give one number of firms and one number of defaults for each year.")
        if not all((np.isfinite(x) & (x >= 0)).all() for x in (firms, defaults)):
            raise ModelError("Numbers of firms and of defaults must be finite and at least 0.")
        observed = firms > 0
        if defaults[~observed].any():
            raise ModelError("A year has defaults but no firms. Correct its number of firms.")
        if not observed.any():
            raise ModelError("A sector needs at least one year with firms to be calibrated.")
        return cls(firms[observed], defaults[observed])

    @property
    def resolution(self) -> float:
        """The variance at which the factor starts to matter beside Poisson noise."""
        return 1 / max(float(self.defaults.max()), self.rate(0.0) * float(self.firms.max()))

    def rate(self, variance: float) -> float:
        """The best rate at this variance: the one root of a falling score."""
        pooled = float(self.defaults.sum() / self.firms.sum())
        if variance == 0:
            return pooled

        def score(rate: float) -> float:
            mean = rate * self.firms
            return float(((self.defaults - mean) / (1 + variance * mean)).sum())

        highest = 2 * float((self.defaults / self.firms).max())
        return float(scipy.optimize.brentq(score, 0.0, highest, xtol=1e-15 * pooled, maxiter=500))

    def profile(self, variance: float) -> float:
        """The log-likelihood at the best rate, less that of the saturated Poisson model.

        Stirling's formula takes out the large terms that cancel between the gamma functions, so
        this keeps its digits for a variance of 1e-15 and for a billion defaults.
        """
        count, mean = self.defaults, self.rate(variance) * self.firms
        gap = (count - mean) / (1 + variance * mean)
        terms = special.xlog1py(count, -gap / np.where(count > 0, count, 1.0))
        if variance == 0:
            return float((terms + gap).sum())
        shape = 1 / variance
        terms += shape * np.log1p(variance * gap) - np.log1p(variance * count) / 2
        terms += _stirling_error(shape + count) - _stirling_error(np.array([shape]))
        return float(terms.sum())

    def best_variance(self) -> float:
        # With very unequal years the profile can have two peaks, so scan before refining.
        grid = np.concatenate([[0.0], np.geomspace(1e-3 * self.resolution, 1e5, 60)])
        heights = [self.profile(v) for v in grid]
        best = int(np.argmax(heights))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        found = scipy.optimize.minimize_scalar(
            lambda v: -self.profile(v),
            bounds=(low, high),
            method="bounded",
            options={"xatol": 1e-9 * high},
        )
        return float(found.x) if -found.fun > heights[0] + _NOISE else 0.0

    def information(self, variance: float) -> float:
        """Information on the variance. The profile's curvature allows for the unknown rate."""
        if variance > 0:
            # One-sided differences, because the estimate may lie closer to 0 than one step.
            step = 1e-3 * (variance + self.resolution)
            heights = [self.profile(variance + i * step) for i in range(5)]
            observed = -float(np.dot([35, -104, 114, -56, 11], heights)) / (12 * step**2)
            if observed > 0:
                return observed
        mean = self.rate(variance) * self.firms
        return float(((mean / (1 + variance * mean)) ** 2).sum() / 2)

    def interval(self, variance: float, floor: float) -> tuple[float, float]:
        """The variances on either side of `variance` at which the profile falls to `floor`."""

        def height(v: float) -> float:
            return self.profile(v) - floor

        def root(low: float, high: float) -> float:
            return float(scipy.optimize.brentq(height, low, high, xtol=1e-13 * high))

        high = variance + self.resolution
        while height(high) > 0:
            high *= 4
        return (0.0 if height(0.0) >= 0 else root(0.0, variance)), root(variance, high)


def _stirling_error(x: Floats) -> Floats:
    """log Gamma(x) less Stirling's approximation of it."""
    small, inverse = np.minimum(x, 20.0), 1 / np.maximum(x, 20.0)
    direct = special.gammaln(small) - (small - 0.5) * np.log(small) + small - math.log(math.tau) / 2
    series = inverse * np.polyval([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12], inverse**2)
    return np.where(x < 20, direct, series)
