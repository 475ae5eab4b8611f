"""Assess banks: from an extract to the rows of the result tables."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ...data.errors import describe_bug
from ...data.findings import Finding, errors_among
from ...data.store.results import Part, Rows, merge_parts
from ...engine.capacity import exceedance_probability, traffic_light, utilisation
from ...engine.credit import CreditRisk, credit_risk
from ...engine.defaulted import DefaultedRisk, standalone_risk
from ...engine.errors import ModelError
from ..basis import Bank, Basis
from ..challengers.bank import challenge
from ..challengers.subject import Subject
from ..columns import table_of, table_of_rows
from ..curve import curve
from ..facilities import prepare_facilities
from ..obligors import Book, join_obligors
from ..scenarios.loans import shock_loans
from .contributions import breakdown_rows, contributions_of, obligor_rows
from .credit import TOLERANCE, CreditCase, Loss
from .other_risks import OtherRisks, other_risks
from .statistics import book_statistics

# Smaller probabilities are not resolved. They are stored as 0 and reported as "less than".
_RAREST = 1e-9


def assess_banks(basis: Basis, banks: Sequence[tuple[Bank, pa.Table]]) -> Rows:
    return merge_parts(
        recorded(bank.result_id(basis), bank, _assess, register, bank, basis)
        for bank, register in banks
    )


def check_banks(
    basis: Basis, banks: Sequence[tuple[Bank, pa.Table]]
) -> list[tuple[str, int, list[Finding]]]:
    """Each bank's id, its number of obligors, and the findings that need no loss distribution."""
    rows = []
    for bank, register in banks:
        loans, findings = prepare_facilities(register, bank, basis)
        findings += other_risks(bank, basis).findings
        own = [replace(finding, bank_id=bank.bank_id) for finding in findings]
        rows.append((bank.bank_id, len(set(loans.owner[~loans.small])), own))
    return rows


def recorded(
    result_id: str, bank: Bank, compute: Callable[..., tuple[Rows, list[Finding]]], *args: object
) -> Part:
    """A refusal is a result too: it fails this bank and lets the others finish."""
    try:
        tables, findings = compute(*args)
    except ModelError as error:
        tables, findings = {}, [Finding("error", "model-refused", str(error))]
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        tables, findings = {}, [Finding("error", "internal-error", describe_bug(error))]
    failure = failure_reason(findings)
    findings = [replace(finding, bank_id=bank.bank_id) for finding in findings]
    return Part(result_id, bank.bank_id, tables, findings, failure)


def failure_reason(findings: Sequence[Finding]) -> str | None:
    if not (errors := errors_among(findings)):
        return None
    first = replace(errors[0], bank_id="")
    more = f" ({len(errors) - 1} more in findings.csv)" if len(errors) > 1 else ""
    return ": ".join(filter(None, (first.place, first.message))) + more


def book_of(register: pa.Table, bank: Bank, basis: Basis) -> tuple[Book, list[Finding]]:
    loans, findings = prepare_facilities(register, bank, basis)
    loans = replace(loans, pd=np.nan_to_num(loans.pd)) if errors_among(findings) else loans
    if bank.shocks:
        loans, limits = shock_loans(loans, bank, basis)
        findings += limits
    return join_obligors(loans, basis.settings.credit), findings


def _assess(register: pa.Table, bank: Bank, basis: Basis) -> tuple[Rows, list[Finding]]:
    book, findings = book_of(register, bank, basis)
    if errors_among(findings):
        return {}, findings
    settings, others = basis.settings, other_risks(bank, basis)
    levels, level = settings.all_levels, settings.reserves.utilisation_level
    case = CreditCase(book.obligors, bank.factors or basis.factors, basis)
    risk = credit_risk(
        case.portfolio,
        case.model,
        levels,
        loss_unit=settings.credit.loss_unit,
        rounding=settings.credit.rounding,
        tolerance=TOLERANCE,
        reach=np.inf,
    )
    joint = case.with_defaulted(risk.distribution, levels)
    loss = case.headline(risk.distribution, joint)

    figures: dict[str, Any] = book_statistics(book, bank, others.capital)
    figures |= _verdict(loss, others, basis) | {
        "sd": joint.sd if settings.defaulted.headline else risk.distribution.sd,
        "loss_unit": risk.distribution.unit,
        "repeated_default_share": float(risk.repeated_default_share.max()),
    }
    poisson = _poisson_warnings(case, risk)
    figures["poisson_warning"] = bool(poisson)
    contributions = contributions_of(book, risk)
    capital = case.by_obligor(joint.capital_contributions[settings.level_position])
    tables = {
        "figures": table_of_rows([figures]),
        "levels": table_of(_levels(case, risk, joint, loss, others)),
        "rungs": table_of(_rungs(loss, others, basis)),
        "curves": table_of(curve(risk.distribution, levels[-1], book.obligors.certain_loss)),
        "market_factors": table_of(others.factor_rows(bank, level)),
        "obligors": obligor_rows(book, contributions | {"capital_with_defaulted": capital}, basis),
        "breakdowns": breakdown_rows(book, contributions, basis),
    }
    subject = Subject(bank, basis, book, case.portfolio, case.model, levels)
    tables["challengers"] = table_of_rows(challenge(subject, settings.challengers.switched_on))
    return tables, [*findings, *others.findings, *poisson, *_book_warnings(case, figures)]


