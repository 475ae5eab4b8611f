"""The common LGD factor: a random multiplier of mean 1 on every loss (section 4 of the paper)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats
from ..errors import ModelError

# The paper's fit is Beta(1.31, 1.93) on [0.05, 2.4]. Its second shape is rounded: a mean of
# exactly 1 needs 1.31 * 1.4 / 0.95. The deviation is 0.56.
_PAPER_VARIANCE = 0.95 * 1.4 / (1.31 + 1.31 * 1.4 / 0.95 + 1)
# A factor's span leaves out less than this probability at either end.
_NEGLIGIBLE = 1e-16


@dataclass(frozen=True)
class BetaFactor:
    """low + (high - low) * Beta, with mean 1 and this variance. The default is the paper's."""

    variance: float = _PAPER_VARIANCE
    low: float = 0.05
    high: float = 2.4

    def __post_init__(self) -> None:
        _check_variance(self.variance)
        if not 0 <= self.low < 1 < self.high < math.inf:
            raise ModelError(
                f"The LGD factor's range must satisfy 0 <= low < 1 < high, "
                f"not [{self.low:g}, {self.high:g}]."
            )
        if self.variance >= self._limit:
            raise ModelError.of(
                "no-beta", low=self.low, high=self.high, variance=self.variance, limit=self._limit
            )

    @property
    def _limit(self) -> float:
        """The variance with all probability at the two ends."""
        return (1 - self.low) * (self.high - 1)

    @property
    def shapes(self) -> tuple[float, float]:
        """The beta's alpha and beta; both inf for a factor without variance."""
        total = self._limit / self.variance - 1 if self.variance else math.inf
        width = self.high - self.low
        return total * (1 - self.low) / width, total * (self.high - 1) / width

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and highest value that matter."""
        # A beta's tails are thinner than a normal's of variance 1 / (4 (alpha + beta + 1)).
        reach = (self.high - self.low) * math.sqrt(
            -math.log(_NEGLIGIBLE) * self.variance / self._limit / 2
        )
        return max(self.low, 1 - reach), min(self.high, 1 + reach)

    def exceedance(self, value: Floats) -> Floats:
        """P(factor > value), for a factor with variance."""
        alpha, beta = self.shapes
        room = np.clip((self.high - value) / (self.high - self.low), 0.0, 1.0)
        return np.asarray(special.betainc(beta, alpha, room), dtype=float)


@dataclass(frozen=True)
class LogNormalFactor:
    """A log-normal factor with mean 1 and this variance. It has no upper bound."""

    variance: float = _PAPER_VARIANCE

    def __post_init__(self) -> None:
        _check_variance(self.variance)

    @property
    def _log_sd(self) -> float:
        return math.sqrt(math.log1p(self.variance))

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and highest value that matter."""
        centre = -(self._log_sd**2) / 2
        reach = -self._log_sd * float(special.ndtri(_NEGLIGIBLE))
        return math.exp(centre - reach), math.exp(centre + reach)

    def exceedance(self, value: Floats) -> Floats:
        """P(factor > value), for a factor with variance and values above 0."""
        score = np.log(value) / self._log_sd + self._log_sd / 2
        return np.asarray(special.ndtr(-score), dtype=float)


LgdFactor = BetaFactor | LogNormalFactor


def _check_variance(variance: float) -> None:
    if not 0 <= variance < math.inf:
        raise ModelError(f"The variance of the LGD factor must be at least 0, not {variance}.")
