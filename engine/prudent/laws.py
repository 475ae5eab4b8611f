"""Factors on PDs as tables of values and chances, which any law can fill."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from ..arrays import Floats, Ints
from ..credit import CompoundGamma, FixedRates, Independent, Model, OneFactor, Portfolio

# A law is given by its quantiles at these standard normal scores.
SCORES = np.linspace(-6, 6, 769)
CHANCES = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()

_LOG_STEP = 0.01  # Two factors are multiplied on a lattice of logarithms.
_LEAST = 1e-3  # Smaller values of a factor count as this one there.
_COMMON = slice(None, None, 12)  # The scores at which a common variable is conditioned on.
_QUARTILES = np.searchsorted(SCORES, [-0.675, 0.675])


@dataclass(frozen=True, eq=False)
class FactorTable:
    """G factors that are independent given which of T states, of chances `states` (T,), occurs.

    Factor g takes the rising `values[g]` (L,) with `chances[g]` (T, L). It multiplies the PDs of
    the rows whose entry in `group` (n,) is g; without `group`, one factor multiplies all.
    """

    states: Floats
    values: tuple[Floats, ...]
    chances: tuple[Floats, ...]
    group: Ints | None = None

    @classmethod
    def of(cls, values: Floats, chances: Floats = CHANCES) -> "FactorTable":
        """One factor for all rows, by default from its quantiles at `SCORES`."""
        return cls(np.ones(1), (values,), (chances[None],))

    def times_gamma(self, variance: float) -> "FactorTable":
        """The one factor times an independent gamma variable of mean 1."""
        if not variance:
            return self
        first, own = _on_lattice(self.values[0], self.chances[0][0])
        second, other = _gamma_on_lattice(variance)
        chances = np.convolve(own, other)
        values = np.exp(first + second + _LOG_STEP * np.arange(len(chances)))
        return FactorTable.of(values, chances)


@lru_cache(maxsize=256)
def gamma_quantiles(variance: float) -> Floats:
    """The quantiles at `SCORES` of a gamma variable with mean 1."""
    if variance < 1e-10:
        return np.ones(len(SCORES))
    return np.asarray(variance * special.gammainccinv(1 / variance, special.ndtr(-SCORES)), float)


def pooled_factor(quantiles: Floats, shares: Floats, correlation: Floats) -> FactorTable:
    """One factor for a whole book, from its sectors' `quantiles` (K, scores).

    `shares` (K,) are the sectors' parts of expected loss, and the rest follows no factor. The
    sectors are added quantile by quantile, which is exact if they move as one. The sum is then
    raised to the power that gives it the deviation that `correlation` (K, K) implies, to first
    order, and scaled back to its mean.
    """
    total = np.einsum("k,kq->q", shares, quantiles)
    spread = shares * np.diff(quantiles[:, _QUARTILES])[:, 0]
    if spread.any():
        power = np.sqrt(max(float(spread @ correlation @ spread), 0.0)) / spread.sum()
        narrowed = total ** min(power, 1.0)
        total = narrowed * (total @ CHANCES) / (narrowed @ CHANCES)
    return FactorTable.of(total + max(1 - shares.sum(), 0))


def tabulate(portfolio: Portfolio, model: Model) -> FactorTable | None:
    """The model's factors as a table, or None if no single common variable separates them."""
    if isinstance(model, FixedRates):
        return FactorTable.of(gamma_quantiles(0.0))
    if not isinstance(model, OneFactor | Independent | CompoundGamma):
        return None
    variances = np.diag(model.covariance)
    members = np.eye(len(variances))[:, variances > 0]
    if isinstance(model, OneFactor):
        members = members.sum(axis=1, keepdims=True)
    # The rows that follow no factor are a last group.
    weights = np.column_stack(
        [np.asarray(portfolio.weights @ members), np.zeros(len(portfolio.pd))]
    )
    share = weights.sum(axis=1)
    factor = np.where(share > 0, weights.argmax(axis=1), members.shape[1])
    used, first, group = np.unique(factor, return_index=True, return_inverse=True)
    alike = share[first][group]
    if not np.allclose([share, weights[np.arange(len(share)), factor]], alike, rtol=1e-9):
        return None
    common = model.common_variance if isinstance(model, CompoundGamma) else 0.0
    own = np.append((variances[:, None] * members).max(axis=0, initial=0), 0.0)[used]
    laws = [_given_common(variance, common) for variance in own]
    return FactorTable(
        CHANCES[_COMMON] / CHANCES[_COMMON].sum() if common else np.ones(1),
        tuple(1 + part * (law[0] - 1) for part, law in zip(share[first], laws, strict=True)),
        tuple(law[1] for law in laws),
        group,
    )


@lru_cache(maxsize=64)
def _given_common(variance: float, common: float) -> tuple[Floats, Floats]:
    """Values (L,) of a compound gamma's factor, and their chances (T, L) given the common one."""
    quantiles = gamma_quantiles(variance)
    if not common:
        return quantiles, CHANCES[None]
    states = gamma_quantiles(common)[_COMMON]
    if variance <= common * (1 + 1e-3):  # The factor is the common variable itself, or absent.
        return quantiles[_COMMON], np.eye(len(states))
    scale = variance - common
    below = special.gammainc(states[:, None] / scale, quantiles[1::2] / scale)
    return quantiles[::2], np.diff(below, prepend=0.0, append=1.0)


def _on_lattice(values: Floats, chances: Floats) -> tuple[float, Floats]:
    """The first logarithm, and the chances split between the neighbouring points."""
    logs = np.log(np.maximum(values, _LEAST))
    up, below = np.modf((logs - logs[0]) / _LOG_STEP)
    slots = np.append(below, below + 1).astype(np.int64)
    return float(logs[0]), np.asarray(
        np.bincount(slots, np.append(1 - up, up) * np.tile(chances, 2))
    )


@lru_cache(maxsize=4)
def _gamma_on_lattice(variance: float) -> tuple[float, Floats]:
    """As `_on_lattice`, from the distribution function, which leaves no point empty."""
    low, high = np.log(np.maximum(gamma_quantiles(variance)[[0, -1]], _LEAST))
    steps = np.arange(np.floor(low / _LOG_STEP), high / _LOG_STEP)
    below = special.gammainc(1 / variance, np.exp((steps + 0.5) * _LOG_STEP) / variance)
    return float(steps[0] * _LOG_STEP), np.diff(below, prepend=0.0, append=1.0)
