"""What a reader should know before trusting a bank's figures."""

import math
from typing import Any

import numpy as np

from ...data.schema.findings import Finding
from ...engine.credit import CreditRisk, LossDistribution, Model, Portfolio, loss_distribution
from ...engine.errors import ModelError
from .credit import TOLERANCE, CreditCase, Loss

_UNIT_WARNING = 0.01
_UNIT_ERROR = 0.1  # Only where risk is understated: too high a figure hides no bank.


def poisson_warnings(case: CreditCase, risk: CreditRisk) -> list[Finding]:
    """Poisson defaults let an obligor fail twice, which overstates the risk of high PDs."""
    findings, level = [], risk.levels[-1]
    worst = int(np.argmax(risk.repeated_default_share))
    repeated = risk.repeated_default_share[worst]
    if repeated > case.basis.settings.credit.repeated_default_limit:
        message = (
            f"Second and later defaults of the same borrower make up {repeated:.1%} of ES at "
            f"{risk.levels[worst] * 100:g}%, so the model overstates this bank's tail."
        )
        findings.append(Finding("warning", "repeated-defaults", message))
    whole = case.obligors.net_exposure[case.obligors.random].sum()
    slack = max(2 * TOLERANCE * whole, 2 * risk.distribution.unit)
    if not case.portfolio.lgd_laws and risk.distribution.var(level) > whole + slack:
        message = (
            f"Credit VaR at {level * 100:g}% exceeds the bank's whole net exposure, because the "
            "model lets a borrower default more than once."
        )
        findings.append(Finding("warning", "var-above-exposure", message))
    return findings


def unit_findings(portfolio: Portfolio, model: Model, risk: CreditRisk) -> list[Finding]:
    """One given loss unit serves banks of every size, so measure what it does to this one."""
    try:
        exact = loss_distribution(portfolio, model, risk.levels)
    except ModelError:  # a given unit is also the remedy where no automatic one is found
        return []
    gaps = {
        f"{name} at {level * 100:g}%": measure(risk.distribution, level) / true - 1
        for level in risk.levels
        for name, measure in (("VaR", LossDistribution.var), ("ES", LossDistribution.es))
        if (true := measure(exact, level))
    }
    understated = min(gaps.values(), default=0.0) < -_UNIT_ERROR
    worst = min(gaps, key=lambda k: gaps[k] if understated else -abs(gaps[k]), default=None)
    if worst is None or abs(gaps[worst]) <= _UNIT_WARNING:
        return []
    message = (
        f"The loss unit of {risk.distribution.unit:g} is too coarse for this book: it moves "
        f"{worst} by {gaps[worst]:+.1%}. Leave the unit automatic, or choose a smaller one."
    )
    return [Finding("error" if understated else "warning", "loss-unit-coarse", message)]


def book_warnings(case: CreditCase, loss: Loss, figures: dict[str, Any]) -> list[Finding]:
    settings, obligors, findings = case.basis.settings, case.obligors, []
    if figures["coverage"] < settings.checks.low_coverage:
        message = f"The register covers only {figures['coverage']:.0%} of the loan book."
        findings.append(Finding("warning", "low-coverage", message))
    level = settings.reserves.utilisation_level
    at_stake = obligors.unsecured.sum() - case.specific_provisions
    if settings.defaulted.headline and loss.var(level) > at_stake * (1 + 2 * TOLERANCE):
        message = (
            "Credit VaR exceeds all that the bank can still lose, because the LGD factor raises "
            "LGDs beyond 1. Report expected LGDs, or narrow the factor."
        )
        findings.append(Finding("warning", "var-above-exposure", message))
    unreported = np.isnan(obligors.provision[obligors.defaulted]).sum()
    if unreported and (settings.defaulted.headline or not math.isnan(figures["provision_cover"])):
        message = f"{unreported} defaulted obligors report no provision, so none is counted."
        findings.append(Finding("warning", "provisions-missing", message, column="provision"))
    classes = case.basis.lgd_risk.class_names
    if classes and (unknown := sum(name not in classes for name in obligors.lgd_class)):
        message = f"{unknown} obligors have no known LGD class and take the most uncertain one."
        findings.append(Finding("note", "unknown-lgd-class", message, column="lgd_class"))
    return findings
