"""The loss distribution when each borrower can fail only once, without simulation.

Given its factor, a group's loans are independent, and `conditional` transforms their loss. That is
done at a few dozen values of the factor, so close that neighbouring distributions overlap, and the
factor's law is spread over them by cubic interpolation.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints
from ..challengers import Precision, bernoulli_loss
from ..checks import whole
from ..credit import LossDistribution, Model, Portfolio
from ..credit.distribution import Grid, checked_levels
from ..errors import ModelError
from .conditional import BandedLoans
from .laws import FactorTable, tabulate

POINTS = 1024
_FAR_LEVEL = 1 - 1e-6
_HIGHEST_LEVEL = 1 - 0.99e-7
_RARE = 1e-4  # Values of a factor whose chance is this share of the tail's are left out.
_LOG_STEP = 0.2  # The widest gap between two values of the factor.
_MOST_GRIDS = 80
_MOST_POINTS = 1 << 14
_TOLERANCE = 5e-3


def single_default_distribution(
    portfolio: Portfolio,
    model: Model,
    levels: Sequence[float] | Floats,
    *,
    precision: Precision | None = None,
    points: int = POINTS,
    whole_tail: bool = False,
) -> LossDistribution:
    """The model's loss if each loan defaults at most once, with chance min(1, pd * factor).

    Models that `tabulate` cannot take are simulated to `precision`, with a fixed seed. For
    the others, `points` and `whole_tail` are those of `tabulated_distribution`.
    """
    if (table := tabulate(portfolio, model)) is not None:
        return tabulated_distribution(
            portfolio, table, levels, points=points, whole_tail=whole_tail
        )
    loss = bernoulli_loss(portfolio, model, levels, key="single defaults", precision=precision)
    unit = float(loss.losses.max()) / _MOST_POINTS or 1.0
    chances = np.bincount(np.rint(loss.losses / unit).astype(np.int64), loss.probabilities)
    grid = Grid.of(unit, np.asarray(chances), unit * float(chances @ np.arange(len(chances))))
    return LossDistribution(grid, (grid,), math.nan)


def tabulated_distribution(
    portfolio: Portfolio,
    table: FactorTable,
    levels: Sequence[float] | Floats,
    *,
    points: int = POINTS,
    whole_tail: bool = False,
) -> LossDistribution:
    """The single-default loss under the table's factors, which replace the portfolio's weights.

    Each level's quantile lies in the upper four fifths of a grid of `points` losses. With
    `whole_tail` the grids reach a chance of 1e-6. The distribution's `sd` is not computed.
    """
    pending = sorted({*checked_levels(levels), *([_FAR_LEVEL] if whole_tail else [])})
    points = whole("points", points, low=64) // 2 * 2
    if pending[-1] > _HIGHEST_LEVEL:
        raise ModelError.of("level-unresolved", level=pending[-1])
    if not portfolio.expected_loss:
        empty = Grid.of(1.0, np.ones(1), 0.0)
        return LossDistribution(empty, (empty,), math.nan)
    group = np.zeros(len(portfolio.pd), dtype=np.int64) if table.group is None else table.group
    grids: list[Grid] = []
    extent = _first_extent(portfolio, table, group, pending[-1])
    # On a unit below every loss, a quantile of 0 is no artefact of rounding.
    finest = max(portfolio.exposure[portfolio.exposure > 0].min(), 1e-9 * extent)
    for _ in range(_MOST_GRIDS):
        grid = _grid(portfolio, table, group, pending[-1], extent / points, points)
        if not grid.reaches(pending[-1]):
            extent *= 1.6
            continue
        coarse = [
            level
            for level in pending
            if (var := grid.var(level)) < extent / 5 and (var or grid.unit > finest)
        ]
        if coarse != pending:
            grids.insert(0, grid)
        if not coarse:
            return LossDistribution(grids[-1], tuple(grids), math.nan)
        pending = [level for level in pending if level <= coarse[-1]]
        extent = 1.2 * (grid.var(pending[-1]) + 3 * grid.unit)
    raise ModelError.of("level-unresolved", level=pending[-1])


def _quantiles(table: FactorTable, level: float) -> Floats:
    """Each factor's quantile, (G,)."""
    return np.array(
        [
            values[np.searchsorted((table.states @ chances).cumsum()[:-1], level)]
            for values, chances in zip(table.values, table.chances, strict=True)
        ]
    )


