"""Rating transitions as thresholds on a standard normal variable."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ..arrays import Floats
from ..checks import numbers
from ..errors import ModelError, Reason

MAX_CORRELATION = 0.99
# Φ is exactly 0 or 1 this far out, so it stands in for an infinite threshold.
FAR = 40.0
_ROW_SUM_TOLERANCE = 0.002


@dataclass(frozen=True)
class TransitionMatrix:
    """One-year probabilities (R, R + 1): ratings from best to worst, default in the last column.

    A last row for default itself is dropped. Printed matrices are rounded, so a row may miss 1
    by 0.002; the probability of keeping the rating takes up the difference.
    """

    probabilities: Floats

    def __post_init__(self) -> None:
        matrix = numbers(Reason("transition-probability"), self.probabilities, 0, 1).copy()
        if matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1] > 1 and matrix[-1, -1] == 1:
            matrix = matrix[:-1]
        if matrix.ndim != 2 or matrix.shape[1] != matrix.shape[0] + 1 or not matrix.size:
            raise ModelError(
                "A transition matrix needs one row and one column per rating, and a last column "
                f"for default. This one has shape {matrix.shape}."
            )
        gap = 1 - matrix.sum(axis=1)
        wrong = (np.abs(gap) > _ROW_SUM_TOLERANCE) | (matrix.diagonal() + gap < -1e-12)
        if wrong.any():
            row = int(np.argmax(wrong))
            raise ModelError.of("transition-row", row=row + 1, total=1 - gap[row])
        np.fill_diagonal(matrix, np.maximum(matrix.diagonal() + gap, 0))
        object.__setattr__(self, "probabilities", matrix)

    @property
    def thresholds(self) -> Floats:
        """(R, R), rising. A borrower ends below rating j if its distress exceeds entry j.

        Distress is the standardised asset return with its sign reversed.
        """
        worse = np.cumsum(self.probabilities[:, :0:-1], axis=1)[:, ::-1]
        better = np.cumsum(self.probabilities[:, :-1], axis=1)
        # Invert the smaller side, which keeps a probability of 0 at exactly 0.
        distance = np.minimum(-ndtri(np.minimum(worse, better)), FAR)
        return np.asarray(np.where(worse < better, distance, -distance))

    def shifted(self, multiple: float) -> "TransitionMatrix":
        """The matrix in a state of the economy that multiplies default probabilities.

        Each rating's thresholds move together until its PD is min(1, multiple · PD). So a
        recession adds downgrades and removes upgrades, and a boom does the reverse. A rating
        that never defaults moves as the best one that does.
        """
        numbers("multiple", multiple, 0)
        pd, thresholds = self.probabilities[:, -1], self.thresholds
        risky = (pd > 0) & (pd < 1)
        if not risky.any():
            return self
        target = np.clip(-ndtri(np.minimum(1, multiple * pd)), -FAR / 2, FAR / 2)
        move = target - thresholds[:, -1]
        move[~risky] = move[risky][0]
        moved = np.where(np.abs(thresholds) < FAR, thresholds + move[:, None], thresholds)
        return TransitionMatrix(state_probabilities(moved))

    def joint(self, first: int, second: int, correlation: float) -> Floats:
        """(R + 1, R + 1): where two borrowers of these ratings and this correlation end."""
        ratings = len(self.probabilities)
        numbers("A rating's index", [first, second], 0, ratings - 1)
        terms = hermite_terms(self.thresholds[[first, second]], correlation)
        states = -np.diff(terms, axis=1, prepend=0, append=0)
        powers = correlation ** np.arange(1, terms.shape[-1] + 1)
        independent = np.outer(self.probabilities[first], self.probabilities[second])
        return np.asarray(np.maximum(independent + (states[0] * powers) @ states[1].T, 0))


def state_probabilities(thresholds: Floats) -> Floats:
    """(…, R + 1): the chance that a standard normal falls between rising thresholds (…, R)."""
    return np.asarray(np.abs(np.diff(ndtr(-thresholds), axis=-1, prepend=1, append=0)))


def hermite_terms(thresholds: Floats, correlation: ArrayLike) -> Floats:
    """(…, N) terms h with Cov(X > a, Y > b) = Σₙ ρⁿ hₙ(a) hₙ(b) for standard normal X and Y.

    This is Mehler's series, hₙ(z) = φ(z) Heₙ₋₁(z) / √n!. N is enough for 1e-16 at the largest
    given correlation.
    """
    checked = numbers("An asset correlation", correlation, -MAX_CORRELATION, MAX_CORRELATION)
    length = int(np.log(1e-16) / np.log(max(np.abs(checked).max(), 0.01))) + 1
    previous, current = np.zeros_like(thresholds), np.exp(-(thresholds**2) / 2) / np.sqrt(2 * np.pi)
    terms = []
    for n in range(1, length + 1):
        terms.append(current / np.sqrt(n))
        previous, current = current, (thresholds * current - np.sqrt(n - 1) * previous) / np.sqrt(n)
    return np.stack(terms, axis=-1)
