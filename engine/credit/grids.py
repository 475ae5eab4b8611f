"""The choice of grids: their loss units and lengths."""

import math

import numpy as np

from ..errors import ModelError, Reason
from .banding import Setup
from .distribution import RAREST, Grid
from .inversion import Solution, solve
from .resolution import quantile_error

MAX_POINTS = 1 << 22  # Up to the highest quantile; fewer with more than eight columns.
_AFFORDABLE = 1 << 17  # Points worth spending on more than the levels need.
_PILOT = 384  # Points of the rough grids that locate quantiles.
_WHOLE_TAIL = 4  # The main grid holds the whole tail if that takes at most this many windows.
_SHARED = 4  # Levels share a grid if their units differ by at most this factor.
# Each divides a power of ten, so round exposures fall on the grid.
_ROUND_UNITS = (1.0, 1.25, 1.6, 2.0, 2.5, 3.125, 4.0, 5.0, 6.25, 8.0)


def given_grid(setup: Setup, levels: list[float], unit: float, rounding: str) -> Solution:
    """One grid of the user's unit that reaches the highest level."""
    guess = (setup.portfolio.expected_loss + setup.exact_sd) / unit
    if guess < _AFFORDABLE / 4:  # The whole tail probably fits, which saves locating the quantile.
        bands = setup.band(unit, _AFFORDABLE, rounding)
        solution = solve(setup, bands, int(guess) + 16, whole=_AFFORDABLE)
        if not solution.circle.damping and solution.grid.reaches(levels[-1]):
            return solution
    extent = _locate(setup, levels[-1:]).get(levels[-1], 0.0)
    window = _window(setup, extent, unit, "unit")
    return _reaching(setup, levels[-1], unit, window, rounding, whole=_AFFORDABLE)


def automatic_grids(
    setup: Setup, levels: list[float], rounding: str, tolerance: float
) -> list[Solution]:
    """Grids on which VaR and ES at each ascending level are within tolerance; the main one last."""
    if rounding != "stochastic":
        return _matching_grids(setup, levels, rounding, tolerance)
    quantiles = _locate(setup, levels)
    if not quantiles:  # Every VaR is 0 on any grid, so show the size of a typical default.
        expected = setup.portfolio.expected_loss
        extent = 2 * setup.poisson_variance / expected if expected else 0.0
        unit = _round_unit(tolerance * extent / 2) if extent else 1.0
        window = _window(setup, extent, unit, "tolerance")
        return [_reaching(setup, levels[-1], unit, window, rounding, whole=1, spread=True)]

    units = {level: _round_unit(tolerance * loss / 3.5) for level, loss in quantiles.items()}
    solutions: list[Solution] = []
    pending = list(quantiles)
    while pending:
        top = pending[-1]
        group = [top]
        for level in pending[-2::-1]:
            if units[level] * _SHARED < units[top]:
                break
            group.append(level)
        unit = min(units[level] for level in group)
        window = _window(setup, quantiles[top], unit, "tolerance")
        solution = _reaching(setup, top, unit, window, rounding, whole=not solutions, spread=True)
        excess = {level: _excess(setup, solution, level, tolerance) for level in group}
        if not solutions and window < _AFFORDABLE:
            excess[top] = max(excess[top], _sd_excess(setup, solution, tolerance))
        if max(excess.values()) <= 1:
            solutions.insert(0, solution)
            del pending[-len(group) :]
        for level in group:
            if excess[level] > 1:
                units[level] = _refined(unit, excess[level])
        quantiles[top] = solution.grid.var(top) + 2 * unit
    return solutions


def tail_grids(
    setup: Setup, main: Solution, level: float, reach: float, tolerance: float, *, automatic: bool
) -> list[Grid]:
    """The main grid as far as it is accurate, then grids up to `reach` or a negligible tail."""
    grid = main.grid
    start = grid.quantile(level) + 1
    if automatic and _tail_excess(setup, main, start * grid.unit, reach, tolerance) > 1:
        grid = grid.head(start)
    grids = [grid]
    while grid.end <= reach and grid.survival[-1] > RAREST / 10:
        extent = min(3 * grid.end, reach)
        unit = _round_unit(tolerance * grid.end / 2)
        if not automatic:
            unit = max(unit, main.grid.unit)
        rounding = main.bands.rounding if unit == main.grid.unit else "stochastic"
        while True:
            window = _window(setup, extent, unit, "tolerance")
            solution = solve(setup, setup.band(unit, window, rounding, spread=True), window)
            excess = _tail_excess(setup, solution, grid.end, reach, tolerance)
            if excess <= 1 or (not automatic and unit <= main.grid.unit):
                break
            if solution.grid.reaches(1 - RAREST / 100):
                extent = min(extent, max(solution.grid.var(1 - RAREST / 100), grid.end))
            unit = _refined(unit, excess)
        grid = solution.grid
        grids.append(grid)
    return grids


