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
from ..load.nace.activities import classes_of
from .firms import with_firms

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
    rows: pd.DataFrame,
    settings: Settings,
    until: Quarter | None,
    file: str,
    firms: pd.DataFrame | None = None,
) -> History:
    """Sum the rows of the insolvencies' `file` by sector, up to the end of a quarter.

    `firms` are the rows of a table of firms, which then replace the file's own numbers of firms.
    """
    findings: list[Finding] = []

    def report(severity: Severity, key: str, faulty: pd.DataFrame) -> None:
        if len(faulty):
            first = faulty.sort_values("line").iloc[0]
            named = {**first[["period", "sector", "nace"]], "activity": first.nace or first.sector}
            message = Message(key, n=len(faulty), **named)
            line = None if pd.isna(first.line) else int(first.line)
            findings.append(Finding.of(severity, message, file=file, line=line))

    sector_names, settings = settings.sector_names, settings.for_statistics
    rows = _in_sectors(rows, settings)
    own = rows[rows.firms.notna()]
    separate = firms is not None and len(firms) > 0
    if firms is not None and separate:
        report("note", "firms-replaced", own)
        own = _in_sectors(firms, settings, like=rows)
    rows = rows[rows.insolvencies.notna()]
    if len(rows) and own.empty:
        findings.append(Finding.of("error", Message("missing-column.firms"), file=file))
    report("note", "insolvencies-unused", rows[~rows.placed])
    rows = rows[rows.placed]
    report("error", "unknown-sector", rows[~rows.sector.isin(sector_names)])
    rows = with_months(rows, until).sort_values(["sector", "nace", "start", "months"])
    ends = (rows.start + rows.months).groupby([rows.sector, rows.nace]).cummax()
    overlapping = rows.start < ends.groupby([rows.sector, rows.nace]).shift()
    report("error", "overlapping-periods", rows[overlapping])
    report("error", "nested-codes", _inside_another_code(rows))
    if len(own) and len(rows) and (separate or rows.firms.isna().any()):
        rows, faults = with_firms(rows, with_months(own[own.placed], None), settings)
        for severity, key, faulty in faults:
            report(severity, key, faulty)
    years, gaps = _complete_windows(rows, 12)
    inner = gaps.window.between(rows.start.min(), (rows.start + rows.months).max() - 12)
    report("warning", "incomplete-year", gaps[inner])
    report("warning", "changing-series", _in_some_years_only(rows, years, settings.revision))
    last = years.groupby("sector").window.max() // 12
    if until and len(stale := last[last < until.year - _STALE_YEARS]):
        message = Message("insolvencies-stale", sectors=list(stale.index), year=stale.max())
        findings.append(Finding.of("warning", message, file=file))
    options = settings.calibration
    step = MONTHS[options.matrix_sampling]
    windows = years if step == 12 else _complete_windows(rows, step)[0]
    years = _latest(years, options.years)
    return History(
        years.assign(year=years.window // 12),
        _latest(windows, options.matrix_years or options.years),
        tuple(findings),
    )


def _in_sectors(
    rows: pd.DataFrame, settings: Settings, like: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Give each row its `sector`: as given, as its code has it in the rows `like`, or by its code.

    A row that only falls to the residual sector is not `placed`.
    """
    sectors, codes = SectorMap(settings), rows.nace.fillna("").astype("str")
    by_code = {
        code: sectors.holding(classes_of(code, settings.revision))
        for code in set(codes.unique()) - {""}
    }
    by_code = {code: name for code, name in by_code.items() if name != RESIDUAL}
    if like is not None:
        by_code |= dict(like.loc[like.placed & (like.nace != ""), ["nace", "sector"]].to_numpy())
    sector = rows.sector.astype("str").fillna(codes.map(by_code).astype("str"))
    return rows.assign(nace=codes, placed=sector.notna(), sector=sector.fillna(RESIDUAL))


def _inside_another_code(rows: pd.DataFrame) -> pd.DataFrame:
    pairs = list(zip(rows.period.tolist(), rows.nace.tolist(), strict=True))
    given = set(pairs)
    nested = [
        any((period, code[:digits]) in given for digits in (2, 4) if digits < len(code))
        for period, code in pairs
    ]
    return rows[np.array(nested, dtype=bool)]


def _in_some_years_only(rows: pd.DataFrame, years: pd.DataFrame, revision: str) -> pd.DataFrame:
    """The rows with a class that another year of their sector lacks. Codes may change in depth."""
    used = rows.assign(window=rows.start // 12 * 12).merge(years[["sector", "window"]])
    codes: dict[str, dict[int, set[str]]] = {}
    for sector, window, code in used[["sector", "window", "nace"]].drop_duplicates().to_numpy():
        classes = classes_of(code, revision) if code else {""}
        codes.setdefault(sector, {}).setdefault(window, set()).update(classes)
    always = {sector: set.intersection(*own.values()) for sector, own in codes.items()}
    pairs = zip(used.sector.tolist(), used.nace.tolist(), strict=True)
    lacking = [not (classes_of(code, revision) if code else {""}) <= always[s] for s, code in pairs]
    return used[np.array(lacking, dtype=bool)]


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
