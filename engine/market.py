"""Market risk by the delta-normal method: linear positions, normal results of mean 0."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .arrays import Floats
from .errors import ModelError

__all__ = ["MarketRisk", "daily_changes", "market_risk", "market_var"]


@dataclass(frozen=True)
class MarketRisk:
    """The deviation over the horizon, of each position (F,) alone, and its additive parts (F,)."""

    sd: float
    standalone_sd: Floats
    sd_contribution: Floats


def daily_changes(levels: Floats, tenor_years: Floats) -> Floats:
    """The daily result (T - 1, F) of one unit held in each factor, from `levels` (T, F).

    A factor whose entry in `tenor_years` (F,) is NaN is a price and gives its log return. The
    others are yields in percent and give -tenor * change / 100. A missing (NaN) level makes the
    changes on both sides of it NaN.
    """
    levels, tenor_years = np.asarray(levels, dtype=float), np.asarray(tenor_years, dtype=float)
    if levels.ndim != 2 or levels.shape[1:] != tenor_years.shape:
        raise ModelError("The market history needs one column for each factor.")
    price = np.isnan(tenor_years)
    if (levels[:, price] <= 0).any():
        raise ModelError("Exchange rates and equity indices must be above 0 to have a log return.")
    changes = -tenor_years * np.diff(levels, axis=0) / 100
    changes[:, price] = np.diff(np.log(levels[:, price]), axis=0)
    return changes


def market_risk(changes: Floats, amounts: Floats, *, days: float = 250) -> MarketRisk:
    """The risk of holding `amounts` (F,) for `days`, from daily `changes` (T, F).

    sd is the sample deviation of the daily results times sqrt(days). A position's contribution is
    its covariance with the total over sd, so a hedge contributes less than 0.
    """
    changes, amounts = np.asarray(changes, dtype=float), np.asarray(amounts, dtype=float)
    if changes.ndim != 2 or changes.shape[1:] != amounts.shape:
        raise ModelError("Market risk needs one amount for each factor of the history.")
    if len(changes) < 2:
        raise ModelError("Market risk needs at least 3 days of history. Give a longer history.")
    if not days > 0:
        raise ModelError(f"The horizon of market risk must be above 0 days, not {days}.")
    results = np.where(amounts == 0, 0.0, changes) * amounts
    if not np.isfinite(results).all():
        raise ModelError("A position's amount or its factor's history has missing values.")
    results = (results - results.mean(axis=0)) * math.sqrt(days / (len(results) - 1))
    total = results.sum(axis=1)
    sd = math.sqrt(total @ total)
    contribution = total @ results / sd if sd > 0 else np.zeros_like(amounts)
    return MarketRisk(sd, np.linalg.norm(results, axis=0), contribution)


def market_var(sd: float, level: float) -> float:
    """The `level` quantile of a normal loss of mean 0: negative below the median."""
    if not 0 < level < 1:
        raise ModelError(f"A level must lie between 0 and 1, not {level}.")
    return sd * float(special.ndtri(level))
