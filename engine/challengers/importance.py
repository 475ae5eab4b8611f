"""Importance sampling by rejection: spend draws on the scenarios that can reach the tail.

Loans are drawn in blocks, the riskiest first. After each block a scenario's outlook is its loss
so far plus the mean of the rest given its factors. It goes on with a probability that grows with
the outlook, and a survivor's weight is the inverse of that probability. The estimate is unbiased
whatever the probabilities are, so the approximations in this file affect speed alone. No
factor density is needed, so one scheme serves every factor law, and weights are bounded.

A huge, safe loan can make up most of ES and yet hardly ever be drawn. A share of the scenarios
therefore forces the default of one such loan, and all are weighted by the mixture's density.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr

from ..arrays import Floats, Ints

_FIRST_BLOCK = 16
_LARGEST_BLOCK = 2048
_CELLS = 1 << 15  # loans times scenarios drawn at once: small enough to stay in the cache
_MOST_FORCED = 0.3
_RARE = 0.05  # loans that default more often need no forcing
_FACTOR_GRID = ndtr(np.linspace(-3, 3.5, 12))


class Block(Protocol):
    """Some rows of a portfolio, independent given factors of shape (scenarios, K)."""

    @property
    def shares(self) -> csr_array:
        """(rows, K): how far each row follows each factor. Rows sum to 1."""

    def moments(self, factors: Floats) -> tuple[Floats, Floats]:
        """Each row's conditional mean and variance of loss, (rows, scenarios). May be rough."""

    def default_probability(self, factors: Floats) -> Floats:
        """(rows, scenarios), exact."""

    def losses(
        self, rng: np.random.Generator, factors: Floats, luck: Floats | None = None
    ) -> Floats:
        """One draw of the block's loss in each scenario.

        A block of single loans takes its uniform variables from `luck` (rows, scenarios), if
        given. A loan defaults where its luck is below its default probability.
        """


class Loans(Protocol):
    """A portfolio as the simulation sees it. High factors mean high losses."""

    @property
    def size(self) -> Floats:
        """(n,): mean loss when one loan of the row defaults."""

    @property
    def pd(self) -> Floats: ...

    @property
    def count(self) -> Ints: ...

    def factors(self, rng: np.random.Generator, scenarios: int) -> Floats: ...

    def block(self, rows: Ints) -> Block: ...


@dataclass(frozen=True)
class Draws:
    """The survivors' losses and weights, and an unbiased term of the mean for every scenario."""

    losses: Floats
    weights: Floats
    mean_terms: Floats
    draws: int


