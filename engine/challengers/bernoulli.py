"""Default losses when nobody can default twice, under the headline model or a macro model."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, diags_array, hstack

from ..arrays import Floats, Ints
from ..credit import BetaLgd, EmpiricalLgd, LgdLaw, Portfolio
from ..errors import ModelError
from .simulation import Precision, SimulatedLoss, beta_sums, simulate


class FactorLaw(Protocol):
    """Anything that can draw the sector factors."""

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """(size, K) multiples of the sectors' PDs."""


def bernoulli_loss(
    portfolio: Portfolio,
    model: FactorLaw,
    levels: ArrayLike,
    *,
    key: str,
    precision: Precision | None = None,
) -> SimulatedLoss:
    """Each loan defaults at most once, with probability min(1, pd · (w₀ + Σ w_k S_k)).

    With a model of `engine.credit` this is the headline model without its Poisson step. With a
    `MacroModel` it is CreditPortfolioView. Where the cap at 1 binds, expected loss falls below
    the portfolio's. `key` seeds the run.
    """
    return simulate(_DefaultLoans(portfolio, model), levels, key, precision)


class _DefaultLoans:
    def __init__(self, portfolio: Portfolio, model: FactorLaw) -> None:
        self.size, self.laws = portfolio.exposure, portfolio.lgd_laws
        # A fractional count is rounded up, and its PD lowered to keep expected loss.
        count = np.ones(len(self.size)) if portfolio.count is None else np.ceil(portfolio.count)
        self.count = count.astype(np.int64)
        self.pd = portfolio.intensity / np.maximum(self.count, 1)
        self.second_moment = portfolio.loss_second_moment
        weights = csr_array(portfolio.weights)
        # The idiosyncratic share follows a last factor that is always 1.
        own = csr_array(np.maximum(1 - weights.sum(axis=1), 0)[:, None])
        self.shares = csr_array(hstack([weights, own], format="csr"))
        self.law = np.full(len(self.size), -1)
        self.place_in_law = np.zeros(len(self.size), dtype=np.int64)
        for number, law in enumerate(self.laws):
            self.law[law.rows], self.place_in_law[law.rows] = number, np.arange(len(law.rows))
        self._model = model

    def factors(self, rng: np.random.Generator, scenarios: int) -> Floats:
        sectors = self._model.sample(rng, scenarios)
        if sectors.shape[1] != self.shares.shape[1] - 1:
            raise ModelError(
                f"The model has {sectors.shape[1]} sectors and the portfolio "
                f"{self.shares.shape[1] - 1}. Give both the same sectors."
            )
        return np.column_stack([sectors, np.ones(scenarios)])

    def block(self, rows: Ints) -> "_DefaultBlock":
        return _DefaultBlock(self, rows)


class _DefaultBlock:
    def __init__(self, loans: _DefaultLoans, rows: Ints) -> None:
        self.shares = loans.shares[rows]
        self._loading = csr_array(diags_array(loans.pd[rows]) @ self.shares)
        self._size, self._count = loans.size[rows], loans.count[rows]
        self._second_moment = loans.second_moment[rows]
        self._pooled = np.flatnonzero(self._count != 1)
        law = loans.law[rows]
        self._fixed_size = np.where(law < 0, self._size, 0)
        self._place_in_law = loans.place_in_law[rows]
        self._laws = [(loans.laws[i], np.flatnonzero(law == i)) for i in np.unique(law[law >= 0])]

    def default_probability(self, factors: Floats) -> Floats:
        chance = np.asarray(self._loading @ factors.T)
        return np.clip(chance, 0, 1, out=chance)  # CBV factors can be negative

    def moments(self, factors: Floats) -> tuple[Floats, Floats]:
        chance, count = self.default_probability(factors), self._count[:, None]
        mean = self._size[:, None] * chance
        variance: Floats = np.maximum(self._second_moment[:, None] * chance - mean**2, 0)
        return count * mean, count * variance

    def losses(
        self, rng: np.random.Generator, factors: Floats, luck: Floats | None = None
    ) -> Floats:
        chance = self.default_probability(factors)
        defaults = rng.random(chance.shape) if luck is None else luck.copy()
        np.less(defaults, chance, out=defaults)
        if len(self._pooled):
            defaults[self._pooled] = rng.binomial(
                self._count[self._pooled, None], chance[self._pooled]
            )
        total = self._fixed_size @ defaults
        for law, members in self._laws:
            at, scenario = np.nonzero(defaults[members] > 0)
            row = members[at]
            failed = defaults[row, scenario].astype(np.int64)
            severity = relative_severity(rng, law, self._place_in_law[row], failed)
            total += np.bincount(scenario, self._size[row] * severity, len(factors))
        return total


def relative_severity(
    rng: np.random.Generator,
    law: LgdLaw,
    places: Ints,
    defaults: Ints,
) -> Floats:
    """The sum of LGD / E[LGD] over `defaults` independent defaults of each of the law's rows."""
    if isinstance(law, EmpiricalLgd):
        drawn = rng.multinomial(defaults, law.probabilities)
        return np.asarray(drawn @ law.values / (law.probabilities @ law.values))
    mean = law.mean[places]
    if isinstance(law, BetaLgd):
        return beta_sums(rng, defaults, mean, np.full(len(mean), law.concentration)) / mean
    return np.asarray(rng.binomial(defaults * law.trials, mean) / (law.trials * mean))
