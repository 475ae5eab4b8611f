"""How far stochastic rounding can have moved a quantile."""

import numpy as np
from scipy import fft

from .banding import Setup
from .inversion import Solution

_DEVIATIONS = 3.0  # How far into the blur of an atom a quantile is assumed to lie, at most.


def quantile_error(setup: Setup, solution: Solution, point: int, allowed: float) -> float:
    """An estimate, in units, of the distance from the quantile at `point` to its limit.

    Rounding adds noise of mean 0 and variance V to the defaults that make up a loss of `point`.
    That moves a quantile at an atom by a few sqrt(V), but hardly one where the distribution is
    smooth. A ripple of frequency w and relative height a(w) shifts quantiles by up to
    a(w) pi / w, and the noise erases the share 1 - exp(-V w^2 / 2) of it. The blurred grid no
    longer shows a(w), so it is estimated from the sizes of the defaults.
    The search for ripples is skipped if even an atom would stay within `allowed`.
    """
    bands = solution.bands
    reach = min(point + 1, bands.near.shape[1])
    rest = solution.grid.probabilities[point::-1][:reach]
    # Expected defaults in each band given L = point, scaled so that their losses add up to it.
    defaults = bands.near[:, :reach].sum(axis=0) * rest
    total = float((defaults * np.arange(reach)).sum())
    if total <= 0:
        return 1.0
    defaults *= point / total
    variance = float((bands.spread[:reach] * rest).sum()) * point / total
    at_atom = 1 + _DEVIATIONS * float(np.sqrt(variance))
    if at_atom <= allowed:
        return at_atom

    size = fft.next_fast_len(2 * point, real=True)
    # A ripple shorter than what is allowed cannot matter, however high it is.
    count = int(size / max(allowed - 1, 2)) or 1
    frequency = 2 * np.pi / size * np.arange(1, count + 1)
    noise = variance * (1 - np.cos(frequency))
    alignment = fft.rfft(defaults, size).real[1 : count + 1] - defaults.sum()
    log_height = np.minimum(alignment + noise, 0)
    # Loans below one unit smooth the loss mainly through their factors.
    knots = frequency[0] * count ** (np.arange(24) / 23)
    smoothing = setup.exponent(1j * np.outer(bands.near[:, 1], knots)).real
    log_height += np.interp(frequency, knots, smoothing)
    shift = np.exp(np.maximum(log_height, -50)) * -np.expm1(-noise) * np.pi / frequency
    return min(at_atom, 1 + 2 * float(shift.max()))
