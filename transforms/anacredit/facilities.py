"""Joining the datasets into one row per instrument and debtor, with no amount counted twice."""

from collections.abc import Iterable
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa

from ...data.findings import Severity
from ...data.inputs import REGISTER
from ...data.quarter import Quarter
from ...data.settings import Settings
from ...data.settings.reading import FileFormat
from ...data.sources import Source
from ..nace import SectorMap
from ..reading.columns import arrow_type
from ..reading.files import Opened
from ..reading.report import Report, Rows, UnreadableError, name_lines
from ..reading.table import exact_sum, note_empty_book
from ..reading.text import read_countries, read_nace
from . import datasets as sets
from .datasets import FINANCIAL, ROLES, long_name
from .links import among, check_links
from .parties import debtors_of, roles_of, serviced_only
from .records import Records

_EPOCH = date(1970, 1, 1)
_SUBORDINATED = ("1", "subordinated debt", "subordinated", "true", "t", "yes", "y", "ja")
_INSTRUMENT_TYPES = {
    "20": "Overdraft",
    "51": "Credit card debt",
    "71": "Trade receivables",
    "80": "Finance leases",
    "1000": "Deposits other than reverse repurchase agreements",
    "1001": "Revolving credit other than overdrafts and credit card debt",
    "1002": "Credit lines other than revolving credit",
    "1003": "Reverse repurchase agreements",
    "1004": "Other loans",
}


def read_datasets(
    files: Iterable[tuple[Opened, Report]],
    declared: FileFormat,
    settings: Settings,
    quarter: Quarter | None,
    report: Report,
) -> Source:
    """The extract in a bank's files. Its rows and amounts read are the financial dataset's."""
    records = Records(declared, settings, report)
    records.load(files)
    _check_completeness(records)
    financial = records.all(FINANCIAL)
    day = _reporting_day(financial, quarter, records)
    if financial.empty and not records.set_aside:
        note_empty_book(report)

    roles = roles_of(records, day)
    debtors = debtors_of(records, roles, day)
    check_links(records, debtors, day)
    left_out = _leave_out(financial, roles, debtors, day, records)
    instruments = _instruments(financial[~left_out], records, day)
    facilities = instruments.merge(debtors, on=records.instrument_keys)
    table = _table(facilities, _counterparties(records, facilities, day, settings), records)
    passed_on = exact_sum(instruments["transferred"])
    return Source(
        table,
        report.in_order(),
        rows_read=len(financial) + records.set_aside,
        rows_used=len(facilities.drop_duplicates(["file", "line"])),
        rows_reported=int(left_out.sum()) + records.set_aside,
        amount_read=exact_sum(financial["exposure"]),
        amount_used=exact_sum(table["exposure"]),
        amount_reported=exact_sum(financial["exposure"][left_out]) + passed_on,
    )


def _check_completeness(records: Records) -> None:
    for dataset in (FINANCIAL, ROLES):
        if dataset not in records.attributes:
            needs = ", ".join(map(long_name, (*dataset.ids, *dataset.marks)))
            raise UnreadableError(
                "anacredit-dataset",
                f"The AnaCredit {dataset.name} dataset is missing. Add a table with: {needs}.",
            )
    if absent := [d.name for d in sets.DATASETS if d not in records.attributes]:
        message = f"These datasets are absent, so what they give is blank: {', '.join(absent)}."
        orphaned = sets.PROTECTIONS in records.attributes and sets.ALLOCATIONS.name in absent
        records.report.add("warning" if orphaned else "note", "anacredit-dataset", message)
    for dataset, found in records.attributes.items():
        if lacking := [long_name(name) for name in dataset.attributes if name not in found]:
            message = f"The {dataset.name} dataset has no column for: {', '.join(lacking)}."
            records.report.add("note", "anacredit-dataset", message)


