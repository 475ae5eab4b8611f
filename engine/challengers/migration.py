"""CreditMetrics' simulated distribution (Derviz and Kadlčáková 2001, section 4.1.4)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.special import ndtr, ndtri

from ..arrays import Floats, Ints
from .creditmetrics import MigrationPortfolio
from .simulation import Precision, SimulatedLoss, beta_sums, simulate
from .transitions import state_probabilities


def migration_loss(
    portfolio: MigrationPortfolio,
    levels: ArrayLike,
    *,
    key: str,
    precision: Precision | None = None,
) -> SimulatedLoss:
    """The loss against the value that the portfolio has at the horizon if no rating changes.

    Upgrades are negative losses. Recoveries are independent beta variables. `key` seeds the run.
    """
    return simulate(_Loans(portfolio), levels, key, precision)


class _Loans:
    def __init__(self, portfolio: MigrationPortfolio) -> None:
        self.portfolio = portfolio
        self.thresholds = portfolio.transitions.thresholds
        self.state_losses = portfolio.unchanged_value[:, None] - portfolio.values
        self.size = np.maximum(self.state_losses[:, -1], 0)
        self.pd = portfolio.transitions.probabilities[portfolio.rating, -1]
        self.count = portfolio.count
        # Unlike Cholesky's, this root also exists for perfectly correlated sectors.
        scales, axes = np.linalg.eigh(portfolio.correlation)
        self._root: Floats = (axes * np.sqrt(np.maximum(scales, 0))) @ axes.T

    def factors(self, rng: np.random.Generator, scenarios: int) -> Floats:
        """Each sector's systematic part of distress."""
        return rng.standard_normal((scenarios, len(self._root))) @ self._root

    def block(self, rows: Ints) -> "_MigrationBlock":
        return _MigrationBlock(self, rows)


class _MigrationBlock:
    def __init__(self, loans: _Loans, rows: Ints) -> None:
        p, n = loans.portfolio, len(rows)
        self._count, self._rating, self._sector = p.count[rows], p.rating[rows], p.sector[rows]
        self.shares = csr_array(
            (np.ones(n), self._sector, np.arange(n + 1)), shape=(n, len(p.correlation))
        )
        self._state_losses, self._thresholds = loans.state_losses[rows], loans.thresholds
        self._specific = np.sqrt(1 - p.correlation.diagonal()[self._sector])
        self._single, self._pooled = (
            np.flatnonzero(x) for x in (self._count == 1, self._count > 1)
        )

        # A loan's loss is that of the best rating, plus a step at each threshold that it passes.
        self._best = self._state_losses[self._single, 0].sum()
        self._steps = np.diff(self._state_losses[self._single]).T.copy()
        self._grain = 1024 * np.spacing(1 + np.abs(self._steps).sum())
        self._edges = self._thresholds[self._rating[self._single]].T[:, :, None]

        self._exposure, sd = p.exposure[rows], p.recovery_sd[rows]
        self._recovery = p.values[rows, -1] / np.where(self._exposure > 0, self._exposure, 1)
        widest = self._recovery * (1 - self._recovery)
        self._concentration = np.divide(widest, sd**2, out=np.full(n, np.inf), where=sd > 0) - 1

    def moments(self, factors: Floats) -> tuple[Floats, Floats]:
        groups = self._sector * len(self._thresholds) + self._rating
        _, first, group = np.unique(groups, return_index=True, return_inverse=True)
        chances = self._chances(first, factors)[group]
        mean = np.einsum("isr,ir->is", chances, self._state_losses)
        variance = np.einsum("isr,ir->is", chances, self._state_losses**2) - mean**2
        return self._count[:, None] * mean, self._count[:, None] * np.maximum(variance, 0)

    def default_probability(self, factors: Floats) -> Floats:
        gap = factors.T[self._sector] - self._thresholds[self._rating, -1:]
        return np.asarray(ndtr(gap / self._specific[:, None]))

    def losses(
        self, rng: np.random.Generator, factors: Floats, luck: Floats | None = None
    ) -> Floats:
        scenarios = len(factors)
        if luck is None:
            distress = rng.standard_normal((len(self._single), scenarios))
        else:
            distress = -ndtri(np.maximum(luck, 1e-200))
        distress *= self._specific[self._single, None]
        distress += factors.T[self._sector[self._single]]
        total, passed = np.full(scenarios, self._best), np.empty_like(distress)
        for step, edge in zip(self._steps, self._edges, strict=True):
            total += step @ np.greater(distress, edge, out=passed)
        # Steps that cancel must give exactly 0, or rounding noise would pass for a VaR.
        total = np.rint(total / self._grain) * self._grain
        at, scenario = np.divmod(np.flatnonzero(distress > self._edges[-1]), scenarios)
        shortfall = self._recovery_shortfall(rng, self._single[at], np.ones_like(at))
        total += np.bincount(scenario, shortfall, scenarios)

        if len(self._pooled):
            pooled = self._pooled
            ends = rng.multinomial(self._count[pooled, None], self._chances(pooled, factors))
            total += np.einsum("isr,ir->s", ends, self._state_losses[pooled])
            at, scenario = np.nonzero(ends[:, :, -1])
            shortfall = self._recovery_shortfall(rng, pooled[at], ends[at, scenario, -1])
            total += np.bincount(scenario, shortfall, scenarios)
        return np.asarray(total)

    def _chances(self, rows: Ints, factors: Floats) -> Floats:
        """(rows, scenarios, R + 1): transition probabilities given the factors."""
        gap = self._thresholds[self._rating[rows], None] - factors.T[self._sector[rows], :, None]
        return state_probabilities(gap / self._specific[rows, None, None])

    def _recovery_shortfall(self, rng: np.random.Generator, rows: Ints, defaults: Ints) -> Floats:
        mean = self._recovery[rows]
        drawn = beta_sums(rng, defaults, mean, self._concentration[rows])
        return np.asarray(self._exposure[rows] * (defaults * mean - drawn))
