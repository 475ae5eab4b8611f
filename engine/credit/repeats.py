"""The share of ES that stems from an obligor's second and later defaults.

For one loan with N defaults, (N - 1)^+ = N - 1 + [N = 0]. Both N and [N = 0] have a generating
function joint with the loss, but the second takes a transform for each loan. So the rows that
matter most are computed, on a coarse grid, and a systematic sample stands for the others.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from .banding import Setup
from .contributions import tail_weights
from .inversion import solve
from .lgd import BetaLgd, BinomialLgd, LgdLaw
from .portfolio import Portfolio

_LARGEST = 8
_SAMPLED = 8
_POINTS = 128  # Up to the highest quantile.


def repeated_default_shares(
    setup: Setup, levels: list[float], highest_var: float, contributions: list[Floats]
) -> Floats:
    """The share at each level, from the rows' ES contributions (n,) at it."""
    portfolio = setup.portfolio
    if not portfolio.expected_loss:
        return np.zeros(len(levels))
    size = np.zeros(len(portfolio.exposure))
    for part in contributions:
        size += _proxy(portfolio, part) / part.sum()
    largest, sampled = _choose(size)
    rows, place = np.unique(np.concatenate([largest, sampled]), return_inverse=True)
    ratios = _repeat_ratios(setup, rows, levels, highest_var)[:, place]
    shares = np.zeros(len(levels))
    for index, (part, ratio) in enumerate(zip(contributions, ratios, strict=True)):
        repeated = (part[largest] * ratio[: len(largest)]).sum()
        proxy = _proxy(portfolio, part)
        proxy[largest] = 0
        if len(sampled) and (drawn := (proxy[sampled] / size[sampled]).sum()):
            found = (part[sampled] * ratio[len(largest) :] / size[sampled]).sum()
            repeated += proxy.sum() * found / drawn
        shares[index] = repeated / part.sum()
    return shares


def _proxy(portfolio: Portfolio, contribution: Floats) -> Floats:
    """Roughly a row's repeated part: a loan that defaults m times in the tail repeats m / 2."""
    defaults = portfolio.exposure * (1.0 if portfolio.count is None else portfolio.count)
    np.divide(contribution, defaults, out=defaults, where=defaults > 0)
    defaults /= 2 + defaults
    defaults *= contribution
    return defaults


def _choose(size: Floats) -> tuple[Ints, Ints]:
    """The largest rows, and others drawn at even steps through their cumulative size."""
    rows = np.flatnonzero(size > 1e-9 * size.max() / len(size))
    if len(rows) <= _LARGEST + _SAMPLED:
        return rows, rows[:0]
    largest = np.argpartition(size, -_LARGEST)[-_LARGEST:].copy()
    rest = size.copy()
    rest[largest] = 0
    np.cumsum(rest, out=rest)
    return largest, np.searchsorted(rest, (np.arange(_SAMPLED) + 0.5) / _SAMPLED * rest[-1])


def _repeat_ratios(setup: Setup, rows: Ints, levels: list[float], highest_var: float) -> Floats:
    """E[(N - 1)^+ | tail] / E[N | tail] for one loan of each row, (levels, rows)."""
    portfolio = setup.portfolio
    unit = (highest_var or portfolio.expected_loss) / _POINTS
    window = _POINTS + _POINTS // 5
    while True:
        solution = solve(setup, setup.band(unit, window, "stochastic"), window)
        if solution.grid.reaches(max(levels)):
            break
        unit *= 2
    grid, circle = solution.grid, solution.circle

    loans = setup.of(_single_loans(portfolio, rows))
    weights = np.zeros((setup.columns, len(rows)))
    losses = np.zeros((len(rows), window + 2))
    for at, column, band, lower, upper in loans.jumps(unit, window, "stochastic"):
        index, slot = np.arange(len(rows))[at], np.minimum(band, window).astype(np.int64)
        np.add.at(weights, (column, index), lower + upper)
        np.add.at(losses, (index, slot), lower)
        np.add.at(losses, (index, slot + 1), upper)
    intensity = losses.sum(axis=1)
    # Each loan's intensity times the generating function of its loss, split over the columns.
    own = circle.transform(losses[:, :window], losses[:, window:].sum(axis=1)) + intensity[:, None]
    own = (weights / np.where(intensity > 0, intensity, 1))[:, :, None] * own
    counted = solution.spectrum * np.einsum("crf,cf->rf", own, setup.slopes(solution.t))
    spared = np.exp(setup.exponent(solution.t[:, None] - own))
    joint = circle.coefficients(np.stack([counted, counted - solution.spectrum + spared]), window)
    overall = np.stack([intensity, intensity + np.expm1(setup.exponent(-weights))])

    ratios = np.zeros((len(levels), len(rows)))
    for ratio, level in zip(ratios, levels, strict=True):
        point = grid.quantile(level)
        beyond, at_var = tail_weights(grid, "es", level)
        defaults, repeats = beyond * (overall - joint[..., : point + 1].sum(axis=-1))
        defaults += at_var * joint[0, :, point]
        repeats += at_var * joint[1, :, point]
        np.divide(repeats, defaults, out=ratio, where=defaults > 0)
    return np.clip(ratios, 0, 1)


def _single_loans(portfolio: Portfolio, rows: Ints) -> Portfolio:
    """One loan of each of the ascending rows."""
    laws: list[LgdLaw] = []
    for law in portfolio.lgd_laws:
        chosen = np.isin(law.rows, rows)
        moved = np.searchsorted(rows, law.rows[chosen])
        if isinstance(law, BetaLgd | BinomialLgd):
            laws.append(replace(law, rows=moved, mean=law.mean[chosen]))
        else:
            laws.append(replace(law, rows=moved))
    loans = 1.0 if portfolio.count is None else np.minimum(portfolio.count[rows], 1)
    pd = portfolio.pd[rows] * loans
    return Portfolio(portfolio.exposure[rows], pd, portfolio.weights[rows], None, tuple(laws))
