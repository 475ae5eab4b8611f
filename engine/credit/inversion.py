"""From bands to probabilities, by real FFT with a bounded wrap-around.

With t_k(z) = sum_j intensity_kj (z^j - 1), the loss has the generating function
G(z) = exp(t_0 + cumulant(t_1, ..., t_K)). A loss that is split off adds only -intensity to t_k,
which leaves every probability below it exact.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Floats, Ints
from ..errors import ModelError, Reason
from .banding import Bands, Setup
from .distribution import Grid
from .models import Values

WRAP = 1e-13  # The most probability that may wrap around.
_PADDING = 2.5  # Undoing the damping then magnifies rounding by at most WRAP^(-1 / 2.5).
_BATCH_POINTS = 1 << 15  # Short transforms are faster together, while they fit in the cache.
_RATES = np.geomspace(1, 3e4, 112)  # Chernoff exponents to try, times the window's length.
_BLOCKS = np.unique(np.geomspace(1, 2**27, 160).astype(np.int64))


@dataclass(frozen=True)
class Circle:
    """The points z = exp(-(damping + 2 pi i m) / size) at which transforms are taken."""

    size: int
    damping: float

    def transform(self, near: Floats, far: Floats) -> Values:
        """t(z), (C, size / 2 + 1), for intensities near (C, J) and far (C,).

        Written as (z - 1) sum_j z^j (intensity above j). Subtracting the total intensity from a
        plain transform would cancel digits near z = 1, which is where the tail is decided.
        """
        t = np.zeros((len(near), self.size // 2 + 1), dtype=np.complex128)
        step = self._step()
        rate = self.damping / self.size
        powers = np.exp(-rate * np.arange(near.shape[1] - 1)) if rate else 1.0
        used = np.flatnonzero(near.any(axis=1))
        rows = max(_BATCH_POINTS // self.size, 1)
        for start in range(0, len(used), rows):
            columns = used[start : start + rows]
            above = np.cumsum(near[columns, :0:-1], axis=1)[:, ::-1]
            t[columns] = fft.rfft(above * powers, self.size) * step
        if far.any():
            t -= far[:, None]
        return t

    def undamp(self, damped: Floats, length: int) -> Floats:
        """The first `length` coefficients, from an inverse transform."""
        if not self.damping:
            return damped[..., :length]
        growth: Floats = np.exp(self.damping / self.size * np.arange(length))
        return damped[..., :length] * growth

    def coefficients(self, spectrum: Values, length: int) -> Floats:
        """The first `length` coefficients of a power series, from its values."""
        return self.undamp(fft.irfft(spectrum, self.size), length)

    def _step(self) -> Values:
        """z - 1, to full relative precision.

        (1 + a)(1 + b) - 1 = a + b + ab builds it from two short tables, without a sine a point.
        """
        count = self.size // 2 + 1
        angle = -2j * np.pi / self.size
        fine = np.expm1(angle * np.arange(128) - self.damping / self.size)
        coarse = np.expm1(angle * np.arange(0, count, 128))[:, None]
        step = coarse * (1 + fine)
        step += fine
        return np.asarray(step.ravel()[:count])


@dataclass(frozen=True)
class Solution:
    """A grid of probabilities, with the transforms that contributions need again."""

    grid: Grid
    bands: Bands
    circle: Circle
    t: Values
    spectrum: Values


class TailBound:
    """Chernoff's bound P(L >= x, no loss split off) <= G(e^s) e^(-s x), over a range of s."""

    def __init__(self, setup: Setup, bands: Bands, window: int) -> None:
        self._rates = _RATES / window
        edges, intensity = _blocks(bands.near)
        with np.errstate(all="ignore"):
            growth = np.expm1(np.minimum(np.outer(self._rates, edges), 600))
            t = np.einsum("cj,sj->cs", intensity, growth) - bands.far[:, None]
            exponent = setup.exponent(t)
        self._exponent = np.where(np.isfinite(exponent), exponent, np.inf)

    def length(self, probability: float) -> float:
        """A loss in units that is reached with at most this probability."""
        return float(((self._exponent - np.log(probability)) / self._rates).min())

    def log_probability(self, length: int) -> float:
        """log of the bound at a loss in units."""
        return min(float((self._exponent - self._rates * length).min()), 0.0)


