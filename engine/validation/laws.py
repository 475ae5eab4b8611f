"""Textbook laws fitted to a loss distribution (Okae-Asante 2016, section 4.6)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import minimize

from ..arrays import Floats
from ..errors import ModelError
from .inconclusive import MIN_LOSS_CLASSES, Inconclusive, too_few

# Classes are narrow in both tails, so that a long grid costs no more than a short one.
_CLASS_LEVELS = special.ndtr(np.linspace(-4, 4.5, 120))


@dataclass(frozen=True)
class LawFit:
    """One law. `var`, `var_error` and `exceedance` have an entry per level.

    var_error: the law's VaR over the distribution's, minus 1; NaN where the latter is 0.
    exceedance: the law's chance of a loss above the distribution's VaR, ideally 1 − level.
    distance: the largest gap between the two distribution functions.
    divergence: Kullback and Leibler's, over the classes; the fit minimises it.
    """

    law: str
    parameters: dict[str, float]
    var: Floats
    var_error: Floats
    exceedance: Floats
    distance: float
    divergence: float
    converged: bool


@dataclass(frozen=True)
class _Law:
    """A law on losses in units of their mean, searched over free coordinates."""

    start: Callable[[float], list[float]]  # from the coefficient of variation
    parameters: Callable[[Floats, float], dict[str, float]]  # from coordinates and the unit
    cdf: Callable[..., Floats]
    quantile: Callable[..., Floats]


def _beta(free: Floats, unit: float) -> dict[str, float]:
    """Searching by mean and deviation stays stable as the upper end runs off to infinity."""
    alpha, beta, mean, sd = np.exp(free)
    width = sd * (alpha + beta) * np.sqrt((alpha + beta + 1) / (alpha * beta))
    lower = mean - width * alpha / (alpha + beta)
    return {"alpha": alpha, "beta": beta, "lower": unit * lower, "upper": unit * (lower + width)}


_LAWS = {
    "beta": _Law(
        lambda cv: [-2 * np.log(cv), np.log(100 / cv**2), 0, np.log(cv)],
        _beta,
        lambda x, a, b, low, high: special.betainc(a, b, np.clip((x - low) / (high - low), 0, 1)),
        lambda p, a, b, low, high: low + (high - low) * special.betaincinv(a, b, p),
    ),
    "gamma": _Law(
        lambda cv: [-2 * np.log(cv), 0],
        lambda free, unit: {"shape": np.exp(free[0]), "scale": unit * np.exp(free[1] - free[0])},
        lambda x, shape, scale: special.gammainc(shape, x / scale),
        lambda p, shape, scale: scale * special.gammaincinv(shape, p),
    ),
    "log-normal": _Law(
        lambda cv: [np.log(np.log1p(cv**2)) / 2, -np.log1p(cv**2) / 2],
        lambda free, unit: {"mu": free[1] + np.log(unit), "sigma": np.exp(free[0])},
        lambda x, mu, sigma: special.ndtr((np.log(x) - mu) / sigma),
        lambda p, mu, sigma: np.exp(mu + sigma * special.ndtri(p)),
    ),
    "weibull": _Law(
        lambda cv: [-np.log(cv), 0],
        lambda free, unit: {"shape": np.exp(free[0]), "scale": unit * np.exp(free[1])},
        lambda x, shape, scale: -np.expm1(-((x / scale) ** shape)),
        lambda p, shape, scale: scale * (-np.log1p(-p)) ** (1 / shape),
    ),
}


def fit_loss_laws(
    losses: ArrayLike, probabilities: ArrayLike, levels: ArrayLike
) -> tuple[LawFit, ...] | Inconclusive:
    """Fits four-parameter beta, gamma, log-normal and Weibull laws; the closest comes first.

    `losses` rise from 0 or more. Each stands for the interval up to the midpoints with its
    neighbours, and the likelihood is that of such intervals, so a mass at 0 does no harm.
    Probability that is missing from the grid counts as lying above it.
    """
    x, p, at = (
        np.atleast_1d(np.asarray(a, dtype=np.float64)) for a in (losses, probabilities, levels)
    )
    if x.ndim != 1 or x.shape != p.shape or not (np.isfinite(x) & (x >= 0) & (p >= -1e-12)).all():
        raise ModelError("Give one probability per loss, all finite and none negative.")
    if (np.diff(x) <= 0).any() or not at.size or not ((at > 0) & (at < 1)).all():
        raise ModelError("Losses must rise, and levels lie between 0 and 1.")
    if not at.max() <= p.sum() <= 1 + 1e-6:
        raise ModelError(f"Probabilities sum to {p.sum():.6g}: not above the levels, or above 1.")
    p = np.maximum(p, 0)
    cumulative = np.minimum(np.cumsum(p), 1)
    cuts = np.unique(np.searchsorted(cumulative, _CLASS_LEVELS))
    cuts = cuts[cuts < len(x) - 1]
    if len(cuts) + 1 < MIN_LOSS_CLASSES:
        return too_few("distinct sizes of loss", len(cuts) + 1, MIN_LOSS_CLASSES)
    midpoints = (x[:-1] + x[1:]) / 2
    mass = np.diff(cumulative[cuts], prepend=0, append=1)
    mean = float(p @ x)
    cv = float(np.sqrt(p @ (x / mean - 1) ** 2))
    var = x[np.minimum(np.searchsorted(cumulative, at), len(x) - 1)]

    fits = []
    for name, law in _LAWS.items():
        free, divergence, converged = _search(law, midpoints[cuts] / mean, mass, cv)
        parameters = {key: float(value) for key, value in law.parameters(free, mean).items()}
        values = parameters.values()
        fitted = law.quantile(at, *values)
        with np.errstate(divide="ignore", over="ignore"):
            exceedance, everywhere = 1 - law.cdf(var, *values), law.cdf(midpoints, *values)
        fits.append(
            LawFit(
                law=name,
                parameters=parameters,
                var=fitted,
                var_error=fitted / np.where(var > 0, var, np.nan) - 1,
                exceedance=exceedance,
                distance=float(np.abs(everywhere - cumulative[:-1]).max()),
                divergence=divergence,
                converged=converged,
            )
        )
    return tuple(sorted(fits, key=lambda fit: fit.divergence))


def _search(law: _Law, edges: Floats, mass: Floats, cv: float) -> tuple[Floats, float, bool]:
    def divergence(free: Floats) -> float:
        with np.errstate(over="ignore"):
            cdf = law.cdf(edges, *law.parameters(free, 1.0).values())
        classes = np.maximum(np.diff(cdf, prepend=0, append=1), 1e-300)
        return float(special.rel_entr(mass, classes).sum())

    start = np.array(law.start(cv))
    result = minimize(
        divergence,
        start,
        method="Nelder-Mead",
        bounds=[(value - 12, value + 12) for value in start],
        options={
            "initial_simplex": start + 0.2 * np.eye(len(start) + 1, len(start), k=-1),
            "xatol": 1e-4,
            "fatol": 1e-10,
            "maxiter": 3000,
            "maxfev": 5000,
        },
    )
    return result.x, float(result.fun), bool(result.success)
