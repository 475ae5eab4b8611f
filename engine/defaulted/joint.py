"""Performing and defaulted loans under one LGD factor (sections 2 and 3 of the paper)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..credit import LossDistribution, Model, Portfolio, loss_distribution
from ..credit.distribution import checked_levels
from ..errors import ModelError
from .allocation import checked_amounts, split
from .factor import BetaFactor, LgdFactor
from .scaled import JointLoss, joint_loss
from .variance import LgdClasses, variance_parts

_PAPER_FACTOR = BetaFactor()
_WHOLE_TAIL = 1e-10  # A distribution that leaves out no more than this is complete.
_TAIL_TOLERANCE = 0.01  # The factor smooths the far tail, so a rough grid serves there.


@dataclass(frozen=True)
class DefaultedRisk:
    """The risk of performing and defaulted loans together, before any provision.

    `distribution` has `exceedance`, `var` and `es`.
    `factor` is the one used, after variance matching. Figures by level have shape (levels,).
    Contributions list the n performing obligors, then the m defaulted ones:
    `variance_contributions` (n + m,) sum to sd^2, and each row of `capital_contributions`
    (levels, n + m) to the economic capital.
    """

    distribution: JointLoss
    factor: LgdFactor
    levels: tuple[float, ...]
    expected_loss: float
    sd: float
    var: Floats
    es: Floats
    economic_capital: Floats
    variance_contributions: Floats
    capital_contributions: Floats


def defaulted_risk(
    portfolio: Portfolio,
    model: Model,
    distribution: LossDistribution,
    defaulted_loss: Floats,
    levels: Sequence[float],
    *,
    factor: LgdFactor = _PAPER_FACTOR,
    classes: LgdClasses | None = None,
    allocation: Literal["joint", "separate"] = "joint",
) -> DefaultedRisk:
    """The risk of factor * (performing loss + the defaulted obligors' expected loss).

    `distribution` is that of the performing `portfolio` under `model`, computed for `levels`;
    if it ends before its tail does, the rest is computed here. `defaulted_loss` (m,) is each
    defaulted obligor's expected final loss, exposure times LGD, before provisions.

    With `classes` the factor keeps its family and range, and takes the variance that gives the
    loss the variance of the multi-factor model (Theorem 3.1).

    `allocation` "joint" shares economic capital by variance contribution. "separate" is Remark 2:
    performing obligors share the capital they would need alone, under the LGD factor, and the
    defaulted ones share the increase by expected loss.
    """
    if allocation not in ("joint", "separate"):
        raise ModelError(f"The allocation must be 'joint' or 'separate', not {allocation!r}.")
    defaulted_loss = checked_amounts(defaulted_loss, "expected losses")
    alpha = np.array(checked_levels(levels))
    if not math.isclose(distribution.expected_loss, portfolio.expected_loss, rel_tol=1e-6):
        raise ModelError("The loss distribution is not that of the performing portfolio given.")
    rows = len(portfolio.exposure) + len(defaulted_loss)
    one_class = LgdClasses(np.array([[factor.variance]]), np.ones((rows, 1)), np.zeros(rows))
    parts = variance_parts(portfolio, model, defaulted_loss, classes or one_class)

    pieces = [distribution]
    if distribution.grids[-1].survival[-1] > _WHOLE_TAIL:
        # A small factor brings losses from far beyond the grid down to the quantile.
        level = float(alpha.max())
        pieces.append(
            loss_distribution(portfolio, model, [level], tolerance=_TAIL_TOLERANCE, reach=math.inf)
        )

    def measure(shift: float, contributions: Floats) -> tuple[LgdFactor, JointLoss, Floats]:
        used = factor
        if classes is not None:
            mean = portfolio.expected_loss + shift
            used = _matched(factor, float(contributions.sum()), parts.plain, mean)
        loss = joint_loss(pieces, shift, used)
        return used, loss, np.array([loss.var(level) for level in alpha])

    used, loss, var = measure(float(defaulted_loss.sum()), parts.joint)
    capital = var - loss.expected_loss
    if allocation == "joint":
        shares = split(capital, parts.joint)
    else:
        alone = measure(0.0, parts.performing)[2] - distribution.expected_loss
        shares = np.hstack([split(alone, parts.performing), split(capital - alone, defaulted_loss)])
    return DefaultedRisk(
        distribution=loss,
        factor=used,
        levels=tuple(alpha.tolist()),
        expected_loss=loss.expected_loss,
        sd=math.sqrt(max(float(parts.joint.sum()), 0.0)),
        var=var,
        es=np.array([loss.es(level) for level in alpha]),
        economic_capital=capital,
        variance_contributions=parts.joint,
        capital_contributions=shares,
    )


def _matched(factor: LgdFactor, variance: float, plain: float, mean: float) -> LgdFactor:
    """Solve variance = plain + v * (plain + mean^2) for the factor's variance v."""
    second_moment = plain + mean**2
    matched = (variance - plain) / second_moment if second_moment > 0 else 0.0
    try:
        # Rounding must not turn a model without LGD variance into one with a trace of it.
        return replace(factor, variance=matched if matched > 1e-14 else 0.0)
    except ModelError as error:
        raise ModelError.of("lgd-classes", cause=error.args[0]) from error