def _reporting_day(financial: pd.DataFrame, quarter: Quarter | None, records: Records) -> float:
    days = sorted(set(financial["date"].dropna()))
    dates = [str(_EPOCH + timedelta(days=day)) for day in days]
    if quarter is None:
        if dates:
            message = f"Read as of the latest reference date, {dates[-1]}."
            records.report.add("note", "anacredit-date", message)
        return float(days[-1]) if days else np.inf
    day = (quarter.reporting_date - _EPOCH).days
    if days and day not in days:
        message = (
            f"The financial dataset has no record of {quarter.reporting_date}, only of "
            f"{', '.join(dates[-6:])}. Send the report of the quarter's last day."
        )
        records.report.add("error", "anacredit-date", message)
    elif not days and len(financial):
        message = (
            f"The records have no reference date, and are taken as of {quarter.reporting_date}."
        )
        records.report.add("note", "anacredit-date", message)
    return day


def _leave_out(
    financial: pd.DataFrame,
    roles: pd.DataFrame,
    debtors: pd.DataFrame,
    day: float,
    records: Records,
) -> "pd.Series[bool]":
    """Report the financial records that make no facility, each for one reason."""
    keys = records.instrument_keys
    left_out = ~financial["ok"]
    other_date = ~left_out & (financial["date"].fillna(day) != day)
    for file, lines in financial[other_date].groupby("file")["line"]:
        message = f"Skipped the records of other reference dates: {name_lines(lines.to_numpy())}."
        records.report.about(str(file)).add("note", "anacredit-date", message)
    left_out |= other_date

    repeated = financial[~left_out].duplicated(keys).reindex(financial.index, fill_value=False)
    reasons: tuple[tuple[pd.Series[bool], Severity, str, str], ...] = (
        (
            repeated,
            "error",
            "duplicate-facility",
            "An earlier financial record has the same instrument and date. Keep one.",
        ),
        (
            among(financial, serviced_only(records, roles), keys),
            "note",
            "anacredit-transfer",
            "Skipped: the bank only services this instrument, and another party is its creditor.",
        ),
        (
            ~among(financial, debtors, keys),
            "error",
            "anacredit-debtor",
            "The instrument has no debtor in the counterparty-instrument dataset. Add one.",
        ),
        (
            financial["transferred"] > financial["exposure"] + 0.01,
            "error",
            "out-of-range",
            "The transferred amount is above the outstanding nominal amount. Correct it.",
        ),
    )
    for where, severity, rule, message in reasons:
        records.flag(financial[where & ~left_out], severity, rule, message)
        left_out |= where
    return left_out


def _instruments(financial: pd.DataFrame, records: Records, day: float) -> pd.DataFrame:
    """Each instrument's amounts, as far as the bank bears their risk, and its terms."""
    keys = records.instrument_keys
    frame = financial.merge(_collateral(records, day), "left", on=keys)
    for dataset in (sets.INSTRUMENT, sets.ACCOUNTING):
        frame = frame.merge(records.at(dataset, day)[[*keys, *dataset.attributes]], "left", on=keys)
    transferred = frame["transferred"].fillna(0).clip(upper=frame["exposure"])
    message = "The transferred amount is taken off the exposure, and the collateral in proportion."
    records.flag(frame[transferred > 0], "note", "anacredit-transfer", message)
    years = (frame["matures"] - day) / 365.25
    subordinated = frame["subordinated"].str.lower().isin(_SUBORDINATED)
    in_percent = frame[frame["rate"] > 1]
    setting = records.report.setting('percent = ["rate"]')
    message = (
        f"This interest rate is above 100%, so none of the bank's rates is used. Give fractions, "
        f"or if they are in percent, {setting}."
    )
    records.flag(in_percent[:1], "warning", "out-of-range", message)
    return frame.assign(
        transferred=transferred,
        exposure=frame["exposure"] - transferred,
        collateral=frame["collateral"] * (1 - (transferred / frame["exposure"]).fillna(0)),
        provision=frame[["provision", "undrawn_provision"]].sum(axis=1, min_count=1),
        maturity_years=years.clip(lower=0).where(np.isfinite(years) & (years < 200)),
        coupon=frame["rate"].where((frame["rate"] >= 0) & in_percent.empty),
        facility_type=frame["facility_type"].replace(_INSTRUMENT_TYPES),
        seniority=subordinated.map({True: "subordinated", False: None}),
    )


