"""From an extract's rows and the small loans to facilities with a sector, a PD and an LGD."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...data.schema.findings import Finding, Severity
from ...data.schema.messages import Message
from ...data.schema.register import REGISTER
from ...data.settings import RESIDUAL
from ...engine.arrays import Bools, Floats, Ints
from ..calibrate.challengers.listed import Listed
from ..calibrate.inputs import BankInputs, RunInputs, bucket_volume
from ..common.arrays import Strings, column_of, leading, ratio, sums
from ..load.nace import SectorMap
from .liabilities import LIABILITY_COLUMNS, liabilities
from .segments import BUSINESS, ROUNDING, beyond, by_segment, segments_of

_LINES_SHOWN = 5
# An own PD is far below its grade's under this share of it, which is some two grades.
_OF_GRADE = 0.25
# Own PDs under 0.01% suit a few states and banks, but not this share of an extract's exposure.
_RISKLESS_PD, _RISKLESS_SHARE = 1e-4, 0.25


@dataclass(frozen=True)
class Facilities:
    """A bank's loans, the rows of one obligor together. `owner` numbers the obligors.

    A `small` row stands for `count` equal loans, and its amounts are their totals. Name, group,
    country, NACE code and sector are the obligor's. `grade` is a place on the master scale or -1.
    `lgd_rule` is a place in the settings' rules or -1. `base_pd` and `base_lgd` are the PD and LGD
    before a scenario multiplies them, the PD by `pd_factor`. `blank_lgd` marks those that take
    `credit.default_lgd`.

    Three shares of the collateral are guaranteed, eligible for the large-exposure limit, and of
    unknown eligibility. `guarantor` has that party's texts by name. The rows of a joint `debt` have
    its number, others -1, and each debtor is liable for `liable_share` of the whole.
    """

    owner: Ints
    obligor_id: Strings
    name: Strings
    group_id: Strings
    country: Strings
    nace: Strings
    facility_type: Strings
    lgd_class: Strings
    seniority: Strings
    esa_code: Strings
    guarantor: Strings
    debt: Ints
    sector: Ints
    grade: Ints
    lgd_rule: Ints
    small: Bools
    unrated: Bools
    blank_lgd: Bools
    defaulted: Bools
    certain: Bools
    count: Floats
    exposure: Floats
    undrawn: Floats
    collateral: Floats
    provision: Floats
    pd: Floats
    lgd: Floats
    base_pd: Floats
    base_lgd: Floats
    pd_factor: Floats
    maturity_years: Floats
    turnover: Floats
    coupon: Floats
    guaranteed_share: Floats
    eligible_share: Floats
    unknown_share: Floats
    liable_share: Floats

    def unsecured(self, ccf: float) -> Floats:
        """By facility: the exposure at default less collateral, before the LGD."""
        return np.maximum(self.exposure + ccf * self.undrawn - self.collateral, 0.0)


_DTYPES: dict[Any, type] = {Ints: np.int64, Strings: object, Bools: bool, Floats: float}
NO_LOANS = Facilities(*(np.zeros(0, _DTYPES[field.type]) for field in fields(Facilities)))
_READ = {"line", "rating", *(field.name for field in fields(Facilities))}


def in_order(register: pa.Table, columns: Sequence[str] | None = None) -> pa.Table:
    """Some or all columns in one order whatever the file's, so that sums agree to the last bit."""
    filled = [c.name for c in REGISTER.columns if register[c.name].null_count < len(register)]
    kept = register.select(columns or register.column_names)
    keys = [(name, "ascending") for name in filled]
    return kept.take(pc.sort_indices(register, keys)) if keys else kept


