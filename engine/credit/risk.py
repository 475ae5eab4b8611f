"""The entry points: loss distribution, risk contributions and the number of defaults."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..checks import ANY, number
from ..errors import ModelError
from .banding import ROUNDINGS, Setup
from .contributions import add_tail_contributions, sd_contributions
from .distribution import LossDistribution, checked_levels
from .grids import automatic_grids, given_grid, tail_grids
from .inversion import Solution
from .models import Model
from .portfolio import Portfolio
from .repeats import repeated_default_shares

MEASURES = ("es", "tce", "var", "sd")


@dataclass(frozen=True, eq=False)
class CreditRisk:
    """A loss distribution with each row's contributions, which sum to the portfolio's figure."""

    distribution: LossDistribution
    levels: tuple[float, ...]
    expected_loss: Floats
    _parts: dict[str, Floats]

    @property
    def es(self) -> Floats:
        """Contributions to expected shortfall, (levels, n)."""
        return self._part("es", "es")

    @property
    def tce(self) -> Floats:
        """E[row's loss | L >= VaR], (levels, n)."""
        return self._part("tce", "tce")

    @property
    def var(self) -> Floats:
        """E[row's loss | L = VaR], (levels, n). In a lumpy portfolio they jump with the grid."""
        return self._part("var", "var")

    @property
    def sd(self) -> Floats:
        """Cov(row's loss, L) / sd(L), (n,)."""
        return self._part("sd", "sd")

    @property
    def repeated_default_share(self) -> Floats:
        """Estimated share of ES from an obligor's second and later defaults, (levels,)."""
        return self._part("repeats", "es")

    def _part(self, name: str, measure: str) -> Floats:
        if name not in self._parts:
            raise ModelError(f"This figure was not computed; include {measure!r} in `measures`.")
        return self._parts[name]


def loss_distribution(
    portfolio: Portfolio,
    model: Model,
    levels: Sequence[float] | Floats,
    *,
    loss_unit: float | None = None,
    rounding: str = "stochastic",
    tolerance: float = 1e-3,
    reach: float = 0.0,
) -> LossDistribution:
    """The distribution of the portfolio's loss, at least up to the highest of `levels`.

    Without `loss_unit`, VaR and ES at each level are within `tolerance` of their limit for an
    ever finer unit. `rounding` is "stochastic", "nearest" or "up". Exceedance probabilities are
    resolved for losses up to `reach`, down to 1e-9.
    """
    setup = Setup(portfolio, model)
    return _distribution(setup, checked_levels(levels), loss_unit, rounding, tolerance, reach)[0]


def credit_risk(
    portfolio: Portfolio,
    model: Model,
    levels: Sequence[float] | Floats,
    *,
    loss_unit: float | None = None,
    rounding: str = "stochastic",
    tolerance: float = 1e-3,
    reach: float = 0.0,
    measures: Sequence[str] = MEASURES,
) -> CreditRisk:
    """`loss_distribution`, and each row's contribution to each of `measures` at each level."""
    if unknown := [measure for measure in measures if measure not in MEASURES]:
        raise ModelError(f"There is no measure {unknown[0]!r}; choose from {', '.join(MEASURES)}.")
    setup, asked = Setup(portfolio, model), checked_levels(levels)
    distribution, solutions = _distribution(setup, asked, loss_unit, rounding, tolerance, reach)
    shape = (len(asked), len(portfolio.exposure))
    parts: dict[str, Floats] = {measure: np.zeros(shape) for measure in measures if measure != "sd"}
    sd = {"sd": sd_contributions(setup, solutions[-1])} if "sd" in measures else {}
    repeats = np.zeros(len(asked))
    for index, solution in enumerate(solutions):
        places = [i for i, level in enumerate(asked) if distribution.grid_index(level) == index]
        if not places or not parts:
            continue
        targets = [(asked[i], {measure: out[i] for measure, out in parts.items()}) for i in places]
        add_tail_contributions(setup, solution, targets)
        for level, outs in targets:
            for measure, out in outs.items():
                _reconcile(out, getattr(distribution, measure)(level), measure, level)
        if "es" in parts:
            served = [asked[i] for i in places]
            shortfall = [parts["es"][i] for i in places]
            highest = distribution.var(max(served))
            repeats[places] = repeated_default_shares(setup, served, highest, shortfall)
    if "es" in parts:
        parts["repeats"] = repeats
    return CreditRisk(distribution, asked, portfolio.intensity * portfolio.exposure, parts | sd)


def default_count_distribution(portfolio: Portfolio, model: Model) -> LossDistribution:
    """The distribution of the number of defaults, at least up to its 99.9999% quantile."""
    ones = np.ones(len(portfolio.pd))
    counting = Portfolio(ones, portfolio.pd, portfolio.weights, portfolio.count)
    return loss_distribution(counting, model, [1 - 1e-6], loss_unit=1.0)


def _distribution(
    setup: Setup,
    levels: tuple[float, ...],
    loss_unit: float | None,
    rounding: str,
    tolerance: float,
    reach: float,
) -> tuple[LossDistribution, list[Solution]]:
    """The distribution, and the solutions behind its first grids, the main one last."""
    if rounding not in ROUNDINGS:
        raise ModelError(f"There is no rounding {rounding!r}; choose from {', '.join(ROUNDINGS)}.")
    tolerance = number("The tolerance", tolerance, low=1e-5, high=0.1)
    if reach != np.inf:
        reach = number("reach", reach, low=ANY)
    ascending = sorted(set(levels))
    if loss_unit is None:
        solutions = automatic_grids(setup, ascending, rounding, tolerance)
    else:
        unit = number("The loss unit", loss_unit, strict=True)
        solutions = [given_grid(setup, ascending, unit, rounding)]
    main = solutions[-1]
    grids = [solution.grid for solution in solutions[:-1]]
    grids += tail_grids(
        setup, main, ascending[-1], max(reach, 0.0), tolerance, automatic=loss_unit is None
    )
    return LossDistribution(main.grid, tuple(grids), setup.sd(main.bands)), solutions


def _reconcile(contributions: Floats, total: float, measure: str, level: float) -> None:
    """Check that contributions add up, then remove the transforms' rounding noise from them."""
    np.maximum(contributions, 0, out=contributions)
    found = float(contributions.sum())
    # The noise is absolute, so it weighs more the thinner the tail.
    if not abs(found - total) <= total * (1e-7 + 1e-9 / (1 - level)):
        raise ModelError.of("contributions", measure=measure, level=level, found=found, total=total)
    if found:
        contributions *= total / found