def solve(setup: Setup, bands: Bands, window: int, *, whole: int = 0) -> Solution:
    """Probabilities of at least `window` points, and of the whole tail if `whole` points hold it.

    `bands` must hold all losses below both. Where the tail is longer than the transform, damping
    by exp(-damping j / size) shrinks what wraps around to WRAP.
    """
    needed = TailBound(setup, bands, window).length(WRAP) if whole > window else np.inf
    if needed <= whole:
        circle = Circle(_fast(max(needed, window)), 0.0)
        length = min(circle.size, whole)
        bands = bands.cut(length)
    else:
        length = window
        bands = bands.cut(length)
        bound = TailBound(setup, bands, window)
        size = _fast(np.clip(bound.length(WRAP), window, _PADDING * window))
        circle = Circle(size, max(bound.log_probability(size) - float(np.log(WRAP)), 0.0))
    t = circle.transform(bands.near, bands.far)
    spectrum = np.exp(setup.exponent(t))
    damped = fft.irfft(spectrum, circle.size)
    _check_moments(setup, bands, circle, damped)
    grid = Grid.of(bands.unit, circle.undamp(damped, length), setup.portfolio.expected_loss)
    return Solution(grid, bands, circle, t, spectrum)


def _fast(length: float) -> int:
    return 2 * int(fft.next_fast_len(int(length / 2) + 1, real=True))


def _blocks(near: Floats) -> tuple[Ints, Floats]:
    """A few dozen bands whose generating function is at least that of `near` for real z.

    Moving each loss to the two ends of its block, keeping the mean, raises any convex function.
    """
    last = near.shape[1] - 1
    starts = np.append(0, _BLOCKS[last > _BLOCKS])
    edges = np.append(starts, max(last, 1))
    mass = np.add.reduceat(near, starts, axis=1)
    moment = np.add.reduceat(near * np.arange(last + 1.0), starts, axis=1)
    upper = np.clip((moment - mass * starts) / np.diff(edges), 0, mass)
    intensity = np.zeros((len(near), len(edges)))
    intensity[:, :-1] = mass - upper
    intensity[:, 1:] += upper
    return edges, intensity


def _check_moments(setup: Setup, bands: Bands, circle: Circle, damped: Floats) -> None:
    """Compare mass, mean and variance of the inverse transform with their closed forms.

    Damping and splitting off tilt the factors, so the forms use the cumulant's derivatives at
    the tilted point. Losses are measured as shares of the transform's length.
    """
    x = np.arange(circle.size, dtype=np.float64) * (1 / circle.size)
    losses = x[: bands.near.shape[1]]
    shrink = np.expm1(-circle.damping * losses)
    t = np.einsum("cj,j->c", bands.near, shrink) - bands.far
    first = np.einsum("cj,j->c", bands.near, losses * (1 + shrink))
    second = np.einsum("cj,j->c", bands.near, losses**2 * (1 + shrink))
    if t.any():  # A complex step gives the gradient and its derivative along `first` exactly.
        stepped = setup.slopes(t + 1e-30j * first)
        slopes, curvature = stepped.real, stepped.imag * 1e30
    else:
        slopes = np.ones(len(t))
        curvature = np.append(np.einsum("kl,l->k", setup.model.covariance, first[:-1]), 0)
    mass = float(np.exp(setup.exponent(t)))
    mean = float((slopes * first).sum())
    variance = float((slopes * second + curvature * first).sum())
    x -= mean
    weighted = damped * x
    for name, found, expected in (
        ("mass", damped.sum(), mass),
        ("mean", weighted.sum() + mass * mean, mass * mean),
        ("variance", np.einsum("j,j->", weighted, x), mass * variance),
    ):
        if not abs(found - expected) <= 1e-8 * expected + 100 * WRAP * (1 + mean) ** 2:
            raise ModelError.of(
                "inversion",
                moment=Reason(name),
                found=found,
                expected=expected,
                points=circle.size,
                unit=bands.unit,
            )
