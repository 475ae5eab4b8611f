"""What each part of the validation hands back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...data.schema.findings import Finding
from ...engine import validation
from ...engine.validation import Inconclusive

Row = dict[str, Any]
# What each statistic needs at least, for a report that says so in its own language.
MINIMUM = {
    "problem_banks": validation.MIN_PROBLEM_BANKS,
    "sound_banks": validation.MIN_SOUND_BANKS,
    "quarters": validation.MIN_QUARTERS,
    "pairs": validation.MIN_PAIRS,
    "group_size": validation.MIN_GROUP_SIZE,
    "years": validation.MIN_YEARS_KNOWN + 1,
    "loss_classes": validation.MIN_LOSS_CLASSES,
}


@dataclass(frozen=True)
class Result:
    """One part's tables by name, and its findings. A table without rows has its columns."""

    tables: dict[str, pd.DataFrame]
    findings: Sequence[Finding] = ()


def figures_of(statistic: object, names: Sequence[str]) -> Row:
    """These fields and a blank `note`, or no figures and a note that says why."""
    if isinstance(statistic, Inconclusive):
        return dict.fromkeys(names, float("nan")) | {"note": str(statistic)}
    return {name: getattr(statistic, name) for name in names} | {"note": ""}
