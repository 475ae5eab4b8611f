"""What the data says about each sector, before any setting picks among the estimates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.errors import TragkraftError
from ...data.quarter import Quarter
from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.settings import Settings
from ...engine.arrays import Floats
from ...engine.calibration import (
    SectorFit,
    fit_sector,
    macro_index,
    macro_weights,
    mean_covariance,
    sample_covariance,
)
from ..common.periods import with_months, yearly_means
from .history import MONTHS, History

_FEW_YEARS = 5


@dataclass(frozen=True)
class Estimates:
    """The fits of the sectors, their mean covariance and their covariance matrix.

    `names` are the K sectors, then the M macro series. `matrix` (K + M, K + M) is that of the
    relative default rates, and NaN where data is lacking. `macro_weights` (M,) sum to 1.
    """

    names: tuple[str, ...]
    fits: Mapping[str, SectorFit]
    covariance: float
    matrix: Floats
    macro_weights: Floats
    history: History
    findings: tuple[Finding, ...]


def estimate(
    history: History, macro: pd.DataFrame | None, settings: Settings, until: Quarter | None
) -> Estimates:
    """Fit each sector with two or more complete years, and the dependence between them."""
    options = settings.calibration
    fits, findings = {}, list(history.findings)
    for sector, years in history.years.groupby("sector"):
        if len(years) < _FEW_YEARS:
            key = "short-history.unfitted" if len(years) < 2 else "short-history"
            findings.append(Finding.of("warning", Message(key, sector=sector, years=len(years))))
        if len(years) >= 2:
            firms, defaults = years.firms.to_numpy(), years.insolvencies.to_numpy()
            fits[str(sector)] = fit_sector(firms, defaults, confidence=options.confidence)
    overdispersed = [name for name, fit in fits.items() if fit.p_value < options.poisson_p_value]
    yearly = _rates(history.years, overdispersed)
    series = _rates(history.windows[history.windows.sector.isin(fits)], settings.sector_names)
    weights = np.zeros(0)
    if settings.credit.macro_share > 0:
        indices, weights = _macro_factors(history.windows, macro, settings, until)
        series = series.join(indices.add_prefix("macro:"))
    return Estimates(
        names=tuple(series.columns),
        fits=fits,
        covariance=mean_covariance(sample_covariance(yearly.to_numpy(dtype=float))),
        matrix=sample_covariance(series.to_numpy(dtype=float)),
        macro_weights=weights,
        history=history,
        findings=tuple(findings),
    )


def _rates(windows: pd.DataFrame, sectors: list[str] | tuple[str, ...]) -> pd.DataFrame:
    return windows.pivot(index="window", columns="sector", values="rate").reindex(columns=sectors)


def _macro_factors(
    windows: pd.DataFrame, macro: pd.DataFrame | None, settings: Settings, until: Quarter | None
) -> tuple[pd.DataFrame, Floats]:
    if macro is None or macro.empty:
        raise TragkraftError("credit.macro_share needs macro.csv. Add it, or set the share to 0.")
    sums = windows.groupby("window")[["insolvencies", "firms"]].sum()
    rate = (sums.insolvencies / sums.firms).to_numpy()
    means = yearly_means(with_months(macro, until), MONTHS[settings.calibration.matrix_sampling])
    means = means.reindex(index=sums.index, columns=sorted(set(macro.series)))
    indices = means.apply(lambda series: macro_index(series.to_numpy(dtype=float), rate))
    return indices, macro_weights(indices.to_numpy(), rate)
