"""The warning score: a weighted mean of standardised figures, and the fit of its weights."""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # loads scipy.optimize on first use, which takes a fifth of the start
from scipy.special import expit

from .arrays import Bools, Floats, Ints

__all__ = ["WarningModel"]

# In spreads. No one figure decides alone, and great strength in one hides no weakness in another.
BEST, WORST = -1.0, 4.0


@dataclass(frozen=True)
class WarningModel:
    """For each of k figures: its usual value, its `spread`, and its weight in the log odds.

    A negative spread says that less is worse. No weight is negative.
    """

    centres: Floats
    spreads: Floats
    weights: Floats

    def deviations(self, figures: Floats) -> Floats:
        """How much worse than usual the figures (n, k) of one quarter's banks are, in spreads.

        A missing figure is the worst there can be where most banks give it, and else usual.
        """
        known = ~np.isnan(figures)
        missing = np.where(2 * known.sum(axis=0) > len(figures), WORST, 0.0)
        worse = np.clip((figures - self.centres) / self.spreads, BEST, WORST)
        return np.where(known, worse, missing)

    def parts(self, deviations: Floats) -> Floats:
        """What each figure adds to the score (n, k). The score is their sum."""
        return np.asarray(deviations * self.weights / self.weights.sum())

    def fitted(self, deviations: Floats, failed: Bools, years: Ints, sd: float) -> "WarningModel":
        """With the weights that a logit finds likeliest, given today's as a normal prior.

        Each of the `years` has a level of its own, so only the order within a year counts.
        """
        mixed = np.isin(years, years[failed]) & np.isin(years, years[~failed])
        if not mixed.any():
            return self
        x, y, k = deviations[mixed], failed[mixed], len(self.weights)
        year = np.unique(years[mixed], return_inverse=True)[1]

        def cost(values: Floats) -> tuple[float, Floats]:
            odds, moved = x @ values[:k] + values[k:][year], (values[:k] - self.weights) / sd
            error = expit(odds) - y
            total = np.logaddexp(0, odds).sum() - odds[y].sum() + moved @ moved / 2
            return float(total), np.append(error @ x + moved / sd, np.bincount(year, error))

        start = np.append(self.weights, np.log(np.bincount(year, y) / np.bincount(year)))
        # A floor above 0 keeps the score defined, whatever the outcomes were.
        bounds = [(0.01, np.inf)] * k + [(-np.inf, np.inf)] * (len(start) - k)
        best = scipy.optimize.minimize(
            cost, start, jac=True, bounds=bounds, method="L-BFGS-B", tol=1e-13
        )
        return replace(self, weights=best.x[:k].round(3))
