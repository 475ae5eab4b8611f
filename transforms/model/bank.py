"""Assess banks: from an extract to the rows of the result tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from ...data.errors import BUGS
from ...data.schema.findings import Finding, errors_among
from ...data.schema.messages import Message
from ...data.store.results import BankResult, Rows, joined, merge_parts
from ...engine.errors import ModelError
from ..book.facilities import prepare_facilities
from ..calibrate.inputs import BankInputs, RunInputs
from ..common.arrays import rows_of, table_of_rows
from ..common.failures import bug_message, placed
from ..common.refusals import refusal_message
from .assessment import FailedBankError, assess_extract, with_pools
from .capital_path import capital_path
from .challengers.bank import challengers
from .challengers.case import Row
from .contributions import contributions
from .doubts import doubts
from .figures import distribution, light, market_and_operational, other_views, rungs, with_defaulted
from .indicators import asset_quality, business, capital
from .large_exposures import interbank_claims, large_exposures
from .limits import breach_warnings
from .other_risks import other_risks
from .rates import rates_and_run
from .section import BankSection, gather
from .statistics import book_statistics, extract_statistics

# All that a run stores about a bank.
SECTIONS = (
    BankSection(light),
    BankSection(rungs),
    BankSection(other_views),
    BankSection(distribution),
    BankSection(with_defaulted, needs=("extract",)),
    BankSection(market_and_operational),
    BankSection(book_statistics),
    BankSection(extract_statistics, needs=("extract",)),
    BankSection(asset_quality),
    BankSection(capital),
    BankSection(business),
    BankSection(capital_path),
    BankSection(rates_and_run),
    BankSection(contributions),
    BankSection(challengers, needs=("extract",)),
    BankSection(interbank_claims),
    BankSection(large_exposures, needs=("extract", "tier1")),
    BankSection(doubts),
)


def assess_banks(run: RunInputs, banks: Iterable[tuple[BankInputs, pa.Table]]) -> Rows:
    """The rows of all result tables for some banks, each given with its extract."""
    return merged(
        recorded(bank.result_id(run), bank, _stored, register, bank, run)
        for bank, register in banks
    )


def _stored(register: pa.Table, bank: BankInputs, run: RunInputs) -> tuple[Rows, list[Finding]]:
    assessment, findings = assess_extract(register, bank, run)
    output = gather(assessment, SECTIONS)
    tables = {"figures": [output.figures], "levels": rows_of(output.levels), **output.tables}
    return tables, findings + output.findings


def merged(results: Iterable[BankResult]) -> Rows:
    """Several banks' results by table. Lists of rows become Arrow here, once for all the banks."""
    parts, listed = [], defaultdict[str, list[Row]](list)
    for part in results:
        tables = {name: rows for name, rows in part.tables.items() if not isinstance(rows, list)}
        for name in part.tables.keys() - tables.keys():
            listed[name] += [row | {"result_id": part.result_id} for row in part.tables[name]]
        parts.append(replace(part, tables=tables))
    return joined(
        [merge_parts(parts), {name: table_of_rows(rows) for name, rows in listed.items() if rows}]
    )


class CheckedBank(NamedTuple):
    """A bank's ladder, and the findings that need no loss distribution."""

    bank_id: str
    findings: list[Finding]
    reserves: list[float]


def check_banks(run: RunInputs, banks: Iterable[tuple[BankInputs, pa.Table]]) -> list[CheckedBank]:
    """What can be said of these banks without modelling them."""
    rows = []
    for given, register in banks:
        loans, findings = prepare_facilities(register, given, run)
        bank = given if errors_among(findings) else with_pools(loans, given, run)[0]
        others = other_risks(bank, run)
        findings += [*others.findings, *breach_warnings(bank, run.settings)]
        own = [replace(finding, bank_id=bank.bank_id) for finding in findings]
        rows.append(CheckedBank(bank.bank_id, own, others.reserves.tolist()))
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
    except FailedBankError as error:
        tables, findings = {}, error.findings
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
