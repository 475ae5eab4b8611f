"""The empirical covariance matrix of the sector factors, its repair, and distances from it."""

import itertools
import math

import numpy as np

from ..arrays import Floats
from ..errors import ModelError


def sample_covariance(rates: Floats) -> Floats:
    """The covariance (K, K) of default `rates` (T, K), each series divided by its own mean.

    NaN marks a missing rate. Each pair uses the periods it has in common, with divisor n - 1, and
    is NaN where there are fewer than two. A series without any default is constant: its
    covariances are 0.
    """
    rates = np.asarray(rates, dtype=float)
    if rates.ndim != 2 or (rates < 0).any() or np.isinf(rates).any():
        raise ModelError("Default rates must be a table, periods by sectors, of numbers from 0 up.")
    known = ~np.isnan(rates)
    means = np.nansum(rates, axis=0) / np.maximum(known.sum(axis=0), 1)
    factors = rates / np.where(means > 0, means, 1.0)
    matrix = np.full((len(means), len(means)), np.nan)
    for i, j in itertools.combinations_with_replacement(range(len(means)), 2):
        common = known[:, i] & known[:, j]
        if common.sum() >= 2:
            x, y = factors[common, i], factors[common, j]
            matrix[i, j] = matrix[j, i] = (x - x.mean()) @ (y - y.mean()) / (len(x) - 1)
    return matrix


def mean_covariance(matrix: Floats) -> float:
    """The mean of the known entries off the diagonal of `matrix` (K, K); NaN if there is none."""
    pairs = np.asarray(matrix, dtype=float)[np.triu_indices(len(matrix), 1)]
    known = pairs[~np.isnan(pairs)]
    return float(known.mean()) if known.size else math.nan


def nearest_psd(matrix: Floats) -> Floats:
    """The positive semidefinite matrix nearest to `matrix` (K, K) in the Frobenius norm.

    Negative eigenvalues become 0 (Higham 1988), which can raise variances but never lowers them.
    A valid matrix comes back unchanged, and so does a row of zeros.
    """
    matrix = checked_matrix(matrix)
    used = np.ix_(*[matrix.any(axis=0)] * 2)
    values, vectors = np.linalg.eigh(matrix[used])
    if values.size and values[0] < -1e-14 * values[-1]:
        repaired = (vectors * np.maximum(values, 0.0)) @ vectors.T
        matrix[used] = (repaired + repaired.T) / 2
    return matrix


def distances(matrix: Floats, implied: Floats) -> tuple[float, float, float]:
    """Mean absolute, root mean square and largest difference between two (K, K) matrices.

    Each variance and each pair of sectors counts once, as in the objective of the fits.
    """
    gaps = np.abs(np.asarray(matrix) - implied)[np.triu_indices(len(matrix))]
    if not gaps.size:
        return 0.0, 0.0, 0.0
    return float(gaps.mean()), math.sqrt((gaps**2).mean()), float(gaps.max())


def checked_matrix(matrix: Floats) -> Floats:
    """A symmetric copy of a covariance matrix, or a ModelError saying why it is none."""
    matrix = np.asarray(matrix, dtype=float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ModelError(f"A covariance matrix must be square; this one has shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise ModelError(
            "The covariance matrix has missing entries. Every pair of sectors needs default "
            "rates for at least two common periods."
        )
    if not np.allclose(matrix, matrix.T, rtol=1e-6, atol=1e-12):
        raise ModelError("The covariance matrix must be symmetric.")
    if (np.diag(matrix) < 0).any():
        raise ModelError("The covariance matrix has a negative variance on its diagonal.")
    return (matrix + matrix.T) / 2