def prepare_facilities(
    register: pa.Table, bank: BankInputs, run: RunInputs, unread: Collection[str] = ()
) -> tuple[Facilities, list[Finding]]:
    """A bank's extract and small loans as facilities, with what the checks found in them.

    The `unread` texts are left blank, which saves time where nobody needs them.
    """
    settings, credit = run.settings, run.settings.credit
    if not len(register) and not bank.small_loans:
        return NO_LOANS, []
    read = sorted(_READ.intersection(register.column_names) - {*unread})
    register = in_order(register, [*read, *LIABILITY_COLUMNS])
    loans = {name: column_of(register, name) for name in read}
    loans |= {name: np.full(len(register), "", dtype=object) for name in unread}
    checks = _Checks(bank.file, loans["line"])
    first = np.ones(len(register), dtype=bool)
    first[1:] = loans["obligor_id"][1:] != loans["obligor_id"][:-1]
    owner, obligors = first.cumsum() - 1, int(first.sum())
    if obligors < len(owner):
        shared = np.flatnonzero(np.bincount(owner)[owner] > 1)
        among = first[shared].cumsum() - 1
        for name in ("name", "group_id", "country", "nace"):
            texts = leading(among, loans["exposure"][shared], loans[name][shared], among[-1] + 1)
            loans[name][shared] = texts[among]
    loans["country"][loans["country"] == ""] = settings.country
    if "sector" not in loans:  # a single portfolio names its sectors itself
        code, distinct = pd.factorize(loans["nace"])
        sector = SectorMap(settings).index(pa.array(distinct, pa.string()))[code]
        residual = settings.sector_names.index(RESIDUAL)
        loans["sector"] = np.where(loans["country"] == settings.country, sector, residual)
    loans |= {"owner": owner, "count": np.ones(len(owner))}
    for name in ("undrawn", "collateral"):  # a blank says that there is none
        loans[name] = np.nan_to_num(loans[name])
    loans |= _probabilities(loans, bank, run, checks)
    pledged = loans["collateral"]
    loans |= liabilities(register, loans)
    void = loans["collateral"] < pledged
    checks.report(void, "warning", "guarantor_id", Message("guarantee.defaulted"))
    loans["lgd_rule"] = _lgd_rules(loans, run)
    loans["blank_lgd"] = np.isnan(loans["lgd"]) & (loans["lgd_rule"] < 0)
    usual = np.array([*(rule.expected for rule in credit.lgd), credit.default_lgd])
    loans["lgd"] = np.where(np.isnan(loans["lgd"]), usual[loans["lgd_rule"]], loans["lgd"])
    loans["small"], loans["certain"] = np.zeros((2, len(owner)), dtype=bool)

    small = _small_loans(bank, run, obligors, _business_share(loans, bank, run), checks)
    return with_bulk_rows(loans, small), checks.findings


def with_bulk_rows(
    loans: Mapping[str, NDArray[Any]], rows: Sequence[Mapping[str, Any]]
) -> Facilities:
    """The columns of `loans`, followed by rows that each stand for many loans."""
    columns: dict[str, NDArray[Any]] = {}
    usual = {"small": True, "unrated": True, "undrawn": 0.0, "collateral": 0.0}
    usual |= dict.fromkeys(("guaranteed_share", "eligible_share", "unknown_share"), 0.0)
    for name in (field.name for field in fields(Facilities) if field.name in loans):
        blank = usual.get(name, {"O": "", "b": False, "i": -1, "f": np.nan}[loans[name].dtype.kind])
        extra = np.array([row.get(name, blank) for row in rows], dtype=loans[name].dtype)
        columns[name] = np.concatenate([loans[name], extra])
    columns |= {"base_pd": columns["pd"], "base_lgd": columns["lgd"]}
    columns["pd_factor"] = np.ones(len(columns["pd"]))
    return Facilities(**columns)


class _Checks:
    def __init__(self, file: str, lines: Ints) -> None:
        self.file, self.lines, self.findings = file, lines, list[Finding]()

    def report(self, rows: Bools, severity: Severity, column: str, message: Message) -> None:
        if rows.any():
            self.findings.append(on_lines(severity, message, self.file, self.lines[rows], column))


def on_lines(severity: Severity, message: Message, file: str, lines: Ints, column: str) -> Finding:
    """One finding for several lines of a file. It stands at the first, and lists a few."""
    shown, more = np.sort(lines)[:_LINES_SHOWN].tolist(), len(lines) - _LINES_SHOWN
    if len(shown) > 1:
        key = "lines.more" if more > 0 else "lines.all"
        listed = Message(key, text=message, lines=shown, more=more)
        return replace(Finding.of(severity, listed, "", file, shown[0], column), rule=message.rule)
    return Finding.of(severity, message, "", file, shown[0], column)


