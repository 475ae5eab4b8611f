"""CreditMetrics: inputs and analytic moments (Derviz and Kadlčáková 2001, section 4.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..checks import ANY, loan_counts, numbers, whole_numbers
from ..errors import ModelError
from .revaluation import horizon_values, par_coupon
from .transitions import MAX_CORRELATION, TransitionMatrix, hermite_terms

_STANDARD_MATURITY = 2.5


@dataclass(frozen=True)
class MigrationPortfolio:
    """Revalued loans, as `migration_portfolio` builds them.

    values (n, R + 1): one loan's value at the horizon by rating, and its mean value in default.
    correlation (K + 1, K + 1): asset correlation of two borrowers by sector. The last sector
    is that of the borrowers who follow no factor.
    """

    transitions: TransitionMatrix
    correlation: Floats
    exposure: Floats
    count: Ints
    rating: Ints
    sector: Ints
    recovery_sd: Floats
    values: Floats
    assumed_maturities: int
    assumed_coupons: int

    @property
    def unchanged_value(self) -> Floats:
        """(n,): one loan's value if it keeps its rating. Losses are measured from it."""
        return self.values[np.arange(len(self.rating)), self.rating]


@dataclass(frozen=True)
class MigrationMoments:
    """Mean and deviation of the portfolio's value at the horizon, and (n,) figures by row.

    `marginal_sd` is what `sd` would fall by without the row. `sd_contribution` sums to `sd`.
    """

    mean: float
    sd: float
    expected_loss: float
    row_mean: Floats
    standalone_sd: Floats
    marginal_sd: Floats
    sd_contribution: Floats


def asset_correlation(weights: ArrayLike, index_correlation: ArrayLike) -> Floats:
    """(K, K) correlations W C Wᵀ of two borrowers, from their sectors' weights (K, F) on indices.

    A borrower's specific weight is √(1 − diagonal).
    """
    weights = np.atleast_2d(numbers("An index weight", weights, ANY))
    indices = _covariance_matrix("The index correlation", index_correlation)
    if weights.shape[1] != len(indices) or not np.allclose(indices.diagonal(), 1):
        raise ModelError("The index correlation needs one row per index and a diagonal of 1.")
    return np.asarray(weights @ indices @ weights.T)


def _covariance_matrix(name: str, values: ArrayLike) -> Floats:
    matrix = np.atleast_2d(numbers(name, values, -1, 1))
    if matrix.shape != (len(matrix), len(matrix)) or not np.allclose(matrix, matrix.T):
        raise ModelError(f"{name} must be a square, symmetric matrix.")
    if np.linalg.eigvalsh(matrix).min() < -1e-10:
        raise ModelError.of("not-semidefinite", name=name)
    return matrix


