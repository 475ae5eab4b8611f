"""The common background vector model fitted to a covariance matrix.

This is problem (6) of Papalamprou and Antoniou (2019). Sector k's factor is
delta_k S_k + sum_l gamma_lk T_l, with independent gammas S and T of scale 1. Write
r_l = sqrt(shape of T_l) and b_lk = gamma_lk r_l. Then

    covariance     b'b + diag(d), with d_k = delta_k^2 * (shape of S_k)
    own share      s_k = 1 - sum_l b_lk r_l, so that the mean is 1
    third cumulant 2 (sum_l b_lk^3 / r_l + d_k^2 / s_k)

The fit depends on b alone, since the best d fills up the diagonal. It leaves r free, and often
part of b, although they decide the tails: r_l or s_k near 0 is a factor that is almost always 0
and very rarely huge. The third cumulants settle them.
"""

from collections.abc import Callable

import numpy as np
import scipy  # loads scipy.optimize on first use, which takes a fifth of the start

from ..arrays import Floats
from ..credit import BackgroundVector
from ..errors import ModelError
from .covariance import checked_matrix

_STARTS = 12
# The rest are in units where the largest variance is 1.
_SKEW_WEIGHTS = (1e-3, 1e-5)  # a path toward 0, which ends at the least skewed of the best fits
_SAME_FIT = 1e-8  # squared distances closer than this are a tie
_BARRIER = 1e-6  # keeps the own share positive where the own variance is 0
_LEAST_SHARE = 1e-5
_LEAST_SCALE = 1e-12  # a gamma of this scale stands for a constant


def fit_background(matrix: Floats, *, factors: int = 3, seed: int = 0) -> BackgroundVector:
    """The least-squares fit to `matrix` (K, K) with at most `factors` background factors.

    Loadings are non-negative, so a negative covariance is met with 0 at best. Every sector has
    mean 1, and one of variance 0 stays constant. Among equally good fits the result has the fewest
    background factors, and then the smallest sum of the sectors' third cumulants. No sum of gammas
    is less skewed than one gamma of its mean and variance, so this rule keeps each sector as near
    as it can to the gamma of the other models. A diagonal matrix gives independent sectors.
    """
    matrix = checked_matrix(matrix)
    if factors < 0:
        raise ModelError(f"The number of background factors must be at least 0, not {factors}.")
    active = np.diag(matrix) > 0
    unit = float(np.diag(matrix).max(initial=0.0)) or 1.0
    target = matrix[np.ix_(active, active)] / unit
    b, root_shape = _best_fit(target, factors, np.random.default_rng(seed))

    loadings = np.zeros((len(b), len(matrix)))
    loadings[:, active] = unit * b / root_shape[:, None]
    background_shape = root_shape**2 / unit
    own_share = 1 - background_shape @ loadings
    own_variance = np.zeros(len(matrix))
    own_variance[active] = unit * _own_variance(b, target)
    own_scale = np.maximum(own_variance / own_share, _LEAST_SCALE * unit)
    own_shape = own_share / own_scale
    return BackgroundVector(own_scale * active, own_shape * active, loadings, background_shape)


def background_covariance(matrix: Floats, *, factors: int = 3) -> Floats:
    """The covariance (K, K) of `fit_background`, far quicker since no tails are settled."""
    matrix, rng = checked_matrix(matrix), np.random.default_rng(0)
    unit = float(np.diag(matrix).max(initial=0.0)) or 1.0
    target, best = matrix / unit, np.zeros((factors, len(matrix)))
    for _ in range(_STARTS):
        if _misfit(best, target)[0] <= _SAME_FIT**2:
            break
        b = _closest(np.sqrt(np.diag(target) / factors) * rng.uniform(size=best.shape), target)
        best = min(best, b, key=lambda b: _misfit(b, target)[0])
    return unit * (best.T @ best + np.diag(_own_variance(best, target)))


def _closest(b: Floats, target: Floats) -> Floats:
    """The least-squares loadings that are reached from `b`."""

    def plain(x: Floats) -> tuple[float, Floats]:
        misfit, slope = _misfit(x.reshape(b.shape), target)
        return misfit / _SKEW_WEIGHTS[-1], slope.ravel() / _SKEW_WEIGHTS[-1]

    return _minimise(plain, b.ravel(), np.zeros(b.size)).reshape(b.shape)


