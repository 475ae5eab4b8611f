"""The distribution of factor * (L + shift), for a credit loss L (Theorem 2.1 of the paper).

On a logarithmic grid the product is a sum, so one convolution tabulates it at every loss.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ..arrays import Floats
from ..credit import LossDistribution
from ..credit.distribution import check_level
from .factor import LgdFactor

# Neighbouring losses differ by this share. Moving L + shift onto the grid and interpolating the
# result each move a quantile by less than one step, so together by less than 0.05%.
_STEP = 2.5e-4
_LEAST_FACTOR = 1e-5  # Smaller values of the factor count as this one.
_NOISE = 1e-14  # Tail probabilities below this are the transforms' rounding.


@dataclass(frozen=True, eq=False)
class ScaledLoss:
    """P(loss > x) in `survival` for each x in the ascending `losses`, and linear in between.

    `remote_loss` is the part of the expected loss that is too improbable to be on any grid.
    """

    losses: Floats
    survival: Floats
    expected_loss: float
    remote_loss: float

    def exceedance(self, loss: Floats) -> Floats:
        """P(loss > x) for each x."""
        return np.asarray(np.interp(loss, self.losses, self.survival, left=1.0), dtype=float)

    def var(self, level: float) -> float:
        """The lower quantile."""
        return self._quantile(level)[1]

    def es(self, level: float) -> float:
        """VaR + E[(loss - VaR)^+] / (1 - level); that mean is the area under the survival curve."""
        point, var = self._quantile(level)
        losses, survival = self.losses[point:], self.survival[point:]
        area = (losses[0] - var) * (survival[0] + 1 - level) / 2 + np.trapezoid(survival, losses)
        return var + float(area + self.remote_loss) / (1 - level)

    def _quantile(self, level: float) -> tuple[int, float]:
        """The first point at or above the quantile, and the quantile."""
        tail = 1 - check_level(level)
        point = int(np.argmax(self.survival <= tail))
        around = [point, max(point - 1, 0)]
        return point, float(np.interp(tail, self.survival[around], self.losses[around]))


@dataclass(frozen=True, eq=False)
class ShiftedLoss:
    """L + shift, exactly: what remains when the factor has no variance."""

    plain: LossDistribution
    shift: float

    @property
    def expected_loss(self) -> float:
        return self.plain.expected_loss + self.shift

    def exceedance(self, loss: Floats) -> Floats:
        """P(loss > x) for each x."""
        # Adding the shift to a grid point and taking it off again can fall a hair short.
        return self.plain.exceedance(np.asarray(loss) - self.shift * (1 - 1e-14))

    def var(self, level: float) -> float:
        return self.plain.var(level) + self.shift

    def es(self, level: float) -> float:
        return self.plain.es(level) + self.shift


JointLoss = ScaledLoss | ShiftedLoss


def joint_loss(pieces: list[LossDistribution], shift: float, factor: LgdFactor) -> JointLoss:
    """The law of factor * (L + shift), for any factor. `pieces` are as for `scaled_loss`."""
    return scaled_loss(pieces, shift, factor) if factor.variance else ShiftedLoss(pieces[0], shift)


def scaled_loss(pieces: list[LossDistribution], shift: float, factor: LgdFactor) -> ScaledLoss:
    """Tabulate the product for a factor with variance.

    `pieces` are distributions of the same L. Each answers beyond the end of those before it, and
    the last must hold the whole tail.
    """
    edges, survival, remote = _steps(pieces)
    mean = pieces[0].expected_loss + shift
    if shift == 0 and not survival.size:
        return ScaledLoss(np.zeros(1), np.zeros(1), mean, remote)

    # Split each loss between its two neighbouring nodes so that its mean stays. The chance of
    # exceeding a node is then the mean of the survival function from there to the next node.
    start = shift or float(edges[1])
    nodes = _ladder(start, math.ceil(math.log((edges[-1] + shift) / start) / _STEP) + 2)
    area_above = np.append(np.cumsum((survival * np.diff(edges))[::-1])[::-1], 0.0)
    above = -np.diff(np.interp(nodes - shift, edges, area_above)) / np.diff(nodes)
    # Within the first step that mean is known, and a tiny shift would drown it in rounding.
    if survival.size:
        above[nodes[1:] - shift <= edges[1]] = survival[0]
    any_loss = 1.0 if shift else float(survival[0])
    masses = -np.diff(above, prepend=any_loss, append=0.0)

    least, kernel = _factor_masses(factor)
    length = len(masses) + len(kernel) - 1
    size = fft.next_fast_len(length, real=True)
    product = fft.irfft(fft.rfft(masses, size) * fft.rfft(kernel, size), size)
    # Summed from the far end and unclipped, so that small tails keep their digits.
    tails = np.maximum.accumulate(np.append(0.0, np.cumsum(product[length - 1 :: -1])))[::-1]
    losses = np.append(0.0, _ladder(start * least, length))
    return ScaledLoss(losses, np.minimum(tails, any_loss), mean, remote)


def _steps(pieces: list[LossDistribution]) -> tuple[Floats, Floats, float]:
    """P(L > x) as steps between edges (J + 1,) of heights (J,), and the area left out."""
    edges, heights = [np.zeros(1)], []
    end = 0.0
    for grid in (grid for piece in pieces for grid in piece.grids):
        if grid.end > end:
            first = int(end / grid.unit)
            edges.append(grid.unit * np.arange(first + 1.0, len(grid.survival) + 1))
            heights.append(grid.survival[first:])
            end, remote = grid.end, grid.expected_loss - grid.unit * float(grid.survival.sum())
    survival = np.minimum.accumulate(np.concatenate(heights))
    count = np.count_nonzero(survival > _NOISE)
    return np.concatenate(edges)[: count + 1], survival[:count], max(remote, 0.0)


@lru_cache(maxsize=4)
def _factor_masses(factor: LgdFactor) -> tuple[float, Floats]:
    """The factor's first node, and the probability between each node and the one before it."""
    low, high = factor.span
    least = max(low, _LEAST_FACTOR)
    nodes = _ladder(least, math.ceil(math.log(high / least) / _STEP) + 1)
    return least, -np.diff(factor.exceedance(nodes), prepend=1.0)


def _ladder(start: float, count: int) -> Floats:
    nodes: Floats = start * np.exp(_STEP * np.arange(count))
    return nodes
