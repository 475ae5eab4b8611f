import numpy as np
import pytest
from scipy.stats import multivariate_normal

from tragkraft.engine.challengers import (
    Precision,
    TransitionMatrix,
    asset_correlation,
    migration_loss,
    migration_moments,
    migration_portfolio,
)
from tragkraft.engine.errors import ModelError

# The A and BBB rows and the curves are those of Derviz and Kadlčáková (2001), appendix A1.
A, BBB, BB = 2, 3, 4
ROWS = 100 * np.eye(7, 8)
ROWS[A] = [0.09, 2.27, 91.05, 5.52, 0.74, 0.26, 0.01, 0.06]
ROWS[BBB] = [0.02, 0.33, 5.95, 86.93, 5.30, 1.17, 0.12, 0.18]
ROWS[BB] = [0, 0, 1, 8, 78, 8, 2, 3]
MATRIX = TransitionMatrix(ROWS / 100)
CURVES = 0.01 * np.transpose(
    [
        [3.6, 3.65, 3.72, 4.1, 5.55, 6.05, 15.05],
        [4.17, 4.22, 4.32, 4.67, 6.02, 7.02, 15.02],
        [4.73, 4.78, 4.93, 5.25, 6.78, 8.03, 14.03],
        [5.12, 5.17, 5.32, 5.63, 7.27, 8.52, 13.52],
    ]
)


def book(exposure, rating, sector, **options):
    defaults = {"correlation": [[0.3, 0.1], [0.1, 0.2]], "recovery": 0.5, "forward_curves": CURVES}
    return migration_portfolio(exposure, rating, sector, transitions=MATRIX, **defaults | options)


def two_bonds():
    terms = {"coupon": [0.06, 0.05], "maturity": [5, 3], "recovery": [0.5113, 0.3852]}
    return book([100, 100], [BBB, A], 0, **terms)


def mixed(keep=slice(None)):
    rng = np.random.default_rng(3)
    exposure, count = rng.lognormal(4, 1, 60), np.ones(60)
    exposure[:2], count[:2] = 0.1, 20_000
    return book(
        exposure[keep],
        rng.integers(A, BB + 1, 60)[keep],
        rng.integers(-1, 2, 60)[keep],
        maturity=rng.uniform(0.5, 9, 60)[keep],
        count=count[keep],
        recovery_sd=0.25,
    )


def test_appendix_a1_as_corrected():
    bonds = two_bonds()
    moments = migration_moments(bonds)
    assert bonds.values[0, 0] == pytest.approx(109.35, abs=0.005)
    assert moments.row_mean == pytest.approx([107.069, 106.194], abs=5e-4)
    assert moments.standalone_sd == pytest.approx([2.9905, 1.7137], abs=5e-5)
    assert (moments.mean, moments.sd) == pytest.approx((213.263, 3.515), abs=5e-4)
    assert moments.marginal_sd == pytest.approx([3.515 - 1.7137, 3.515 - 2.9905], abs=5e-4)
    assert MATRIX.joint(BBB, A, 0.3)[BBB, A] == pytest.approx(0.7969, abs=5e-5)


def test_factor_model_of_appendix_a1_as_corrected():
    indices = [[1, 0.16, 0.48], [0.16, 1, 0.34], [0.48, 0.34, 1]]
    matrix = asset_correlation([[0.7, 0.1, 0], [0, 0, 0.8]], indices)
    assert np.sqrt(1 - matrix.diagonal()) == pytest.approx([0.691, 0.6], abs=5e-4)
    assert matrix[0, 1] == pytest.approx(0.296)


@pytest.mark.parametrize("rho", [-0.6, 0, 0.3, 0.99])
def test_joint_migration_is_the_bivariate_normal(rho):
    edges = np.stack(np.meshgrid(MATRIX.thresholds[BB], MATRIX.thresholds[A], indexing="ij"), -1)
    expected = multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(edges)
    joint = MATRIX.joint(BB, A, rho)
    assert joint.cumsum(0).cumsum(1)[:-1, :-1] == pytest.approx(expected, abs=1e-10)
    assert joint.sum(axis=1) == pytest.approx(ROWS[BB] / 100, abs=1e-12)


def test_variance_is_the_sum_over_all_pairs():
    p = mixed(slice(12))
    centred = p.values - (MATRIX.probabilities[p.rating] * p.values).sum(axis=1, keepdims=True)
    variance = 0
    for i in range(12):
        chances = MATRIX.probabilities[p.rating[i]]
        variance += p.count[i] * (chances @ centred[i] ** 2 + chances[-1] * p.exposure[i] ** 2 / 16)
        for j in range(12):
            joint = MATRIX.joint(p.rating[i], p.rating[j], p.correlation[p.sector[i], p.sector[j]])
            variance += p.count[i] * (p.count[j] - (i == j)) * centred[i] @ joint @ centred[j]
    moments = migration_moments(p)
    assert moments.sd == pytest.approx(variance**0.5, rel=1e-9)
    assert moments.sd_contribution.sum() == pytest.approx(moments.sd)


