"""Laws of a random loss given default (LGD), independent of each other and of the factors.

A row under a law loses exposure * LGD / E[LGD], so its mean loss stays its exposure.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats, Ints
from ..checks import LIST, keep, number, numbers, whole
from ..errors import ModelError

BATCH = 1 << 15  # Outcomes handled at once: bounds memory and keeps the arrays in cache.


class Outcomes(NamedTuple):
    """Possible losses of some rows, in loss units. A row appears once for each."""

    rows: Ints
    loss: Floats
    probability: Floats


@dataclass(frozen=True, eq=False)
class BetaLgd:
    """LGD ~ Beta(mean * concentration, (1 - mean) * concentration).

    rows (m,) index the portfolio; mean (m,) is in (0, 1], where 1 is a certain total loss.
    Var[LGD] = mean * (1 - mean) / (concentration + 1).
    """

    rows: Ints
    mean: Floats
    concentration: float

    def __post_init__(self) -> None:
        rows = _rows(self.rows)
        concentration = number("The beta LGD's concentration", self.concentration, strict=True)
        keep(self, rows=rows, mean=_means(self.mean, rows), concentration=concentration)

    @property
    def relative_variance(self) -> Floats:
        """Var[LGD] / E[LGD]^2 for each row."""
        return (1 - self.mean) / (self.mean * (self.concentration + 1))

    @property
    def chance_of_loss(self) -> Floats:
        """P(LGD > 0) for each row."""
        return np.ones(len(self.rows))

    def outcomes(self, exposure: Floats, unit: float, end: int, shift: float) -> Iterator[Outcomes]:
        """The law's probability and mean in every cell between j - shift and j + 1 - shift units.

        All losses of one cell round to the same bands, and linearly, so banding the cell's mean
        equals banding the continuous law. Losses beyond `end` keep their mean and variance.
        """
        largest = exposure[self.rows] / (self.mean * unit)
        certain = (self.mean == 1) | (largest == 0)
        yield Outcomes(self.rows[certain], largest[certain], np.ones(certain.sum()))
        rows, mean, largest = self.rows[~certain], self.mean[~certain], largest[~certain]
        a, b = mean * self.concentration, (1 - mean) * self.concentration
        log_scale = special.betaln(a, b) + np.log(self.concentration)
        edges = np.minimum(np.ceil(largest + shift), end + 1).astype(np.int64) + 1
        for batch in _batches(edges):
            at = np.repeat(np.arange(batch.start, batch.stop), edges[batch])
            x = np.clip((counters(edges[batch]) - shift) / largest[at], 0, 1)
            below = special.betainc(a[at], b[at], x)
            # E[LGD; LGD <= x] = mean * I_x(a, b) - x^a (1 - x)^b / ((a + b) B(a, b))
            deficit = np.exp(special.xlogy(a[at], x) + special.xlog1py(b[at], -x) - log_scale[at])
            mass = np.diff(below)
            cell = np.flatnonzero((mass > 0) & (at[1:] == at[:-1]))
            lgd = mean[at[cell]] - np.diff(deficit)[cell] / mass[cell]
            lgd = np.clip(lgd, x[cell], x[cell + 1])
            yield Outcomes(rows[at[cell]], lgd * largest[at[cell]], mass[cell])
        cut = largest > end + 1 - shift
        if cut.any():
            yield _beta_tail(rows[cut], a[cut], b[cut], largest[cut], end + 1 - shift)


@dataclass(frozen=True, eq=False)
class BinomialLgd:
    """LGD ~ Binomial(trials, mean) / trials, with rows (m,) and mean (m,) in (0, 1]."""

    rows: Ints
    mean: Floats
    trials: int

    def __post_init__(self) -> None:
        rows = _rows(self.rows)
        trials = whole("The binomial LGD's number of trials", self.trials, low=1, high=10_000)
        keep(self, rows=rows, mean=_means(self.mean, rows), trials=trials)

    @property
    def relative_variance(self) -> Floats:
        """Var[LGD] / E[LGD]^2 for each row."""
        return (1 - self.mean) / (self.mean * self.trials)

    @property
    def chance_of_loss(self) -> Floats:
        """P(LGD > 0) for each row."""
        return 1 - (1 - self.mean) ** self.trials

    def outcomes(self, exposure: Floats, unit: float, end: int, shift: float) -> Iterator[Outcomes]:
        """Every loss above zero."""
        n, k = self.trials, np.arange(1, self.trials + 1)
        log_choices = -special.betaln(k + 1, n - k + 1) - np.log(n + 1)
        for batch in _batches(np.full(len(self.rows), n)):
            rows, mean = self.rows[batch], self.mean[batch, None]
            chance = np.exp(log_choices + k * np.log(mean) + special.xlog1py(n - k, -mean))
            loss = exposure[rows, None] / (mean * unit) * (k / n)
            yield Outcomes(np.repeat(rows, n), loss.ravel(), chance.ravel())


@dataclass(frozen=True, eq=False)
class EmpiricalLgd:
    """LGD takes values (v,) with probabilities (v,), the same for all rows (m,)."""

    rows: Ints
    values: Floats
    probabilities: Floats

    def __post_init__(self) -> None:
        values = numbers("An empirical LGD value", self.values, shape=LIST)
        chance = numbers("An empirical LGD probability", self.probabilities, shape=values.shape)
        if abs(chance.sum() - 1) > 1e-6:
            raise ModelError(
                f"The empirical LGD's probabilities sum to {chance.sum():.10g}; they must sum to 1."
            )
        if not (values * chance).any():
            raise ModelError("The empirical LGD has mean 0; give it a value above 0.")
        keep(self, rows=_rows(self.rows), values=values, probabilities=chance / chance.sum())

    @property
    def _multiples(self) -> Floats:
        return self.values / float((self.values * self.probabilities).sum())

    @property
    def relative_variance(self) -> Floats:
        """Var[LGD] / E[LGD]^2 for each row."""
        return np.full(len(self.rows), (self.probabilities * (self._multiples - 1) ** 2).sum())

    @property
    def chance_of_loss(self) -> Floats:
        """P(LGD > 0) for each row."""
        return np.full(len(self.rows), self.probabilities[self.values > 0].sum())

    def outcomes(self, exposure: Floats, unit: float, end: int, shift: float) -> Iterator[Outcomes]:
        """Every loss."""
        for batch in _batches(np.full(len(self.rows), len(self.values))):
            rows = self.rows[batch]
            loss = exposure[rows, None] / unit * self._multiples
            chance = np.tile(self.probabilities, len(rows))
            yield Outcomes(np.repeat(rows, len(self.values)), loss.ravel(), chance)


LgdLaw = BetaLgd | BinomialLgd | EmpiricalLgd


def counters(lengths: Ints) -> Ints:
    """0, 1, ..., length - 1 for each length, joined."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)


