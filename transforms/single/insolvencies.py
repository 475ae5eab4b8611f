"""Calibrate one insolvency file on its own."""

from pathlib import Path

import pandas as pd

from ...data.quarter import Quarter
from ...data.schema.inputs import INPUT_KINDS
from ...data.settings import RESIDUAL, Settings, level_label
from ..calibrate.choice import choose_factors
from ..calibrate.estimates import estimate
from ..calibrate.history import History, sector_history
from ..calibrate.prudence import sector_outlooks
from ..calibrate.tables import calibration_tables
from ..load.intake import read_table
from .context import accept

_LEVELS = (0.95, 0.99, 0.999)


def file_history(
    rows: pd.DataFrame, settings: Settings, until: Quarter | None, file: str
) -> tuple[History, Settings]:
    """The history of a file that stands alone, and the settings with the sectors that it has.

    A file that gives every row a `sector`, and not only the settings' sectors, defines them itself.
    """
    named = sorted(set(rows.sector.dropna()))
    if rows.sector.notna().all() and not set(named) <= set(settings.sector_names):
        settings = settings.model_copy(update={"sectors": dict.fromkeys(named, ())})
    return sector_history(rows, settings, until, file), settings


def read_insolvencies(path: Path, settings: Settings) -> pd.DataFrame:
    """The rows of one file of insolvencies, which is refused if it has errors."""
    source = read_table(path, INPUT_KINDS["insolvencies"], settings)
    accept(source.findings)
    rows: pd.DataFrame = source.table.to_pandas()
    return rows


def calibrate_file(path: Path, given: Settings, until: Quarter | None) -> dict[str, pd.DataFrame]:
    """The tables of `calibration_tables` for one file of insolvencies, and `outlook`.

    That has a row for each sector with a history, and next year's default rate at each level.
    """
    rows = read_insolvencies(path, given)
    history, settings = file_history(rows, given.with_credit(macro_share=0.0), until, str(path))
    estimates = estimate(history, None, settings, until)
    accept(estimates.findings)
    factors, findings = choose_factors(estimates, settings)
    accept(findings)
    tables = calibration_tables(estimates, factors, settings)
    if settings.sectors != given.sectors and RESIDUAL not in settings.sectors:
        tables["calibration"] = tables["calibration"].iloc[:-1]
    firms = history.years.sort_values("year").groupby("sector").firms.last()
    quantiles = {
        sector: outlook.rate_quantiles(_LEVELS, firms[sector])
        for sector, outlook in sector_outlooks(history.years).items()
    }
    labels = [level_label(level) for level in _LEVELS]
    return tables | {"outlook": pd.DataFrame(quantiles, index=labels).T}
