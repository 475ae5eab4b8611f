"""Calibrate one insolvency file on its own."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ...data.quarter import Quarter
from ...data.settings import RESIDUAL, Settings, level_label
from ..calibrate.choice import choose_factors
from ..calibrate.estimates import estimate
from ..calibrate.history import History, sector_history
from ..calibrate.prudence import OUTLOOK_LEVELS, downturn, sector_outlooks
from ..calibrate.tables import calibration_tables
from .context import accept
from .folder import file_table, folder_table


@dataclass(frozen=True)
class Statistics:
    """The rows of a `file` of insolvencies that stands alone, and those of its firms if apart."""

    file: str
    rows: pd.DataFrame
    firms: pd.DataFrame

    @classmethod
    def read(cls, path: Path, firms: Path | None, data: Path, settings: Settings) -> "Statistics":
        """Without `firms`, the table of firms in the folder `data` serves as it would in a run."""
        rows = file_table("insolvencies", path, settings)
        if firms:
            return cls(str(path), rows, file_table("firms", firms, settings))
        as_in_a_run = path.stem.lower() == "insolvencies" or rows.firms.isna().all()
        return cls(str(path), rows, folder_table("firms", data if as_in_a_run else None, settings))

    def with_own_sectors(self, settings: Settings) -> Settings:
        """A file that gives every row a `sector`, and not only known ones, defines them itself."""
        named = sorted(set(self.rows.sector.dropna()))
        if self.rows.sector.isna().any() or set(named) <= set(settings.sector_names):
            return settings
        return settings.model_copy(update={"sectors": dict.fromkeys(named, ())})

    def history(self, settings: Settings, until: Quarter | None = None) -> History:
        """The sectors' complete years up to `until`."""
        own = self.with_own_sectors(settings)
        return sector_history(self.rows, own, until, self.file, self.firms)


def folder_history(folder: Path | None, settings: Settings) -> pd.DataFrame:
    """The complete years of the folder's insolvencies, or no rows."""
    rows = folder_table("insolvencies", folder, settings)
    if rows.empty:
        return rows
    firms = folder_table("firms", folder, settings)
    history = Statistics("insolvencies.csv", rows, firms).history(settings)
    accept(history.findings)
    return history.years


def calibrate_file(
    statistics: Statistics, given: Settings, until: Quarter | None
) -> dict[str, pd.DataFrame]:
    """The tables of `calibration_tables`, and `outlook`.

    That has a row for each sector with a history, and next year's default rate at each level.
    """
    settings = statistics.with_own_sectors(given).with_credit(macro_share=0.0)
    history = statistics.history(settings, until)
    estimates = estimate(history, None, settings, until)
    accept(estimates.findings)
    factors, findings = choose_factors(estimates, settings)
    accept([*findings, *downturn(history.years, settings.prudent)[1]])
    tables = calibration_tables(estimates, factors, settings)
    if settings.sectors != given.sectors and RESIDUAL not in settings.sectors:
        tables["calibration"] = tables["calibration"].iloc[:-1]
    firms = history.years.sort_values("year").groupby("sector").firms.last()
    quantiles = {
        sector: outlook.rate_quantiles(OUTLOOK_LEVELS, firms[sector])
        for sector, outlook in sector_outlooks(history.years).items()
    }
    labels = [level_label(level) for level in OUTLOOK_LEVELS]
    return tables | {"outlook": pd.DataFrame(quantiles, index=labels).T}
