"""What is published by day or by week: a macro series as monthly means, and records by year."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....data.schema.inputs import INPUT_KINDS
from ....data.schema.messages import Message
from ..reading.dates import read_dates
from ..reading.grid import Cells
from ..reading.report import CheckedRows, Report
from ..reading.table import Parsed

_PERIOD, *_OTHERS = INPUT_KINDS["macro"].columns
DAILY_MACRO = replace(INPUT_KINDS["macro"], columns=(replace(_PERIOD, type="date"), *_OTHERS))
_WEEK = 7


def _days(times: Cells, order: str | None) -> pd.DatetimeIndex:
    trial = CheckedRows(Report("", "", ""), np.arange(len(times.text)))
    return pd.DatetimeIndex(read_dates(times.text, "", trial, order).to_pylist())


def is_daily(times: Cells, order: str | None) -> bool:
    """Whether a column holds dates, and on average more than two in a month."""
    days = _days(times, order).dropna().unique()
    return len(days) > 2 * days.to_period("M").nunique()


def in_years(times: Cells, order: str | None, report: Report) -> Cells:
    """The years of single records that are dated by day. Other periods stay as they are."""
    days = _days(times, order)
    if (days.isna() | days.is_month_start | days.is_month_end).all():
        return times
    if days.min().month > 1 or days.max().month < 12:
        span = {"first": f"{days.min():%Y-%m-%d}", "last": f"{days.max():%Y-%m-%d}"}
        report.add("warning", Message("unpublished.part-year", **span))
    years = pa.array(days.strftime("%Y"), pa.string(), from_pandas=True)
    return times._replace(text=pc.coalesce(years, times.text))


def average_months(parsed: Parsed, name: str) -> None:
    """Put each month's mean in its first row. A month that is cut off at either end has none."""
    rows, values = parsed.rows, parsed.values
    days = pd.Series(pd.to_datetime(values["period"].to_pylist())).where(rows.used)
    months = days.dt.strftime("%Y-%m")
    inside = days.groupby(months).transform("min").dt.day <= _WEEK
    inside &= days.groupby(months).transform("max").dt.day > days.dt.days_in_month - _WEEK
    whole = inside | ~months.isin([months.min(), months.max()])
    means = pd.Series(np.asarray(values["value"])).groupby(months).transform("mean")
    values["period"] = pa.array(months, pa.string(), from_pandas=True)
    values["value"] = pa.array(means, pa.float64(), from_pandas=True)
    rows.report.add("note", Message("dates-as-periods.means", name=name))
    rows.skipped |= rows.used & (months.duplicated() | ~whole).to_numpy()
