"""Calibrate one insolvency file on its own."""

from pathlib import Path

import pandas as pd

from ...data.quarter import Quarter
from ...data.schema.inputs import INPUT_KINDS
from ...data.settings import RESIDUAL, Settings
from ..calibrate.choice import choose_factors
from ..calibrate.estimates import estimate
from ..calibrate.history import sector_history
from ..calibrate.tables import calibration_tables
from ..load.intake import read_table
from .context import accept


def calibrate_file(
    path: Path, settings: Settings, until: Quarter | None
) -> dict[str, pd.DataFrame]:
    """A file with a `sector` column defines the sectors itself."""
    source = read_table(path, INPUT_KINDS["insolvencies"], settings)
    accept(source.findings)
    rows = source.table.to_pandas()
    named = sorted(set(rows.sector.dropna()))
    own_sectors = rows.sector.notna().all() and not set(named) <= set(settings.sector_names)
    settings = settings.with_credit(macro_share=0.0)
    if own_sectors:
        settings = settings.model_copy(update={"sectors": dict.fromkeys(named, ())})
    history = sector_history(rows, settings, until, str(path))
    estimates = estimate(history, None, settings, until)
    accept(estimates.findings)
    factors, findings = choose_factors(estimates, settings)
    accept(findings)
    tables = calibration_tables(estimates, factors, settings)
    if own_sectors and RESIDUAL not in named:
        tables["calibration"] = tables["calibration"].iloc[:-1]
    return tables
