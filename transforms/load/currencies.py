"""An extract's amounts in other currencies, converted at the reporting date's rates.

The converted extract is a source of its own, which a run uses in place of the submitted one. So all
that follows sees the reporting currency only, and another rate makes another source.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...data.fingerprint import fingerprint
from ...data.schema.messages import Message
from ...data.schema.register import REGISTER
from ...data.schema.sources import Source
from ...data.settings import Settings
from ...data.store.inputs import ReadSubmission
from ..common.plausibility import screen
from .reading.arrays import mask
from .reading.balances import awaits_rates
from .reading.report import Report, bank_section
from .reading.table import exact_sum


@dataclass(frozen=True)
class ExchangeRate:
    """Units of the reporting currency for one of another, as quoted on `day`.

    `fault` is "stale", "inverted" or "break" for a rate that is not used, "doubted" for one that
    is used with a warning, or "".
    """

    value: float
    day: date
    fault: str


def exchange_rate(
    currency: str, quotes: pd.DataFrame, reporting_date: date, settings: Settings
) -> ExchangeRate | None:
    """The last plausible one of `quotes`, which have a `date` and a `value`, oldest first."""
    if quotes.empty:
        return None
    days = np.array(quotes.date, dtype="datetime64[D]")
    series = screen(f"fx:{currency}", days, quotes.value.to_numpy(float), settings)
    if not len(kept := np.flatnonzero(np.isfinite(series.values))):
        return None
    day, doubts = days[kept[-1]].item(), {d.case for d in series.doubts if d.where[kept[-1]]}
    faults = {
        "stale": (reporting_date - day).days > settings.market.stale_after_days,
        "inverted": "inverted" in doubts,
        "break": "break" in doubts,
        "doubted": bool(doubts),
    }
    return ExchangeRate(float(series.values[kept[-1]]), day, next(filter(faults.get, faults), ""))


def converted_id(source_id: str, rates: Mapping[str, ExchangeRate | None], day: date) -> str:
    """The id of an extract once it is converted at these rates."""
    return f"{source_id}-{fingerprint(rates, day)[:12]}"


def submitted_id(source_id: str) -> str:
    """The id of a source before any conversion."""
    return source_id.partition("-")[0]


def convert(
    read: ReadSubmission, rates: Mapping[str, ExchangeRate | None], day: date, reporting: str
) -> ReadSubmission:
    """The extract in the `reporting` currency. Rows without a rate for `day` are errors."""
    source, file = read.source, read.submission.file
    table = source.table
    kept = [f for f in source.findings if not awaits_rates(f)]
    report = Report(file.name, file.bank_id, bank_section(file.bank_id), kept)
    factors, exposure = np.ones(len(table)), table["exposure"].to_numpy()
    for currency, rate in rates.items():
        rows = mask(pc.equal(table["currency"], currency).combine_chunks())
        line = int(table["line"].to_numpy()[rows].min())
        setting = report.setting(f'amount_currency = "{reporting}"')
        about = {"currency": currency, "reporting": reporting, "setting": setting}
        if rate is None:
            report.add("error", Message("currency.no-rate", date=day, **about), line, "currency")
        elif rate.fault:
            message = Message(
                f"currency.{rate.fault}", date=day, last=rate.day, rate=rate.value, **about
            )
            report.add("warning" if rate.fault == "doubted" else "error", message, line, "currency")
        factors[rows] = np.nan
        if rate and rate.fault in ("", "doubted"):
            factors[rows], amount = rate.value, exact_sum(exposure[rows])
            sums = {"amount": amount, "converted": amount * rate.value}
            message = Message("currency.converted", rate=rate.value, date=rate.day, **sums, **about)
            report.add("note", message, line, "currency")
    for name in REGISTER.names("money"):
        table = table.set_column(
            table.column_names.index(name), name, pc.multiply(table[name], factors)
        )
    lost = np.isnan(factors)
    table = table.filter(pa.array(~lost))
    used, left_out = (
        exact_sum(table["exposure"]),
        source.amount_reported + exact_sum(exposure[lost]),
    )
    dropped = min(int(lost.sum()), source.rows_used)  # an AnaCredit record may give several rows
    counts = source.rows_read, source.rows_used - dropped, source.rows_reported + dropped
    # The file's own total can be converted only if one rate holds for all of it.
    stated = source.amount_stated if np.ptp(factors) == 0 else None
    stated = stated and stated * float(factors[0])
    converted = Source(table, report.in_order(), *counts, used + left_out, used, left_out, stated)
    source_id = converted_id(read.submission.source_id, rates, day)
    return replace(read, submission=replace(read.submission, source_id=source_id), source=converted)
