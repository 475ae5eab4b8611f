"""Check one extract on its own. Its ratings are checked with its data folder."""

from pathlib import Path
from typing import Any

import numpy as np

from ...data.schema.register import REGISTER
from ..book.facilities import prepare_facilities
from ..book.obligors import join_obligors
from ..common.arrays import sums
from ..load.intake import read_table
from ..load.reading.files import table_stem
from .context import file_inputs, settings_for


def check_extract(path: Path, given_settings: Path | None) -> dict[str, Any]:
    """An extract's obligors, exposure by sector, expected loss, row counts and findings."""
    settings = settings_for(path, given_settings)
    source = read_table(path, REGISTER, settings, bank_id=table_stem(path))
    loans, _ = prepare_facilities(source.table, *file_inputs(path, settings))
    by_sector = sums(loans.sector, loans.exposure, len(settings.sector_names))
    result: dict[str, Any] = {
        "obligors": len(set(loans.obligor_id)),
        "exposure": float(loans.exposure.sum()),
        "sectors": dict(zip(settings.sector_names, by_sector.tolist(), strict=True)),
    }
    if not np.isnan(loans.pd).any():
        obligors = join_obligors(loans, settings.credit).obligors
        result["expected_loss"] = float(
            (obligors.net_exposure * obligors.pd)[obligors.random].sum()
        )
    rows = {name: value for name, value in vars(source).items() if name.startswith(("rows", "amo"))}
    return result | rows | {"findings": list(source.findings)}
