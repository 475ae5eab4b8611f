"""Statistics that test the model against what happened. See docs/validation.md."""

from .accuracy import AccuracyDifference, AccuracyProfile, accuracy_difference, accuracy_profile
from .association import Correlation, Friedman, KruskalWallis, correlation, friedman, kruskal_wallis
from .inconclusive import (
    MIN_GROUP_SIZE,
    MIN_LOSS_CLASSES,
    MIN_PAIRS,
    MIN_PROBLEM_BANKS,
    MIN_QUARTERS,
    MIN_SOUND_BANKS,
    MIN_YEARS_KNOWN,
    Inconclusive,
)
from .laws import LawFit, fit_loss_laws
from .outcomes import Outcome, TrackRecord, jeffreys, outcome, quantile_loss, track_record

__all__ = [
    "MIN_GROUP_SIZE",
    "MIN_LOSS_CLASSES",
    "MIN_PAIRS",
    "MIN_PROBLEM_BANKS",
    "MIN_QUARTERS",
    "MIN_SOUND_BANKS",
    "MIN_YEARS_KNOWN",
    "AccuracyDifference",
    "AccuracyProfile",
    "Correlation",
    "Friedman",
    "Inconclusive",
    "KruskalWallis",
    "LawFit",
    "Outcome",
    "TrackRecord",
    "accuracy_difference",
    "accuracy_profile",
    "correlation",
    "fit_loss_laws",
    "friedman",
    "jeffreys",
    "kruskal_wallis",
    "outcome",
    "quantile_loss",
    "track_record",
]
