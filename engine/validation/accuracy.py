"""Cumulative accuracy profile and accuracy ratio (Glogova and Warnung 2006, section 5)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtri, stdtrit

from ..arrays import Bools, Floats, Ints
from ..errors import ModelError
from .inconclusive import MIN_PROBLEM_BANKS, MIN_SOUND_BANKS, Inconclusive, too_few

_ONE_EACH = "Give one score, one problem flag and, if any, one bank for each row."


@dataclass(frozen=True)
class AccuracyProfile:
    """The curve from (0, 0) to (1, 1), with one point per distinct score, the riskiest first.

    `lower` and `upper` bound `accuracy_ratio`, which is 2 · `auc` − 1.
    """

    share_of_all: Floats
    share_of_problems: Floats
    accuracy_ratio: float
    lower: float
    upper: float
    auc: float
    problem_banks: int
    sound_banks: int


@dataclass(frozen=True)
class AccuracyDifference:
    """One accuracy ratio less another, between its bounds."""

    difference: float
    lower: float
    upper: float


def accuracy_profile(
    scores: ArrayLike,
    problems: ArrayLike,
    *,
    banks: ArrayLike | None = None,
    confidence: float = 0.95,
) -> AccuracyProfile | Inconclusive:
    """How well high `scores` (n,) single out the rows where `problems` is true.

    Ties count half, and scores may be infinite. Where quarters are pooled, `banks` names each
    row's bank, so that a bank's rows count as one piece of evidence.

    The interval spans two others: DeLong's on the logit scale, which follows the data, and a
    score interval from Hanley and McNeil's variance, which stays open at a perfect ranking.
    """
    scores, evidence = _checked(scores, problems), _evidence(problems, banks, confidence)
    if isinstance(evidence, Inconclusive):
        return evidence
    every, hits, placed = _placements(scores, evidence.bad)
    auc, error = evidence.mean_and_error(placed)
    problem_banks, sound_banks = evidence.problem_banks, evidence.sound_banks
    z = float(ndtri((1 + confidence) / 2))
    lower = _lower_bound(auc, error, z, problem_banks, sound_banks)
    upper = 1 - _lower_bound(1 - auc, error, z, sound_banks, problem_banks)
    return AccuracyProfile(
        every, hits, 2 * auc - 1, 2 * lower - 1, 2 * upper - 1, auc, problem_banks, sound_banks
    )


def accuracy_difference(
    scores: ArrayLike,
    others: ArrayLike,
    problems: ArrayLike,
    *,
    banks: ArrayLike | None = None,
    confidence: float = 0.95,
) -> AccuracyDifference | Inconclusive:
    """The accuracy ratio of `scores` (n,) less that of `others` (n,), on the same rows.

    The variance is that of DeLong, DeLong and Clarke-Pearson (1988) for paired curves. The
    interval takes Student's t, since the variance rests on few problem banks.
    """
    pair = [_checked(each, problems) for each in (scores, others)]
    evidence = _evidence(problems, banks, confidence)
    if isinstance(evidence, Inconclusive):
        return evidence
    first, second = (_placements(each, evidence.bad)[2] for each in pair)
    gain, error = evidence.mean_and_error(first - second)
    freedom = min(evidence.problem_banks, evidence.sound_banks) - 1
    margin = float(stdtrit(freedom, (1 + confidence) / 2)) * error
    return AccuracyDifference(2 * gain, max(2 * (gain - margin), -2), min(2 * (gain + margin), 2))


@dataclass(frozen=True)
class _Evidence:
    """Which rows (n,) precede a problem, and the number of each row's bank."""

    bad: Bools
    bank: Ints
    problem_banks: int
    sound_banks: int

    def mean_and_error(self, placed: Floats) -> tuple[float, float]:
        """The area under the curve, and DeLong's standard error with each bank as one cluster."""
        bad, m, n = self.bad, self.problem_banks, self.sound_banks
        mean = float(placed[bad].mean())
        scale = np.where(bad, np.sqrt(m / (m - 1)) / bad.sum(), np.sqrt(n / (n - 1)) / (~bad).sum())
        return mean, float(np.linalg.norm(np.bincount(self.bank, (placed - mean) * scale)))


def _checked(scores: ArrayLike, problems: ArrayLike) -> Floats:
    scores = np.asarray(scores, dtype=np.float64)
    if scores.ndim != 1 or scores.shape != np.shape(problems):
        raise ModelError(_ONE_EACH)
    if np.isnan(scores).any():
        raise ModelError("A score is missing. Leave out the banks without one, and report them.")
    return scores


def _evidence(
    problems: ArrayLike, banks: ArrayLike | None, confidence: float
) -> _Evidence | Inconclusive:
    flags = np.asarray(problems)
    labels = np.arange(flags.size) if banks is None else np.asarray(banks)
    if flags.shape != labels.shape:
        raise ModelError(_ONE_EACH)
    if not np.isin(flags, (0, 1)).all() or not 0 < confidence < 1:
        raise ModelError("Problem flags must be true or false, and confidence between 0 and 1.")
    bad, bank = flags.astype(bool), np.unique(labels, return_inverse=True)[1]
    problem_banks, sound_banks = len(np.unique(bank[bad])), len(np.unique(bank[~bad]))
    if problem_banks < MIN_PROBLEM_BANKS:
        return too_few("problem banks", problem_banks, MIN_PROBLEM_BANKS)
    if sound_banks < MIN_SOUND_BANKS:
        return too_few("banks without problems", sound_banks, MIN_SOUND_BANKS)
    return _Evidence(bad, bank, problem_banks, sound_banks)


def _placements(scores: Floats, bad: Bools) -> tuple[Floats, Floats, Floats]:
    """The profile's axes, and the share of the other kind that each row is rightly ranked to."""
    rank = np.unique(-scores, return_inverse=True)[1]
    every, hits, misses = (
        np.concatenate([[0], np.cumsum(np.bincount(rank, rows)) / rows.sum()])
        for rows in (np.ones(len(bad)), bad, ~bad)
    )
    below, above = 1 - (misses[rank] + misses[rank + 1]) / 2, (hits[rank] + hits[rank + 1]) / 2
    return every, hits, np.where(bad, below, above)


def _lower_bound(auc: float, error: float, z: float, m: int, n: int) -> float:
    def excess(a: float) -> float:
        # The mean of Hanley and McNeil's variance and its mirror image.
        shape = 1 + ((m + n) / 2 - 1) * ((1 - a) / (2 - a) + a / (1 + a))
        return float(auc - a - z * np.sqrt(a * (1 - a) * shape / (m * n)))

    if auc < 1e-12:
        return 0.0
    bound = float(brentq(excess, 0, min(auc, 1 - 1e-12)))
    if auc > 1 - 1e-12:
        return bound
    return min(bound, float(expit(logit(auc) - z * error / (auc * (1 - auc)))))
