"""Exact Euler contributions of each row.

Multiplying the generating function by the cumulant's derivative in t_k gives p_k, the loss
distribution tilted by factor k. A default in sector k that loses j units with intensity r then has

    E[its loss; L = q] = j r p_k(q - j),

so one inverse transform for each sector serves every row, level and measure.
"""

import numpy as np

from ..arrays import Floats, Ints
from .banding import Book
from .distribution import Grid
from .inversion import Solution


def add_tail_contributions(
    book: Book, solution: Solution, targets: list[tuple[str, float, Floats]]
) -> None:
    """For each (measure, level, out), add the rows' contributions to out (n,)."""
    grid, bands = solution.grid, solution.bands
    length = max(grid.quantile(level) for _, level, _ in targets) + 1
    tilted = np.zeros((book.columns, length))
    tilted[-1] = grid.probabilities[:length]
    slopes = book.model.gradient(solution.t[:-1])
    for column in np.flatnonzero(bands.near[:-1].any(axis=1)):
        tilted[column] = solution.circle.coefficients(solution.spectrum * slopes[column], length)
    above = 1 - np.cumsum(tilted, axis=1)
    # Losses from `end` on are either above every quantile or do not occur.
    end = min(length, bands.near.shape[1])
    tables = [_table(grid, tilted, above, end, measure, level) for measure, level, _ in targets]
    for rows, column, band, lower, upper in book.jumps(grid.unit, end, bands.rounding):
        slot = np.minimum(band, end).astype(np.int64) + column * (end + 2)
        lower_loss, upper_loss = lower * band, upper * (band + 1)
        for table, (_, _, out) in zip(tables, targets, strict=True):
            _add(out, rows, lower_loss * table.take(slot) + upper_loss * table[1:].take(slot))


def sd_contributions(book: Book, solution: Solution) -> Floats:
    """Cov(row's loss, L) / sd(L) in the banded portfolio, (n,)."""
    bands, unit = solution.bands, solution.grid.unit
    out = np.zeros(len(book.portfolio.exposure))
    for rows, column, band, lower, upper in book.jumps(unit, bands.end, bands.rounding):
        loss = (lower + upper) * band + upper
        square = band * (loss + upper) + upper
        _add(out, rows, unit * (unit * square + loss * book.comovement.take(column)))
    out /= book.sd(bands) or 1.0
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


def _table(
    grid: Grid, tilted: Floats, above: Floats, end: int, measure: str, level: float
) -> Floats:
    """Contribution for each unit of expected loss, by column and band: (C, end + 2), flat."""
    point = grid.quantile(level)
    beyond, at = tail_weights(grid, measure, level)
    table = np.full((len(tilted), end + 2), beyond * grid.unit)
    width = min(point + 1, end)
    inside = beyond * above[:, point::-1][:, :width] + at * tilted[:, point::-1][:, :width]
    table[:, :width] = inside * grid.unit
    return table.ravel()


def _add(out: Floats, rows: slice | Ints, values: Floats) -> None:
    if isinstance(rows, slice):
        out[rows] += values
    else:
        np.add.at(out, rows, values)
