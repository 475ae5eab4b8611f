"""Cumulative accuracy profile and accuracy ratio (Glogova and Warnung 2006, section 5)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtri

from ..arrays import Floats
from ..errors import ModelError
from .inconclusive import MIN_PROBLEM_BANKS, MIN_SOUND_BANKS, Inconclusive, too_few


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
    scores, flags = np.asarray(scores, dtype=np.float64), np.asarray(problems)
    labels = np.arange(scores.size) if banks is None else np.asarray(banks)
    if scores.ndim != 1 or not scores.shape == flags.shape == labels.shape:
        raise ModelError("Give one score, one problem flag and, if any, one bank for each row.")
    if np.isnan(scores).any():
        raise ModelError("A score is missing. Leave out the banks without one, and report them.")
    if not np.isin(flags, (0, 1)).all() or not 0 < confidence < 1:
        raise ModelError("Problem flags must be true or false, and confidence between 0 and 1.")
    bad = flags.astype(bool)
    bank = np.unique(labels, return_inverse=True)[1]
    problem_banks, sound_banks = len(np.unique(bank[bad])), len(np.unique(bank[~bad]))
    if problem_banks < MIN_PROBLEM_BANKS:
        return too_few("problem banks", problem_banks, MIN_PROBLEM_BANKS)
    if sound_banks < MIN_SOUND_BANKS:
        return too_few("banks without problems", sound_banks, MIN_SOUND_BANKS)

    rank = np.unique(-scores, return_inverse=True)[1]
    every, hits, misses = (
        np.concatenate([[0], np.cumsum(np.bincount(rank, rows)) / rows.sum()])
        for rows in (np.ones(len(bad)), bad, ~bad)
    )
    # For each row, the share of the other kind that it is ranked rightly against.
    placed = np.where(
        bad, 1 - (misses[rank] + misses[rank + 1]) / 2, (hits[rank] + hits[rank + 1]) / 2
    )
    auc = float(placed[bad].mean())
    scale = np.where(
        bad,
        np.sqrt(problem_banks / (problem_banks - 1)) / bad.sum(),
        np.sqrt(sound_banks / (sound_banks - 1)) / (~bad).sum(),
    )
    error = float(np.linalg.norm(np.bincount(bank, (placed - auc) * scale)))

    z = float(ndtri((1 + confidence) / 2))
    lower = _lower_bound(auc, error, z, problem_banks, sound_banks)
    upper = 1 - _lower_bound(1 - auc, error, z, sound_banks, problem_banks)
    return AccuracyProfile(
        every, hits, 2 * auc - 1, 2 * lower - 1, 2 * upper - 1, auc, problem_banks, sound_banks
    )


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
