"""A calibration as the tables that are stored and printed."""

from dataclasses import asdict, fields

import numpy as np
import pandas as pd
from scipy import special

from ...data.settings import Settings
from ...engine.calibration import SectorFit, likelihood_profile, nearest_psd
from ...engine.calibration.dependence import model_distances
from .estimates import Estimates
from .factors import Factors

_POINTS = 80


def calibration_tables(
    estimates: Estimates, factors: Factors, settings: Settings
) -> dict[str, pd.DataFrame]:
    """The tables of a calibration by name: sectors, rates, profiles, covariances and fits."""
    years = estimates.history.years
    names, matrix = _observed_matrix(estimates)
    covariances = pd.DataFrame(
        {
            "sector": np.repeat(names, len(names)),
            "other_sector": np.tile(names, len(names)),
            "covariance": matrix.ravel(),
        }
    )
    backgrounds = settings.credit.background_factors
    fits = model_distances(matrix, background_factors=backgrounds) if len(names) > 1 else {}
    return {
        "calibration": _sectors(estimates, factors),
        "default_rates": years[["sector", "year", "firms", "insolvencies", "rate"]],
        "likelihood_profiles": _profiles(estimates, settings),
        "covariances": covariances,
        "model_fits": pd.DataFrame(
            [(model, *gaps) for model, gaps in fits.items()],
            columns=["model", "mae", "rmse", "largest"],
        ),
    }


def _sectors(estimates: Estimates, factors: Factors) -> pd.DataFrame:
    table = pd.DataFrame(
        [asdict(estimates.fits[n]) if n in estimates.fits else {} for n in estimates.names],
        columns=[field.name for field in fields(SectorFit)],
        dtype=float,
    )
    counts = estimates.history.years.sector.value_counts()
    return table.assign(
        position=range(len(table)),
        sector=estimates.names,
        years=[counts.get(name, 0) for name in estimates.names],
        rate=pd.Series(factors.rates),
        variance=factors.dependence.variances,
        covariance=factors.dependence.covariance,
        origin=factors.origins,
    )


def _profiles(estimates: Estimates, settings: Settings) -> pd.DataFrame:
    cutoff = -float(special.chdtri(1, (1 - settings.calibration.confidence) / 2)) / 2
    rows: list[tuple[object, ...]] = []
    for sector, years in estimates.history.years.groupby("sector"):
        fit = estimates.fits.get(str(sector))
        if fit and np.isfinite(fit.lr_upper):
            # Squared steps, because the profile is steep on the left of its peak.
            steps = np.linspace(np.sqrt(0.6 * fit.lr_lower), np.sqrt(1.25 * fit.lr_upper), _POINTS)
            grid = np.union1d(steps**2, [fit.lr_lower, fit.variance_mle, fit.lr_upper])
            counts = years.firms.to_numpy(), years.insolvencies.to_numpy()
            heights = likelihood_profile(*counts, grid)
            rows += [(sector, *point, cutoff) for point in zip(grid, heights, strict=True)]
    return pd.DataFrame(rows, columns=["sector", "variance", "log_likelihood", "cutoff"])


def _observed_matrix(estimates: Estimates) -> tuple[list[str], np.ndarray]:
    """The repaired covariance matrix of the series that all share two periods with each other."""
    kept: list[int] = []
    for index in range(len(estimates.names)):
        if np.isfinite(estimates.matrix[index, [*kept, index]]).all():
            kept.append(index)
    block = estimates.matrix[np.ix_(kept, kept)]
    return [estimates.names[i] for i in kept], nearest_psd(block) if kept else block
