"""VaR, ES and their standard errors from a weighted sample of losses."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats, Ints

_NORMAL_NODES = ndtri((np.arange(200) + 0.5) / 200)


@dataclass(frozen=True)
class Sample:
    """Distinct losses in rising order, with the sums of their weights and squared weights."""

    losses: Floats
    weights: Floats
    squares: Floats

    @classmethod
    def of(cls, losses: Floats, weights: Floats, squares: Floats) -> "Sample":
        distinct, index = np.unique(losses, return_inverse=True)
        sums = (np.bincount(index, x).astype(np.float64) for x in (weights, squares))
        return cls(distinct, *sums)

    @classmethod
    def joined(cls, samples: list["Sample"]) -> "Sample":
        return cls.of(
            np.concatenate([s.losses for s in samples]),
            np.concatenate([s.weights for s in samples]),
            np.concatenate([s.squares for s in samples]),
        )

    def measures(self, scenarios: int, level: float, size: Floats, rate: Floats) -> Floats:
        """VaR, its standard error, ES and its standard error.

        VaR's error is its root mean square move when the tail probability moves by its own
        normal error. That needs no density, so it also holds for a lumpy loss. ES is
        VaR + E[(L − VaR)⁺] / (1 − level), whose error is that of the mean.

        `size` and `rate` are each row's loss in default and its expected number of defaults.
        They keep ES's error from ignoring what was never drawn: the default of a huge, safe
        loan, or one scenario with one more default than VaR has.
        """
        tail = 1 - level
        from_top = np.cumsum(self.weights[::-1]) / scenarios
        last = len(from_top) - 1

        def position(probability: Floats) -> Ints:
            return last - np.minimum(np.searchsorted(from_top, probability, side="right"), last)

        at = int(position(np.array([tail]))[0])
        var = self.losses[at]
        # Only the share of an atom that lies in the tail counts towards the tail's variance.
        share = min(
            1.0, (tail - self.weights[at + 1 :].sum() / scenarios) * scenarios / self.weights[at]
        )
        second = (self.squares[at + 1 :].sum() + share * self.squares[at]) / scenarios
        spread = np.sqrt(max(second - tail**2, 0.0) / scenarios)
        moved = self.losses[position(tail + spread * _NORMAL_NODES)]

        excess = self.losses[at:] - var
        mean = self.weights[at:] @ excess / scenarios
        square = max(
            self.squares[at:] @ excess**2 / scenarios,
            np.minimum(rate, tail) @ np.maximum(size - max(var, 0.0), 0) ** 2,
            min(size.max(initial=0), abs(var)) ** 2 / scenarios,
        )
        es_error = np.sqrt(max(square - mean**2, 0.0) / scenarios) / tail
        return np.array([var, np.sqrt(np.mean((moved - var) ** 2)), var + mean / tail, es_error])

    def probabilities(self, scenarios: int, var: float) -> Floats:
        """Weights as probabilities. What they miss 1 by goes to the noisy ones up to `var`."""
        noise = np.maximum(self.squares - self.weights, 1e-6 * self.weights) * (self.losses <= var)
        gap = scenarios - self.weights.sum()
        adjusted = np.maximum(self.weights + gap * noise / noise.sum(), 0)
        return np.asarray(adjusted / adjusted.sum())