def _batches(lengths: Ints) -> Iterator[slice]:
    ends = np.cumsum(lengths)
    start = 0
    while start < len(lengths):
        stop = int(np.searchsorted(ends, ends[start] + BATCH))
        yield slice(start, stop)
        start = stop


def _beta_tail(rows: Ints, a: Floats, b: Floats, largest: Floats, start: float) -> Outcomes:
    """Two losses from `start` on with the probability, mean and variance of the law's tail."""
    x = start / largest
    mass = special.betaincc(a, b, x)
    first = a / (a + b) * special.betaincc(a + 1, b, x)
    second = a * (a + 1) / ((a + b) * (a + b + 1)) * special.betaincc(a + 2, b, x)
    excess, square = first - x * mass, second - 2 * x * first + x * x * mass
    step = np.divide(square, excess, out=np.zeros_like(x), where=(excess > 0) & (square > 0))
    upper = np.minimum(np.divide(excess, step, out=np.zeros_like(x), where=step > 0), mass)
    return Outcomes(
        np.tile(rows, 2),
        np.concatenate([np.full(len(rows), start), start + step * largest]),
        np.concatenate([mass - upper, upper]),
    )


def _rows(rows: ArrayLike) -> Ints:
    array = np.asarray(rows)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise ModelError("An LGD law's rows must be a list of row numbers.")
    return array.astype(np.int64, copy=False)


def _means(mean: ArrayLike, rows: Ints) -> Floats:
    if np.ndim(mean) == 0:
        mean = np.full(len(rows), mean)
    means = numbers("The mean LGD", mean, high=1, shape=rows.shape)
    if not means.all():
        raise ModelError("A mean LGD is 0; it must be above 0 and at most 1. Leave that row out.")
    return means
