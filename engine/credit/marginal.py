"""Quantiles of one sector's factor, from the model's cumulant function alone."""

import numpy as np
from scipy import special

from ..checks import number, whole
from ..errors import ModelError
from .models import BackgroundVector, Model

_CONTOUR = 24.0  # Aliasing is exp(-24), and rounding grows by exp(12): both near 1e-10.
_AVERAGED = 20
_SMALLEST = 1e-100


def factor_quantile(model: Model, sector: int, level: float) -> float:
    """The `level` quantile of the factor of `sector`; 1 for a sector without a factor.

    The distribution function is the inverse Laplace transform of exp(cumulant(-s)) / s, summed
    as an alternating series with Euler's binomial averaging.
    """
    from scipy.optimize import brentq  # Slow to import, and not needed for a loss distribution.

    sectors = len(model.covariance)
    sector = whole("The sector", sector, high=sectors - 1)
    level = number("The level", level, low=1e-8, high=1 - 1e-8)
    if isinstance(model, BackgroundVector) and (model.loadings[:, sector] < 0).any():
        raise ModelError(
            f"Sector {sector} has a negative CBV loading, so its factor can be negative. "
            "Fit the model with loadings of at least 0."
        )
    sd = float(np.sqrt(model.covariance[sector, sector]))
    if sd < 1e-4:  # Normal, to within about sd^2.
        return 1 + sd * float(special.ndtri(level))
    averaging = special.binom(_AVERAGED, np.arange(_AVERAGED + 1)) / 2**_AVERAGED

    def excess(log_x: float) -> float:
        x = np.exp(log_x)
        k = np.arange(500 + int(4 * x / sd))
        s = _CONTOUR / 2 + 1j * np.pi * k
        t = np.zeros((sectors, len(k)), dtype=np.complex128)
        t[sector] = -s / x
        terms = (np.exp(model.cumulant(t) + _CONTOUR / 2) / s).real * (1 - 2 * (k % 2))
        terms[0] /= 2
        return float((np.cumsum(terms)[-len(averaging) :] * averaging).sum()) - level

    if excess(np.log(_SMALLEST)) >= 0:
        return 0.0
    cantelli = 1 + sd * np.sqrt(level / (1 - level))
    return float(np.exp(brentq(excess, np.log(_SMALLEST), np.log(cantelli + sd), xtol=1e-12)))
