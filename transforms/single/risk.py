"""A single portfolio's figures, as the `portfolio` command prints and writes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...data.settings import level_label
from ...engine.credit import CreditRisk, LossDistribution, Model, default_count_distribution
from ..model.contributions import breakdown_rows, contributions_of, obligor_rows
from ..model.warnings import unit_findings
from .context import log
from .portfolio import SinglePortfolio

_MEASURES = ("var", "es", "tce")


def headline_figures(single: SinglePortfolio, risk: CreditRisk) -> dict[str, Any]:
    """The portfolio's size and risk measures, the latter keyed by level."""
    loss, obligors = risk.distribution, single.book.obligors
    labels = [level_label(level) for level in risk.levels]
    figures: dict[str, Any] = {
        "obligors": int(obligors.random.sum()),
        "net_exposure": float(obligors.net_exposure[obligors.random].sum()),
        "defaulted_obligors": int(obligors.defaulted.sum()),
        "defaulted_net_exposure": float(obligors.net_exposure[obligors.defaulted].sum()),
        "expected_loss": loss.expected_loss,
        "sd": loss.sd,
        "loss_unit": loss.unit,
    }
    for measure in _MEASURES:
        figures[measure] = dict(zip(labels, map(getattr(loss, measure), risk.levels), strict=True))
    shares = dict(zip(labels, risk.repeated_default_share.tolist(), strict=True))
    return figures | {"repeated_default_share": shares}


def warn_of_coarse_unit(single: SinglePortfolio, model: Model, risk: CreditRisk) -> None:
    """Only a warning here: published examples are reproduced on their own coarse grids."""
    for finding in unit_findings(single.portfolio, model, risk):
        log.warning("%s", finding.message)


def distribution_table(loss: LossDistribution) -> pd.DataFrame:
    """The probability of each loss on the main grid."""
    return pd.DataFrame({"loss": loss.losses, "probability": loss.probabilities})


def default_count_table(single: SinglePortfolio, model: Model) -> pd.DataFrame:
    """The probability of each number of defaults."""
    table = distribution_table(default_count_distribution(single.portfolio, model))
    return table.astype({"loss": int}).rename(columns={"loss": "defaults"})


def contribution_table(single: SinglePortfolio, risk: CreditRisk) -> pd.DataFrame:
    """Each obligor's contributions, in the file's order."""
    rows = obligor_rows(single.book, contributions_of(single.book, risk), single.run)
    return _one_column_per_level(rows.take(single.order), ["obligor_id"], risk.levels)


def breakdown_table(single: SinglePortfolio, risk: CreditRisk) -> pd.DataFrame:
    """The contributions by sector, rating, country and group."""
    rows = breakdown_rows(single.book, contributions_of(single.book, risk), single.run)
    return _one_column_per_level(rows, ["dimension", "key", "net_exposure"], risk.levels)


def _one_column_per_level(rows: pa.Table, keys: list[str], levels: Sequence[float]) -> pd.DataFrame:
    table: pd.DataFrame = rows.select([*keys, "expected_loss", "sd"]).to_pandas()
    for place, level in enumerate(levels):
        for measure in _MEASURES:
            values = np.asarray(rows[measure].combine_chunks().flatten(), dtype=float)
            table[f"{measure}_{level_label(level)}"] = values[place :: len(levels)]
    return table