def _first_extent(portfolio: Portfolio, table: FactorTable, group: Ints, level: float) -> float:
    """A loss a little above the quantile, most of the time."""
    chance = np.minimum(portfolio.pd * _quantiles(table, level)[group], 1)
    losses = portfolio.exposure * chance * (1 if portfolio.count is None else portfolio.count)
    deviation = math.sqrt((losses * portfolio.exposure * (1 - chance)).sum())
    # One rare default can reach further than the deviation suggests.
    jump = portfolio.exposure[chance > (1 - level) / 3].max(initial=0)
    reach = max(2.5 * deviation, deviation + 1.25 * jump)
    return float(1.05 * losses.sum() + reach) or portfolio.expected_loss


def _grid(
    portfolio: Portfolio, table: FactorTable, group: Ints, level: float, unit: float, points: int
) -> Grid:
    """The first `points` multiples of `unit`, split further if rounding would move the quantile."""
    loans = BandedLoans(portfolio, unit, points)
    grid = _solved(loans, table, group, level)
    if grid.reaches(level) and points < _MOST_POINTS and grid.quantile(level) >= points // 5:
        # Noise of variance V raises a quantile by about V / 2 over the mean excess beyond it.
        noise = loans.rounding_variance(_quantiles(table, level)[group])
        excess = (grid.es(level) - grid.var(level)) / unit
        if noise / (2 * excess + math.sqrt(noise) / 3 + 1e-9) > _TOLERANCE * grid.quantile(level):
            return _grid(portfolio, table, group, level, unit / 4, 4 * points)
    return grid


def _solved(loans: BandedLoans, table: FactorTable, group: Ints, level: float) -> Grid:
    """The loans' grid, good up to this level."""
    large = loans.large(*(_quantiles(table, a)[group] for a in (level, 0.5)))
    spectra, expected = np.ones((len(table.states), 1), dtype=np.complex128), 0.0
    for place, (values, chances) in enumerate(zip(table.values, table.chances, strict=True)):
        rows = np.flatnonzero(group == place)
        overall = (table.states @ chances).cumsum()
        rare = _RARE * (1 - level)
        values = np.clip(values, *values[np.searchsorted(overall[:-1], [rare, 1 - rare])])
        nodes = _nodes(values, loans.mean(rows, values), loans.points)
        weights = chances @ _interpolation(values, nodes)
        given = loans.spectra(rows, large, nodes).view(np.float64)
        spectra = spectra * (weights @ given).view(np.complex128)
        expected += float(table.states @ weights @ loans.mean(rows, nodes))
    found = loans.probabilities(table.states @ spectra)
    if loans.bounded and (last := int(loans.count @ loans.size)) < loans.points:
        # Rounding must not let the book lose more than it holds.
        found = np.append(found[:last], 1 - found[:last].sum())
        expected = float(found @ np.arange(last + 1))
    return Grid.of(loans.unit, found, expected * loans.unit)


def _nodes(values: Floats, means: Floats, points: int) -> Floats:
    """The factors at which to transform, from the loss in units at each of the rising `values`.

    Rounding alone gives a loss of m units a deviation near sqrt(m), so even steps in sqrt(m) keep
    neighbours overlapping. Well beyond the grid they need not.
    """
    if values[-1] - values[0] < 1e-9:
        return values[:1]
    overlap = np.diff(np.sqrt(np.minimum(means, 1.25 * points))) / 0.7
    steps = np.append(0, np.maximum(overlap, np.diff(np.log(values + 0.3)) / _LOG_STEP).cumsum())
    return np.interp(np.linspace(0, steps[-1], max(int(steps[-1]) + 2, 6)), steps, values)


def _interpolation(values: Floats, nodes: Floats) -> Floats:
    """Lagrange's weights (L, J) of the four nodes around each value."""
    order = min(len(nodes), 4)
    first = np.clip(np.searchsorted(nodes, values) - 2, 0, len(nodes) - order)
    weights = np.zeros((len(values), len(nodes)))
    around = [nodes[first + k] for k in range(order)]
    for k, own in enumerate(around):
        weight = np.ones(len(values))
        for other in around[:k] + around[k + 1 :]:
            weight *= (values - other) / (own - other)
        weights[np.arange(len(values)), first + k] = weight
    return weights
