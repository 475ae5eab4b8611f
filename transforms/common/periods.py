"""Periods of a year, a quarter or a month, counted in months."""

import numpy as np
import pandas as pd

from ...data.quarter import Quarter


def with_months(rows: pd.DataFrame, until: Quarter | None) -> pd.DataFrame:
    """Add each period's `start` (months since year 0) and `months`, and drop later periods."""
    places, periods = pd.factorize(rows.period)
    parts = periods.str.extract(r"(\d{4})(?:Q(\d)|-(\d\d))?")
    year, quarter, month = parts.to_numpy(dtype=float)[places].T
    months = np.select([quarter > 0, month > 0], [3, 1], 12)
    offset = np.select([quarter > 0, month > 0], [3 * quarter - 3, month - 1], 0)
    rows = rows.assign(start=(12 * year + offset).astype(int), months=months)
    if until is None:
        return rows
    return rows[rows.start + rows.months <= 12 * until.year + 3 * until.number]


def first_quarters(periods: "pd.Series[str]") -> "pd.Series[str]":
    """The quarter in which each period begins."""
    starts = with_months(pd.DataFrame({"period": periods.astype("str")}), None).start
    return starts.map(lambda start: f"{start // 12}Q{start % 12 // 3 + 1}").astype("str")


def months_until_end(quarters: "pd.Series[str]") -> "pd.Series[int]":
    """Each quarter's end, counted like the `start` of a period."""
    return 12 * quarters.str[:4].astype(int) + 3 * quarters.str[5].astype(int)


def months_to_first(periods: pd.DataFrame, banks: pd.DataFrame) -> "pd.Series[float]":
    """From each row's `quarter` end to the `start` of its bank's first period. NaN without one."""
    first = banks.bank_id.map(periods.groupby("bank_id").start.min())
    return first.astype(float) - months_until_end(banks.quarter)


def in_windows(rows: pd.DataFrame, step: int) -> pd.DataFrame:
    """Repeat each row for every twelve-month `window` that holds it; one starts every `step`."""
    copies = []
    for back in range(0, 12, step):
        window = rows.start // step * step - back
        copies.append(rows.assign(window=window)[rows.start + rows.months <= window + 12])
    return pd.concat(copies, ignore_index=True)


def yearly_means(rows: pd.DataFrame, step: int) -> pd.DataFrame:
    """The mean `value` of each `series` over complete windows, with one column per series."""
    windows = in_windows(rows.assign(weighted=rows.value * rows.months), step)
    sums = windows.groupby(["window", "series"])[["weighted", "months"]].sum()
    return (sums.weighted[sums.months == 12] / 12).unstack("series")
