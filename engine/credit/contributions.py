"""Exact Euler contributions of each row.

Multiplying the generating function by the cumulant's derivative in t_k gives p_k, the loss
distribution tilted by factor k. A default in sector k that loses j units with intensity r then has

    E[its loss; L = q] = j r p_k(q - j),

so one inverse transform for each sector serves every row, level and measure.
"""

import numpy as np

from ..arrays import Floats, Ints
from .banding import Setup
from .distribution import Grid
from .inversion import Solution


def add_tail_contributions(
    setup: Setup, solution: Solution, targets: list[tuple[float, dict[str, Floats]]]
) -> None:
    """For each level and measure in `targets`, add the rows' contributions to its array (n,)."""
    grid, bands = solution.grid, solution.bands
    length = max(grid.quantile(level) for level, _ in targets) + 1
    # P_k(L = j) and P_k(L > j) stand at j + 2, after two slots for all negative j.
    tilted = np.zeros((setup.columns, length + 2))
    tilted[-1, 2:] = grid.probabilities[:length]
    slopes = setup.model.gradient(solution.t[:-1])
    for sector in np.flatnonzero(bands.near[:-1].any(axis=1)):
        spectrum = solution.spectrum * slopes[sector]
        tilted[sector, 2:] = solution.circle.coefficients(spectrum, length)
    at, above = tilted.ravel(), 1 - np.cumsum(tilted, axis=1).ravel()
    for rows, column, band, lower, upper in setup.jumps(grid.unit, bands.end, bands.rounding):
        lower_loss, upper_loss = lower * band, upper * (band + 1)
        start = column * (length + 2)
        for level, outs in targets:
            slot = start + np.maximum(grid.quantile(level) + 1 - band, 0).astype(np.int64)
            loss_at = upper_loss * at.take(slot) + lower_loss * at[1:].take(slot)
            loss_above = upper_loss * above.take(slot) + lower_loss * above[1:].take(slot)
            for measure, out in outs.items():
                a, b = tail_weights(grid, measure, level)
                _add(out, rows, a * grid.unit * loss_above + b * grid.unit * loss_at)


def sd_contributions(setup: Setup, solution: Solution) -> Floats:
    """Cov(row's loss, L) / sd(L) in the banded portfolio, (n,)."""
    bands, unit = solution.bands, solution.grid.unit
    out = np.zeros(len(setup.portfolio.exposure))
    for rows, column, band, lower, upper in setup.jumps(unit, bands.end, bands.rounding):
        loss = (lower + upper) * band + upper
        square = band * (loss + upper) + upper
        _add(out, rows, unit * (unit * square + loss * setup.comovement.take(column)))
    out /= setup.sd(bands) or 1.0
    return out


def tail_weights(grid: Grid, measure: str, level: float) -> tuple[float, float]:
    """(a, b) such that the measure is a E[L; L > VaR] + b E[L; L = VaR]."""
    point = grid.quantile(level)
    atom = float(grid.probabilities[point])
    if measure == "var":
        return 0.0, 1 / atom
    if measure == "tce":
        return 1 / grid.at_least(point), 1 / grid.at_least(point)
    # ES takes just enough of the atom at VaR to fill the tail up to 1 - level.
    return 1 / (1 - level), (1 - float(grid.survival[point]) / (1 - level)) / atom


def _add(out: Floats, rows: slice | Ints, values: Floats) -> None:
    if isinstance(rows, slice):
        out[rows] += values
    else:
        np.add.at(out, rows, values)
