"""Assess banks: from an extract to the rows of the result tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ...data.errors import BUGS
from ...data.schema.findings import Finding, errors_among
from ...data.schema.messages import Message
from ...data.store.results import BankResult, Rows, merge_parts
from ...engine.credit import CreditRisk
from ...engine.defaulted import DefaultedRisk, standalone_risk
from ...engine.errors import ModelError
from ..book.facilities import prepare_facilities
from ..book.obligors import Book, join_obligors
from ..calibrate.inputs import BankInputs, RunInputs
from ..common.arrays import rows_of, table_of, table_of_rows
from ..common.failures import bug_message, placed
from ..common.refusals import refusal_message
from ..scenarios.loans import shock_loans
from .challengers.bank import challenge, with_lights
from .challengers.case import ChallengerCase, Row
from .contributions import breakdown_rows, contributions_of, obligor_rows
from .credit import CreditCase
from .curve import curve
from .doubts import assumption_warnings, provision_warnings, recovery_warnings, security_warnings
from .figures import LossFigures, level_figures, rung_figures
from .large_exposures import exposure_tables
from .other_risks import other_risks
from .prudence import BankView, Views
from .statistics import book_statistics
from .verdict import standing_of
from .warnings import book_warnings, poisson_warnings, unit_findings


def assess_banks(run: RunInputs, banks: Iterable[tuple[BankInputs, pa.Table]]) -> Rows:
    """The rows of all result tables for some banks, each given with its extract."""
    return merged(
        recorded(bank.result_id(run), bank, _assess, register, bank, run)
        for bank, register in banks
    )


def merged(results: Iterable[BankResult]) -> Rows:
    """Several banks' results by table. Lists of rows become Arrow here, once for all the banks."""
    parts, listed = [], defaultdict[str, list[Row]](list)
    for part in results:
        tables = {name: rows for name, rows in part.tables.items() if not isinstance(rows, list)}
        for name in part.tables.keys() - tables.keys():
            listed[name] += [row | {"result_id": part.result_id} for row in part.tables[name]]
        parts.append(replace(part, tables=tables))
    return merge_parts(parts) | {name: table_of_rows(rows) for name, rows in listed.items() if rows}


def check_banks(
    run: RunInputs, banks: Iterable[tuple[BankInputs, pa.Table]]
) -> list[tuple[str, int, list[Finding]]]:
    """Each bank's id, its number of obligors, and the findings that need no loss distribution."""
    rows = []
    for bank, register in banks:
        loans, findings = prepare_facilities(register, bank, run)
        findings += other_risks(bank, run).findings
        own = [replace(finding, bank_id=bank.bank_id) for finding in findings]
        rows.append((bank.bank_id, len(set(loans.owner[~loans.small])), own))
    return rows


def recorded(
    result_id: str,
    bank: BankInputs,
    compute: Callable[..., tuple[Rows, list[Finding]]],
    *args: object,
) -> BankResult:
    """What `compute(*args)` gives. A refusal fails this bank and lets the others finish."""
    try:
        tables, findings = compute(*args)
    except ModelError as error:
        message = Message("model-refused", why=refusal_message(error))
        tables, findings = {}, [Finding.of("error", message)]
    except BUGS as error:
        tables, findings = {}, [Finding.of("error", bug_message(error))]
    failure = failure_reason(findings)
    findings = [replace(finding, bank_id=bank.bank_id) for finding in findings]
    return BankResult(result_id, bank.bank_id, tables, findings, failure)


def failure_reason(findings: Sequence[Finding]) -> Message | None:
    """Why a bank with these findings failed: its first error. None if there is no error."""
    if not (errors := errors_among(findings)):
        return None
    first = placed(errors[0])
    return Message("failure.more", first=first, n=len(errors) - 1) if errors[1:] else first


def book_of(register: pa.Table, bank: BankInputs, run: RunInputs) -> tuple[Book, list[Finding]]:
    """A bank's book under its shocks. After an error among the findings it must not be used."""
    loans, findings = prepare_facilities(register, bank, run)
    loans = replace(loans, pd=np.nan_to_num(loans.pd)) if errors_among(findings) else loans
    if bank.shocks:
        loans, limits = shock_loans(loans, bank, run)
        findings += limits
    return join_obligors(loans, run.settings.credit), findings


