"""Each dependence model fitted to one covariance matrix by least squares.

The objective counts every variance and every pair of sectors once, as problem (6) of Papalamprou
and Antoniou (2019) does. A sector of variance 0 keeps it and takes no part in the fit.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # loads scipy.optimize on first use, which takes a fifth of the start

from ..arrays import Floats
from ..credit import MODELS, Dependence, Portfolio
from ..errors import ModelError
from .background import background_covariance, fit_background
from .covariance import checked_matrix, distances


@dataclass(frozen=True)
class ModelFit:
    """A model's best parameters, the covariance (K, K) they imply, and its distances."""

    model: str
    dependence: Dependence
    covariance: Floats
    mae: float
    rmse: float
    largest: float


def fit_dependence(
    matrix: Floats, *, background_factors: int = 3, seed: int = 0
) -> tuple[ModelFit, ...]:
    """Fit every model to `matrix` (K, K) within its allowed range, in the order of MODELS.

    Variances are fitted too: compound and hidden gamma trade some of their fit for a better one of
    the covariances. Bürgisser's model is left out, since its variance differs by portfolio.
    """
    matrix = checked_matrix(matrix)
    background = fit_background(matrix, factors=background_factors, seed=seed)
    fitted = _gamma_fits(matrix)
    fitted["cbv"] = replace(fitted["independent"], background=background)
    return tuple(
        ModelFit(name, fitted[name], implied, *distances(matrix, implied))
        for name, implied in _implied(fitted).items()
    )


def model_distances(matrix: Floats, *, background_factors: int = 3) -> dict[str, tuple[float, ...]]:
    """By model, the `mae`, `rmse` and `largest` of `fit_dependence`, in a fraction of its time."""
    matrix = checked_matrix(matrix)
    implied = _implied(_gamma_fits(matrix))
    implied["cbv"] = background_covariance(matrix, factors=background_factors)
    return {name: distances(matrix, implied[name]) for name in MODELS if name in implied}


def _gamma_fits(matrix: Floats) -> dict[str, Dependence]:
    """The best parameters of every model but CBV and Bürgisser's."""
    variances = np.diag(matrix).copy()
    active = variances > 0
    block = matrix[np.ix_(active, active)]
    plain = Dependence(variances, matrix=matrix)

    def spread(values: Floats) -> Floats:
        full = np.zeros(len(matrix))
        full[active] = values
        return full

    common = _common_covariance(block)
    hidden_variances, theta = _hidden_gamma(block)
    single = max(float(block[np.triu_indices(len(block))].mean()), 0.0) if block.size else 0.0
    return {
        "compound-gamma": replace(
            plain, variances=spread(np.maximum(variances[active], common)), covariance=common
        ),
        "independent": plain,
        "one-factor": replace(
            plain,
            variances=np.where(active, single, 0.0),
            # Naming the variance would put the constant sectors under the factor too.
            one_factor_variance=single if active.all() else None,
        ),
        "hidden-gamma": replace(plain, variances=spread(hidden_variances), theta=theta),
        "fixed": plain,
    }


def _implied(fitted: dict[str, Dependence]) -> dict[str, Floats]:
    """Each model's covariance matrix, in the order of MODELS."""
    # These models do not depend on the portfolio, so an empty one serves to build them.
    nobody = Portfolio(np.zeros(0), np.zeros(0), np.zeros((0, len(fitted["fixed"].variances))))
    return {name: fitted[name].model(name, nobody).covariance for name in MODELS if name in fitted}


def fit_theta(variances: Floats, matrix: Floats) -> float:
    """The theta in [0, 1 / max v] that brings theta v_k v_l nearest the covariances in `matrix`.

    `variances` (K,) stay as given. Missing (NaN) entries of `matrix` (K, K) are left out, and the
    result is 0 if no pair of sectors with variance remains.
    """
    variances, matrix = np.asarray(variances, dtype=float), np.asarray(matrix, dtype=float)
    if matrix.shape != variances.shape * 2 or not (variances >= 0).all():
        raise ModelError("Give one variance of at least 0 for each row and column of the matrix.")
    pairs = np.triu(~np.isnan(matrix), 1)
    products = np.outer(variances, variances)[pairs]
    if not products.any():
        return 0.0
    return float(np.clip(products @ matrix[pairs] / (products @ products), 0, 1 / variances.max()))


def _common_covariance(matrix: Floats) -> float:
    """The best c when every variance below c is raised to c: a mean of pairs and such variances."""
    pairs = matrix[np.triu_indices(len(matrix), 1)]
    if not pairs.size:
        return 0.0
    total, count = float(pairs.sum()), len(pairs)
    for variance in np.sort(np.diag(matrix)):
        if variance >= total / count:
            break
        total, count = total + float(variance), count + 1
    return max(total / count, 0.0)


def _hidden_gamma(matrix: Floats) -> tuple[Floats, float]:
    """The best variances and theta.

    With v = top * x and theta = share / top, the range theta <= 1 / max v becomes the box
    0 <= x, share <= 1, and the covariances are share * top * x_k * x_l.
    """
    variances = np.diag(matrix)
    if len(matrix) < 2:
        return variances, 0.0
    unit = float(variances.max())
    target = matrix / unit

    def misfit(point: Floats) -> tuple[float, Floats]:
        top, share, x = point[0], point[1], point[2:]
        gaps = share * top * np.outer(x, x) - target
        np.fill_diagonal(gaps, 0.0)
        own, pull = top * x - target.diagonal(), gaps @ x
        head = [share * pull @ x + 2 * own @ x, top * pull @ x]
        gradient = np.concatenate([head, 2 * top * (share * pull + own)])
        return float(np.vdot(gaps, gaps) / 2 + own @ own), gradient

    found = scipy.optimize.minimize(
        misfit,
        np.concatenate([[1.0, fit_theta(variances, matrix) * unit], variances / unit]),
        jac=True,
        method="L-BFGS-B",
        bounds=[(1e-6, None), *[(0.0, 1.0)] * (len(matrix) + 1)],
        options={"ftol": 1e-15, "gtol": 1e-10},
    )
    best = unit * found.x[0] * found.x[2:]
    return best, fit_theta(best, matrix)
