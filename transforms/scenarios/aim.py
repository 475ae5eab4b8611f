"""Hand each bank the shocks that reach it, and the factors under them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...data.scenario import Scenario, Shock
from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ..calibrate.factors import Factors
from ..calibrate.inputs import RunInputs
from ..calibrate.preparation import Preparation
from .factors import factor_shocks, shocked_factors


def with_group_members(shock: Shock, members: Mapping[str, Sequence[str]]) -> Shock:
    """The shock aimed at its groups' members, so that a bank which reports no group is hit too."""
    if not shock.groups:
        return shock
    everyone = sorted({member for group in shock.groups for member in members.get(group, ())})
    named = (member for member in everyone if member in (shock.obligors or [member]))
    return shock.model_copy(update={"groups": None, "obligors": tuple(named)})


def aim_shocks(scenario: Scenario, prepared: Preparation) -> Preparation:
    """The preparation in which each bank has the shocks that reach it, and the factors under them.

    The benchmark portfolio takes the factors under the shocks that name no bank.
    """
    run, variants = prepared.run, dict[str, Factors]()

    def factors_under(shocks: Iterable[Shock]) -> Factors | None:
        if (own := factor_shocks(list(shocks))) and repr(own) not in variants:
            variants[repr(own)] = shocked_factors(own, prepared.estimates, run)
        return variants.get(repr(own))

    general = factors_under(shock for shock in scenario.shock if shock.banks is None)
    findings, banks = list(prepared.findings), {}
    if general:
        if general.dependence.covariance != run.factors.dependence.covariance:
            findings = [finding for finding in findings if finding.rule != "covariance-clipped"]
        findings += [*_side_effects(scenario, general, run, ""), *_pinned(general, run)]
    for bank_id, bank in prepared.banks.items():
        shocks = tuple(shock for shock in scenario.shock if shock.reaches(bank_id))
        own = factors_under(shocks)
        if own and own is not general:
            findings += _side_effects(scenario, own, run, bank_id)
        banks[bank_id] = replace(bank, shocks=shocks, factors=own)
    factors = general or run.factors
    return replace(prepared, banks=banks, factors=factors, findings=tuple(findings))


def _side_effects(
    scenario: Scenario, factors: Factors, run: RunInputs, bank_id: str
) -> Iterator[Finding]:
    before, after = run.factors.dependence.covariance, factors.dependence.covariance
    given = any(s.covariance is not None and s.reaches(bank_id) for s in scenario.shock)
    if after != before and not given:
        message = Message("covariance-clipped.scenario", before=before, after=after)
        yield Finding.of("warning", message, bank_id)


def _pinned(factors: Factors, run: RunInputs) -> Iterator[Finding]:
    for place in np.flatnonzero(~np.isnan(factors.pinned)):
        sector, value = run.settings.sector_names[place], factors.pinned[place]
        if factors.dependence.variances[place] == 0 and abs(value - 1) < 1e-2:
            yield Finding.of("warning", Message("shock-without-effect.factor", sector=sector))
        else:
            yield Finding.of("note", Message("factor-fixed", sector=sector, value=value))
