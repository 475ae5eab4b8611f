"""Statistics that test the model against what happened. See docs/challengers.md."""

from .accuracy import AccuracyProfile, accuracy_profile
from .association import Correlation, KruskalWallis, correlation, kruskal_wallis
from .inconclusive import (
    MIN_GROUP_SIZE,
    MIN_LOSS_CLASSES,
    MIN_PAIRS,
    MIN_PROBLEM_BANKS,
    MIN_QUARTERS,
    MIN_SOUND_BANKS,
    Inconclusive,
)
from .laws import LawFit, fit_loss_laws
from .outcomes import Outcome, TrackRecord, outcome, track_record

__all__ = [
    "MIN_GROUP_SIZE",
    "MIN_LOSS_CLASSES",
    "MIN_PAIRS",
    "MIN_PROBLEM_BANKS",
    "MIN_QUARTERS",
    "MIN_SOUND_BANKS",
    "AccuracyProfile",
    "Correlation",
    "Inconclusive",
    "KruskalWallis",
    "LawFit",
    "Outcome",
    "TrackRecord",
    "accuracy_profile",
    "correlation",
    "fit_loss_laws",
    "kruskal_wallis",
    "outcome",
    "track_record",
]
