"""The sector factors, given that some of them take fixed values.

In every model the sectors are independent once a few shared variables are known. A fixed factor
tells something about those, by Bayes' rule, while the sectors' own parts stay as they are. The
compound gamma's common variable then remains so close to a gamma variable that one of the same mean
and variance stands for it. A part of a fixed sum is bounded, and so far from gamma: the shared
variables of the hidden gamma and the CBV become a mixture, with one component for each cell of
their range.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg, special

from ..arrays import Bools, Floats, Ints
from ..credit import BackgroundVector, CompoundGamma, Dependence, HiddenGamma, OneFactor
from ..credit.models import Model, Values
from ..credit.portfolio import Portfolio
from ..errors import ModelError
from .background import fit_background
from .dependence import fit_theta

_TINY = 1e-12  # stands for a value or a variance of 0
_NODES = 2001
_POINTS = 1 << 16
_CELLS = 8


class ImpossibleFactorsError(ModelError):
    """The model cannot give the fixed values together."""

    def __init__(self) -> None:
        super().__init__("The dependence model rules out that the factors take these values.")


@dataclass(frozen=True, eq=False)
class _Cells:
    """A mixture: with probability `weights[j]`, the factors are `means[j]` (K,) times `laws[j]`."""

    weights: Floats
    means: Floats
    laws: Sequence[Model]

    def _parts(self, t: Values) -> tuple[list[Values], Values, Values]:
        """Each cell's argument and tilted weight, and the cumulant."""
        own = [(t.T * mean).T for mean in self.means]
        logs = np.array([law.cumulant(u) for law, u in zip(self.laws, own, strict=True)])
        peak = logs.real.max(axis=0)
        terms = (np.exp(logs - peak).T * self.weights).T
        return own, terms / terms.sum(axis=0), peak + np.log(terms.sum(axis=0))

    def cumulant(self, t: Values) -> Values:
        return self._parts(t)[2]

    def gradient(self, t: Values) -> Values:
        own, shares, _ = self._parts(t)
        cells = zip(self.laws, own, self.means, shares, strict=True)
        return np.asarray(sum((law.gradient(u).T * m).T * share for law, u, m, share in cells))

    @property
    def covariance(self) -> Floats:
        cells = zip(self.weights, self.means, self.laws, strict=True)
        parts = (
            w * (np.outer(m, m) * law.covariance + np.outer(m - 1, m - 1)) for w, m, law in cells
        )
        return np.asarray(sum(parts))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        cells = zip(self.laws, self.means, rng.multinomial(size, self.weights), strict=True)
        return rng.permutation(np.vstack([law.sample(rng, n) * mean for law, mean, n in cells]))


@dataclass(frozen=True, eq=False)
class _Given(Dependence):
    """A dependence whose model `name` is `law`, which its parameters cannot express."""

    name: str = field(kw_only=True)
    law: Model = field(kw_only=True)

    def model(self, name: str, portfolio: Portfolio) -> Model:
        return self.law if name == self.name else super().model(name, portfolio)


