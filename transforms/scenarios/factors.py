"""Shocks to the dependence model and its factors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...data.scenario import MODEL_EFFECTS, PINNING_EFFECTS, Shock
from ...data.settings import Settings
from ...engine.credit import Portfolio, factor_quantile
from ..calibration.choice import choose_factors
from ..calibration.estimates import Estimates
from ..factors import Factors


def factor_shocks(shocks: Sequence[Shock]) -> list[Shock]:
    return [shock for shock in shocks if shock.given & (MODEL_EFFECTS | PINNING_EFFECTS)]


def shocked_factors(
    shocks: Sequence[Shock], estimates: Estimates, settings: Settings, *, background: bool = False
) -> Factors:
    """The factors under these shocks. Where two set the same parameter, the later one holds."""
    credit = settings.credit
    for shock in shocks:
        update = {name: getattr(shock, name) for name in shock.given & MODEL_EFFECTS}
        update["variances"] = credit.variances | update.get("variances", {})
        credit = credit.model_copy(update=update)
    settings = settings.model_copy(update={"credit": credit})
    factors, _ = choose_factors(estimates, settings, background=background)
    size = len(estimates.names)
    # Bürgisser's variance depends on the portfolio; a quantile refers to equal sectors.
    model = factors.dependence.model(
        factors.model, Portfolio(np.ones(size), np.full(size, 0.01), np.eye(size))
    )
    pinned = factors.pinned.copy()
    for shock in shocks:
        for sector in map(settings.sector_names.index, shock.sectors or ()):
            if shock.factor_value is not None:
                pinned[sector] = shock.factor_value
            elif shock.factor_quantile is not None:
                pinned[sector] = factor_quantile(model, sector, shock.factor_quantile)
    return replace(factors, pinned=pinned)