def _assess(register: pa.Table, bank: BankInputs, run: RunInputs) -> tuple[Rows, list[Finding]]:
    book, findings = book_of(register, bank, run)
    if errors_among(findings):
        return {}, findings
    settings, others = run.settings, other_risks(bank, run)
    case = CreditCase(book.obligors, bank.factors or run.factors, run)
    risk = case.risk()
    if settings.credit.loss_unit is not None:
        findings += unit_findings(case.portfolio, case.model, risk)
        if errors_among(findings):
            return {}, findings
    joint, poisson = _with_defaulted(case, risk, findings), poisson_warnings(case, risk)
    loss = case.headline(risk.distribution, joint)
    oenb = BankView(case, loss, others, standing_of(book.obligors, others, settings))
    views = Views(book, bank, oenb, repeats=bool(poisson))
    headline, statistics = views.headline, book_statistics(book, bank, others.capital)
    view_figures, view_levels, bridge, without_views = views.stored()
    figures = LossFigures(
        expected_loss=headline.loss.expected,
        sd=joint.sd if joint and settings.defaulted.headline else risk.distribution.sd,
        loss_unit=risk.distribution.unit,
        market_sd=headline.others.market_sd,
        operational_charge=others.operational_charge,
        repeated_default_share=float(risk.repeated_default_share.max()),
        poisson_warning=bool(poisson),
    )
    records = (headline.verdict, figures, statistics, view_figures)
    challenged = ChallengerCase(bank, run, book, case.portfolio, case.model, risk.levels)
    answers = challenge(challenged, settings.challengers.switched_on)
    exposures, breaches = exposure_tables(book.facilities, bank, run)
    tables = {
        "figures": [{name: value for record in records for name, value in vars(record).items()}],
        "levels": rows_of(_levels(views, risk, joint) | view_levels),
        "rungs": rows_of(rung_figures(headline.loss, headline.others, headline.standing)),
        "curves": table_of(curve(risk.distribution, risk.levels[-1], book.obligors.certain_loss)),
        "market_factors": rows_of(others.factor_rows(bank, settings.reserves.utilisation_level)),
        "prudent_steps": bridge,
        "challengers": with_lights(answers, challenged, oenb.standing),
        **_contributions(book, case, risk, joint),
        **exposures,
    }
    findings += [*others.findings, *poisson, *breaches, *without_views]
    findings += book_warnings(case, loss, statistics)
    findings += provision_warnings(headline.standing, headline.verdict)
    findings += security_warnings(book, settings.credit.ccf) + recovery_warnings(book, headline)
    return tables, findings + assumption_warnings(book, oenb)


def _contributions(
    book: Book, case: CreditCase, risk: CreditRisk, joint: DefaultedRisk | None
) -> Rows:
    run, parts = case.run, contributions_of(book, risk)
    capital = np.full(len(book.obligors.pd), np.nan)
    if joint:
        capital = case.by_obligor(joint.capital_contributions[run.settings.level_position])
    return {
        "obligors": obligor_rows(book, parts | {"capital_with_defaulted": capital}, run),
        "breakdowns": breakdown_rows(book, parts, run),
    }


def _with_defaulted(
    case: CreditCase, risk: CreditRisk, findings: list[Finding]
) -> DefaultedRisk | None:
    """Unless it is the headline, this figure must not fail the bank."""
    try:
        return case.with_defaulted(risk.distribution, risk.levels)
    except ModelError as error:
        if case.run.settings.defaulted.headline:
            raise
        message = Message("defaulted-risk-missing", why=refusal_message(error))
        findings.append(Finding.of("warning", message))
        return None


def _levels(views: Views, risk: CreditRisk, joint: DefaultedRisk | None) -> dict[str, Any]:
    headline, case = views.headline, views.oenb.case
    levels, obligors, provisions = risk.levels, case.obligors, case.run.lgd_risk.provisions
    figures = level_figures(headline.loss, headline.others, levels)
    plain = headline is views.oenb and not case.run.settings.defaulted.headline
    tce = np.array([risk.distribution.tce(a) for a in levels]) + obligors.certain_loss
    exposures, unknown = obligors.exposure[~obligors.random], np.full(len(levels), np.nan)
    return figures | {
        # Under the LGD factor the loss has no atom above 0, so TCE and ES agree. The other
        # views give ES alone.
        "credit_tce": tce if plain else figures["credit_es"],
        "performing_var": [risk.distribution.var(a) + obligors.certain_loss for a in levels],
        "var_with_defaulted": joint.var if joint else unknown,
        "es_with_defaulted": joint.es if joint else unknown,
        "capital_with_defaulted": joint.economic_capital if joint else unknown,
        "defaulted_standalone_var": (
            standalone_risk(provisions, exposures, levels).var if provisions else unknown
        ),
    }
