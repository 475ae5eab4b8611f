"""Joining the datasets into rows by instrument, debtor and guarantor. No amount counts twice."""

from collections.abc import Iterable
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data.quarter import Quarter
from ....data.schema.findings import Severity
from ....data.schema.messages import Message
from ....data.schema.register import REGISTER
from ....data.schema.sources import Source
from ....data.settings import Settings
from ....data.settings.reading import FileFormat
from ..reading.arrays import map_text, mask, matching
from ..reading.balances import require_rates
from ..reading.columns import arrow_type
from ..reading.files import Opened
from ..reading.report import (
    CheckedRows,
    Floats,
    Integers,
    Mask,
    Report,
    UnreadableError,
    name_lines,
)
from ..reading.table import exact_sum, note_empty_book
from . import datasets as sets
from .datasets import FINANCIAL, ROLES, long_name
from .deletions import apply_deletions
from .frames import BLANK, Frame, pairs, positions, repeats
from .links import check_links
from .parties import (
    debtors_of,
    described,
    groups_of,
    reference_of,
    retained,
    roles_of,
    serviced_only,
    within_bank,
)
from .protection import PROTECTED, protection_of
from .records import Records, of_day
from .tables import Tables

_CURRENCY = "EUR"  # Annex IV of the regulation, whatever an instrument is denominated in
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
    tables = Tables(declared, settings, report)
    tables.load(files)
    _check_completeness(tables)
    records = Records(tables)
    financial = records.all(FINANCIAL)
    day = _reporting_day(financial, quarter, records)
    if not len(financial) and not tables.set_aside:
        note_empty_book(report)

    apply_deletions(records, day)
    roles = roles_of(records, day)
    debtors = debtors_of(records, roles, day)
    check_links(records, debtors, day)
    serviced, instrument = serviced_only(roles), financial["instrument"]
    sold = financial["ok"] & of_day(financial, day)
    sold &= (financial["transferred"] > 0) | np.isin(instrument, serviced)
    kept = retained(records, financial.where(sold), day)
    left_out = _leave_out(financial, np.setdiff1d(serviced, kept), debtors, day, records)
    reference = reference_of(records, day)
    groups = groups_of(records, reference)
    protected, guarantors = protection_of(records, debtors, groups, day)
    instruments = _instruments(financial.where(~left_out), records, protected, kept, day)
    facilities = _facilities(instruments, debtors, guarantors, groups)
    table = _table(*described(records, facilities, reference, day, settings), records)
    if (currency := declared.amount_currency or _CURRENCY) != settings.currency:
        codes = pa.repeat(currency, len(table))
        table = table.set_column(table.column_names.index("currency"), "currency", codes)
        require_rates(codes, settings.currency, CheckedRows(report, table["line"].to_numpy()))
    passed_on = exact_sum(instruments["transferred"])
    return Source(
        table,
        report.in_order(),
        rows_read=len(financial) + tables.set_aside,
        rows_used=len(instruments),
        rows_reported=int(left_out.sum()) + tables.set_aside,
        amount_read=exact_sum(financial["exposure"]),
        amount_used=exact_sum(table["exposure"]),
        amount_reported=exact_sum(financial["exposure"][left_out]) + passed_on,
    )


def _check_completeness(tables: Tables) -> None:
    for dataset in (FINANCIAL, ROLES):
        if dataset not in tables.attributes:
            needs = [*map(long_name, (*dataset.ids, *dataset.marks))]
            raise UnreadableError(
                Message("anacredit-dataset.missing", dataset=dataset.name, needs=needs)
            )
    if absent := [d.name for d in sets.DATASETS if d not in {*tables.attributes, sets.PROVIDERS}]:
        message = Message("anacredit-dataset.absent", datasets=absent)
        orphaned = sets.PROTECTIONS in tables.attributes and sets.ALLOCATIONS.name in absent
        tables.report.add("warning" if orphaned else "note", message)
    if sets.ALLOCATIONS in tables.attributes and sets.PROVIDERS not in tables.attributes:
        tables.report.add("note", Message("anacredit-protection.no-providers"))
    for dataset, found in tables.attributes.items():
        if lacking := [long_name(name) for name in dataset.attributes if name not in found]:
            message = Message("anacredit-dataset.lacking", dataset=dataset.name, names=lacking)
            tables.report.add("note", message)


def _reporting_day(financial: Frame, quarter: Quarter | None, records: Records) -> float:
    days = np.unique(financial["date"][~np.isnan(financial["date"])]).tolist()
    dates = [str(_EPOCH + timedelta(days=day)) for day in days]
    if quarter is None:
        if dates:
            records.report.add("note", Message("anacredit-date.latest", date=dates[-1]))
        return float(days[-1]) if days else np.inf
    day = (quarter.reporting_date - _EPOCH).days
    if days and day not in days:
        message = Message("anacredit-date", date=quarter.reporting_date, dates=dates[-6:])
        records.report.add("error", message)
    elif not days and len(financial):
        records.report.add("note", Message("anacredit-date.undated", date=quarter.reporting_date))
    return day


