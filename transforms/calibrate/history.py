"""Insolvency counts by sector over complete years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.quarter import Quarter
from ...data.schema.findings import Finding, Severity
from ...data.schema.messages import Message
from ...data.settings import RESIDUAL, Settings
from ..common.periods import in_windows, with_months
from ..load.nace import SectorMap

MONTHS = {"yearly": 12, "quarterly": 3, "monthly": 1}
_STALE_YEARS = 3  # Yearly statistics can appear two years late.


@dataclass(frozen=True)
class History:
    """The sectors' insolvencies in complete years, and in twelve-month windows that may overlap.

    Both have sector, window (its first month, counted from year 0), firms, insolvencies and rate.
    `years` also has the year.
    """

    years: pd.DataFrame
    windows: pd.DataFrame
    findings: tuple[Finding, ...]


def sector_history(
    rows: pd.DataFrame, settings: Settings, until: Quarter | None, file: str
) -> History:
    """Sum the rows of the insolvencies' `file` by sector, up to the end of a quarter."""
    findings: list[Finding] = []

    def report(severity: Severity, key: str, faulty: pd.DataFrame) -> None:
        if len(faulty):
            first = faulty.sort_values("line").iloc[0]
            message = Message(key, n=len(faulty), **first[["period", "sector", "nace"]])
            findings.append(Finding.of(severity, message, file=file, line=int(first.line)))

    names = np.array(settings.sector_names)
    coded = pd.Series(names[SectorMap(settings).index(rows.nace)], index=rows.index, dtype="str")
    unplaced = rows.sector.isna() & (coded == RESIDUAL)
    rows = rows.assign(sector=rows.sector.fillna(coded), nace=rows.nace.fillna(""))
    report("note", "insolvencies-unused", rows[unplaced])
    rows = rows[~unplaced]
    report("error", "unknown-sector", rows[~rows.sector.isin(names)])
    rows = with_months(rows, until).sort_values(["sector", "nace", "start", "months"])
    ends = (rows.start + rows.months).groupby([rows.sector, rows.nace]).cummax()
    overlapping = rows.start < ends.groupby([rows.sector, rows.nace]).shift()
    report("error", "overlapping-periods", rows[overlapping])
    report("error", "nested-codes", _inside_another_code(rows))
    years, gaps = _complete_windows(rows, 12)
    inner = gaps.window.between(rows.start.min(), (rows.start + rows.months).max() - 12)
    report("warning", "incomplete-year", gaps[inner])
    report("warning", "changing-series", _in_some_years_only(rows, years))
    last = years.groupby("sector").window.max() // 12
    if until and len(stale := last[last < until.year - _STALE_YEARS]):
        message = Message("insolvencies-stale", sectors=list(stale.index), year=stale.max())
        findings.append(Finding.of("warning", message, file=file))
    options = settings.calibration
    windows, _ = _complete_windows(rows, MONTHS[options.matrix_sampling])
    years = _latest(years, options.years)
    return History(
        years.assign(year=years.window // 12),
        _latest(windows, options.matrix_years or options.years),
        tuple(findings),
    )


def _inside_another_code(rows: pd.DataFrame) -> pd.DataFrame:
    given = set(zip(rows.period, rows.nace, strict=True))
    nested = [
        any((period, code[:digits]) in given for digits in (2, 4) if digits < len(code))
        for period, code in zip(rows.period, rows.nace, strict=True)
    ]
    return rows[np.array(nested, dtype=bool)]


def _in_some_years_only(rows: pd.DataFrame, years: pd.DataFrame) -> pd.DataFrame:
    used = rows.assign(window=rows.start // 12 * 12).merge(years[["sector", "window"]])
    own = used.groupby(["sector", "nace"]).window.transform("nunique")
    return used[own < used.groupby("sector").window.transform("nunique")]


def _complete_windows(rows: pd.DataFrame, step: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Counts by sector and twelve-month window, and the rows of windows that have gaps."""
    rows = in_windows(rows.assign(firms=rows.firms * rows.months / 12), step)
    whole = rows.groupby(["sector", "nace", "window"]).months.transform("sum") == 12
    complete = whole.groupby([rows.sector, rows.window]).transform("all").astype(bool)
    sums = rows[complete].groupby(["sector", "window"])[["firms", "insolvencies"]].sum()
    sums = sums[sums.firms > 0].reset_index()
    return sums.assign(rate=sums.insolvencies / sums.firms), rows[~complete]


def _latest(windows: pd.DataFrame, years: int | None) -> pd.DataFrame:
    if years is None:
        return windows
    return windows.query(f"window >= window.max() - {12 * (years - 1)}")
