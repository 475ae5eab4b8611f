"""Next year's default rate, given a sector's history and how little that history says.

The log rate follows a stationary Gaussian AR(1) process, and a year with d defaults shows it with
variance 1 / (d + 1/2). The process's mean has a wide normal prior, its deviation a log-normal one
(median 0.6, log deviation 0.5), and its persistence Beta(3, 1.7). A Kalman filter gives the
likelihood and the forecast at each point of a grid of deviations and persistences.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats
from ..checks import ANY, LIST, confidence_levels, number, numbers
from ..errors import ModelError
from .laws import CHANCES, SCORES

_DEVIATION, _PERSISTENCE = (
    axis.ravel() for axis in np.meshgrid(np.geomspace(0.05, 3, 28), (np.arange(14) + 0.5) / 14)
)
_LOG_PRIOR = (
    -0.5 * (np.log(_DEVIATION / 0.6) / 0.5) ** 2
    + (3 - 1) * np.log(_PERSISTENCE)
    + (1.7 - 1) * np.log1p(-_PERSISTENCE)
)
_MEAN_VARIANCE = 100.0  # Around the observed mean: wide enough to say nothing.


@dataclass(frozen=True, eq=False)
class Outlook:
    """The predictive law of a yearly default rate, as its quantiles `rates` at `SCORES`."""

    rates: Floats

    @property
    def mean(self) -> float:
        """The expected rate."""
        return float(self.rates @ CHANCES)

    @property
    def median(self) -> float:
        """The rate that is as likely to be exceeded as not."""
        return float(self.rates[len(SCORES) // 2])

    def rate_quantiles(self, levels: ArrayLike, firms: float) -> Floats:
        """Quantiles (levels,) of the share of `firms` firms that default, by the binomial law."""
        levels, count = confidence_levels(levels), max(round(number("firms", firms)), 1)
        places = slice(64, -64, 8)
        scores, chances = SCORES[places], CHANCES[places] / CHANCES[places].sum()
        low, high = np.full(len(levels), -1), np.full(len(levels), count)
        while (high - low > 1).any():
            # At most d firms default if the rate is below the (d + 1)th of n uniform variables.
            middle = np.maximum((low + high) // 2, 0)[:, None]
            bounds = special.betaincinv(middle + 1, count - middle, special.ndtr(scores))
            covered = special.ndtr(np.interp(bounds, self.rates, SCORES)) @ chances >= levels
            low, high = np.where(covered, low, middle[:, 0]), np.where(covered, middle[:, 0], high)
        return np.asarray(high / count)


def fit_outlook(
    firms: Floats, defaults: Floats, years: ArrayLike | None = None, ahead: float = 1.0
) -> Outlook:
    """The outlook for the year that ends `ahead` years after the last of the history.

    `firms` (T,) and `defaults` (T,) are yearly, oldest first. Give the `years` if some are missing.
    """
    firms = numbers("firms", firms, strict=True, shape=LIST)
    defaults = numbers("defaults", defaults, shape=firms.shape)
    times = np.arange(len(firms)) if years is None else years
    times = numbers("years", times, ANY, shape=firms.shape)
    if not len(firms) or (np.diff(times) <= 0).any():
        raise ModelError("An outlook needs one or more years, in rising order.")
    gaps = np.append(np.diff(times), number("ahead", ahead, strict=True))
    weight, mean, variance = _forecasts(
        np.log((defaults + 0.5) / firms), 1 / (defaults + 0.5), gaps
    )
    spread = np.sqrt(weight @ variance)
    logs = weight @ mean + spread * np.sinh(np.linspace(-4, 4, 161))
    scores = special.ndtri(special.ndtr((logs[:, None] - mean) / np.sqrt(variance)) @ weight)
    known = np.abs(scores) < 7
    return Outlook(np.exp(np.minimum(np.interp(SCORES, scores[known], logs[known]), 0)))


def _forecasts(logs: Floats, noise: Floats, gaps: Floats) -> tuple[Floats, Floats, Floats]:
    """For each point of the grid, its posterior weight and its forecast's mean and variance."""
    # The state is the process's mean m and the current log rate x.
    m, x = np.full((2, len(_LOG_PRIOR)), logs.mean())
    mm, mx = np.full((2, len(_LOG_PRIOR)), _MEAN_VARIANCE)
    xx, log_weight = mm + _DEVIATION**2, _LOG_PRIOR
    for seen, error, gap in zip(logs, noise, gaps, strict=True):
        surprise, total = seen - x, xx + error
        log_weight = log_weight - 0.5 * (np.log(total) + surprise**2 / total)
        m, x = m + mx / total * surprise, x + xx / total * surprise
        mm, mx, xx = mm - mx**2 / total, mx * error / total, xx * error / total
        kept = _PERSISTENCE**gap
        x = m + kept * (x - m)
        xx = kept**2 * xx + 2 * kept * (1 - kept) * mx + (1 - kept) ** 2 * mm
        xx, mx = xx + (1 - kept**2) * _DEVIATION**2, kept * mx + (1 - kept) * mm
    return special.softmax(log_weight), x, xx