def _locate(setup: Setup, levels: list[float]) -> dict[float, float]:
    """Rough quantiles, erring upwards, at those of the ascending levels where they are above 0."""
    portfolio = setup.portfolio
    no_loss = setup.no_loss()
    pending = [level for level in levels if level > no_loss + 1e-13]
    found: dict[float, float] = {}
    extent = math.inf
    while pending:
        top = pending[-1]
        cantelli = portfolio.expected_loss + setup.exact_sd * math.sqrt(top / (1 - top))
        unit = min(extent, cantelli, portfolio.expected_loss / (1 - top)) / (0.8 * _PILOT)
        if unit < 1e-30 * portfolio.expected_loss:  # A beta LGD can lose next to nothing.
            break
        grid = _reaching(setup, top, unit, _PILOT, "stochastic").grid
        while pending and grid.quantile(pending[-1]) >= 20:
            level = pending.pop()
            found[level] = grid.var(level) + unit
        if pending:
            extent = 1.5 * (grid.var(pending[-1]) + 2 * unit)
    return dict(sorted(found.items()))


def _reaching(
    setup: Setup,
    level: float,
    unit: float,
    window: int,
    rounding: str,
    *,
    whole: int = 0,
    spread: bool = False,
) -> Solution:
    """A grid that holds the level's quantile. With `whole`, it tries for the whole tail too."""
    while True:
        limit = max(whole, min(_WHOLE_TAIL * window, 2 * _max_points(setup))) if whole else 0
        bands = setup.band(unit, max(window, limit), rounding, spread=spread)
        solution = solve(setup, bands, window, whole=limit)
        if solution.grid.reaches(level):
            return solution
        window = _window(setup, 1.5 * window * unit, unit, "unit")


def _matching_grids(
    setup: Setup, levels: list[float], rounding: str, tolerance: float
) -> list[Solution]:
    """Rounding up or to the nearest is biased, so refine until it agrees with stochastic."""
    references = [s.grid for s in automatic_grids(setup, levels, "stochastic", tolerance / 2)]
    solutions: list[Solution] = []
    for reference in references:
        last = reference is references[-1]
        group = [level for level in levels if reference.reaches(level)]
        top = group[-1]
        if solutions:  # A finer grid answers for the lower levels.
            group = [level for level in group if not solutions[-1].grid.reaches(level)]
        unit, extent = reference.unit, reference.var(top)
        while True:
            window = _window(setup, extent, unit, "tolerance")
            solution = _reaching(setup, top, unit, window, rounding, whole=last, spread=True)
            gaps = [
                abs(measure(solution.grid, level) / measure(reference, level) - 1)
                for level in group
                for measure in (Grid.var, Grid.es)
                if measure(reference, level)
            ]
            excess = max(gaps, default=0) / (tolerance / 2)
            if excess <= 1:
                break
            unit = _refined(unit, min(excess, 4))
        solutions.append(solution)
    return solutions


def _excess(setup: Setup, solution: Solution, level: float, tolerance: float) -> float:
    """The quantile's estimated error as a multiple of what is allowed."""
    point = solution.grid.quantile(level)
    allowed = tolerance * max(point, 1)
    return quantile_error(setup, solution, point, allowed) / allowed


def _sd_excess(setup: Setup, solution: Solution, tolerance: float) -> float:
    """Rounding can inflate the deviation of a narrow distribution long before it moves VaR."""
    return min((setup.sd(solution.bands) / setup.exact_sd - 1) / (5 * tolerance), 3)


def _tail_excess(
    setup: Setup, solution: Solution, start: float, reach: float, tolerance: float
) -> float:
    """The excess at the furthest quantile that matters between `start` and `reach`."""
    grid = solution.grid
    last = int(min(reach / grid.unit, len(grid.survival) - 1))
    level = 1 - min(max(1.5 * float(grid.survival[last]), RAREST), 1.0)
    return _excess(setup, solution, level, tolerance) if grid.var(level) >= start else 0.0


def _refined(unit: float, excess: float) -> float:
    return _round_unit(unit / min(1.15 * excess, 16))


def _round_unit(limit: float) -> float:
    """The largest round unit up to `limit`."""
    digits, power = f"{limit:.12e}".split("e")
    return float(f"{max(unit for unit in _ROUND_UNITS if unit <= float(digits))}e{power}")


def _max_points(setup: Setup) -> int:
    return MAX_POINTS * 8 // max(setup.columns, 8)


def _window(setup: Setup, extent: float, unit: float, setting: str) -> int:
    """Points for losses up to `extent` with a margin, unless they are absurdly many."""
    points, limit = extent / unit, _max_points(setup)
    if points > limit:
        remedy = Reason(f"larger-{setting}", least=_round_unit(2 * extent / limit))
        raise ModelError.of(
            "grid-too-long", unit=unit, points=points, loss=extent, limit=limit, remedy=remedy
        )
    return int(np.ceil(1.1 * points)) + 16
