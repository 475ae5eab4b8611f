"""Defaulted loans on their own: normal changes in provisions (section 5 of the paper)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats
from ..credit.distribution import checked_levels
from ..errors import ModelError
from .allocation import checked_amounts, split


@dataclass(frozen=True)
class ProvisionModel:
    """A year's change in a provision, as a share of the exposure at default.

    It is normal with this mean and deviation, and any two obligors have this correlation.
    """

    mean: float
    sd: float
    correlation: float

    def __post_init__(self) -> None:
        if not (math.isfinite(self.mean) and 0 <= self.sd < math.inf):
            raise ModelError("Provision changes need a finite mean and a deviation of at least 0.")
        if not 0 <= self.correlation <= 1:
            raise ModelError(
                f"The correlation of provision changes must lie in [0, 1], not {self.correlation}."
            )


@dataclass(frozen=True)
class StandaloneRisk:
    """A year's further loss beyond today's provisions. Figures by level have shape (levels,).

    `variance_contributions` (m,) sum to sd^2, and each row of `capital_contributions` (levels, m)
    to the economic capital.
    """

    levels: tuple[float, ...]
    expected_loss: float
    sd: float
    var: Floats
    es: Floats
    economic_capital: Floats
    variance_contributions: Floats
    capital_contributions: Floats


def standalone_risk(
    model: ProvisionModel, exposure: Floats, levels: Sequence[float], *, key: Floats | None = None
) -> StandaloneRisk:
    """The risk of defaulted obligors with `exposure` (m,) at default, e_A, summing to E.

    The loss is normal with mean `model.mean` * E. Obligor A adds
    sd^2 * e_A * ((1 - correlation) * e_A + correlation * E) to its variance. Economic capital is
    shared by those contributions, or in proportion to `key` (m,): the paper's formula (28) takes
    the exposure or the expected loss.
    """
    exposure, alpha = checked_amounts(exposure, "exposures"), np.array(checked_levels(levels))
    total = float(exposure.sum())
    rho = model.correlation
    parts = model.sd**2 * exposure * ((1 - rho) * exposure + rho * total)
    mean, sd = model.mean * total, math.sqrt(parts.sum())
    if key is not None:
        key = checked_amounts(key, "allocation keys")
        if key.shape != exposure.shape or (sd > 0 and not key.any()):
            raise ModelError("The allocation key needs one amount per obligor, not all of them 0.")
    z = special.ndtri(alpha)
    return StandaloneRisk(
        levels=tuple(alpha.tolist()),
        expected_loss=mean,
        sd=sd,
        var=mean + sd * z,
        es=mean + sd * np.exp(-z * z / 2) / math.sqrt(math.tau) / (1 - alpha),
        economic_capital=sd * z,
        variance_contributions=parts,
        capital_contributions=split(sd * z, parts if key is None else key),
    )
