"""What loans are worth in a year, by rating (Derviz and Kadlčáková 2001, section 4.1.2)."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..checks import numbers
from ..errors import ModelError, Reason

_LONGEST_MATURITY = 100


def horizon_values(forward_curves: ArrayLike, coupon: ArrayLike, maturity: ArrayLike) -> Floats:
    """(n, R): value in one year per unit of face, for each rating a bullet loan may then have.

    `forward_curves` (R, T) holds zero rates from the horizon to 1, …, T years after it, linear
    between those and flat beyond. `maturity` counts from today. The coupon falls due at the
    horizon and yearly after it, and pro rata with the face at maturity:
    V = c + Σ c / (1 + f_t)^t + 1 / (1 + f_m)^m (eq. 1). A loan that matures within the year is
    taken as renewed up to the horizon, so it can default but loses nothing by migration.
    """
    curves = numbers(Reason("forward-rate"), forward_curves, -0.5, 1)
    if curves.ndim != 2 or not curves.size:
        raise ModelError("Forward curves need one row per rating and one column per year.")
    n = np.size(maturity)
    left = np.maximum(numbers("maturity", maturity, 0, _LONGEST_MATURITY, rows=n) - 1, 0)
    coupon = numbers("coupon", coupon, -0.5, 1, rows=n)
    full_years = np.floor(left).astype(np.int64)
    years, tenors = np.arange(_LONGEST_MATURITY), np.arange(1, curves.shape[1] + 1)
    values = np.empty((n, len(curves)))
    for rating, curve in enumerate(curves):
        annuity = np.cumsum((1 + np.interp(years, tenors, curve)) ** -years)
        last = (1 + np.interp(left, tenors, curve)) ** -left
        values[:, rating] = coupon * annuity[full_years] + (1 + coupon * (left - full_years)) * last
    return values


def par_coupon(forward_curves: ArrayLike, rating: ArrayLike, maturity: ArrayLike) -> Floats:
    """The coupon at which a loan that keeps its rating is worth its face, once that coupon is paid.

    For a loan that ends by the horizon, it is its rating's first forward rate.
    """
    curves = np.asarray(forward_curves, dtype=np.float64)
    own = np.arange(np.size(maturity)), np.asarray(rating, dtype=np.int64)
    face = horizon_values(curves, 0, maturity)[own]
    annuity = horizon_values(curves, 1, maturity)[own] - face - 1
    return np.asarray(np.divide(1 - face, annuity, out=curves[own[1], 0], where=annuity > 1e-9))