def conditioned(dependence: Dependence, name: str, values: Floats) -> tuple[Floats, Dependence]:
    """The factors of the model `name`, given `values` (K,), which is NaN where a factor is free.

    Returns the conditional means (K,), and the dependence of each factor over its mean. Its other
    models are fitted to the same covariances. A factor without variance tells nothing.
    """
    size = len(values)
    model = dependence.model(name, Portfolio(np.ones(size), np.full(size, 0.01), np.eye(size)))
    matrix = model.covariance
    if name == "buergisser" and dependence.matrix is not None:
        matrix = dependence.matrix
    fixed = ~np.isnan(values)
    known, at = fixed & (np.diag(matrix) > 0), np.maximum(values, _TINY)
    law, one_factor = None, dependence.one_factor_variance
    if not matrix[np.ix_(known, ~fixed)].any():
        return np.where(fixed, values, 1.0), dependence
    if name == "buergisser":
        means, matrix = _regression(matrix, known, at[known])
    elif isinstance(model, OneFactor):
        means = np.where(model.driven, _one_value(at[known]), 1.0)
        matrix, one_factor = np.zeros_like(matrix), None
    elif isinstance(model, CompoundGamma):
        means, matrix = _compound(model, known, at[known])
    else:
        assert isinstance(model, HiddenGamma | BackgroundVector)
        means, law = _sums_of_gammas(model, known, at[known])
        matrix = law.covariance
    free = ~fixed & (np.diag(matrix) > _TINY)
    matrix = matrix * np.outer(free, free)
    variances = np.diag(matrix)
    between = matrix[np.outer(free, free) & ~np.eye(size, dtype=bool)]
    common = np.clip(between.mean(), 0, variances[free].min()) if len(between) else 0.0
    background = dependence.background and fit_background(matrix)
    given = variances, common, fit_theta(variances, matrix), one_factor, matrix, background
    means = np.where(fixed, values, means)
    return means, _Given(*given, name=name, law=law) if law else Dependence(*given)


def _one_value(values: Floats) -> float:
    """The value of factors that are one and the same variable."""
    if not np.allclose(values, values[0], rtol=1e-6):
        raise ImpossibleFactorsError
    return float(values[0])


def _regression(matrix: Floats, known: Bools, values: Floats) -> tuple[Floats, Floats]:
    """Bürgisser's model knows only covariances, so it predicts linearly."""
    slopes = matrix[:, known] @ np.linalg.pinv(matrix[np.ix_(known, known)], hermitian=True)
    means = np.maximum(1 + slopes @ (values - 1), 1e-6)
    left = matrix - slopes @ matrix[known]
    return means, (left + left.T) / 2 / np.outer(means, means)


def _compound(model: CompoundGamma, known: Bools, values: Floats) -> tuple[Floats, Floats]:
    """Means and relative covariances, from the common variable's posterior on a grid."""
    common, driven = model.common_variance, model.variances > 0
    own = np.maximum(model.variances - common, 0)
    scale = own[known]
    if (bare := scale < 1e-8).any():  # such a sector's factor is the common variable itself
        mean, variance = _one_value(values[bare]), 0.0
    else:
        ends = np.log([_TINY, 1e3 * max(values.max(), 1)])
        for _ in range(4):  # each round closes in on where the posterior has its mass
            nodes = np.exp(np.linspace(ends[0], ends[1], _NODES))
            shape = nodes[:, None] / scale
            likelihood = shape * np.log(values / scale) - special.gammaln(shape)
            log_mass = (np.log(nodes) - nodes) / common + likelihood.sum(axis=1)
            inside = np.flatnonzero(log_mass > log_mass.max() - 40)
            ends = np.log(nodes[[max(inside[0] - 1, 0), min(inside[-1] + 1, _NODES - 1)]])
        [mean], [variance] = _moments(nodes[:, None], special.softmax(log_mass))
    matrix = variance / mean**2 * np.outer(driven, driven) + np.diag(own / mean)
    return np.where(driven, mean, 1.0), matrix


def _sums_of_gammas(
    model: HiddenGamma | BackgroundVector, known: Bools, values: Floats
) -> tuple[Floats, _Cells]:
    """Means and the relative law, for the models whose factors are sums of gamma variables."""
    if isinstance(model, HiddenGamma):
        v = model.variances
        shape = np.maximum(1 - model.theta * v, 0) / np.where(v > 0, v, np.inf)
        model = BackgroundVector(v, shape, v[None], np.array([model.theta]))
    shapes = np.concatenate([model.background_shape, model.own_shape])
    loadings = np.vstack([model.loadings, np.diag(model.own_scale)])[:, known]
    involved = loadings.any(axis=1) & (shapes > _TINY)
    points, mass = _posterior(shapes[involved], loadings[involved], values)
    moved = involved[: len(model.loadings)]
    points = points[:, : moved.sum()]
    weights, means, laws = [], [], []
    for cell in _cells(points * model.loadings[moved][:, ~known].sum(axis=1), mass):
        mean, variance = np.tile(model.background_shape, (2, 1))
        mean[moved], variance[moved] = _moments(points[cell], mass[cell])
        scale = np.maximum(variance / np.maximum(mean, _TINY), _TINY)
        own = model.own_scale * model.own_shape + mean @ model.loadings
        own[own == 0] = 1  # a sector without a factor
        relative = model.loadings * scale[:, None] / own
        laws.append(
            BackgroundVector(model.own_scale / own, model.own_shape, relative, mean / scale)
        )
        weights.append(mass[cell].sum())
        means.append(own)
    overall = np.array(weights) @ np.array(means)
    return overall, _Cells(np.array(weights), np.array(means) / overall, laws)


