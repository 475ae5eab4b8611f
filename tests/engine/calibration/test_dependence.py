import numpy as np
import pytest
from scipy import optimize

from tragkraft.engine.calibration import (
    distances,
    fit_background,
    fit_dependence,
    fit_theta,
    sample_covariance,
)
from tragkraft.engine.calibration.dependence import model_distances
from tragkraft.engine.credit import MODELS, Independent, OneFactor

VARIANCES = np.array([0.1, 0.25, 0.4, 0.3])


def with_diagonal(matrix, variances):
    matrix = np.array(matrix, float)
    np.fill_diagonal(matrix, variances)
    return matrix


def empirical(sectors, years, seed):
    rng = np.random.default_rng(seed)
    common = rng.gamma(3, 1 / 3, (years, 4)) @ rng.dirichlet(np.ones(4), sectors).T
    return sample_covariance(common * rng.gamma(rng.uniform(4, 40, sectors), 1, (years, sectors)))


def fits(matrix, **options):
    return {fit.model: fit for fit in fit_dependence(matrix, **options)}


def third_cumulant(model, weights):
    own = model.own_shape @ (model.own_scale * weights) ** 3
    return 2 * (own + model.background_shape @ (model.loadings @ weights) ** 3)


@pytest.mark.parametrize(
    ("model", "matrix"),
    [
        ("independent", np.diag(VARIANCES)),
        ("one-factor", np.full((4, 4), 0.2)),
        ("compound-gamma", with_diagonal(np.full((4, 4), 0.07), VARIANCES)),
        ("hidden-gamma", with_diagonal(1.5 * np.outer(VARIANCES, VARIANCES), VARIANCES)),
    ],
)
def test_each_model_recovers_its_own_matrix_and_cbv_all_of_them(model, matrix):
    found = fits(matrix)
    assert found[model].covariance == pytest.approx(matrix, abs=1e-8)
    assert found["cbv"].largest < 1e-8
    assert list(found) == [name for name in MODELS if name != "buergisser"]


@pytest.mark.parametrize("seed", range(3))
def test_no_parameters_in_range_fit_better(seed):
    matrix = empirical(4, 6, seed) * np.outer(*[[0.3, 1, 1, 2]] * 2)
    found = fits(matrix, background_factors=1)
    problems = {
        "compound-gamma": (lambda c, v: np.full((4, 4), c), lambda x: x[1:] - x[0]),
        "hidden-gamma": (lambda theta, v: theta * np.outer(v, v), lambda x: 1 - x[0] * x[1:]),
    }
    for model, (pairs, room) in problems.items():
        best = optimize.minimize(
            lambda x, pairs=pairs: distances(matrix, with_diagonal(pairs(x[0], x[1:]), x[1:]))[1],
            np.r_[0.0, np.diag(matrix)],
            method="SLSQP",
            bounds=[(0, None)] * 5,
            constraints={"type": "ineq", "fun": room},
            options={"ftol": 1e-14, "maxiter": 500},
        )
        assert found[model].rmse == pytest.approx(best.fun, rel=1e-5)
        assert found["cbv"].rmse <= found[model].rmse + 1e-9


def test_negative_covariances_leave_the_sectors_independent():
    matrix = np.array([[0.2, -0.1], [-0.1, 0.3]])
    found = fits(matrix)
    for model in ("compound-gamma", "hidden-gamma", "cbv"):
        assert found[model].covariance == pytest.approx(np.diag([0.2, 0.3]))


@pytest.mark.parametrize("variances", [[0.3], [0.0, 0.0], [0.2, 0.0, 0.3]])
def test_sectors_without_variance_stay_constant(variances):
    matrix = with_diagonal(0.5 * np.outer(variances, variances), variances)
    found = fits(matrix)
    for model in ("compound-gamma", "hidden-gamma", "cbv"):
        assert found[model].covariance == pytest.approx(matrix, abs=1e-8)
    assert not any(fit.covariance[np.equal(variances, 0)].any() for fit in found.values())


def test_theta_is_the_slope_within_its_range():
    products = np.outer(VARIANCES, VARIANCES)
    gappy = 2 * products
    gappy[0, 1] = gappy[1, 0] = np.nan
    assert fit_theta(VARIANCES, gappy) == pytest.approx(2)
    assert fit_theta(VARIANCES, 9 * products) == pytest.approx(1 / 0.4)
    assert fit_theta(VARIANCES, -products) == 0
    assert fit_theta(np.zeros(4), products) == 0


def test_three_background_factors_are_recovered_for_26_sectors():
    rng = np.random.default_rng(0)
    loadings = rng.uniform(0, 0.4, (3, 26))
    matrix = loadings.T @ loadings + np.diag(rng.uniform(0, 0.1, 26))
    model = fit_background(matrix)
    assert model.covariance == pytest.approx(matrix, abs=1e-7)
    assert model.loadings.min() >= 0
    means = model.own_scale * model.own_shape + model.background_shape @ model.loadings
    assert means == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize(("sectors", "years"), [(4, 19), (26, 8)])
def test_the_tails_do_not_depend_on_the_seed(sectors, years):
    matrix = empirical(sectors, years, 1)
    first, second = (fit_background(matrix, seed=seed) for seed in (0, 1))
    for weights in [np.ones(sectors), *np.eye(sectors)]:
        assert third_cumulant(first, weights) == pytest.approx(
            third_cumulant(second, weights), rel=1e-3
        )
    assert max(first.own_scale.max(), first.loadings.max()) < 3 * matrix.max()


@pytest.mark.parametrize(
    ("matrix", "plain"),
    [(np.diag(VARIANCES), Independent(VARIANCES)), (np.full((4, 4), 0.25), OneFactor(0.25, 4))],
)
def test_among_equal_fits_it_picks_the_plain_gamma_model(matrix, plain):
    t = np.array([0.3, 0.1, 0.5, 0.2])
    assert fit_background(matrix).cumulant(t) == pytest.approx(plain.cumulant(t), rel=1e-4)


def test_more_background_factors_fit_better():
    matrix = empirical(10, 12, 2)
    errors = [distances(matrix, fit_background(matrix, factors=n).covariance)[1] for n in range(4)]
    assert (np.diff(errors) < 0).all()


@pytest.mark.parametrize("sectors", [2, 6])
def test_the_quick_distances_are_those_of_the_full_fits(sectors):
    rates = np.random.default_rng(sectors).gamma(4, size=(12, sectors))
    matrix = np.cov(rates + rates[:, :1], rowvar=False) / 64
    quick = model_distances(matrix, background_factors=1)
    for fit in fit_dependence(matrix, background_factors=1):
        assert quick[fit.model] == pytest.approx((fit.mae, fit.rmse, fit.largest), abs=1e-7)