def migration_portfolio(
    exposure: ArrayLike,
    rating: ArrayLike,
    sector: ArrayLike,
    *,
    transitions: TransitionMatrix,
    forward_curves: ArrayLike,
    correlation: ArrayLike,
    recovery: ArrayLike,
    recovery_sd: ArrayLike = 0.0,
    maturity: ArrayLike = np.nan,
    coupon: ArrayLike = np.nan,
    count: ArrayLike | None = None,
) -> MigrationPortfolio:
    """Revalues n borrowers, or rows of `count` identical ones, in every rating and in default.

    `rating` indexes the rows of `transitions` and `forward_curves`, and `sector` those of
    `correlation` (K, K), with −1 for none. `recovery` and `recovery_sd` are shares of exposure:
    a seniority table indexed by each row's class, or 1 − LGD. A maturity of NaN is 2.5 years and
    a coupon of NaN is the par coupon; the result counts both.
    """
    n, ratings = np.size(exposure), len(transitions.probabilities)
    exposure = numbers("exposure", exposure, 0, rows=n)
    rating = whole_numbers("rating", rating, 0, ratings - 1, rows=n)
    matrix = _covariance_matrix("The asset correlation", correlation)
    numbers("An asset correlation", matrix.diagonal(), 0, MAX_CORRELATION)
    sector = whole_numbers("sector", sector, -1, len(matrix) - 1, rows=n)
    recovery = numbers("recovery", recovery, 0, 1, rows=n)
    recovery_sd = numbers("recovery_sd", recovery_sd, 0, rows=n)
    too_wide = (recovery_sd > 0) & (recovery_sd**2 >= recovery * (1 - recovery))
    if too_wide.any():
        raise ModelError.of("recovery-sd", row=int(np.argmax(too_wide)) + 1)
    if np.shape(forward_curves)[:1] != (ratings,):
        raise ModelError(f"Give {ratings} forward curves, one per rating of the transition matrix.")
    maturity = numbers("maturity", maturity, 0, rows=n, missing=True)
    coupon = numbers("coupon", coupon, ANY, rows=n, missing=True)
    years = np.where(np.isnan(maturity), _STANDARD_MATURITY, maturity)
    paid = np.where(np.isnan(coupon), par_coupon(forward_curves, rating, years), coupon)
    values = np.column_stack([horizon_values(forward_curves, paid, years), recovery])
    return MigrationPortfolio(
        transitions=transitions,
        correlation=np.pad(matrix, (0, 1)),
        exposure=exposure,
        count=loan_counts(count, n),
        rating=rating,
        sector=np.where(sector < 0, len(matrix), sector),
        recovery_sd=recovery_sd,
        values=exposure[:, None] * values,
        assumed_maturities=int(np.isnan(maturity).sum()),
        assumed_coupons=int(np.isnan(coupon).sum()),
    )


def migration_moments(portfolio: MigrationPortfolio) -> MigrationMoments:
    """Exact moments in time linear in the rows.

    A loan's value is a sum of steps at its rating's thresholds. So two loans' covariance is
    Σₙ ρⁿ aₙ bₙ, with a and b their steps summed against the Hermite terms, and the sums over
    all pairs need only the totals by rating and sector.
    """
    p, count = portfolio, portfolio.count
    chances = p.transitions.probabilities[p.rating]
    mean = (chances * p.values).sum(axis=1)
    variance = (chances * (p.values - mean[:, None]) ** 2).sum(axis=1)
    variance += chances[:, -1] * (p.exposure * p.recovery_sd) ** 2

    terms = hermite_terms(p.transitions.thresholds, p.correlation)
    powers = p.correlation[:, :, None] ** np.arange(1, terms.shape[-1] + 1)
    steps = np.diff(p.values, axis=1)
    totals = np.zeros((len(p.correlation), *terms.shape[:2]))
    np.add.at(totals, (p.sector, p.rating), count[:, None] * steps)
    seen_from = np.einsum("kln,ln->kn", powers, np.einsum("lrt,rtn->ln", totals, terms))

    with_all, with_twin = np.zeros(len(mean)), np.zeros(len(mean))
    group = p.sector * len(terms) + p.rating
    for members in np.unique(group):
        rows = np.flatnonzero(group == members)
        k, r = divmod(int(members), len(terms))
        with_all[rows] = steps[rows] @ (terms[r] @ seen_from[k])
        within = (terms[r] * powers[k, k]) @ terms[r].T
        with_twin[rows] = ((steps[rows] @ within) * steps[rows]).sum(axis=1)

    # `with_all` took each loan's covariance with itself for that with a twin.
    covariance = count * (with_all + variance - with_twin)
    standalone = count * (variance + (count - 1) * with_twin)
    total = max(float(covariance.sum()), 0.0)
    sd = total**0.5
    return MigrationMoments(
        mean=float(count @ mean),
        sd=sd,
        expected_loss=float(count @ (p.unchanged_value - mean)),
        row_mean=count * mean,
        standalone_sd=np.sqrt(standalone),
        marginal_sd=sd - np.sqrt(np.maximum(total - 2 * covariance + standalone, 0)),
        sd_contribution=covariance / sd if sd else covariance,
    )
