"""A loss distribution on one or more grids, and its risk measures."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import overload

import numpy as np

from ..arrays import Floats
from ..checks import ANY, LIST, number, numbers
from ..errors import ModelError

RAREST = 1e-9  # Tail probabilities are resolved down to this.


@dataclass(frozen=True, eq=False)
class Grid:
    """P(L = j unit) and P(L > j unit) for the first j. With the mean, that decides ES and TCE."""

    unit: float
    probabilities: Floats
    survival: Floats
    expected_loss: float

    @classmethod
    def of(cls, unit: float, raw: Floats, expected_loss: float) -> "Grid":
        """From an inverse transform, whose rounding noise cancels only if summed unclipped."""
        survival = np.empty_like(raw)
        survival[-1] = 0
        np.cumsum(raw[:0:-1], out=survival[-2::-1])
        survival += 1 - raw.sum()
        np.minimum.accumulate(survival, out=survival)
        return cls(unit, np.maximum(raw, 0), np.clip(survival, 0, 1, out=survival), expected_loss)

    @property
    def end(self) -> float:
        """The first loss that is not on the grid."""
        return self.unit * len(self.survival)

    def head(self, length: int) -> "Grid":
        """The first `length` points."""
        points = self.probabilities[:length].copy()
        return replace(self, probabilities=points, survival=self.survival[:length].copy())

    def reaches(self, level: float) -> bool:
        """Whether the quantile lies on the grid."""
        return bool(self.survival[-1] <= 1 - level)

    def quantile(self, level: float) -> int:
        """The smallest j with P(L <= j unit) >= level, which must be reached."""
        rising = self.survival[::-1]
        return len(rising) - bisect_right(rising, 1 - level)

    def at_least(self, point: int) -> float:
        """P(L >= point units)."""
        return float(self.survival[point - 1]) if point else 1.0

    def tail_mean(self, point: int, probability: float) -> float:
        """q + E[(L - q)^+] / probability, where E[(L - q)^+] = E[L] - E[min(L, q)]."""
        excess = self.expected_loss - self.unit * float(self.survival[:point].sum())
        return point * self.unit + max(excess, 0.0) / probability

    def var(self, level: float) -> float:
        return self.quantile(level) * self.unit

    def es(self, level: float) -> float:
        return self.tail_mean(self.quantile(level), 1 - level)

    def tce(self, level: float) -> float:
        point = self.quantile(level)
        return self.tail_mean(point, self.at_least(point))


@dataclass(frozen=True, eq=False)
class LossDistribution:
    """The distribution of a portfolio's loss L.

    `main` holds the highest level asked for. `grids` ascend by their end, and the first that
    holds a loss or level answers for it: finer ones serve quantiles far below the highest, and
    coarser ones the far tail. `sd` is that of the portfolio as banded on the main grid.
    """

    main: Grid
    grids: tuple[Grid, ...]
    sd: float

    @property
    def unit(self) -> float:
        """The main grid's loss unit."""
        return self.main.unit

    @property
    def probabilities(self) -> Floats:
        """P(L = loss) for each of `losses`."""
        return self.main.probabilities

    @property
    def losses(self) -> Floats:
        """0, unit, 2 unit, ..."""
        return self.unit * np.arange(len(self.probabilities), dtype=np.float64)

    @property
    def beyond(self) -> float:
        """The probability of a loss above the last of `losses`."""
        return float(self.main.survival[-1])

    @property
    def expected_loss(self) -> float:
        """E[L], which banding keeps."""
        return self.main.expected_loss

    def var(self, level: float) -> float:
        """Value at risk: the lower quantile, not net of expected loss."""
        return self.grids[self.grid_index(level)].var(level)

    def es(self, level: float) -> float:
        """Expected shortfall in Acerbi and Tasche's form: VaR + E[(L - VaR)^+] / (1 - level)."""
        return self.grids[self.grid_index(level)].es(level)

    def tce(self, level: float) -> float:
        """Tail conditional expectation, E[L | L >= VaR]."""
        return self.grids[self.grid_index(level)].tce(level)

    @overload
    def exceedance(self, loss: float) -> float: ...
    @overload
    def exceedance(self, loss: Floats) -> Floats: ...
    def exceedance(self, loss: float | Floats) -> float | Floats:
        """P(L > loss). Past the last grid, and so past `reach`, it is an upper bound."""
        losses = np.asarray(loss, dtype=np.float64)
        if np.isnan(losses).any():
            raise ModelError("The loss whose exceedance is asked for is not a number.")
        result = np.ones(losses.shape)
        start, ceiling = 0.0, 1.0
        nudged = losses * (1 + 1e-14)  # j * unit / unit can fall a hair short of j.
        for grid in self.grids:
            point = np.clip(nudged / grid.unit, 0, len(grid.survival) - 1).astype(np.int64)
            # The ceiling keeps the function from rising where one grid hands over to the next.
            result = np.where(nudged >= start, np.minimum(grid.survival[point], ceiling), result)
            start, ceiling = grid.end, min(ceiling, grid.survival[-1])
        return result if result.ndim else float(result)

    def grid_index(self, level: float) -> int:
        """Which of `grids` answers for this level."""
        check_level(level)
        for index, grid in enumerate(self.grids):
            if grid.reaches(level):
                return index
        raise ModelError(
            f"The {level:.10g} quantile lies beyond the grid; include it in `levels` when "
            "computing the distribution."
        )


def check_level(level: float) -> float:
    """A level is a fraction whose tail the engine can resolve."""
    level = number("A level, as a fraction such as 0.99,", level, high=1, strict=True)
    return number("A level", level, high=1 - RAREST)


def checked_levels(levels: Sequence[float] | Floats) -> tuple[float, ...]:
    """One or more such levels."""
    checked = tuple(check_level(level) for level in numbers("levels", levels, ANY, shape=LIST))
    if not checked:
        raise ModelError("Give at least one level, such as 0.99.")
    return checked
