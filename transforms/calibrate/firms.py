"""Insolvencies beside numbers of firms that come at another frequency or depth of NACE."""

import numpy as np
import pandas as pd

from ...data.schema.findings import Severity
from ...data.settings import Settings
from ..load.nace.activities import classes_of

Fault = tuple[Severity, str, pd.DataFrame]  # a message's key, and the rows that it is about


def with_firms(
    rows: pd.DataFrame, firms: pd.DataFrame, settings: Settings
) -> tuple[pd.DataFrame, list[Fault]]:
    """The rows of insolvencies that can be given a number of firms, and what is amiss with them.

    Both tables have sector, nace ("" for a whole sector), start and months. Codes that overlap
    form a group, whose mean number of firms is shared among its rows of insolvencies.
    """
    rows, firms = _in_groups(rows, firms, settings.revision)
    faults: list[Fault] = [("warning", "firms-missing", rows[~rows.group.isin(firms.group)])]
    # These lines are another file's.
    idle = firms[~firms.group.isin(rows.group)].assign(line=np.nan)
    faults.append(("note", "firms-coverage.idle", idle))
    rows = rows[rows.group.isin(firms.group)]
    if rows.empty:
        return rows.assign(firms=0.0), faults
    stock = _monthly_stock(firms, settings.statistics.carry_firms)
    months = _by_month(rows).join(stock.rename("stock"), on=["group", "month"])
    codes = rows.groupby(["group", "year"]).nace.transform("nunique")
    rows = rows.assign(firms=months.stock.groupby(level=0).mean() / codes)
    lacking = rows.firms.isna()
    years = firms.groupby("group").year
    inner = rows.year.between(rows.group.map(years.min()), rows.group.map(years.max()))
    faults.append(("warning", "firms-missing.year", rows[lacking & inner]))
    faults.append(("note", "firms-missing.edge", rows[lacking & ~inner]))
    rows = rows[~lacking.groupby([rows.sector, rows.year]).transform("any")]
    wider, narrower = _uneven(rows, firms)
    faults.append(("warning", "firms-coverage.wider", wider))
    faults.append(("warning", "firms-coverage.narrower", narrower))
    yearly = rows.assign(firms=rows.firms * rows.months / 12).groupby("sector")
    too_few = yearly.insolvencies.transform("sum") > yearly.firms.transform("sum")
    return rows, [*faults, ("error", "out-of-range.firms", rows[too_few])]


def _in_groups(rows: pd.DataFrame, firms: pd.DataFrame, revision: str) -> list[pd.DataFrame]:
    """Both tables with each row's `year`, its `classes`, and the `group` of codes that overlap."""
    keys = {key for table in (rows, firms) for key in zip(table.sector, table.nace, strict=True)}
    whole = {sector for sector, code in keys if not code}
    classes = {
        (s, code): frozenset([""]) if s in whole else classes_of(code, revision) for s, code in keys
    }
    groups: list[set[tuple[str, str]]] = []
    for (sector, _), own in sorted(classes.items()):
        members = {(sector, member) for member in own}
        touched = [group for group in groups if not members.isdisjoint(group)]
        groups = [*(g for g in groups if members.isdisjoint(g)), members.union(*touched)]
    numbers = {member: number for number, group in enumerate(groups) for member in group}
    tables = [rows.reset_index(drop=True), firms.reset_index(drop=True)]
    for table in tables:
        own_keys = list(zip(table.sector, table.nace, strict=True))
        table["group"] = [numbers[key[0], min(classes[key])] for key in own_keys]
        table["classes"] = pd.Series([classes[key] for key in own_keys], dtype=object)
        table["year"] = table.start // 12
    return tables


def _by_month(rows: pd.DataFrame) -> pd.DataFrame:
    repeated = rows.loc[rows.index.repeat(rows.months)]
    return repeated.assign(month=repeated.start + repeated.groupby(level=0).cumcount())


def _monthly_stock(firms: pd.DataFrame, carry_years: int) -> pd.Series:
    """The firms by group and month. A month without a count takes the mean of its year."""
    given = _by_month(firms).pivot_table("firms", "month", ["group", "nace"])
    years = np.arange(firms.year.min(), firms.year.max() + carry_years + 1)
    given = given.reindex(pd.RangeIndex(12 * years[0], 12 * years[-1] + 12, name="month"))
    filled = given.fillna(given.groupby(given.index // 12).transform("mean"))
    stock = filled.T.groupby("group").sum(min_count=1).T
    if carry_years:
        stock = stock.ffill(limit=12 * carry_years, limit_area="outside")
    return pd.Series(stock.unstack())


def _uneven(rows: pd.DataFrame, firms: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows whose group has firms of further classes, and those with a class without firms."""
    failing, counted = (
        {key: frozenset().union(*own) for key, own in table.groupby(["group", "year"]).classes}
        for table in (rows, firms)
    )
    keys = list(zip(rows.group, rows.year, strict=True))
    wider = [not counted.get(key, frozenset()) <= failing[key] for key in keys]
    narrower = [
        not own <= counted.get(key, own) for key, own in zip(keys, rows.classes, strict=True)
    ]
    return rows[np.array(wider, dtype=bool)], rows[np.array(narrower, dtype=bool)]
