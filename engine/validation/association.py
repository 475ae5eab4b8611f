"""Correlation with early-warning series, and comparison of model variants.

After Papalamprou and Antoniou (2019), section 5.2.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..arrays import Floats
from ..errors import ModelError
from .inconclusive import MIN_GROUP_SIZE, MIN_PAIRS, Inconclusive, too_few

_MOST_PAIRS_PERMUTED = 9


@dataclass(frozen=True)
class Correlation:
    """Two-sided p-values, for independent pairs. `left_out` counts pairs with a missing value."""

    pearson: float
    pearson_p_value: float
    spearman: float
    spearman_p_value: float
    pairs: int
    left_out: int


@dataclass(frozen=True)
class KruskalWallis:
    """A rank test's statistic, and its p-value under χ²."""

    statistic: float
    p_value: float
    degrees_of_freedom: int


@dataclass(frozen=True)
class Friedman(KruskalWallis):
    """The same for ranks taken within each case."""


def correlation(first: ArrayLike, second: ArrayLike) -> Correlation | Inconclusive:
    """Pearson's and Spearman's coefficients of two series (n,), in which NaN is missing."""
    x, y = np.asarray(first, dtype=np.float64), np.asarray(second, dtype=np.float64)
    if x.ndim != 1 or x.shape != y.shape or np.isinf([x, y]).any():
        raise ModelError("A correlation needs two series of one length, without infinite values.")
    known = ~np.isnan(x + y)
    x, y = x[known], y[known]
    if len(x) < MIN_PAIRS:
        return too_few("pairs of values", len(x), MIN_PAIRS)
    if any(np.ptp(series) <= 1e-12 * np.abs(series).max() for series in (x, y)):
        return Inconclusive("one of the two series does not vary")
    linear, ranked = stats.pearsonr(x, y), stats.spearmanr(x, y)
    return Correlation(
        pearson=float(linear.statistic),
        pearson_p_value=float(linear.pvalue),
        spearman=float(ranked.statistic),
        spearman_p_value=_permuted(x, y)
        if len(x) <= _MOST_PAIRS_PERMUTED
        else float(ranked.pvalue),
        pairs=len(x),
        left_out=int((~known).sum()),
    )


def _permuted(x: Floats, y: Floats) -> float:
    """Spearman's exact p-value. The usual t formula calls five pairs in order a certainty."""
    a, b = (stats.rankdata(series) - (len(x) + 1) / 2 for series in (x, y))
    return float(np.mean(np.abs(np.array(list(permutations(a.tolist()))) @ b) >= abs(a @ b)))


def kruskal_wallis(groups: Sequence[ArrayLike]) -> KruskalWallis | Inconclusive:
    """Whether the variants' figures come from one law: H, corrected for ties, against χ²."""
    samples = _samples(groups)
    if isinstance(samples, Inconclusive):
        return samples
    result = stats.kruskal(*samples)
    return KruskalWallis(float(result.statistic), float(result.pvalue), len(samples) - 1)


def friedman(groups: Sequence[ArrayLike]) -> Friedman | Inconclusive:
    """Whether variants differ on the same cases: each of the `groups` (n,) has every case.

    Ranks are taken within a case, so a small but steady difference shows. Unlike SciPy's test,
    this one also takes two variants, for which it is the sign test.
    """
    samples = _samples(groups)
    if isinstance(samples, Inconclusive):
        return samples
    if len({len(sample) for sample in samples}) > 1:
        raise ModelError("A paired test needs each variant's figure for every case.")
    freedom = len(samples) - 1
    ranks = stats.rankdata(np.array(samples), axis=0) - (len(samples) + 1) / 2
    spread = float((ranks**2).sum())
    statistic = freedom * float((ranks.sum(axis=1) ** 2).sum()) / spread if spread else 0.0
    return Friedman(statistic, float(stats.chi2.sf(statistic, freedom)), freedom)


def _samples(groups: Sequence[ArrayLike]) -> list[Floats] | Inconclusive:
    samples = [np.asarray(group, dtype=np.float64) for group in groups]
    if any(sample.ndim != 1 or np.isnan(sample).any() for sample in samples):
        raise ModelError("Give each variant as one series of figures, with none missing.")
    if len(samples) < 2:
        return too_few("variants", len(samples), 2)
    smallest = min(len(sample) for sample in samples)
    if smallest < MIN_GROUP_SIZE:
        return too_few("figures per variant", smallest, MIN_GROUP_SIZE)
    if len(np.unique(np.concatenate(samples))) == 1:
        return Inconclusive("all figures are equal")
    return samples