def _collateral(records: Records, day: float) -> pd.DataFrame:
    """The values allocated to each instrument. A protection covers no more than it is worth."""
    worth = records.at(sets.PROTECTIONS, day).groupby("protection")["protection_value"].max()
    shares = records.at(sets.ALLOCATIONS, day)
    allocated = shares.groupby("protection")["collateral"].transform("sum")
    value = worth.reindex(shares["protection"]).to_numpy()
    excessive = allocated > value + 1
    message = (
        "More of this protection is allocated than it is worth, so its allocations were scaled "
        "down to its value. Check the allocated values."
    )
    records.flag(shares[excessive], "warning", "anacredit-protection", message)
    shares = shares.assign(
        collateral=shares["collateral"] * (value / allocated).where(excessive, 1)
    )
    by_instrument = shares.groupby(records.instrument_keys, dropna=False)
    return by_instrument["collateral"].sum(min_count=1).reset_index()


def _counterparties(
    records: Records, facilities: pd.DataFrame, day: float, settings: Settings
) -> pd.DataFrame:
    """Each debtor's attributes. Where observed agents differ, the worse PD and status count."""
    reference = records.at(sets.COUNTERPARTIES, day).sort_values(["date", "agent"], kind="stable")
    reference = reference[reference["obligor_id"].isin(facilities["obligor_id"])]
    reference = reference.drop_duplicates("obligor_id", keep="last").sort_index()
    if sets.COUNTERPARTIES in records.attributes:
        message = (
            "A debtor of this instrument is not in the counterparty reference dataset, so it "
            "goes to the residual sector. Add its record."
        )
        unknown = ~facilities["obligor_id"].isin(reference["obligor_id"])
        records.flag(facilities[unknown], "warning", "anacredit-debtor", message)
    for file, part in reference.groupby("file"):
        rows = Rows(records.report.about(str(file)), part["line"].to_numpy())
        nace, country = (
            pa.array(part[k].tolist(), pa.string(), from_pandas=True) for k in ("nace", "country")
        )
        nace = read_nace(nace, "nace", rows, settings.revision, SectorMap(settings), strict=False)
        reference.loc[part.index, "nace"] = nace.to_pandas().array
        reference.loc[part.index, "country"] = (
            read_countries(country, "country", rows).to_pandas().array
        )
    # A parent need not name itself as its own ultimate parent.
    heads = reference["obligor_id"].where(reference["obligor_id"].isin(reference["group_id"]))
    reference = reference.assign(group_id=reference["group_id"].fillna(heads))
    debtors = facilities[["obligor_id"]].drop_duplicates()
    debtors = debtors.merge(reference[["obligor_id", *sets.COUNTERPARTIES.attributes]], "left")
    for dataset in (sets.RISKS, sets.DEFAULTS):
        worst = records.at(dataset, day).groupby("obligor_id")[list(dataset.attributes)].max()
        debtors = debtors.merge(worst.reset_index(), "left")
    return debtors


def _table(facilities: pd.DataFrame, debtors: pd.DataFrame, records: Records) -> pa.Table:
    frame = facilities.merge(debtors, on="obligor_id").sort_values(["file", "line", "obligor_id"])
    for amount in ("exposure", "undrawn", "collateral", "provision"):
        frame[amount] *= frame["share"]
    frame["defaulted"] = frame[["defaulted", "in_default"]].max(axis=1)
    for key in records.instrument_keys[-2::-1]:
        if key == "contract" or frame[key].nunique() > 1:
            frame["facility_id"] = (frame[key] + "/").fillna("") + frame["facility_id"]
    columns = {"line": pa.array(frame["line"].to_numpy(), pa.int64())}
    for column in REGISTER.columns:
        given = column.name in frame
        values = pa.array(frame[column.name], from_pandas=True) if given else pa.nulls(len(frame))
        columns[column.name] = values.cast(arrow_type(column))
    return pa.table(columns)