def _best_fit(target: Floats, factors: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """b (L, K) and r (L,), adding one factor at a time while that improves the fit."""
    best = np.zeros((0, len(target))), np.zeros(0)
    best_misfit = _misfit(best[0], target)[0]
    for count in range(1, factors + 1):
        if best_misfit <= _SAME_FIT:
            break
        size = np.sqrt(np.diag(target) / count)
        fits = [
            _descend(size * rng.uniform(size=(count, len(target))), target) for _ in range(_STARTS)
        ]
        misfits = [_misfit(b, target)[0] for b, _ in fits]
        if min(misfits) >= best_misfit - _SAME_FIT:
            continue
        best_misfit = min(misfits)
        tied = [fit for fit, m in zip(fits, misfits, strict=True) if m <= best_misfit + _SAME_FIT]
        best = min(tied, key=lambda fit: _skew(fit[0], fit[1], target)[0])
    return best


def _descend(b: Floats, target: Floats) -> tuple[Floats, Floats]:
    """From one start: follow the penalised fit, then drop the penalty, then settle r."""
    count, shape = len(b), b.shape

    def penalised(x: Floats, weight: float) -> tuple[float, Floats]:
        b, r = x[count:].reshape(shape), x[:count]
        misfit, slope = _misfit(b, target)
        skew, by_b, by_r = _skew(b, r, target)
        gradient = np.concatenate([weight * by_r, (slope + weight * by_b).ravel()])
        return (misfit + weight * skew) / weight, gradient / weight

    x = np.concatenate([_feasible(b, np.ones(count), 0.2), b.ravel()])
    lowest = np.concatenate([np.full(count, 1e-3), np.zeros(b.size)])
    for weight in _SKEW_WEIGHTS:
        x = _minimise(lambda x, w=weight: penalised(x, w), x, lowest)
    b = _closest(x[count:].reshape(shape), target)
    r = _feasible(b, x[:count], 0.01)
    r = _minimise(lambda r: _skew(b, r, target)[::2], r, lowest[:count])
    return b, _feasible(b, r, _LEAST_SHARE)


def _minimise(function: Callable[..., tuple[float, Floats]], x: Floats, lowest: Floats) -> Floats:
    found = scipy.optimize.minimize(
        function,
        x,
        jac=True,
        method="L-BFGS-B",
        bounds=scipy.optimize.Bounds(lowest, np.inf),
        options={"maxiter": 400, "maxcor": 20, "maxls": 50, "ftol": 1e-13, "gtol": 1e-7},
    )
    return np.asarray(found.x, dtype=float)


def _feasible(b: Floats, r: Floats, share: float) -> Floats:
    """`r`, shrunk if need be so that every sector keeps this own share."""
    return r / max(1.0, float((r @ b).max()) / (1 - share))


def _own_variance(b: Floats, target: Floats) -> Floats:
    own: Floats = np.maximum(target.diagonal() - (b * b).sum(axis=0), 0.0)
    return own


def _misfit(b: Floats, target: Floats) -> tuple[float, Floats]:
    """The objective of problem (6), and its gradient by b."""
    gaps = b.T @ b - target
    excess = np.maximum(gaps.diagonal(), 0.0)
    np.fill_diagonal(gaps, 0.0)
    return float(np.vdot(gaps, gaps) / 2 + excess @ excess), 2 * b @ gaps + 4 * b * excess


def _skew(b: Floats, r: Floats, target: Floats) -> tuple[float, Floats, Floats]:
    """Half the sum of the sectors' third cumulants, and its gradients by b and by r."""
    own, share = _own_variance(b, target), 1 - r @ b
    # Below the least share 1/s continues along its tangent, so a line search may overshoot.
    inverse = 1 / np.maximum(share, _LEAST_SHARE)
    extended = inverse * (2 - share * inverse)
    numerator = own * own + _BARRIER
    pull = numerator * inverse**2
    squares = b * b / r[:, None]
    cubes = (squares * b).sum(axis=1)
    by_b = 3 * squares - 4 * b * (own * extended) + r[:, None] * pull
    return float(cubes.sum() + numerator @ extended), by_b, b @ pull - cubes / r
