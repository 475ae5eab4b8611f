"""CreditPortfolioView's economy (Derviz and Kadlčáková 2001, section 4.4, eq. 9 to 11)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, roots_hermitenorm

from ..arrays import Floats
from ..checks import ANY, numbers, positive
from ..errors import ModelError

MIN_MACRO_YEARS = 10
_SPARE_YEARS = 5  # left over after the coefficients, to estimate the shocks from


@dataclass(frozen=True)
class MacroModel:
    """Yearly default rates of K sectors, driven by M macroeconomic series.

    logit(rate) = intercept + loadings · X + u, and each X = drift + Σ lags · its past + v.
    Shapes: intercept, average_rate, r_squared (K,); loadings (K, M); drift (M,); lags and recent
    (M, order), the latest year first; covariance (M + K, M + K) of the normal shocks (v, u).
    """

    intercept: Floats
    loadings: Floats
    drift: Floats
    lags: Floats
    covariance: Floats
    recent: Floats
    average_rate: Floats
    r_squared: Floats

    def simulate(self, rng: np.random.Generator, size: int, *, years: int = 1) -> Floats:
        """(size, years, K) default rates for the years after the last one fitted."""
        noise = rng.standard_normal((size, years, len(self.covariance)))
        return np.asarray(expit(self._propagate(noise)[1]))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """(size, K): next year's default rates over their historical average."""
        return self.simulate(rng, size)[:, 0] / self.average_rate

    def expected_rates(self, path: ArrayLike) -> Floats:
        """(years, K) mean default rates, given a path (years, M) that starts next year.

        A NaN leaves that value to the model, given all the others. All NaN is the forecast.
        """
        path = numbers("The macroeconomic path", path, ANY, missing=True)
        if path.ndim != 2 or not len(path) or path.shape[1] != len(self.drift):
            raise ModelError(
                f"A macroeconomic path needs one row per year and {len(self.drift)} columns."
            )
        # Everything is linear in the noise, so unit impulses give the joint normal law.
        shocks = len(path) * len(self.covariance)
        impulses = np.eye(shocks + 1, shocks, k=-1).reshape(shocks + 1, len(path), -1)
        series, index = (x.reshape(shocks + 1, -1) for x in self._propagate(impulses))
        given = ~np.isnan(path.ravel())
        moves, gap = (series[1:] - series[0])[:, given], (path.ravel() - series[0])[given]
        scale = np.linalg.norm(moves, axis=0)
        response = index[1:] - index[0]
        explained = np.linalg.pinv(moves / scale) @ response
        mean = index[0] + (gap / scale) @ explained
        sd = np.linalg.norm(response - (moves / scale) @ explained, axis=0)
        nodes, weights = roots_hermitenorm(48)
        rates = expit(mean[:, None] + sd[:, None] * nodes) @ weights / weights.sum()
        return np.asarray(rates.reshape(len(path), -1))

    def pd_multiples(self, path: ArrayLike, *, against_forecast: bool = False) -> Floats:
        """(years, K): the factor on each sector's PDs that a macroeconomic path implies.

        It is the expected rate over the historical average, which suits through-the-cycle PDs.
        For PDs that already reflect the outlook, take it `against_forecast`.
        """
        rates = self.expected_rates(path)
        if against_forecast:
            return rates / self.expected_rates(np.full(np.shape(path), np.nan))
        return rates / self.average_rate

    def _propagate(self, noise: Floats) -> tuple[Floats, Floats]:
        """Series (size, years, M) and logits (size, years, K) from independent unit noise."""
        # A root of the correlation, since the series' units may lie many powers of ten apart.
        sd = np.sqrt(self.covariance.diagonal())
        scale = np.where(sd > 0, sd, 1)
        variances, axes = np.linalg.eigh(self.covariance / np.outer(scale, scale))
        root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T * sd
        shocks = (noise.reshape(-1, len(root)) @ root).reshape(noise.shape)
        series, own = np.split(shocks, [len(self.drift)], axis=2)
        past = list(self.recent.T)
        for year in range(series.shape[1]):
            series[:, year] += self.drift + sum(b * past[i] for i, b in enumerate(self.lags.T))
            past.insert(0, series[:, year])
        return series, self.intercept + np.tensordot(series, self.loadings, (2, 1)) + own


def fit_macro_model(
    macro: ArrayLike, defaults: ArrayLike, firms: ArrayLike, *, order: int = 2
) -> MacroModel:
    """Least squares on consecutive years, oldest first: macro (T, M), defaults and firms (T, K).

    The logit is that of (defaults + ½) / (firms + 1), so a year without defaults can be used.
    """
    macro = numbers("A macroeconomic value", macro, ANY)
    defaults, firms = numbers("defaults", defaults, 0), positive("firms", firms)
    if macro.ndim != 2 or defaults.ndim != 2 or defaults.shape != firms.shape:
        raise ModelError(
            "Give macro as (years, series), and defaults and firms as (years, sectors)."
        )
    years, count = macro.shape
    if len(defaults) != years or not count or order < 0:
        raise ModelError("Give one or more series for the years of the defaults, and an order ≥ 0.")
    if (defaults > firms).any() or not defaults.any(axis=0).all():
        raise ModelError.of("macro-defaults")
    needed = max(MIN_MACRO_YEARS, max(count, 2 * order) + 1 + _SPARE_YEARS)
    if years < needed:
        raise ModelError.of("macro-years", series=count, order=order, needed=needed, years=years)

    logit = np.log((defaults + 0.5) / (firms - defaults + 0.5))
    intercept, loadings, own = _regress(macro, logit)
    drift, lags = np.empty(count), np.empty((count, order))
    innovations = np.empty((years - order, count))
    for j in range(count):
        window = np.lib.stride_tricks.sliding_window_view(macro[:, j], order + 1)[:, ::-1]
        drift[j : j + 1], lags[j : j + 1], innovations[:, j : j + 1] = _regress(
            window[:, 1:], window[:, :1]
        )
    # The first years have no innovations. They still count towards the sectors' own shocks.
    shocks = np.hstack(
        [
            np.pad(innovations, ((order, 0), (0, 0))) / np.sqrt(years - 2 * order - 1),
            own / np.sqrt(years - count - 1),
        ]
    )
    spread = logit.var(axis=0)
    unexplained = np.divide(own.var(axis=0), spread, out=np.ones_like(spread), where=spread > 1e-20)
    return MacroModel(
        intercept=intercept,
        loadings=loadings,
        drift=drift,
        lags=lags,
        covariance=shocks.T @ shocks,
        recent=macro[::-1][:order].T,
        average_rate=(defaults / firms).mean(axis=0),
        r_squared=1 - unexplained,
    )


def _regress(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """Intercepts, slopes (columns of y, columns of x) and residuals."""
    scale = np.abs(x).max(axis=0)
    scale[scale == 0] = 1
    design = np.column_stack([np.ones(len(x)), x / scale])
    solution, _, rank, _ = np.linalg.lstsq(design, y, rcond=1e-10)
    if rank < design.shape[1]:
        raise ModelError.of("macro-collinear")
    return solution[0], solution[1:].T / scale, y - design @ solution
