"""What the prudent view of all banks shares: the outlook, correlations and the own variance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ...data.quarter import Quarter
from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.settings.prudent import MOST_OWN_VARIANCE, PrudentSettings
from ...engine.arrays import Floats
from ...engine.prudent import SCORES, Outlook, fit_outlook, fit_own_variance
from ..common.periods import with_months

# Fitted to the lenders of the US Farm Credit System in 2004 to 2007: see docs/prudent-view.md.
OWN_VARIANCE = 0.6
OUTLOOK_LEVELS = (0.95, 0.99, 0.999)  # at which it is shown and tested
_RISE_YEARS = 5
_DEFAULT_WEIGHT = 30  # The default counts as much as this many bank-years.

Parameter = tuple[str, float, str]


@dataclass(frozen=True)
class Prudence:
    """The prudent view's estimates for the K sectors and M macro series of a run.

    `outlooks` (K + M, scores) are quantiles of next year's factors on PDs, and `correlation`
    (K + M, K + M) is that of the observed default rates. Without a history both are 0.
    `own_variance` is that of the factor on all of one bank's PDs.
    """

    outlooks: Floats | float = 0.0
    correlation: Floats | float = 0.0
    own_variance: float = OWN_VARIANCE
    parameters: tuple[Parameter, ...] = ()


def fit_prudence(
    years: pd.DataFrame,
    names: Sequence[str],
    own: Parameter,
    options: PrudentSettings,
    until: Quarter | None,
) -> tuple[Prudence, list[Finding]]:
    """The estimates for the factors of these `names`, from the sectors' complete `years`."""
    outlooks, shown = _outlook_factors(years, names, options, until)
    worst, findings = downturn(years, options)
    return Prudence(outlooks, own_variance=own[1], parameters=(own, *worst, *shown)), findings


def sector_outlooks(years: pd.DataFrame, until: Quarter | None = None) -> dict[str, Outlook]:
    """Each sector's outlook for the twelve months after `until`, or else after its last year."""
    outlooks = {}
    for sector, own in years.sort_values("year").groupby("sector"):
        ahead = until.year + until.number / 4 - own.year.max() if until else 1.0
        counts = own.firms.to_numpy(), own.insolvencies.to_numpy()
        outlooks[str(sector)] = fit_outlook(*counts, own.year.to_numpy(), ahead)
    return outlooks


def _outlook_factors(
    years: pd.DataFrame, names: Sequence[str], options: PrudentSettings, until: Quarter | None
) -> tuple[Floats | float, list[Parameter]]:
    """The outlooks as multiples of the rate that PDs stand for, (names, scores), and their rows.

    A factor without a history takes the geometric mean of the others.
    """
    if years.empty or not options.outlook:
        return 0.0, []
    # The outlook adds half a default to each year, which must not count as a rise.
    usual = ((years.insolvencies + 0.5) / years.firms).groupby(years.sector).mean()
    factors = {
        sector: outlook.rates / (outlook.mean if options.pds_follow_cycle else usual[sector])
        for sector, outlook in sector_outlooks(years, until).items()
    }
    parameters = [
        (f"outlook_{name}:{sector}", float(np.interp(special.ndtri(level), SCORES, own)), "fitted")
        for sector, own in factors.items()
        for name, level in (("median", 0.5), ("99", 0.99))
    ]
    typical = np.exp(np.log(list(factors.values())).mean(axis=0))
    return np.array([factors.get(name, typical) for name in names]), parameters


def downturn(
    years: pd.DataFrame, options: PrudentSettings
) -> tuple[list[Parameter], list[Finding]]:
    """The steepest rise of the default rate within five years, and a note if it is no downturn."""
    if not years.insolvencies.any():
        return [], [Finding.of("note", Message("no-downturn.no-history"))]
    # Against each sector's own rate, so that a sector that joins late changes nothing.
    totals = years.groupby("sector")[["insolvencies", "firms"]].transform("sum")
    usual = (years.firms * totals.insolvencies / totals.firms).groupby(years.year).sum()
    counts = years.insolvencies.groupby(years.year).sum()[usual > 0]
    # A standard error either way keeps a rise from two defaults to five from counting.
    low, high = ((counts + sign * np.sqrt(counts + 1)) / usual[counts.index] for sign in (-1, 1))
    rise = max(1.0, *(low[year] / high.loc[year - _RISE_YEARS : year].min() for year in low.index))
    span = {"first": str(years.year.min()), "last": str(years.year.max())}
    note = Finding.of("note", Message("no-downturn", ratio=options.downturn_ratio, **span))
    return [("steepest_rise", float(rise), "fitted")], [
        note
    ] if rise < options.downturn_ratio else []


def own_variance(
    options: PrudentSettings,
    losses: pd.DataFrame | None = None,
    forecasts: pd.DataFrame | None = None,
    until: Quarter | None = None,
) -> Parameter:
    """The variance of a bank's own error: given, else fitted as far as the data goes.

    `losses` are the rows of realised_losses.csv, of which the complete years up to `until` count.
    `forecasts` are those of `earlier_forecasts`.
    """
    if options.own_variance is not None:
        return "own_variance", options.own_variance, "given"
    fitted, weight = 0.0, 0
    if losses is not None and forecasts is not None and len(losses) and len(forecasts):
        fitted, weight = fitted_own_variance(with_months(losses, until), forecasts)
    variance = (weight * min(fitted, MOST_OWN_VARIANCE) + _DEFAULT_WEIGHT * OWN_VARIANCE) / (
        weight + _DEFAULT_WEIGHT
    )
    # Two digits, so that one corrected figure seldom recomputes every bank.
    return "own_variance", float(f"{variance:.2g}"), "fitted" if weight else "default"


def fitted_own_variance(losses: pd.DataFrame, forecasts: pd.DataFrame) -> tuple[float, int]:
    """The estimate and its degrees of freedom, from losses that have `start` and `months`."""
    yearly = losses.assign(year=losses.start // 12).dropna(subset="loss")
    sums = yearly.groupby(["bank_id", "year"])[["loss", "months"]].sum()
    rows = forecasts.merge(sums[sums.months == 12].reset_index())
    # A year of net recoveries had no loss.
    columns = rows.expected, rows.loss.clip(lower=0), rows.typical, rows.year
    return fit_own_variance(*(column.to_numpy() for column in columns))
