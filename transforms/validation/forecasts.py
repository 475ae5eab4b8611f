"""The calibration, walked forward: each year's default rate against its forecast a year before."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from ...data.settings import Settings
from ...engine.arrays import Floats
from ...engine.calibration import fit_sector
from ...engine.prudent import fit_outlook
from ...engine.validation import MIN_YEARS_KNOWN, quantile_loss
from ..calibrate.choice import sector_variance
from ..calibrate.prudence import OUTLOOK_LEVELS
from .results import Result, Row

_FORECASTS = ("sector", "year", "method", "level", "rate", "quantile", "exceeded", "loss")


def whole_history(settings: Settings) -> Settings:
    """The settings under which a history keeps all its years."""
    calibration = settings.calibration.model_copy(update={"years": None})
    return settings.model_copy(update={"calibration": calibration})


def walk_forward(years: pd.DataFrame, settings: Settings) -> Result:
    """Forecast each sector's `years` (sector, year, firms, insolvencies) from those before.

    A forecast sees as many years as a run would. `loss` is the quantile loss over the sector's
    mean rate: a wide forecast is seldom exceeded, but it pays for its width there.
    """
    rows = [
        {"sector": sector} | row
        for sector, own in years.sort_values("year").groupby("sector")
        for row in _forecasts(own, str(sector), settings)
    ]
    table = pd.DataFrame(rows, columns=list(_FORECASTS))
    record = (
        pd.concat([table.assign(sector=""), table])
        .groupby(["sector", "method", "level"], as_index=False, sort=False)
        .agg(
            forecasts=("year", "size"), exceeded=("exceeded", "sum"), quantile_loss=("loss", "mean")
        )
    )
    record.insert(5, "expected", (record.forecasts * (1 - record.level.astype(float))).round(9))
    return Result({"forecasts": table, "forecast_record": record})


def _forecasts(own: pd.DataFrame, sector: str, settings: Settings) -> Iterator[Row]:
    rates = (own.insolvencies / own.firms).to_numpy(dtype=float)
    for place in range(MIN_YEARS_KNOWN, len(own)):
        year, rate, known = int(own.year.iloc[place]), rates[place], own.iloc[:place]
        for method, quantiles in _quantiles(known, year, sector, settings).items():
            for level, quantile in zip(OUTLOOK_LEVELS, quantiles, strict=True):
                loss = quantile_loss(rate, quantile, level) / (rates.mean() or np.nan)
                figures = (year, method, level, rate, quantile, bool(rate > quantile), float(loss))
                yield dict(zip(_FORECASTS[1:], figures, strict=True))


def _quantiles(
    known: pd.DataFrame, year: int, sector: str, settings: Settings
) -> dict[str, Floats]:
    """By method, the quantiles of the rate among the latest known number of firms."""
    if span := settings.calibration.years:
        known = known[known.year > known.year.max() - span]
    firms, defaults = (known[name].to_numpy(dtype=float) for name in ("firms", "insolvencies"))
    fit = fit_sector(firms, defaults, confidence=settings.calibration.confidence)
    in_use = settings.credit.variances.get(sector, sector_variance(fit, settings)[0])

    def mixed_poisson(variance: float) -> Floats:
        mean = fit.rate * firms[-1]
        if mean and variance:
            counts = stats.nbinom.ppf(OUTLOOK_LEVELS, 1 / variance, 1 / (1 + variance * mean))
        else:
            counts = stats.poisson.ppf(OUTLOOK_LEVELS, mean)
        return np.asarray(counts / firms[-1])

    outlook = fit_outlook(firms, defaults, known.year.to_numpy(), year - known.year.max())
    return {
        "headline": mixed_poisson(in_use),
        "lr-upper": mixed_poisson(fit.lr_upper),
        "outlook": outlook.rate_quantiles(OUTLOOK_LEVELS, firms[-1]),
    }