class Sampler:
    """Draws weighted losses.

    A pilot run of `pilot` scenarios places the tails of `levels`. Even the most harmless
    scenario survives with at least the probability `floor`.
    """

    def __init__(
        self, loans: Loans, levels: Floats, rng: np.random.Generator, *, pilot: int, floor: float
    ) -> None:
        self._loans = loans
        self._rows = _blocks(loans)
        self._blocks = [loans.block(rows) for rows in self._rows]
        factors = loans.factors(rng, pilot)
        grid = np.quantile(factors, _FACTOR_GRID, axis=0)
        self._grid = np.vstack([grid, 3 * grid[-1] - 2 * np.median(grid, axis=0)])
        self._means, variances, jumps = self._moments_of_the_rest()

        # In the pilot, a scaled Poisson variable stands in for all blocks but the first.
        events = self._lookup(variances[0], factors) / jumps[0] ** 2
        rough = self._draw(0, rng, factors) + self._lookup(self._means[0], factors)
        rough += jumps[0] * (rng.poisson(events) - events)
        ranked = np.argsort(-rough, kind="stable")
        tails = 1 - levels
        # Aim short of each VaR by the pilot's own error: aiming beyond it costs far more.
        reach = np.minimum(1.1 * tails * pilot + 3 * np.sqrt(tails * pilot), pilot - 1).astype(int)
        targets = rough[ranked[reach]]
        stressed = np.array([factors[ranked[: at + 1]].mean(axis=0) for at in reach])

        first = self._rows[0]
        excess = np.maximum(loans.size[first] + np.median(rough) - targets.max(), 0)
        urgency = loans.pd[first] * excess * (loans.count[first] == 1)
        huge = (urgency > 0) & (loans.pd[first] < _RARE)
        # In proportion to the loan's part in ES, in units of a twentieth of VaR.
        urgency = urgency[huge]
        self._forced = urgency / max(0.05 * targets.max(), urgency.sum() / _MOST_FORCED)
        self._huge, self._blocks[0] = loans.block(first[huge]), loans.block(first[~huge])
        self.unforced_defaults = loans.pd * loans.count
        self.unforced_defaults[first[huge]] = 0

        # Where the later blocks are cheap, rejecting saves little.
        lenience = np.clip(np.sqrt(400 / max(len(loans.size) - _FIRST_BLOCK, 1)), 1, 8)
        ceilings = np.minimum(1, lenience * np.sqrt(tails.min() / tails))
        self._outlooks = np.union1d(np.linspace(rough.min(), targets.max(), 48), targets)
        self._survival = []
        for variance, jump in zip(variances, jumps, strict=True):
            gaps = np.maximum(targets[:, None] - self._outlooks, 0)
            chance = _chance(gaps, self._lookup(variance, stressed)[:, None], jump)
            wanted = ceilings[:, None] * np.minimum(1, 1.5 * np.sqrt(chance))
            self._survival.append(np.maximum(wanted.max(axis=0), lenience * floor))

    def batch(self, rng: np.random.Generator, scenarios: int) -> Draws:
        factors = self._loans.factors(rng, scenarios)
        draws = factors.size
        losses, ratio = self._draw_huge(rng, factors)
        alive, survival = np.arange(scenarios), np.ones(scenarios)
        mean_terms = np.zeros(scenarios)
        for stage, rows in enumerate(self._rows):
            draws += len(alive) * len(rows)
            losses += self._draw(stage, rng, factors)
            outlook = losses
            if stage + 1 < len(self._rows):
                outlook = losses + self._lookup(self._means[stage], factors)
            if stage == 0:
                mean_terms = outlook.copy()
            if stage == 0 or stage + 1 < len(self._rows):
                wanted = np.interp(outlook, self._outlooks, self._survival[stage])
                kept = np.flatnonzero(rng.random(len(alive)) * survival < wanted)
                survival = np.minimum(survival[kept], wanted[kept])
                alive, losses, factors = alive[kept], losses[kept], factors[kept]
        # The first outlook is known for every scenario, and serves the mean as a control variate.
        mean_terms[alive] += (losses - mean_terms[alive]) / survival
        return Draws(losses, ratio[alive] / survival, ratio * mean_terms, draws)

    def _draw_huge(self, rng: np.random.Generator, factors: Floats) -> tuple[Floats, Floats]:
        """Losses and likelihood ratios when loan i is forced to default with chance forced[i]."""
        if not len(self._forced):
            return np.zeros(len(factors)), np.ones(len(factors))
        chance = self._huge.default_probability(factors)
        luck = rng.random(chance.shape)
        chosen = np.searchsorted(np.cumsum(self._forced), rng.random(len(factors)))
        # A loan that cannot default in its scenario is left alone.
        possible = chance > 0
        forced = (chosen == np.arange(len(chance))[:, None]) & possible
        luck[forced] *= chance[forced]
        gain = np.divide(1, chance, out=np.zeros_like(chance), where=luck < chance)
        return self._huge.losses(rng, factors, luck), 1 / (1 + self._forced @ (gain - possible))

    def _draw(self, stage: int, rng: np.random.Generator, factors: Floats) -> Floats:
        if not len(self._rows[stage]):
            return np.zeros(len(factors))
        step = _CELLS // len(self._rows[stage])
        losses = np.empty(len(factors))
        for start in range(0, len(factors), step):
            part = slice(start, start + step)
            losses[part] = self._blocks[stage].losses(rng, factors[part])
        return losses

    def _moments_of_the_rest(self) -> tuple[Floats, Floats, Floats]:
        """After each block: mean and variance by factor and grid point, and the typical jump."""
        tables = np.zeros((3, len(self._blocks), *self._grid.T.shape))
        for stage in range(len(self._blocks) - 1, 0, -1):
            block, size = self._blocks[stage], self._loans.size[self._rows[stage], None]
            mean, variance = block.moments(self._grid)
            by_factor = block.shares.T
            added = [by_factor @ moment for moment in (mean, variance, variance * size)]
            tables[:, stage - 1] = tables[:, stage] + added
        second, third = tables[1:].sum(axis=(2, 3))
        jumps = np.divide(third, second, out=np.ones_like(second), where=third > 0)
        return tables[0], tables[1], jumps

    def _lookup(self, table: Floats, factors: Floats) -> Floats:
        total = np.zeros(len(factors))
        for k in np.flatnonzero(table.any(axis=1)):
            total += np.interp(factors[:, k], self._grid[:, k], table[k])
        return total


def _blocks(loans: Loans) -> list[Ints]:
    """Rows by falling risk. All scenarios pay for the first block, so it has large loans only."""
    order = np.argsort(-(loans.size**2) * np.sqrt(loans.pd), kind="stable")
    large = np.zeros(len(order), dtype=bool)
    large[:_FIRST_BLOCK] = (
        loans.size[order[:_FIRST_BLOCK]] > 0.2 * (loans.count * loans.pd) @ loans.size
    )
    rest = order[~large]
    edges, edge = [], 4 * _FIRST_BLOCK
    while edge < len(rest):
        edges.append(edge)
        edge += min(3 * edge, _LARGEST_BLOCK)
    return [order[large], *(rows for rows in np.split(rest, edges) if len(rows))]


def _chance(gap: Floats, variance: Floats, jump: float) -> Floats:
    """Bennett's bound on the chance that a sum of jumps exceeds its mean by `gap`."""
    events = np.maximum(variance / jump**2, 1e-100)
    more = gap / jump
    return np.asarray(np.exp(more - (events + more) * np.log1p(more / events)))