def _leave_out(
    financial: Frame, serviced: Integers, debtors: Frame, day: float, records: Records
) -> Mask:
    """Report the financial records that make no facility, each for one reason."""
    instrument = financial["instrument"]
    left_out: Mask = ~financial["ok"]
    other_date = ~left_out & ~of_day(financial, day)
    for own, rows in records.by_file(financial, other_date):
        lines = name_lines(financial["line"][rows])
        own.add("note", Message("anacredit-date.skipped", lines=lines))
    left_out |= other_date

    repeated = np.zeros_like(left_out)
    repeated[~left_out] = repeats(instrument[~left_out])
    excessive = financial["transferred"] > financial["exposure"] + 0.01
    external = debtors["instrument"][~within_bank(records, debtors, day)]
    reasons: tuple[tuple[Mask, Severity, str], ...] = (
        (repeated, "error", "duplicate-facility.instrument"),
        (np.isin(instrument, serviced), "note", "anacredit-transfer.serviced"),
        (~np.isin(instrument, debtors["instrument"]), "error", "anacredit-debtor"),
        (~np.isin(instrument, external), "note", "anacredit-debtor.internal"),
        (excessive, "error", "out-of-range.transferred"),
    )
    for where, severity, key in reasons:
        records.flag(financial, where & ~left_out, severity, Message(key))
        left_out |= where
    return left_out


def _instruments(
    financial: Frame, records: Records, protected: dict[str, Floats], kept: Integers, day: float
) -> Frame:
    """Each instrument's amounts, as far as the bank bears their risk, and its terms."""
    frame = financial
    for dataset in (sets.INSTRUMENT, sets.ACCOUNTING):
        frame = frame.join(
            records.at(dataset, day), "instrument", *dataset.attributes, *dataset.optional
        )
    exposure, rate = frame["exposure"], frame["rate"]
    transferred = np.minimum(np.nan_to_num(frame["transferred"]), exposure)
    transferred[np.isin(frame["instrument"], kept)] = 0
    fiduciary = matching(records.text(frame, "fiduciary"), r"(?i)^(1|fiduciary.*|true|yes|ja)$")
    records.flag(frame, fiduciary, "warning", Message("anacredit-transfer.fiduciary"))
    records.flag(frame, transferred > 0, "note", Message("anacredit-transfer"))
    in_percent = rate > 1
    setting = records.report.setting('percent = ["rate"]')
    message = Message("out-of-range.interest", setting=setting)
    records.flag(frame, in_percent & (in_percent.cumsum() == 1), "warning", message)
    years = (frame["matures"] - day) / 365.25
    drawn, undrawn = frame["provision"], frame["undrawn_provision"]
    own = 1 - transferred / np.where(exposure > 0, exposure, 1)
    return frame.assign(
        **{name: amounts[frame["instrument"]] * own for name, amounts in protected.items()},
        outstanding=exposure,
        transferred=transferred,
        exposure=exposure - transferred,
        provision=np.where(np.isnan(drawn), undrawn, drawn + np.nan_to_num(undrawn)),
        maturity_years=np.where(np.isfinite(years) & (years < 200), years.clip(0), np.nan),
        coupon=np.where((rate >= 0) & ~in_percent.any(), rate, np.nan),
    )


def _facilities(instruments: Frame, debtors: Frame, guarantors: Frame, groups: Integers) -> Frame:
    """Each instrument's amounts, split among its debtors and, if it has several, its guarantors."""
    debtors = debtors.where(np.isin(debtors["instrument"], instruments["instrument"]))
    rows, theirs = pairs(debtors["instrument"], guarantors["instrument"])
    debtors, guarantors = debtors.take(rows), guarantors.take(theirs)
    frame = instruments.take(positions(debtors["instrument"], instruments["instrument"]))
    part, outstanding = guarantors["part"], frame["outstanding"]
    # Without a stated liability, each debtor is liable for the whole.
    liable = np.fmin(debtors["liability"] / np.where(outstanding > 0, outstanding, np.nan), 1)
    debt = part * np.where(frame["exposure"] > 0, frame["exposure"], frame["undrawn"])
    amounts = ("exposure", "undrawn", "provision", *PROTECTED)
    return frame.assign(
        **{name: frame[name] * debtors["share"] * part for name in amounts},
        joint_liability=np.where(debtors["joint"], liable * debt, np.nan),
        obligor_id=debtors["obligor_id"],
        group_id=groups[debtors["obligor_id"]],
        guarantor=guarantors["guarantor"],
        guarantor_group_id=np.append(groups, BLANK)[guarantors["guarantor"]],
        split=part < 1 - 1e-12,
    )


def _table(frame: Frame, codes: dict[str, pa.Array], records: Records) -> pa.Table:
    frame = frame.assign(defaulted=np.fmax(frame["defaulted"], frame["in_default"]))
    agents = np.unique(frame["agent"][frame["agent"] != BLANK])
    keys = [key for key in records.instrument_keys if key != "agent" or len(agents) > 1]
    guarantor = records.text(frame, "guarantor")
    ids = (*(records.text(frame, key) for key in keys), pc.if_else(frame["split"], guarantor, None))
    marks = pc.utf8_lower(records.text(frame, "subordinated"))
    subordinated = mask(pc.is_in(marks, pa.array(_SUBORDINATED)))
    types = records.text(frame, "facility_type")
    texts = codes | {
        **{
            name: records.text(frame, name)
            for name in ("obligor_id", "group_id", "guarantor_group_id")
        },
        "guarantor_id": guarantor,
        "facility_id": pc.binary_join_element_wise(*ids, "/", null_handling="skip"),
        "facility_type": map_text(types, lambda code: _INSTRUMENT_TYPES.get(code, code)),
        "seniority": pc.if_else(subordinated, "subordinated", None),
    }
    columns = {"line": pa.array(frame["line"])}
    for column in REGISTER.columns:
        if column.name in texts:
            values = texts[column.name]
        elif column.name in frame.columns:
            values = pa.array(frame[column.name], from_pandas=True)
        else:
            values = pa.nulls(len(frame))
        columns[column.name] = values.cast(arrow_type(column))
    return pa.table(columns).take(records.order(frame, "file", "line", "obligor_id", "guarantor"))
