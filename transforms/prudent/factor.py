"""The one factor that multiplies all of a bank's PDs in the prudent view."""

from collections.abc import Iterable

import numpy as np

from ...data.settings.prudent import PrudentSettings
from ...engine.credit import Model, Portfolio
from ...engine.prudent import SCORES, FactorTable, gamma_quantiles, pooled_factor
from ..calibrate.prudence import Prudence

FACTOR_STEPS = ("dependence", "outlook", "own_error")


def factor_steps(portfolio: Portfolio, options: PrudentSettings, prudence: Prudence) -> list[str]:
    """Those of `FACTOR_STEPS` that can change this portfolio's factor."""
    held = np.count_nonzero(portfolio.sector_expected_loss)
    changes = (
        options.dependence and held > 1,
        held and np.any(prudence.outlooks),
        prudence.own_variance,
    )
    return [step for step, changed in zip(FACTOR_STEPS, changes, strict=True) if changed]


def prudent_factor(
    portfolio: Portfolio,
    model: Model,
    options: PrudentSettings,
    prudence: Prudence,
    steps: tuple[str, ...] = FACTOR_STEPS,
    pinned: Iterable[float] = (),
) -> FactorTable:
    """The headline `model`'s factors after these `steps`, pooled by the sectors' expected loss.

    `pinned` has each sector's fixed factor, or NaN. The portfolio's PDs include it already.
    """
    covariance = model.covariance
    variances = np.diag(covariance)
    scale = np.sqrt(np.outer(variances, variances))
    correlation = np.divide(covariance, scale, out=np.zeros_like(scale), where=scale > 0)
    if "dependence" in steps and options.dependence:
        observed = np.maximum(prudence.correlation, options.least_correlation)
        correlation = np.maximum(correlation, observed)
    np.fill_diagonal(correlation, 1.0)
    quantiles = np.array([gamma_quantiles(variance) for variance in variances])
    fixed_at = np.ones((len(variances), 1))
    for sector, value in enumerate(pinned):
        if value > 0:
            quantiles[sector], fixed_at[sector] = 1.0, value
    if "outlook" in steps:
        # The worse of the two at each probability, so that a good outlook flatters nobody,
        # and a fixed factor does not rule out the outlook's worse years.
        quantiles = np.maximum(quantiles, prudence.outlooks / fixed_at)
    shares = portfolio.sector_expected_loss / (portfolio.expected_loss or 1.0)
    pooled = pooled_factor(quantiles.reshape(len(shares), len(SCORES)), shares, correlation)
    return pooled.times_gamma(prudence.own_variance if "own_error" in steps else 0.0)
