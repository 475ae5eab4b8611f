"""Each model, and its contributions, against identities and plain simulation of its definition."""

import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

from tragkraft.engine.credit import (
    MODELS,
    BackgroundVector,
    BetaLgd,
    BinomialLgd,
    CompoundGamma,
    Dependence,
    EmpiricalLgd,
    HiddenGamma,
    Independent,
    OneFactor,
    Portfolio,
    credit_risk,
    default_count_distribution,
    factor_quantile,
    loss_distribution,
)

VARIANCES = np.array([0.4, 0.9, 0.0])
CBV = BackgroundVector([0.5, 0.8, 0], [0.8, 0.5, 0], [[0.4, 0.1, 0], [0.1, 0.25, 0]], [1, 2])
DEPENDENCE = Dependence(VARIANCES, covariance=0.3, theta=0.8, background=CBV)
EXPOSURE = np.array([1.0, 2, 3, 5, 8, 13])
PD = np.array([0.3, 0.25, 0.3, 0.2, 0.15, 0.05])
COUNT = np.array([6, 1, 1, 1, 1, 1])
WEIGHTS = np.array(
    [[1, 0, 0], [0, 1, 0], [0.3, 0.3, 0.2], [0, 0, 0], [0.5, 0.5, 0], [0, 0.7, 0.3]],
)
BOOK = Portfolio(EXPOSURE, PD, WEIGHTS, COUNT)
LAWS = (
    BetaLgd([5, 0], [0.3, 0.6], 3.0),
    BinomialLgd([1, 4], [0.45, 0.2], 4),
    EmpiricalLgd([2], [0, 0.4, 1], [0.2, 0.5, 0.3]),
)
DRAWS = 300_000


def simulate_factors(name, rng):
    """From the papers' definitions, without the models' own `sample`."""
    v = VARIANCES[:2]
    if name in ("one-factor", "buergisser"):
        share = BOOK.sector_expected_loss[:2] / BOOK.sector_expected_loss[:2].sum()
        variance = 0.9 if name == "one-factor" else share @ [[0.4, 0.3], [0.3, 0.9]] @ share
        factors = rng.gamma(1 / variance, variance, (DRAWS, 1)).repeat(2, axis=1)
    elif name == "independent":
        factors = rng.gamma(1 / v, v, (DRAWS, 2))
    elif name == "compound-gamma":
        factors = rng.gamma(rng.gamma(1 / 0.3, 0.3, (DRAWS, 1)) / (v - 0.3), v - 0.3)
    elif name == "hidden-gamma":
        factors = v * (rng.gamma(1 / v - 0.8, size=(DRAWS, 2)) + rng.gamma(0.8, size=(DRAWS, 1)))
    elif name == "cbv":
        factors = rng.gamma([0.8, 0.5], [0.5, 0.8], (DRAWS, 2))
        factors += rng.gamma([1, 2], size=(DRAWS, 2)) @ [[0.4, 0.1], [0.1, 0.25]]
    else:
        factors = np.ones((DRAWS, 2))
    return np.column_stack([factors, np.ones(DRAWS)])


def simulate_defaults(name, rng):
    """Defaults of each single loan, and the row that each loan belongs to."""
    row = np.repeat(np.arange(len(PD)), COUNT)
    rate = PD * (1 + (simulate_factors(name, rng) - 1) @ WEIGHTS.T)
    return rng.poisson(rate[:, row]), row


def assert_mean(draws, expected):
    """Within 4.5 standard errors."""
    error = draws.std(axis=0) / np.sqrt(len(draws))
    assert (np.abs(draws.mean(axis=0) - expected) <= 4.5 * error + 1e-12).all()


@pytest.mark.parametrize("name", MODELS)
def test_derivatives_of_the_cumulant(name):
    model = DEPENDENCE.model(name, BOOK)
    t, steps = np.array([[-0.3 + 0.7j], [-1.1 - 0.2j], [-0.5 + 0.1j]]), 1e-5 * np.eye(3)
    slope = (model.cumulant(t + steps) - model.cumulant(t - steps)) / 2e-5
    assert model.gradient(t)[:, 0] == pytest.approx(slope, abs=1e-9)
    assert model.gradient(np.zeros(3)) == pytest.approx(np.ones(3))
    curvature = (model.gradient(steps) - model.gradient(-steps)) / 2e-5
    assert model.covariance == pytest.approx(curvature, abs=1e-8)


