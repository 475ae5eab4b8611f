"""The loss of loans that each default at most once, given the factor x on their PDs.

A loan with chance q = min(1, pd x) and a loss of generating function w(z) contributes the factor
1 + q u, where u = w - 1. Large loans are multiplied in as they are. For the others the logarithm
stops at q u - (q u)^2 / 2 (Kornya 1983), which keeps mean and variance and needs one transform
for each x, whatever their number.
"""

import numpy as np
from scipy import fft

from ..arrays import Bools, Floats, Ints
from ..credit import FixedRates, Portfolio
from ..credit.banding import Setup
from ..credit.models import Values

_DAMPING = 14.0  # What lies beyond the grid wraps around, shrunk by exp(-14).
# The cut logarithm misstates the third cumulant by 2 sum((q e)^3). Loans are taken out until that
# sum is this small, in units of the distribution's width.
_SKEW = 2e-3
_MOST_EXACT = 512
_PEAKS = 6
_NOISE = 1e-9  # Added to the chance of no loss, so that a level met exactly counts as reached.
_NEGLIGIBLE = -45.0  # Most of a large book's transform is below exp(-45), which saves computing it.


class BandedLoans:
    """A portfolio's losses on `points` multiples of `unit`, rounded stochastically."""

    def __init__(self, portfolio: Portfolio, unit: float, points: int) -> None:
        self.pd, self.size, self.points = portfolio.pd, portfolio.exposure / unit, points
        self.unit, self.bounded = unit, not portfolio.lgd_laws
        self.count = np.ones(len(self.pd)) if portfolio.count is None else portfolio.count
        self._damping = np.exp(-_DAMPING / points * np.arange(points))
        rows: list[Ints] = []
        slots, weights = [], []
        setup = Setup(portfolio, FixedRates(portfolio.sectors))
        for at, _, band, lower, upper in setup.jumps(unit, points, "stochastic"):
            rows += [np.arange(len(self.pd))[at]] * 2
            slots += [band, band + 1]
            weights += [lower, upper]
        # Each row's intensity by its loss in units; the slot `points` is for all beyond the grid.
        self._row, self._weight = np.concatenate(rows), np.concatenate(weights)
        self._slot = np.minimum(np.concatenate(slots), points).astype(np.int64)

    def mean(self, rows: Ints, factors: Floats) -> Floats:
        """The expected loss of these rows in units, at each of the rising `factors` (J,)."""
        capped, whole = self._capped_from(rows, factors), self.count[rows] * self.size[rows]
        slots = len(factors) + 1
        certain = np.bincount(capped, whole, slots).cumsum()[:-1]
        slope = np.bincount(capped, whole * self.pd[rows], slots)[:0:-1].cumsum()[::-1]
        return np.asarray(certain + slope * factors)

    def large(self, stressed: Floats, usual: Floats) -> Bools:
        """Which rows to multiply in exactly, given their factors (n,) in a bad and a usual year."""
        chance, size = np.minimum(self.pd * stressed, 1), np.minimum(self.size, self.points)
        error = np.where(self.count % 1 == 0, self.count * (chance * size) ** 3, 0.0)
        # The few largest loans split the distribution into peaks, and the others set their width.
        spread = self.count * chance * (1 - chance) * size**2
        rise = self.count * (chance - np.minimum(self.pd * usual, 1)) * size
        few = np.argsort(np.where(self.count == 1, chance * size**2, 0.0))[-_PEAKS:]
        few = few[self.count[few] == 1]
        spread[few] = rise[few] = 0
        variance = spread.sum() + (min(rise.sum(), self.points) / 6) ** 2
        ranked = np.sort(error)
        kept = np.searchsorted(ranked.cumsum(), _SKEW * variance**1.5, side="right")
        large = np.zeros(len(error), dtype=bool)
        if kept < len(error):
            first = max(int(kept), len(error) - _MOST_EXACT)
            large[np.argpartition(error, first)[first:]] = True
        return large

    def rounding_variance(self, stressed: Floats) -> float:
        """What rounding adds to the variance, in squared units, at the rows' factors (n,)."""
        up = self.size % 1
        return float((self.count * np.minimum(self.pd * stressed, 1) * up * (1 - up)).sum())

    def spectra(self, rows: Ints, large: Bools, factors: Floats) -> Values:
        """The damped transform of these rows' loss at each of the rising `factors`, (J, F)."""
        exact = large[rows]
        logs = self._transform(self._exponents(rows[~exact], factors))
        spectra: Values = np.exp(logs, out=np.zeros_like(logs), where=logs.real > _NEGLIGIBLE)
        if exact.any():
            rows = rows[exact]
            steps = self._transform(self._table(rows, np.arange(len(rows)), len(rows)))
            # The table holds count pd u, so the chance enters relative to that.
            counts = self.count[rows]
            scales = np.minimum(factors, 1 / self.pd[rows, None]) / counts[:, None]
            for scale, step, count in zip(scales, steps, counts, strict=True):
                term = np.outer(scale, step.view(np.float64)).view(np.complex128)
                term += 1
                spectra *= term if count == 1 else term**count
        return spectra

    def probabilities(self, spectrum: Values) -> Floats:
        """The chance of each loss on the grid, from a damped transform (F,)."""
        chances = fft.irfft(spectrum, self.points) / self._damping
        # The cut logarithm can leave ripples below 0. Sorting removes them and keeps the mean.
        return np.asarray(np.diff(np.sort(chances.cumsum()) + _NOISE, prepend=0.0))

    def _capped_from(self, rows: Ints, factors: Floats) -> Ints:
        """The first of the factors at which each row's default is certain."""
        return np.searchsorted(factors, 1 / np.maximum(self.pd[rows], 1e-300))

    def _table(self, rows: Ints, kind: Ints, kinds: int, scale: Floats | float = 1.0) -> Floats:
        """The rows' intensities times `scale`, by kind and slot, (kinds, points + 1)."""
        start, factor = np.zeros(len(self.pd), dtype=np.int64), np.zeros(len(self.pd))
        start[rows], factor[rows] = kind * (self.points + 1), scale
        table = np.bincount(
            start[self._row] + self._slot,
            self._weight * factor[self._row],
            kinds * (self.points + 1),
        )
        return np.asarray(table, float).reshape(kinds, self.points + 1)

    def _exponents(self, rows: Ints, factors: Floats) -> Floats:
        """The coefficients of sum(q u - (q u)^2 / 2) at each factor, (J, points + 1)."""
        pd, width = self.pd[rows], self.points + 1
        starts, kind = np.unique(self._capped_from(rows, factors), return_inverse=True)
        kinds = max(len(starts), 1)
        # A random LGD enters the square with its mean, which is what the variance needs.
        up, band = np.modf(np.minimum(self.size[rows], self.points))
        slots = np.minimum([band, band + 1, 2 * band, 2 * band + 1, 2 * band + 2], self.points)
        slots = (slots.astype(np.int64) + kind * width).ravel()
        down = 1 - up
        square = self.count[rows] * np.array([down, up, -(down**2) / 2, -down * up, -(up**2) / 2])
        linear = self._table(rows, kind, kinds)
        quadratic = np.bincount(slots, (square * pd**2).ravel(), kinds * width)
        certain = np.bincount(slots, square.ravel(), kinds * width).reshape(kinds, width)
        unscaled = self._table(rows, kind, kinds, 1 / np.maximum(pd, 1e-300))
        below = np.arange(len(factors))[:, None] < np.resize(starts, kinds)
        x = factors[:, None] * below
        tables = np.concatenate([linear, quadratic.reshape(kinds, width), certain + unscaled])
        return np.asarray(np.hstack([x, x**2, ~below]) @ tables)

    def _transform(self, table: Floats) -> Values:
        """sum_j table_j (z^j - 1) for each row of the table."""
        table[:, 0] = -table[:, 1:].sum(axis=1)
        return np.asarray(fft.rfft(table[:, :-1] * self._damping))
