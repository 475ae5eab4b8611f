"""Hand each bank the shocks that reach it, and the factors under them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ...data.scenario import (
    MODEL_EFFECTS,
    PINNING_EFFECTS,
    Scenario,
    ScenarioError,
    Shock,
    ShockFault,
)
from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.settings import Settings
from ...engine.credit import factor_quantile
from ...engine.errors import ModelError
from ..calibrate.factors import Factors
from ..calibrate.inputs import RunInputs
from ..calibrate.preparation import Preparation
from ..common.refusals import refusal_message
from .balance import with_outflow
from .factors import fixing_shocks, sector_model, shocked_factors, spilled


def with_group_members(shock: Shock, members: Mapping[str, Sequence[str]]) -> Shock:
    """The shock aimed at its groups' members, so that a bank which reports no group is hit too."""
    if not shock.groups:
        return shock
    named = set(shock.obligors or ()).union(*(members.get(group, ()) for group in shock.groups))
    return shock.model_copy(update={"groups": None, "obligors": tuple(sorted(named))})


def aim_shocks(scenario: Scenario, prepared: Preparation) -> Preparation:
    """The preparation in which each bank has the shocks that reach it, and the factors under them.

    The benchmark portfolio takes the factors under the shocks that name no bank.
    """
    run = prepared.run
    fixing = fixing_shocks(scenario.shock, run.settings.sector_names)
    spilling = [sector for sector, shock in fixing.items() if shock.spill_over]

    @cache
    def factors_under(places: tuple[int, ...]) -> tuple[Factors, Factors]:
        """Before and after the spill-over."""
        try:
            factors = shocked_factors([scenario.shock[p] for p in places], prepared.estimates, run)
            return factors, spilled(factors, spilling)
        except ModelError as error:  # the last change of the model is the one in force
            place = max(places, key=lambda p: (bool(scenario.shock[p].given & MODEL_EFFECTS), p))
            raise ScenarioError([ShockFault("", refusal_message(error), place + 1)]) from None

    general = _factor_shocks(scenario, None)
    findings, banks, factors = list(prepared.findings), {}, run.factors
    if general:
        plain, factors = factors_under(general)
        if plain.dependence.covariance != run.factors.dependence.covariance:
            findings = [finding for finding in findings if finding.rule != "covariance-clipped"]
        findings += _side_effects(scenario, plain, run, "")
        findings += _fixed_factors(fixing, plain, factors, run.settings)
    for bank_id, bank in prepared.banks.items():
        shocks = tuple(shock for shock in scenario.shock if shock.reaches(bank_id))
        own = _factor_shocks(scenario, bank_id)
        if own != general:
            findings += _side_effects(scenario, factors_under(own)[0], run, bank_id)
        banks[bank_id] = with_outflow(
            replace(bank, shocks=shocks, factors=factors_under(own)[1] if own else None)
        )
    return replace(prepared, banks=banks, factors=factors, findings=tuple(findings))


def _factor_shocks(scenario: Scenario, bank_id: str | None) -> tuple[int, ...]:
    """The places of the shocks that change this bank's dependence model or fix a factor."""
    return tuple(
        place
        for place, shock in enumerate(scenario.shock)
        if shock.reaches(bank_id) and shock.given & (MODEL_EFFECTS | PINNING_EFFECTS)
    )


def _side_effects(
    scenario: Scenario, factors: Factors, run: RunInputs, bank_id: str
) -> Iterator[Finding]:
    before, after = run.factors.dependence.covariance, factors.dependence.covariance
    given = any(s.covariance is not None and s.reaches(bank_id) for s in scenario.shock)
    if after != before and not given:
        message = Message("covariance-clipped.scenario", before=before, after=after)
        yield Finding.of("warning", message, bank_id)


def _fixed_factors(
    fixing: Mapping[int, Shock], plain: Factors, factors: Factors, settings: Settings
) -> Iterator[Finding]:
    """What fixing factors does, and what it leaves out. `plain` is before the spill-over."""
    names, level = settings.sector_names, settings.reserves.utilisation_level
    model, free = sector_model(plain), np.flatnonzero(np.isnan(plain.pinned))
    matrix = plain.dependence.matrix if plain.model == "buergisser" else None
    linked = np.count_nonzero((model.covariance if matrix is None else matrix)[:, free], axis=1)
    for place, shock in sorted(fixing.items()):
        sector, value = names[place], plain.pinned[place]
        if plain.dependence.variances[place] == 0 and abs(value - 1) < 1e-2:
            yield Finding.of("warning", Message("shock-without-effect.factor", sector=sector))
            continue
        yield Finding.of("note", Message("factor-fixed", sector=sector, value=value))
        if value < (usual := factor_quantile(model, place, level)) * (1 - 1e-6):
            mild = Message("factor-mild", sector=sector, level=100 * level, quantile=usual)
            yield Finding.of("warning", mild)
        if linked[place] and shock.spill_over is None:
            yield Finding.of("warning", Message("spill-over-missing", sector=sector))
        elif shock.spill_over and len(free) and not linked[place]:
            yield Finding.of("warning", Message("shock-without-effect.spill", sector=sector))
    if factors.means is not None:
        moved = [(names[k], factors.means[k]) for k in free if abs(factors.means[k] - 1) > 1e-9]
        if means := [Message("spill-over.mean", sector=name, mean=mean) for name, mean in moved]:
            yield Finding.of("note", Message("spill-over", means=means))