def _probabilities(
    loans: dict[str, NDArray[Any]], bank: BankInputs, run: RunInputs, checks: _Checks
) -> dict[str, NDArray[Any]]:
    """Each facility's own PD, else its rating's, else its sector's rate."""
    settings, rates, owner = run.settings, run.factors.rates, loans["owner"]
    own, rating, sector = loans["pd"], loans["rating"], loans["sector"]
    grade, mapped = run.scale.positions(rating, bank.own_scale)
    rated = run.scale.pd_at(grade)
    flagged = loans["defaulted"] | (np.where(np.isnan(own), rated, own) == 1)
    defaulted = (sums(owner, flagged, 0) > 0)[owner]
    if settings.credit.scale_pd_by_sector:
        # The residual sector's rate is the average of the others'.
        relative = np.nan_to_num(rates / rates[-1], nan=1.0) if rates[-1] else np.ones_like(rates)
        scaled = np.minimum(rated * relative[sector], 1.0)
    else:
        scaled = rated
    probability = np.where(np.isnan(own), scaled, own)
    if settings.challengers.kmv_pds and isinstance(run.challengers.listed, Listed):
        frequency = run.challengers.listed.frequency(loans["obligor_id"])
        listed = ~np.isnan(frequency) & ~defaulted
        probability = np.where(listed, frequency, probability)
        checks.report(listed, "note", "pd", Message("kmv-pds.used"))
    unrated = np.isnan(probability)
    probability = np.where(defaulted, 1.0, np.where(unrated, rates[sector], probability))

    unknown = (rating != "") & (grade < 0)
    fatal = unknown & unrated & ~defaulted & (settings.checks.unknown_ratings == "error")
    outcomes: dict[Severity, Bools] = {"error": fatal, "warning": unknown & ~fatal}
    for severity, rows in outcomes.items():
        if names := sorted(set(rating[rows]))[:_LINES_SHOWN]:
            message = Message(f"unknown-rating.{severity}", names=names)
            checks.report(rows, severity, "rating", message)
    unmapped = (grade >= 0) & ~mapped & bool(bank.own_scale)
    checks.report(unmapped, "warning", "rating", Message("unmapped-rating"))
    checks.report((rated == 1) & ~defaulted, "warning", "pd", Message("default-grade-with-pd"))
    low = (own < _OF_GRADE * rated) & (rated < 1) & ~defaulted
    checks.report(low, "warning", "pd", Message("pd-below-grade", n=low.sum(), share=_OF_GRADE))
    riskless = (own < _RISKLESS_PD) & ~defaulted
    share = ratio(loans["exposure"][riskless].sum(), loans["exposure"][~defaulted].sum())
    if share > _RISKLESS_SHARE:
        message = Message("pd-implausible", share=share, pd=_RISKLESS_PD)
        checks.report(riskless, "warning", "pd", message)
    checks.report(np.isnan(probability) & ~fatal, "error", "pd", Message("no-pd"))
    borrowed = np.array([origin == "highest" for origin in run.factors.origins[: len(rates)]])
    borrowed[-1] = False
    message = Message("sector-without-history.loans")
    checks.report(borrowed[sector] & ~defaulted, "warning", "nace", message)
    return {"pd": probability, "grade": grade, "unrated": unrated, "defaulted": defaulted}


def _lgd_rules(loans: dict[str, NDArray[Any]], run: RunInputs) -> Ints:
    chosen = np.full(len(loans["owner"]), -1)
    sectors = np.array(run.settings.sector_names, dtype=object)[loans["sector"]]
    for place, rule in enumerate(run.settings.credit.lgd):
        rows = chosen < 0
        for names, values in (
            (rule.obligors, loans["obligor_id"]),
            (rule.sectors, sectors),
            (rule.facility_types, loans["facility_type"]),
        ):
            if names:
                rows &= pd.Index(values).isin(names)
        chosen[rows] = place
    return chosen


def _business_share(loans: dict[str, NDArray[Any]], bank: BankInputs, run: RunInputs) -> float:
    """The share of the small loans that can be to companies. The rest is left to the pools."""
    if not (bank.has("loan_book") and bank.small_loans):
        return 1.0
    gross = by_segment(bank.loan_book, "gross")
    major = sums(segments_of(loans["nace"], run.settings.revision), loans["exposure"], len(gross))
    unlisted = np.fmax(bank.record["total_loans"] - gross.sum(), 0.0)
    room = beyond(gross, major)[BUSINESS].sum() + unlisted
    share = ratio(room, bank.small_loan_volume, 1.0)
    return 1.0 if share > 1 - ROUNDING else share * (share > ROUNDING)


def _small_loans(
    bank: BankInputs, run: RunInputs, first: int, share: float, checks: _Checks
) -> list[dict[str, Any]]:
    settings, rate = run.settings, run.factors.rates[-1]
    buckets = [bucket for bucket in bank.small_loans if share * bucket["count"] > 0]
    if buckets and np.isnan(rate):
        file = f"{run.quarter}/small_loans.csv"
        checks.findings.append(Finding.of("error", Message("no-pd"), file=file))
    rows = []
    for owner, bucket in enumerate(buckets, start=first):
        lower, upper = bucket["lower"], bucket["upper"]
        rows.append(
            {
                "owner": owner,
                "obligor_id": f"small loans {lower:.12g}-{upper:.12g}".removesuffix("nan"),
                "country": settings.country,
                "sector": settings.sector_names.index(RESIDUAL),
                "count": max(round(share * bucket["count"]), 1),
                "exposure": share * bucket_volume(bucket),
                "pd": rate,
                "lgd": settings.credit.small_loan_lgd,
            }
        )
    return rows