@pytest.mark.parametrize("name", MODELS)
def test_samples_follow_the_cumulant(name):
    model = DEPENDENCE.model(name, BOOK)
    factors = model.sample(np.random.default_rng(1), 100_000)
    assert_mean(factors, 1)
    t = np.array([[-1.0, 0, -2], [-0.5, -3, 0.1], [-0.2, 0, 0]])
    assert_mean(np.exp(factors @ t), np.exp(model.cumulant(t)))


@pytest.mark.parametrize("name", MODELS)
def test_distribution_and_contributions_match_simulation(name):
    defaults, row = simulate_defaults(name, np.random.default_rng(2))
    parts = np.add.reduceat(defaults * EXPOSURE[row], np.cumsum(COUNT) - COUNT, axis=1)
    loss = parts.sum(axis=1)
    model = DEPENDENCE.model(name, BOOK)
    risk = credit_risk(BOOK, model, [0.95], loss_unit=1)
    found = risk.distribution

    points = np.array([0.0, 5, 15, 30])
    assert_mean(loss[:, None] > points, found.exceedance(points))
    assert_mean(defaults.sum(axis=1) > 6, default_count_distribution(BOOK, model).exceedance(6))
    var = found.var(0.95)
    assert_mean(parts[loss >= var], risk.tce[0])
    assert_mean(parts[loss == var], risk.var[0])
    atom = (0.05 - found.exceedance(var)) / found.probabilities[int(var)]
    tail = ((loss > var) + atom * (loss == var)) / 0.05
    assert_mean(parts * tail[:, None], risk.es[0])
    assert_mean(parts * (loss - BOOK.expected_loss)[:, None] / found.sd, risk.sd)
    repeated = (np.maximum(defaults - 1, 0) @ EXPOSURE[row] * tail).sum() / (loss * tail).sum()
    assert risk.repeated_default_share[0] == pytest.approx(repeated, abs=0.006)


def test_random_lgd_matches_simulation():
    rng = np.random.default_rng(3)
    defaults, row = simulate_defaults("compound-gamma", rng)
    multiples = {
        0: lambda n: rng.beta(1.8, 1.2, n) / 0.6,
        1: lambda n: rng.binomial(4, 0.45, n) / 1.8,
        2: lambda n: rng.choice([0, 0.8, 2], n, p=[0.2, 0.5, 0.3]),
        3: np.ones,
        4: lambda n: rng.binomial(4, 0.2, n) / 0.8,
        5: lambda n: rng.beta(0.9, 2.1, n) / 0.3,
    }
    parts = np.zeros((DRAWS, len(PD)))
    for index, draw in multiples.items():
        scenario = np.repeat(np.arange(DRAWS), defaults[:, row == index].sum(axis=1))
        parts[:, index] = np.bincount(scenario, EXPOSURE[index] * draw(len(scenario)), DRAWS)
    loss = parts.sum(axis=1)
    portfolio = Portfolio(EXPOSURE, PD, WEIGHTS, COUNT, LAWS)
    risk = credit_risk(portfolio, DEPENDENCE.model("compound-gamma", portfolio), [0.95])
    var = risk.distribution.var(0.95)
    assert_mean(loss > var, 0.05)
    assert_mean(parts * (loss > var)[:, None] / 0.05, risk.es[0])
    assert_mean(parts * (loss - portfolio.expected_loss)[:, None] / risk.distribution.sd, risk.sd)


