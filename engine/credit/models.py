"""Dependence models: each is the cumulant function of K sector factors S with mean 1.

Throughout, g(t, v) = -log(1 - v t) / v is the cumulant function of a gamma variable with mean 1
and variance v, and g(t, 0) = t. Sources: Glogova and Warnung (2006), section 3.2.1, and
Papalamprou and Antoniou (2019), section 3.
"""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats
from ..checks import ANY, LIST, keep, number, numbers, whole
from ..errors import ModelError, Reason

Values = NDArray[Any]  # Real or complex: every formula here holds for both.

_SLACK = 1 + 1e-12  # A parameter computed to lie on its bound may pass it by rounding.


class Model(Protocol):
    """The joint law of the sector factors. The first axis of t is the sector: (K, ...)."""

    def cumulant(self, t: Values) -> Values:
        """log E[exp(sum_k t_k S_k)], shape (...). Not finite where a real t makes it diverge."""

    def gradient(self, t: Values) -> Values:
        """The cumulant's derivative by each t_k, shape (K, ...)."""

    @property
    def covariance(self) -> Floats:
        """Covariance of the factors, (K, K)."""

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Draws of the factors, (size, K)."""


@dataclass(frozen=True, eq=False)
class FixedRates:
    """No factors: defaults are independent Poisson events. Cumulant: sum_k t_k."""

    sectors: int

    def __post_init__(self) -> None:
        keep(self, sectors=whole("The number of sectors", self.sectors))

    def cumulant(self, t: Values) -> Values:
        return _total(t)

    def gradient(self, t: Values) -> Values:
        return np.ones_like(t)

    @property
    def covariance(self) -> Floats:
        return np.zeros((self.sectors, self.sectors))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return np.ones((size, self.sectors))


@dataclass(frozen=True, eq=False)
class Independent:
    """Independent gamma factors with variances (K,). Cumulant: sum_k g(t_k, v_k)."""

    variances: Floats

    def __post_init__(self) -> None:
        keep(self, variances=numbers("A sector variance", self.variances, shape=LIST))

    def cumulant(self, t: Values) -> Values:
        return _gamma_sum(t, self.variances, np.ones(len(t)))

    def gradient(self, t: Values) -> Values:
        return _gamma_slope(t, self.variances)

    @property
    def covariance(self) -> Floats:
        return np.diag(self.variances)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return _draw(rng, np.ones((size, len(self.variances))), self.variances)


@dataclass(frozen=True, eq=False)
class OneFactor:
    """One gamma factor for all sectors but those marked `fixed` (K,). Cumulant: g(sum_k t_k, v)."""

    variance: float
    sectors: int
    fixed: Bools | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        sectors = whole("The number of sectors", self.sectors)
        keep(self, variance=number("The one-factor variance", self.variance), sectors=sectors)
        if self.fixed is not None:
            keep(self, fixed=numbers("fixed", self.fixed, high=1, shape=(sectors,)) > 0)

    @property
    def driven(self) -> Bools:
        """The sectors that follow the factor, (K,)."""
        return np.ones(self.sectors, dtype=bool) if self.fixed is None else ~self.fixed

    def cumulant(self, t: Values) -> Values:
        return _gamma(_total(t[self.driven]), self.variance) + _total(t[~self.driven])

    def gradient(self, t: Values) -> Values:
        slope = 1 / (1 - self.variance * _total(t[self.driven]))
        return np.where(_by_sector(self.driven, t), slope, 1)

    @property
    def covariance(self) -> Floats:
        return self.variance * np.outer(self.driven, self.driven).astype(np.float64)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return np.where(self.driven, _draw(rng, np.ones((size, 1)), self.variance), 1.0)


@dataclass(frozen=True, eq=False)
class HiddenGamma:
    """S_k = v_k (Y_k + Y), with Y_k ~ Gamma(1 / v_k - theta) and a shared Y ~ Gamma(theta).

    Cumulant: sum_k (1 - theta v_k) g(t_k, v_k) - theta log(1 - sum_k v_k t_k).
    Two sectors have covariance theta v_k v_l, and 0 <= theta <= 1 / max v.
    """

    variances: Floats
    theta: float

    def __post_init__(self) -> None:
        variances = numbers("A sector variance", self.variances, shape=LIST)
        bound = 1 / variances.max() if variances.any() else np.inf
        name = Reason("theta")
        theta = number(name, self.theta, high=bound * _SLACK)
        keep(self, variances=variances, theta=min(theta, float(bound)))

    @property
    def _own(self) -> Floats:
        return np.maximum(1 - self.theta * self.variances, 0)

    def cumulant(self, t: Values) -> Values:
        own = _gamma_sum(t, self.variances, self._own)
        return own + self.theta * _gamma(_mix(self.variances, t), 1.0) if self.theta else own

    def gradient(self, t: Values) -> Values:
        shared = _by_sector(self.theta * self.variances, t) / (1 - _mix(self.variances, t))
        return np.asarray(_by_sector(self._own, t) * _gamma_slope(t, self.variances) + shared)

    @property
    def covariance(self) -> Floats:
        shared = self.theta * np.outer(self.variances, self.variances)
        return np.asarray(shared + np.diag(self._own * self.variances))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        own = _draw(rng, np.tile(self._own, (size, 1)), self.variances)
        return own + self.variances * rng.gamma(self.theta, size=(size, 1))


@dataclass(frozen=True, eq=False)
class CompoundGamma:
    """Given a gamma variable T of variance c, S_k is gamma with mean T and scale v_k - c.

    Cumulant: g(sum_k g(t_k, v_k - c), c). Two sectors have covariance c, and 0 <= c <= min v.
    A sector of variance 0 stays outside the sum, and does not bound c.
    """

    variances: Floats
    common_variance: float

    def __post_init__(self) -> None:
        variances = numbers("A sector variance", self.variances, shape=LIST)
        bound = float(variances[variances > 0].min(initial=np.inf))
        name = Reason("covariance")
        common = number(name, self.common_variance, high=bound * _SLACK)
        keep(self, variances=variances, common_variance=min(common, bound))

    @property
    def _own(self) -> Floats:
        return np.maximum(self.variances - self.common_variance, 0)

    def _inner(self, t: Values) -> Values:
        return _gamma_sum(t, self._own, np.sign(self.variances))

    def cumulant(self, t: Values) -> Values:
        return _gamma(self._inner(t), self.common_variance) + _total(t[self.variances == 0])

    def gradient(self, t: Values) -> Values:
        slope = _gamma_slope(t, self._own)
        if self.common_variance:
            slope *= 1 / (1 - self.common_variance * self._inner(t))
            slope[self.variances == 0] = 1
        return slope

    @property
    def covariance(self) -> Floats:
        driven = np.sign(self.variances)
        return np.asarray(self.common_variance * np.outer(driven, driven) + np.diag(self._own))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        common = _draw(rng, np.ones((size, 1)), self.common_variance)
        return _draw(rng, np.where(self.variances > 0, common, 1.0), self._own)


@dataclass(frozen=True, eq=False)
class BackgroundVector:
    """The common background vector model (CBV): S_k = delta_k Y_k + sum_l gamma_lk T_l.

    own_scale (K,) is delta and loadings (L, K) gamma. Y_k and T_l are independent standard gamma
    variables with own_shape (K,) and background_shape (L,). Each S_k must have mean 1, or be
    all zeros for a sector without a factor.
    Cumulant: -sum_k own_shape_k log(1 - delta_k t_k) - sum_l shape_l log(1 - sum_k gamma_lk t_k).
    """

    own_scale: Floats
    own_shape: Floats
    loadings: Floats
    background_shape: Floats

    def __post_init__(self) -> None:
        scale = numbers("The CBV's own_scale", self.own_scale, shape=LIST)
        shape = numbers("The CBV's background_shape", self.background_shape, shape=LIST)
        layout = (len(shape), len(scale))
        keep(
            self,
            own_scale=scale,
            own_shape=numbers("The CBV's own_shape", self.own_shape, shape=scale.shape),
            loadings=numbers("The CBV's loadings", self.loadings, low=ANY, shape=layout),
            background_shape=shape,
        )
        mean = self.own_scale * self.own_shape + _mix(shape, self.loadings) + self._constant
        if (wrong := np.abs(mean - 1) > 1e-6).any():
            raise ModelError(
                f"The CBV factor of sector {wrong.argmax()} has mean {mean[wrong][0]:.8g}; "
                "own_scale * own_shape + sum(loadings * background_shape) must be 1."
            )
        # What is left is a fit's rounding, which would shift expected loss.
        keep(self, own_scale=self.own_scale / mean, loadings=self.loadings / mean)

    @property
    def _constant(self) -> Floats:
        """1 for the sectors without a factor."""
        return np.asarray(np.diag(self.covariance) == 0, dtype=np.float64)

    def _background(self, t: Values) -> Values:
        return np.asarray(np.einsum("lk,k...->l...", self.loadings, t))

    def cumulant(self, t: Values) -> Values:
        shape = self.background_shape
        own = _gamma_sum(t, self.own_scale, self.own_scale * self.own_shape)
        shared = _gamma_sum(self._background(t), np.ones(len(shape)), shape)
        return np.asarray(own + shared + _mix(self._constant, t))

    def gradient(self, t: Values) -> Values:
        own = _by_sector(self.own_scale * self.own_shape, t) * _gamma_slope(t, self.own_scale)
        slope = _by_sector(self.background_shape, t) / (1 - self._background(t))
        shared = np.einsum("lk,l...->k...", self.loadings, slope)
        return np.asarray(own + shared + _by_sector(self._constant, t))

    @property
    def covariance(self) -> Floats:
        shared = np.einsum("lk,lm,l->km", self.loadings, self.loadings, self.background_shape)
        return np.asarray(shared + np.diag(self.own_scale**2 * self.own_shape))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        own = self.own_scale * rng.gamma(self.own_shape, size=(size, len(self.own_shape)))
        background = rng.gamma(self.background_shape, size=(size, len(self.background_shape)))
        return np.asarray(own + np.einsum("sl,lk->sk", background, self.loadings) + self._constant)


def _gamma(t: Values, variance: float) -> Values:
    """g(t, v)."""
    if variance < 1e-100:
        return t
    if not np.iscomplexobj(t):
        return np.asarray(np.log1p(-variance * t) / -variance)
    # NumPy's complex log1p loses small arguments and SciPy's takes three times as long as this.
    # Nothing cancels, because x >= 0 wherever a generating function is evaluated.
    x, y = -variance * t.real, -variance * t.imag
    result = np.empty_like(t)
    np.multiply(np.log1p(x * (2 + x) + y * y), -0.5 / variance, out=result.real)
    np.multiply(np.arctan(y / (1 + x)), -1 / variance, out=result.imag)
    return result


def _gamma_sum(t: Values, variances: Floats, weights: Floats) -> Values:
    """sum_k weight_k g(t_k, v_k)."""
    total = np.zeros(t.shape[1:], dtype=np.result_type(t, np.float64))
    for row, variance, weight in zip(t, variances, weights, strict=True):
        if weight and row.any():
            term = _gamma(np.asarray(row), variance)
            total += term if weight == 1 else weight * term
    return total


def _gamma_slope(t: Values, variances: Floats) -> Values:
    """The derivative of g(t_k, v_k) for each k."""
    slope: Values = t * _by_sector(-variances, t)
    slope += 1
    return np.reciprocal(slope, out=slope)


def _draw(rng: np.random.Generator, mean: Floats, scale: Floats | float) -> Floats:
    """Gamma draws of this mean and scale; the mean itself where the scale is 0."""
    safe = np.where(scale, scale, 1.0)
    return np.where(scale, rng.gamma(mean / safe, safe), mean)


def _by_sector(values: Values, like: Values) -> Values:
    return values.reshape((-1,) + (1,) * (like.ndim - 1))


def _mix(weights: Floats, t: Values) -> Values:
    # einsum adds in a fixed order; a threaded BLAS product need not.
    return np.asarray(np.einsum("k,k...->...", weights, t))


def _total(t: Values) -> Values:
    return np.asarray(t.sum(axis=0))
