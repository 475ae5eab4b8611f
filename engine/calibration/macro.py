"""Macroeconomic series as risk factors (Papalamprou and Antoniou 2019, section 5.2).

The paper gives neither the transform nor the regression: both are this product's assumptions.
"""

import math

import numpy as np
import scipy  # loads scipy.optimize on first use, which takes a fifth of the start

from ..arrays import Bools, Floats
from ..errors import ModelError


def macro_index(series: Floats, default_rate: Floats) -> Floats:
    """Turn `series` (T,) into a positive index (T,) of mean 1 that rises with `default_rate` (T,).

    The index is exp(s z) over its mean. z is the series standardised to mean 0 and deviation 1,
    with its sign turned if it correlates negatively with the default rate, as growth does.
    s^2 = log(1 + c^2), where c is the default rate's coefficient of variation: the index moves
    about as much as default rates do, whatever the unit and origin of the series.

    A constant series or default rate gives 1 throughout. NaN marks a missing value, and the index
    is NaN where the series is.
    """
    series, rate = np.asarray(series, dtype=float), np.asarray(default_rate, dtype=float)
    common = _common_periods(series[:, None], rate)
    if np.ptp(series[common]) == 0 or np.ptp(rate[common]) == 0:
        return np.where(np.isnan(series), np.nan, 1.0)
    score = (series - np.nanmean(series)) / np.nanstd(series, ddof=1)
    factor = rate[common] / rate[common].mean()
    sign = 1 if score[common] @ (factor - 1) >= 0 else -1
    index: Floats = np.exp(sign * math.sqrt(math.log1p(factor.var(ddof=1))) * score)
    return index / float(np.nanmean(index))


def macro_weights(indices: Floats, default_rate: Floats) -> Floats:
    """Split the macroeconomic share of an obligor's weight among `indices` (T, M).

    The weights (M,) are the slopes of a regression of `default_rate` (T,) on the indices, with an
    intercept and no negative slope, scaled to sum to 1. They are equal if no index explains
    anything. Periods with a missing value are left out.
    """
    indices, rate = np.asarray(indices, dtype=float), np.asarray(default_rate, dtype=float)
    common = _common_periods(indices, rate)
    indices, rate = indices[common], rate[common]
    slopes = np.zeros(indices.shape[1])
    if slopes.size and np.ptp(rate) > 0:
        slopes[:] = scipy.optimize.nnls(indices - indices.mean(axis=0), rate / rate.mean() - 1)[0]
    if not slopes.any():
        slopes += 1
    return slopes / float(slopes.sum())


def _common_periods(table: Floats, rate: Floats) -> Bools:
    if table.ndim != 2 or rate.shape != table.shape[:1]:
        raise ModelError("Macroeconomic series and default rates must cover the same periods.")
    if np.isinf(table).any() or np.isinf(rate).any() or (rate < 0).any():
        raise ModelError("Macroeconomic series must be finite, and default rates at least 0.")
    common: Bools = ~np.isnan(table).any(axis=1) & ~np.isnan(rate)
    if common.sum() < 3:
        raise ModelError(
            f"Macroeconomic series and default rates have {common.sum()} periods in common. "
            "Give at least 3."
        )
    return common
