"""Conditional factors against closed forms, and against draws that land near the fixed values."""

import numpy as np
import pytest
from scipy import integrate, stats

from tragkraft.engine.calibration.conditional import conditioned
from tragkraft.engine.credit import BackgroundVector, Dependence, Portfolio, credit_risk
from tragkraft.engine.errors import ModelError

FREE = np.nan
VARIANCES = np.array([0.3, 0.2, 0.5, 0.0])
BOOK = Portfolio(np.ones(4), np.full(4, 0.01), np.eye(4))
LOADINGS = np.array([[0.2, 0.1, 0.25, 0], [0.05, 0.15, 0.1, 0]])
SHAPES, OWN = np.array([2.0, 1.5]), np.array([0.3, 0.2, 0.6, 0])
CBV = BackgroundVector(OWN, (1 - SHAPES @ LOADINGS) / np.where(OWN, OWN, np.inf), LOADINGS, SHAPES)
DEPENDENCE = Dependence(VARIANCES, covariance=0.12, theta=1.5, background=CBV)


def law(name, values, dependence=DEPENDENCE):
    means, given = conditioned(dependence, name, np.array(values))
    return means, given.model(name, BOOK)


@pytest.mark.parametrize("name", ["compound-gamma", "hidden-gamma", "cbv"])
@pytest.mark.parametrize("values", [(2.0, FREE), (0.4, FREE), (1.5, 1.2)], ids=str)
def test_the_law_is_that_of_the_draws_near_the_fixed_values(name, values):
    values, rng = np.array([*values, FREE, FREE]), np.random.default_rng(0)
    free = np.isnan(values)
    draws = DEPENDENCE.model(name, BOOK).sample(rng, 500_000)
    width = 0.04 if free[1] else 0.07
    near = draws[(np.abs(draws / values - 1)[:, ~free] < width).all(axis=1)][:, free]
    means, model = law(name, values)
    ours = (model.sample(rng, 100_000) * means)[:, free]
    error = near.std(axis=0) / np.sqrt(len(near))
    assert (np.abs(means[free] - near.mean(axis=0)) <= 3.5 * error + 1e-12).all()
    assert ours.sum(axis=1).std() == pytest.approx(near.sum(axis=1).std(), rel=0.05)
    assert np.quantile(ours.sum(axis=1), 0.99) == pytest.approx(
        np.quantile(near.sum(axis=1), 0.99), rel=0.04
    )


def test_the_compound_gammas_common_variable_follows_bayes_rule():
    t = np.linspace(1e-6, 20, 20_001)
    density = stats.gamma.pdf(t, 1 / 0.12, scale=0.12) * stats.gamma.pdf(3, t / 0.18, scale=0.18)

    def moment(power):
        return integrate.simpson(t**power * density, x=t)

    mean = moment(1) / moment(0)
    means, model = law("compound-gamma", [3, FREE, FREE, FREE])
    assert means == pytest.approx([3, mean, mean, 1], rel=1e-7)
    variance = moment(2) / moment(0) - mean**2
    assert model.covariance[1, 2] * mean**2 == pytest.approx(variance, rel=1e-6)
    assert model.covariance[2, 2] * mean**2 == pytest.approx(variance + 0.38 * mean, rel=1e-6)


@pytest.mark.parametrize("theta", [0.2, 1.5, 2.0])
@pytest.mark.parametrize("sector", [0, 2])
@pytest.mark.parametrize("value", [0.05, 6.0])
def test_the_hidden_gammas_shared_part_of_a_factor_is_a_beta_variable(theta, sector, value):
    values = np.where(np.arange(4) == sector, value, FREE)
    means, model = law("hidden-gamma", values, Dependence(VARIANCES, theta=theta))
    whole, share = value / VARIANCES[sector], theta * VARIANCES[sector]
    assert means[1] == pytest.approx(1 + 0.2 * (whole * share - theta), rel=2e-3)
    variance = whole**2 * share * (1 - share) / (1 / VARIANCES[sector] + 1)
    expected = 0.2**2 * (variance + 1 / 0.2 - theta)
    assert model.covariance[1, 1] * means[1] ** 2 == pytest.approx(expected, rel=5e-3)


