"""Shocks to the dependence model and its factors."""

from collections.abc import Sequence
from dataclasses import replace

from ...data.scenario import MODEL_EFFECTS, PINNING_EFFECTS, Shock
from ...engine.credit import Independent, factor_quantile
from ..calibrate.choice import choose_factors
from ..calibrate.estimates import Estimates
from ..calibrate.factors import Factors
from ..calibrate.inputs import RunInputs


def factor_shocks(shocks: Sequence[Shock]) -> list[Shock]:
    """Those of the shocks that change the dependence model or fix a factor."""
    return [shock for shock in shocks if shock.given & (MODEL_EFFECTS | PINNING_EFFECTS)]


def shocked_factors(shocks: Sequence[Shock], estimates: Estimates, run: RunInputs) -> Factors:
    """The factors under these shocks. Where two set the same parameter, the later one holds."""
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
    model = factors.evenly_spread_model()
    if factors.model == "buergisser":  # its one factor stands for a whole book, not for a sector
        model = Independent(factors.dependence.variances)
    pinned = factors.pinned.copy()
    for shock in shocks:
        for sector in map(names.index, shock.sectors or ()):
            if shock.factor_value is not None:
                pinned[sector] = shock.factor_value
            elif shock.factor_quantile is not None:
                pinned[sector] = factor_quantile(model, sector, shock.factor_quantile)
    return replace(factors, pinned=pinned, origins=tuple(origins))