def _cells(points: Floats, mass: Floats) -> list[Ints]:
    """The rows of each cell. The cell that holds most variance is halved, again and again."""
    cells = [np.flatnonzero(mass)]
    while len(cells) < _CELLS:
        moments = [_moments(points[cell], mass[cell]) for cell in cells]
        spread = np.array([m[1] * mass[cell].sum() for m, cell in zip(moments, cells, strict=True)])
        if spread.max(initial=0) < _TINY:
            break
        place, axis = np.unravel_index(spread.argmax(), spread.shape)
        cell = cells.pop(place)
        low = points[cell, axis] <= moments[place][0][axis]
        cells += [cell[low], cell[~low]]
    return cells


def _posterior(shapes: Floats, loadings: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Weighted points of standard gamma variables G (N,), given G @ loadings = values (P,).

    The widest variables are solved for, and the others take evenly spread quantiles.
    """
    scales = _tilted(shapes, loadings, values)
    loadings = loadings * scales[:, None]
    width = np.sqrt(shapes) * np.minimum(shapes, 1)  # a shape below 1 has an unbounded density
    triangle, order = linalg.qr((loadings * width[:, None]).T, mode="r", pivoting=True)
    pivots = np.abs(np.diag(triangle))
    solved, drawn = np.split(order, [(pivots > 1e-9 * pivots[0]).sum()])
    points = np.empty((_POINTS, len(shapes)))
    points[:, drawn] = special.gammaincinv(shapes[drawn], _even_points(len(drawn)))
    points[:, solved] = (values - points[:, drawn] @ loadings[drawn]) @ linalg.pinv(
        loadings[solved]
    )
    points = points[(points[:, solved] > 0).all(axis=1)]
    if not len(points):
        raise ImpossibleFactorsError
    log_mass = (special.xlogy(shapes[solved] - 1, points[:, solved]) - points[:, solved]).sum(
        axis=1
    )
    return points * scales, special.softmax(log_mass)


def _tilted(shapes: Floats, loadings: Floats, values: Floats) -> Floats:
    """Scales under which `values` are the means. Such a tilt leaves the conditional law alone."""
    rates = np.ones(len(shapes))
    for _ in range(200):  # Newton's method, damped so that the rates stay positive
        miss = values - (shapes / rates) @ loadings
        if (np.abs(miss) < 1e-6 * values).all():
            return 1 / rates
        curvature = (loadings.T * shapes / rates**2) @ loadings
        step = loadings @ np.linalg.lstsq(curvature, miss)[0]
        rates -= step / max(1, 2 * (step / rates).max())
    raise ImpossibleFactorsError


def _even_points(dimensions: int) -> Floats:
    """Points of the unit cube: the additive sequence of the generalised golden ratio."""
    ratio = 2.0
    for _ in range(50):
        ratio = (1 + ratio) ** (1 / (max(dimensions, 1) + 1))
    steps = ratio ** -np.arange(1.0, dimensions + 1)
    return np.asarray((0.5 + np.outer(np.arange(_POINTS), steps)) % 1)


def _moments(points: Floats, mass: Floats) -> tuple[Floats, Floats]:
    mean = np.average(points, axis=0, weights=mass)
    return mean, np.average((points - mean) ** 2, axis=0, weights=mass)
