"""Figures from simulated years, each with its standard error."""

from typing import NamedTuple, Self

import numpy as np

from ..arrays import Bools, Floats


class Estimate(NamedTuple):
    """A figure and its standard error. Both have the shape of the draws without their last axis."""

    value: Floats
    error: Floats

    @classmethod
    def mean(cls, draws: Floats) -> Self:
        """The mean over independent years, which are the last axis."""
        return cls(draws.mean(axis=-1), draws.std(axis=-1, ddof=1) / np.sqrt(draws.shape[-1]))

    @classmethod
    def probability(cls, events: Bools) -> Self:
        """The share of years with the event. One that never came still has an error."""
        years, count = events.shape[-1], events.sum(axis=-1)
        smoothed = (count + 1) / (years + 2)
        return cls(count / years, np.sqrt(smoothed * (1 - smoothed) / years))

    @classmethod
    def quantile(cls, draws: Floats, level: float) -> Self:
        """The quantile. Its error comes from the draws two deviations of its rank away."""
        reach = 2 * np.sqrt(level * (1 - level) / draws.shape[-1])
        levels = np.clip([level - reach, level, level + reach], 0, 1)
        low, middle, high = np.quantile(draws, levels, axis=-1, method="inverted_cdf")
        return cls(middle, (high - low) / 4)
