"""Calibrate one insolvency file on its own."""

from pathlib import Path

import pandas as pd

from ...data.quarter import Quarter
from ...data.schema.inputs import INPUT_KINDS
from ...data.settings import RESIDUAL, Settings
from ..calibrate.choice import choose_factors
from ..calibrate.estimates import estimate
from ..calibrate.history import History, sector_history
from ..calibrate.tables import calibration_tables
from ..load.intake import read_table
from .context import accept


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


def calibrate_file(path: Path, given: Settings, until: Quarter | None) -> dict[str, pd.DataFrame]:
    """The tables of `calibration_tables` for one file of insolvencies."""
    source = read_table(path, INPUT_KINDS["insolvencies"], given)
    accept(source.findings)
    rows = source.table.to_pandas()
    history, settings = file_history(rows, given.with_credit(macro_share=0.0), until, str(path))
    estimates = estimate(history, None, settings, until)
    accept(estimates.findings)
    factors, findings = choose_factors(estimates, settings)
    accept(findings)
    tables = calibration_tables(estimates, factors, settings)
    if settings.sectors != given.sectors and RESIDUAL not in settings.sectors:
        tables["calibration"] = tables["calibration"].iloc[:-1]
    return tables
