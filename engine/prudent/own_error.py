"""How far banks' losses stray from their own PDs, beyond the year's common factor and chance."""

import numpy as np

from ..arrays import Floats, Ints
from ..calibration import fit_sector
from ..checks import LIST, numbers


def fit_own_variance(
    expected: Floats, realised: Floats, typical: Floats, years: Ints
) -> tuple[float, int]:
    """The variance of a gamma factor on each bank's PDs, and the degrees of freedom behind it.

    Each of N bank-years has an `expected` and a `realised` loss, the `typical` loss of one
    default, and its year. Losses over the typical one count as negative binomial defaults, whose
    mean is scaled by the year's realised over expected loss of all banks.
    """
    expected = numbers("An expected loss", expected, strict=True, shape=LIST)
    realised = numbers("A realised loss", realised, shape=expected.shape)
    typical = numbers("A typical loss", typical, strict=True, shape=expected.shape)
    year = np.unique(years, return_inverse=True)[1]
    common = (np.bincount(year, realised) / np.bincount(year, expected))[year]
    telling = (common > 0) & (np.bincount(year)[year] > 1)
    freedom = int(telling.sum()) - len(np.unique(year[telling]))
    if not freedom:
        return 0.0, 0
    fit = fit_sector((common * expected / typical)[telling], (realised / typical)[telling])
    # Each year's common factor was fitted to the same losses.
    return fit.variance_mle * int(telling.sum()) / freedom, freedom
