"""Insolvency counts by sector over complete years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.quarter import Quarter
from ...data.schema.findings import Finding, Severity
from ...data.settings import RESIDUAL, Settings
from ..common.periods import in_windows, with_months
from ..load.nace import SectorMap

MONTHS = {"yearly": 12, "quarterly": 3, "monthly": 1}
_STALE_YEARS = 3  # Yearly statistics can appear two years late.


@dataclass(frozen=True)
class History:
    """`years` has sector, year, firms, insolvencies and rate; `windows` may overlap."""

    years: pd.DataFrame
    windows: pd.DataFrame
    findings: tuple[Finding, ...]


def sector_history(
    rows: pd.DataFrame, settings: Settings, until: Quarter | None, file: str
) -> History:
    findings: list[Finding] = []

    def report(severity: Severity, rule: str, faulty: pd.DataFrame, message: str) -> None:
        if len(faulty):
            first = faulty.sort_values("line").iloc[0]
            text = message.format(rows=len(faulty), first=first)
            findings.append(Finding(severity, rule, text, file=file, line=int(first.line)))

    names = np.array(settings.sector_names)
    coded = pd.Series(names[SectorMap(settings).index(rows.nace)], index=rows.index, dtype="str")
    unplaced = rows.sector.isna() & (coded == RESIDUAL)
    report(
        "note",
        "insolvencies-unused",
        rows[unplaced],
        "{rows} rows belong to the residual sector, which is not fitted. They are left out.",
    )
    rows = rows.assign(sector=rows.sector.fillna(coded), nace=rows.nace.fillna(""))[~unplaced]
    report(
        "error",
        "unknown-sector",
        rows[~rows.sector.isin(names)],
        "{first.sector!r} is not a sector ({rows} rows). Correct it, or add it under [sectors].",
    )
    rows = with_months(rows, until).sort_values(["sector", "nace", "start", "months"])
    ends = (rows.start + rows.months).groupby([rows.sector, rows.nace]).cummax()
    report(
        "error",
        "overlapping-periods",
        rows[rows.start < ends.groupby([rows.sector, rows.nace]).shift()],
        "{first.period} overlaps another period of the same series, so insolvencies would count "
        "twice. Keep one of them.",
    )
    report(
        "error",
        "nested-codes",
        _inside_another_code(rows),
        "{first.nace} is part of another code given for {first.period}, so insolvencies would "
        "count twice. Keep one level of detail.",
    )
    years, gaps = _complete_windows(rows, 12)
    report(
        "warning",
        "incomplete-year",
        gaps[gaps.window.between(rows.start.min(), (rows.start + rows.months).max() - 12)],
        "The year of {first.period} has gaps in {first.sector}, so it is left out for that "
        "sector ({rows} rows in such years). Add the missing periods.",
    )
    report(
        "warning",
        "changing-series",
        _in_some_years_only(rows, years),
        "{first.nace} is missing from some years of {first.sector}, so a change in the sector's "
        "mix counts as variance. Give every code in every year.",
    )
    last = years.groupby("sector").window.max() // 12
    if until and len(stale := last[last < until.year - _STALE_YEARS]):
        message = (
            f"The last complete year of {', '.join(stale.index)} is {stale.max()} or earlier, so "
            "rates and variances may be out of date. Add the later years."
        )
        findings.append(Finding("warning", "insolvencies-stale", message, file=file))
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
