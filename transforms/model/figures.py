"""A bank's figures that follow from its loss: in all, by level and by rung."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.arrays import Floats
from ...engine.capacity import exceedance_probability
from ...engine.credit.distribution import RAREST
from .credit import Loss
from .other_risks import OtherRisks
from .verdict import Standing


@dataclass(frozen=True)
class LossFigures:
    """Columns of the view `banks`, as data/schema/results defines them. NaN is missing."""

    expected_loss: float
    sd: float
    loss_unit: float
    market_sd: float
    operational_charge: float
    repeated_default_share: float
    poisson_warning: bool


def level_figures(loss: Loss, others: OtherRisks, levels: Sequence[float]) -> dict[str, Floats]:
    """The headline's columns (levels,) of the table `levels`."""
    var = np.array([loss.var(level) for level in levels])
    return {
        "level": np.array(levels),
        "credit_var": var,
        "credit_es": np.array([loss.es(level) for level in levels]),
        "economic_capital": var - loss.expected,
        "market_var": np.array([others.market_var(level) for level in levels]),
        "operational_var": np.array([others.operational_var(level) for level in levels]),
        "total_var": var + [others.var(level) for level in levels],
    }


def rung_figures(loss: Loss, others: OtherRisks, standing: Standing) -> dict[str, Any]:
    """The columns (rungs,) of the table `rungs`. The loss must be known to its far tail."""
    cumulative = others.reserves.cumsum()
    probability = exceedance_probability(
        loss.random.exceedance,
        cumulative - loss.fixed - others.moved_loss - standing.addon,
        market_sd=np.nan_to_num(others.market_sd),
        operational_charge=np.nan_to_num(others.operational_charge),
    )
    return {
        "position": np.arange(len(cumulative)),
        "rung": standing.options.ladder,
        "amount": others.reserves,
        "cumulative": cumulative,
        # The engine resolves nothing smaller. It is stored as 0 and reported as "less than".
        "p_exceed": np.where(probability < RAREST, 0.0, probability),
    }