def _verdict(loss: Loss, others: OtherRisks, basis: Basis) -> dict[str, Any]:
    options = basis.settings.reserves
    total = loss.var(options.utilisation_level) + others.var(options.utilisation_level)
    used = utilisation(total, others.capacity)
    return {
        "light": traffic_light(used, not others.missing, amber=options.amber, red=options.red),
        "utilisation": used,
        "total_var": total,
        "capacity": others.capacity,
        "missing": ",".join(others.missing),
        "expected_loss": loss.expected,
        "market_sd": others.market_sd,
        "operational_charge": others.operational_charge,
    }


def _levels(
    case: CreditCase, risk: CreditRisk, joint: DefaultedRisk, loss: Loss, others: OtherRisks
) -> dict[str, Any]:
    levels, obligors, provisions = risk.levels, case.obligors, case.basis.lgd_risk.provisions
    var, es = (np.array([measure(a) for a in levels]) for measure in (loss.var, loss.es))
    tce = np.array([risk.distribution.tce(a) for a in levels]) + obligors.certain_loss
    exposures = obligors.exposure[~obligors.random]
    return {
        "level": levels,
        "credit_var": var,
        "credit_es": es,
        # Under the LGD factor the loss has no atom above 0, so TCE and ES agree.
        "credit_tce": es if case.basis.settings.defaulted.headline else tce,
        "economic_capital": var - loss.expected,
        "market_var": [others.market_var(a) for a in levels],
        "operational_var": [others.operational_var(a) for a in levels],
        "total_var": var + [others.var(a) for a in levels],
        "performing_var": [risk.distribution.var(a) + obligors.certain_loss for a in levels],
        "var_with_defaulted": joint.var,
        "es_with_defaulted": joint.es,
        "capital_with_defaulted": joint.economic_capital,
        "defaulted_standalone_var": (
            standalone_risk(provisions, exposures, levels).var
            if provisions
            else np.full(len(levels), np.nan)
        ),
    }


def _rungs(loss: Loss, others: OtherRisks, basis: Basis) -> dict[str, Any]:
    cumulative = others.reserves.cumsum()
    probability = exceedance_probability(
        loss.random.exceedance,
        cumulative - loss.fixed - others.moved_loss,
        market_sd=np.nan_to_num(others.market_sd),
        operational_charge=np.nan_to_num(others.operational_charge),
    )
    return {
        "position": range(len(cumulative)),
        "rung": basis.settings.reserves.ladder,
        "amount": others.reserves,
        "cumulative": cumulative,
        "p_exceed": np.where(probability < _RAREST, 0.0, probability),
    }


def _poisson_warnings(case: CreditCase, risk: CreditRisk) -> list[Finding]:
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


def _book_warnings(case: CreditCase, figures: dict[str, Any]) -> list[Finding]:
    settings, obligors, findings = case.basis.settings, case.obligors, []
    if figures["coverage"] < settings.checks.low_coverage:
        message = f"The register covers only {figures['coverage']:.0%} of the loan book."
        findings.append(Finding("warning", "low-coverage", message))
    unreported = np.isnan(obligors.provision[obligors.defaulted]).sum()
    if unreported and (settings.defaulted.headline or not math.isnan(figures["provision_cover"])):
        message = f"{unreported} defaulted obligors report no provision, so none is counted."
        findings.append(Finding("warning", "provisions-missing", message, column="provision"))
    classes = case.basis.lgd_risk.class_names
    if classes and (unknown := sum(name not in classes for name in obligors.lgd_class)):
        message = f"{unknown} obligors have no known LGD class and take the most uncertain one."
        findings.append(Finding("note", "unknown-lgd-class", message, column="lgd_class"))
    return findings