def test_one_factor_fixes_all_and_independent_sectors_learn_nothing():
    means, model = law("one-factor", [2.5, FREE, FREE, FREE])
    assert (list(means), model.covariance.any()) == ([2.5, 2.5, 2.5, 1], False)
    for name in ("independent", "fixed"):
        means, model = law(name, [2.5, FREE, FREE, FREE])
        assert list(means) == [2.5, 1, 1, 1]
        assert (model.covariance == DEPENDENCE.model(name, BOOK).covariance).all()


def test_buergissers_model_regresses_on_the_fixed_factor():
    dependence = Dependence(np.diag(CBV.covariance), matrix=CBV.covariance)
    means, given = conditioned(dependence, "buergisser", np.array([3, FREE, FREE, FREE]))
    (own, cross), (_, other) = CBV.covariance[:2, :2]
    assert means[1] == pytest.approx(1 + 2 * cross / own)
    assert given.variances[1] * means[1] ** 2 == pytest.approx(other - cross**2 / own)


def test_a_sector_at_the_covariances_bound_is_the_common_variable():
    means, model = law("compound-gamma", [FREE, 2, FREE, FREE], Dependence(VARIANCES, 0.2))
    assert means == pytest.approx([2, 2, 2, 1])
    assert model.covariance == pytest.approx(np.diag([0.1 / 2, 0, 0.3 / 2, 0]))


@pytest.mark.parametrize("name", ["compound-gamma", "hidden-gamma", "cbv", "one-factor"])
def test_a_factor_of_zero_calms_the_others(name):
    means, _ = law(name, [0, FREE, FREE, FREE])
    assert (means[1:3] < 0.75).all()


@pytest.mark.parametrize(
    ("name", "values"),
    [("one-factor", [2, 3, FREE, FREE]), ("hidden-gamma", [0.1, FREE, 5, FREE])],
)
def test_values_that_the_model_rules_out_are_refused(name, values):
    with pytest.raises(ModelError, match="rules out"):
        law(name, values, Dependence(VARIANCES, theta=2.0))


@pytest.mark.parametrize("name", ["compound-gamma", "hidden-gamma"])
def test_var_is_that_of_the_exact_conditional_law(name):
    """Given the shared variable, sector 2's defaults have a known law, mixed here over a grid."""
    counts = np.arange(2000)
    if name == "compound-gamma":
        shared = np.linspace(0.01, 6, 150)
        mass = stats.gamma.pdf(shared, 1 / 0.12, scale=0.12)
        mass *= stats.gamma.pdf(2.5, shared / 0.18, scale=0.18)
        given = stats.nbinom.pmf(counts[:, None], shared / 0.38, 1 / (1 + 200 * 0.38))
        exact = given @ mass / mass.sum()
    else:
        shared = 2.5 / 0.3 * stats.beta.ppf((np.arange(150) + 0.5) / 150, 1.5, 1 / 0.3 - 1.5)
        common = stats.poisson.pmf(counts[:, None], 200 * 0.5 * shared).mean(axis=1)
        exact = np.convolve(common, stats.nbinom.pmf(counts, 0.5, 1 / (1 + 200 * 0.5)))
    means, model = law(name, [2.5, FREE, FREE, FREE])
    book = Portfolio(np.ones(1), 0.01 * means[2:3], np.eye(4)[2:3], np.array([20_000]))
    risk = credit_risk(book, model, [0.95, 0.999], loss_unit=1.0)
    quantiles = np.searchsorted(exact.cumsum(), [0.95, 0.999])
    assert [risk.distribution.var(a) for a in risk.levels] == pytest.approx(
        list(quantiles), rel=0.01
    )
    assert risk.es[1, 0] == pytest.approx(risk.distribution.es(0.999))