@pytest.mark.parametrize("row", [0, 7])
def test_marginal_risk_is_the_fall_without_the_row(row):
    whole, rest = migration_moments(mixed()), migration_moments(mixed(np.arange(60) != row))
    assert whole.marginal_sd[row] == pytest.approx(whole.sd - rest.sd)


def test_simulation_finds_the_enumerated_two_bond_distribution():
    bonds = two_bonds()
    losses = (bonds.unchanged_value.sum() - np.add.outer(*bonds.values)).ravel()
    order = np.argsort(losses)
    losses, chances = losses[order], MATRIX.joint(BBB, A, 0.3).ravel()[order]
    result = migration_loss(bonds, [0.95, 0.99], key="two bonds")
    var = losses[np.searchsorted(chances.cumsum(), result.levels)]
    es = var + np.maximum(losses - var[:, None], 0) @ chances / (1 - result.levels)
    assert result.var == pytest.approx(var)
    assert (np.abs(result.es - es) < 3.5 * result.es_error).all()


def test_simulation_has_the_analytic_moments():
    moments = migration_moments(mixed())
    result = migration_loss(mixed(), [0.5, 0.99], key="mixed", precision=Precision(0.01))
    assert result.expected_loss == pytest.approx(moments.expected_loss, rel=0.015)
    assert abs(result.expected_loss - moments.expected_loss) < 3.5 * result.expected_loss_error
    sd = np.sqrt(result.probabilities @ (result.losses - moments.expected_loss) ** 2)
    assert sd == pytest.approx(moments.sd, rel=0.015)


def test_a_huge_safe_loan_gets_a_sharp_shortfall():
    # It matures within the year, so it loses nothing unless it defaults.
    loan = book([1e9], A, 0, maturity=1, coupon=0)
    result = migration_loss(loan, [0.99], key="huge")
    assert (result.var[0], result.converged) == (0, True)
    assert abs(result.es[0] - 0.0006 * 5e8 / 0.01) < 3.5 * result.es_error[0]


def test_missing_terms_are_par_and_counted():
    loans = book(
        [100] * 3, BBB, 0, maturity=[np.nan, 7.3, 0.2], forward_curves=np.full((7, 1), 0.05)
    )
    assert (loans.assumed_maturities, loans.assumed_coupons) == (1, 3)
    assert loans.unchanged_value == pytest.approx(105, abs=0.02)


def test_value_is_continuous_in_maturity():
    values = book([100] * 3, BBB, 0, coupon=0.06, maturity=[3 - 1e-9, 3, 3 + 1e-9]).values
    assert values == pytest.approx(np.tile(values[1], (3, 1)))


@pytest.mark.parametrize("multiple", [0, 0.4, 1, 2.5, 50])
def test_shifted_matrix_scales_defaults_and_moves_all_migration_one_way(multiple):
    base, shifted = MATRIX.probabilities, MATRIX.shifted(multiple).probabilities
    assert shifted[:, -1] == pytest.approx(np.minimum(1, multiple * base[:, -1]), abs=1e-12)
    assert (np.sign(multiple - 1) * (base - shifted).cumsum(axis=1) > -1e-12).all()
    assert (shifted[base == 0] == 0).all()
    assert np.allclose(shifted, base) == (multiple == 1)


def test_a_published_matrix_with_rounding_and_a_default_row(shared):
    path = shared / "cases/development-banks/transition_matrix_percent.csv"
    rows = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 19)) / 100
    matrix = TransitionMatrix(rows)
    assert matrix.probabilities[:, -1] == pytest.approx(rows[:-1, -1])
    assert matrix.probabilities.sum(axis=1) == pytest.approx(1)
    assert matrix.shifted(2).probabilities[0, 0] < rows[0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correlation": [[0.1, 0.5], [0.5, 0.1]]}, "semidefinite"),
        ({"recovery_sd": 0.5}, "too large"),
        ({"forward_curves": CURVES * 100}, "forward rate"),
        ({"forward_curves": CURVES[:3]}, "7 forward curves"),
        ({"coupon": 6}, "coupon"),
        ({"count": 1.5}, "whole"),
    ],
)
def test_bad_terms_are_refused(options, message):
    with pytest.raises(ModelError, match=message):
        book([100], BBB, 0, **options)


def test_a_row_that_does_not_sum_to_one_is_refused():
    with pytest.raises(ModelError, match=r"Row 1 .* sums to 0\.95"):
        TransitionMatrix(np.array([[0.9, 0.05]]))
