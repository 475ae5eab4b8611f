"""Shocks to the dependence model and its factors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...data.scenario import PINNING_EFFECTS, Shock
from ...engine.calibration.conditional import conditioned
from ...engine.credit import Independent, Model, factor_quantile
from ..calibrate.choice import choose_factors
from ..calibrate.estimates import Estimates
from ..calibrate.factors import Factors
from ..calibrate.inputs import RunInputs


def shocked_factors(shocks: Sequence[Shock], estimates: Estimates, run: RunInputs) -> Factors:
    """The factors under these shocks, before any spill-over. Of two like shocks the later holds."""
    baseline, names = run.factors, run.settings.sector_names
    # A sector that takes the highest of the others must not follow one that is shocked.
    variances = dict(zip(names, baseline.dependence.variances.tolist(), strict=False))
    settings, origins = run.settings.with_credit(variances=variances), list(baseline.origins)
    for shock in shocks:
        settings = shock.applied_to(settings)
        for name in shock.variances or ():
            origins[names.index(name)] = "given"
    background = baseline.dependence.background is not None
    factors, _ = choose_factors(estimates, settings, background=background)
    model, pinned = sector_model(factors), factors.pinned.copy()
    for sector, shock in fixing_shocks(shocks, names).items():
        quantile = shock.factor_quantile
        pinned[sector] = (
            factor_quantile(model, sector, quantile) if quantile else shock.factor_value
        )
    return replace(factors, pinned=pinned, origins=tuple(origins))


def sector_model(factors: Factors) -> Model:
    """The model that gives each sector's own law. Bürgisser's factor stands for a whole book."""
    if factors.model == "buergisser":
        return Independent(factors.dependence.variances)
    return factors.evenly_spread_model()


def fixing_shocks(shocks: Sequence[Shock], names: Sequence[str]) -> dict[int, Shock]:
    """For the place of each sector with a fixed factor, the last shock that fixes it."""
    fixing = (shock for shock in shocks if shock.given & PINNING_EFFECTS)
    return {names.index(sector): shock for shock in fixing for sector in shock.sectors or ()}


def spilled(factors: Factors, sectors: Sequence[int]) -> Factors:
    """The factors, conditioned on the fixed values of these sectors."""
    if not sectors:
        return factors
    values = np.full(len(factors.dependence.variances), np.nan)
    values[list(sectors)] = factors.pinned[list(sectors)]
    means, dependence = conditioned(factors.dependence, factors.model, values)
    changed = dependence.variances != factors.dependence.variances
    origins = tuple(np.where(changed, "given", factors.origins).tolist())
    return replace(factors, means=means, dependence=dependence, origins=origins)