@pytest.mark.parametrize("laws", [(), LAWS], ids=["certain", "random"])
@pytest.mark.parametrize("rounding", ["stochastic", "nearest", "up"])
@pytest.mark.parametrize("name", MODELS)
def test_contributions_add_up_to_the_tail_of_the_distribution(name, rounding, laws, monkeypatch):
    monkeypatch.setattr("tragkraft.engine.credit.risk._reconcile", lambda *_: None)
    portfolio = Portfolio(EXPOSURE, PD, WEIGHTS, COUNT, laws)
    levels = [0.9999, 0.05, 0.9]
    model = DEPENDENCE.model(name, portfolio)
    risk = credit_risk(portfolio, model, levels, loss_unit=0.7, rounding=rounding)
    losses, chance = risk.distribution.losses, risk.distribution.probabilities
    for index, level in enumerate(levels):
        point = np.searchsorted(np.cumsum(chance), level)
        shortfall = np.diff(np.maximum(np.cumsum(chance), level), prepend=level) @ losses
        assert risk.var[index].sum() == pytest.approx(losses[point], rel=1e-8, abs=1e-12)
        assert risk.es[index].sum() == pytest.approx(shortfall / (1 - level), rel=1e-7)
        assert risk.es[index].sum() == pytest.approx(risk.distribution.es(level), rel=1e-9)
        tce = np.average(losses[point:], weights=chance[point:])
        assert risk.tce[index].sum() == pytest.approx(tce, rel=1e-7)
    assert risk.expected_loss.sum() == pytest.approx(losses @ chance, rel=1e-9)
    assert risk.sd.sum() == pytest.approx(
        np.sqrt((losses - losses @ chance) ** 2 @ chance), rel=1e-8
    )


def test_compound_gamma_at_its_largest_covariance_is_one_factor():
    compound, single = (
        credit_risk(BOOK, model, [0.999], loss_unit=1)
        for model in (CompoundGamma([0.25] * 3, 0.25), OneFactor(0.25, 3))
    )
    assert compound.distribution.probabilities[:100] == pytest.approx(
        single.distribution.probabilities[:100], abs=1e-14
    )
    assert compound.es == pytest.approx(single.es, rel=1e-10)


def test_buergisser_keeps_the_variance_of_the_loss():
    matched = Dependence(VARIANCES, matrix=CBV.covariance).model("buergisser", BOOK)
    sd = [loss_distribution(BOOK, model, [0.9], loss_unit=1).sd for model in (matched, CBV)]
    assert sd[0] == pytest.approx(sd[1], rel=1e-12)


def test_a_given_one_factor_variance_drives_every_sector():
    model = Dependence(VARIANCES, one_factor_variance=0.25).model("one-factor", BOOK)
    assert model.covariance == pytest.approx(np.full((3, 3), 0.25))


def test_negative_cbv_loading_equals_independent_factors_with_summed_weights():
    model = BackgroundVector([0.5, 0.5], [0.8, 2.4], [[0.6, -0.2]], [1.0])
    weights = np.array([[0.5, 0.5], [0.9, 0.1]])
    summed = np.column_stack([weights * [0.4, 1.2], weights @ [0.6, -0.2]])
    risk, expected = (
        credit_risk(Portfolio([2, 3], [0.3, 0.2], w), m, [0.99], loss_unit=1)
        for w, m in ((weights, model), (summed, Independent([1 / 0.8, 1 / 2.4, 1])))
    )
    assert risk.es == pytest.approx(expected.es, rel=1e-10)


@pytest.mark.parametrize("variance", [1e-12, 1e-6, 0.01, 1, 10])
@pytest.mark.parametrize("level", [0.3, 0.9999])
def test_gamma_factor_quantiles(variance, level):
    expected = stats.gamma.ppf(level, 1 / variance, scale=variance)
    for model in (Independent([0.1, variance]), HiddenGamma([0.1, variance], 0.05)):
        assert factor_quantile(model, 1, level) == pytest.approx(expected, rel=1e-6)


def test_mixed_factor_quantiles():
    x = factor_quantile(CompoundGamma(VARIANCES, 0.3), 1, 0.99)
    common = stats.gamma(1 / 0.3, scale=0.3)
    below = integrate.quad(lambda t: special.gammainc(t / 0.6, x / 0.6) * common.pdf(t), 0, 30)
    assert below[0] == pytest.approx(0.99, abs=1e-8)
    factors = simulate_factors("cbv", np.random.default_rng(4))
    assert_mean(factors[:, 0] <= factor_quantile(CBV, 0, 0.9), 0.9)
    assert factor_quantile(CBV, 2, 0.9) == 1


def test_results_survive_pickling_and_repeat_bit_for_bit():
    portfolio = Portfolio(EXPOSURE, PD, WEIGHTS, COUNT, LAWS)
    first = pickle.loads(pickle.dumps(credit_risk(portfolio, CBV, [0.99])))
    second = credit_risk(*pickle.loads(pickle.dumps((portfolio, CBV))), [0.99])
    assert first.es.tobytes() == second.es.tobytes()
    assert first.distribution.probabilities.tobytes() == second.distribution.probabilities.tobytes()
