import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tragkraft.engine.credit import (
    BetaLgd,
    CompoundGamma,
    FixedRates,
    Portfolio,
    loss_distribution,
    sector_weights,
)
from tragkraft.engine.defaulted import BetaFactor, LgdClasses, LogNormalFactor, defaulted_risk
from tragkraft.engine.errors import ModelError

LEVELS = [0.95, 0.99, 0.999]
MODEL = CompoundGamma(np.array([0.5, 0.9]), 0.3)
DEFAULTED = np.array([4.0, 1.5, 0.5])
FACTORS = [
    BetaFactor(),
    BetaFactor(0.9),
    BetaFactor(1e-4),
    BetaFactor(0.4, low=0, high=3),
    LogNormalFactor(),
    LogNormalFactor(2.0),
]


def small_portfolio():
    rng = np.random.default_rng(0)
    weights = rng.dirichlet(np.ones(3), 8)[:, :2]
    return Portfolio(
        rng.uniform(1, 10, 8), rng.uniform(0.05, 0.3, 8), weights, np.r_[np.ones(7), 3]
    )


def two_classes():
    rng = np.random.default_rng(1)
    covariance = np.array([[0.25, 0.1], [0.1, 0.15]])
    return LgdClasses(covariance, rng.dirichlet(np.ones(2), 11), rng.uniform(0.05, 0.3, 11))


def risk(portfolio=None, defaulted=DEFAULTED, model=MODEL, **options):
    portfolio = portfolio or small_portfolio()
    plain = loss_distribution(portfolio, model, LEVELS)
    return defaulted_risk(portfolio, model, plain, defaulted, LEVELS, **options)


def independent_loans(exposure, pd, count=None):
    weights = sector_weights(np.full(len(pd), -1), 1)
    return Portfolio(np.array(exposure, float), np.array(pd, float), weights, count)


def law(factor):
    if isinstance(factor, BetaFactor):
        return stats.beta(*factor.shapes, loc=factor.low, scale=factor.high - factor.low)
    return stats.lognorm(
        math.sqrt(math.log1p(factor.variance)), scale=(1 + factor.variance) ** -0.5
    )


def excess_over(factor, value):
    """E[(factor - value)^+] in closed form."""
    if isinstance(factor, BetaFactor):
        (a, b), width = factor.shapes, factor.high - factor.low
        u = (value - factor.low) / width
        return width * (a / (a + b) * stats.beta.sf(u, a + 1, b) - u * stats.beta.sf(u, a, b))
    s = math.sqrt(math.log1p(factor.variance))
    z = np.log(value) / s
    return stats.norm.sf(z - s / 2) - value * stats.norm.sf(z + s / 2)


def assert_theorem(found, factor, losses, probabilities):
    """Theorem 2.1 summed term by term over the known law of the unscaled loss."""
    losses, probabilities = losses[losses > 0], probabilities[losses > 0]
    distribution = law(factor)

    def gap(x, tail):
        return probabilities @ distribution.sf(x / losses) - tail

    for level in [*LEVELS, 1 - 1e-8]:
        var = optimize.brentq(gap, 1e-9, 1e6 * losses.max(), args=(1 - level,), maxiter=500)
        assert found.distribution.var(level) == pytest.approx(var, rel=5e-4)
        if level in LEVELS:
            es = var + (probabilities * losses) @ excess_over(factor, var / losses) / (1 - level)
            assert found.es[LEVELS.index(level)] == pytest.approx(es, rel=5e-4)


def test_the_default_factor_is_the_papers():
    # Weißbach and von Lieres, section 4: Beta(1.31, 1.93) on [0.05, 2.4], deviation 0.56.
    assert BetaFactor().shapes == pytest.approx((1.31, 1.93), abs=1e-3)
    assert law(BetaFactor()).std() == pytest.approx(0.56, abs=1e-4)


@pytest.mark.parametrize("factor", FACTORS)
def test_factors_have_mean_one_and_their_variance(factor):
    assert law(factor).stats() == pytest.approx((1, factor.variance))


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize("shift", [0.0, 7.3])
def test_a_poisson_portfolio_agrees_with_the_theorem(factor, shift):
    portfolio = independent_loans([10], [0.02], [100])
    found = risk(portfolio, np.array([shift]), FixedRates(1), factor=factor)
    counts = np.arange(40)
    assert_theorem(found, factor, 10 * counts + shift, stats.poisson.pmf(counts, 2))


@pytest.mark.parametrize("factor", [BetaFactor(), LogNormalFactor()])
@pytest.mark.parametrize(("large", "pd"), [(300, 4e-4), (1e5, 1e-6)])
def test_a_large_loan_beyond_the_grid_still_counts(factor, large, pd):
    portfolio = independent_loans([10, large, 3 * large], [0.02, pd, pd], [100, 1, 1])
    assert loss_distribution(portfolio, FixedRates(1), LEVELS).beyond > pd / 2
    found = risk(portfolio, np.array([5.0]), FixedRates(1), factor=factor)
    i, j, k = np.indices((30, 4, 4)).reshape(3, -1)
    probabilities = stats.poisson.pmf(i, 2) * stats.poisson.pmf(j, pd) * stats.poisson.pmf(k, pd)
    assert_theorem(found, factor, 10 * i + large * (j + 3 * k) + 5, probabilities)


def test_defaulted_loans_alone_follow_the_factor():
    found = risk(independent_loans([], []), model=FixedRates(1))
    assert found.var == pytest.approx(6 * law(BetaFactor()).ppf(LEVELS), rel=1e-5)
    losses = np.array([-1, 0, 0.2, 3, 14, 15])
    expected = law(BetaFactor()).sf(losses / 6)
    assert found.distribution.exceedance(losses) == pytest.approx(expected, rel=1e-4, abs=1e-14)


@pytest.mark.parametrize("allocation", ["joint", "separate"])
def test_a_bank_without_any_risk(allocation):
    found = risk(independent_loans([5], [0]), np.zeros(1), FixedRates(1), allocation=allocation)
    assert not np.any([found.var, found.es, found.capital_contributions.sum(axis=1)])
    assert found.distribution.exceedance(np.array([-1.0, 0, 1])).tolist() == [1, 0, 0]


def test_the_atom_at_zero_survives():
    found = risk(independent_loans([5], [0.02]), np.zeros(0), FixedRates(1))
    assert found.var[0] == 0
    assert found.es[0] == pytest.approx(0.1 / 0.05, rel=1e-6)
    assert found.distribution.exceedance(np.zeros(1)) == pytest.approx(-math.expm1(-0.02))


def test_a_trace_of_defaulted_loss_changes_nothing():
    trace, none = (risk(defaulted=np.array([amount])).distribution for amount in (1e-14, 0.0))
    for level in (0.5, 0.999, 1 - 1e-9):
        assert trace.var(level) == pytest.approx(none.var(level), rel=1e-5)


def test_the_table_has_the_closed_form_mean_and_variance():
    portfolio = replace(small_portfolio(), lgd_laws=(BetaLgd(np.arange(3), np.full(3, 0.4), 3.0),))
    found = risk(portfolio)
    x = np.linspace(0, 2000, 400_001)
    tail = found.distribution.exceedance(x)
    mean = integrate.trapezoid(tail, x)
    assert mean == pytest.approx(portfolio.expected_loss + 6, rel=1e-6)
    assert integrate.trapezoid(2 * x * tail, x) - mean**2 == pytest.approx(found.sd**2, rel=1e-4)


@pytest.mark.parametrize("family", [BetaFactor, LogNormalFactor])
def test_a_factor_without_variance_shifts_the_plain_model(family):
    plain = loss_distribution(small_portfolio(), MODEL, LEVELS)
    found = risk(factor=family(0.0))
    assert found.var.tolist() == [plain.var(level) + 6 for level in LEVELS]
    assert found.es.tolist() == [plain.es(level) + 6 for level in LEVELS]
    assert (found.distribution.exceedance(plain.losses + 6) == plain.exceedance(plain.losses)).all()
    assert not found.capital_contributions[:, 8:].any()
    assert risk(factor=family(1e-12)).var == pytest.approx(found.var, rel=5e-4)


def simulate(portfolio, rng, size):
    rest = 1 - portfolio.weights.sum(axis=1)
    return rng.poisson(portfolio.intensity * (MODEL.sample(rng, size) @ portfolio.weights.T + rest))


def test_one_factor_model_agrees_with_simulation():
    portfolio, rng = small_portfolio(), np.random.default_rng(2)
    size = 500_000
    loss = simulate(portfolio, rng, size) @ portfolio.exposure + DEFAULTED.sum()
    loss *= law(BetaFactor()).rvs(size, random_state=rng)
    found = risk()
    for level, var, es in zip(LEVELS, found.var, found.es, strict=True):
        assert (loss > var).mean() == pytest.approx(1 - level, abs=4 * ((1 - level) / size) ** 0.5)
        shortfall = var + np.maximum(loss - var, 0) / (1 - level)
        assert es == pytest.approx(shortfall.mean(), abs=4 * stats.sem(shortfall))


def test_multi_factor_contributions_are_simulated_covariances():
    portfolio, classes, rng = small_portfolio(), two_classes(), np.random.default_rng(3)
    size = 500_000
    counts = np.hstack([simulate(portfolio, rng, size), np.ones((size, 3))])
    log_covariance = np.log1p(classes.covariance)
    factors = np.exp(rng.multivariate_normal(-np.diag(log_covariance) / 2, log_covariance, size))
    noisy = rng.gamma(counts / classes.noise, classes.noise)
    losses = noisy * np.r_[portfolio.exposure, DEFAULTED] * (factors @ classes.weights.T)
    losses -= losses.mean(axis=0)
    products = losses * losses.sum(axis=1, keepdims=True)
    gaps = risk(classes=classes).variance_contributions - products.mean(axis=0)
    assert (np.abs(gaps) < 4 * stats.sem(products)).all()


@pytest.mark.parametrize("classes", [None, two_classes()])
def test_contributions_are_derivatives_and_add_up(classes):
    portfolio, found = small_portfolio(), risk(classes=classes)

    def variance(scale):
        scaled = replace(portfolio, exposure=portfolio.exposure * scale[:8])
        return risk(scaled, DEFAULTED * scale[8:], classes=classes).sd ** 2

    slopes = [(variance(1 + step) - variance(1 - step)) / 0.02 for step in 0.01 * np.eye(11)]
    assert found.variance_contributions == pytest.approx(np.array(slopes) / 2)
    assert found.capital_contributions.sum(axis=1) == pytest.approx(found.var - found.expected_loss)


def test_the_matched_factor_gives_the_multi_factor_variance():
    found = risk(classes=two_classes(), factor=LogNormalFactor())
    reduced = risk(factor=found.factor)
    assert isinstance(found.factor, LogNormalFactor)
    assert reduced.sd == pytest.approx(found.sd)
    assert reduced.var == pytest.approx(found.var)
    one_class = LgdClasses(np.array([[0.2]]), np.ones((11, 1)), np.zeros(11))
    assert risk(classes=one_class).factor.variance == pytest.approx(0.2)


def test_a_variance_that_no_beta_has_is_refused():
    with pytest.raises(ModelError, match=r"No beta on \[0.05, 2.4\].*below 1.33.*log-normal"):
        risk(classes=replace(two_classes(), noise=np.full(11, 30.0)))


@pytest.mark.parametrize("classes", [None, two_classes()])
def test_separate_allocation_leaves_performing_obligors_untouched(classes):
    found = risk(classes=classes, allocation="separate")
    own = classes and replace(classes, weights=classes.weights[:8], noise=classes.noise[:8])
    alone = risk(defaulted=np.zeros(0), classes=own)
    assert found.capital_contributions[:, :8] == pytest.approx(alone.capital_contributions)
    increase = found.economic_capital - alone.economic_capital
    assert found.capital_contributions[:, 8:] == pytest.approx(np.outer(increase, DEFAULTED / 6))


def test_results_travel_between_processes():
    found = risk()
    assert pickle.loads(pickle.dumps(found)).distribution.var(0.99) == found.var[1]


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: risk(defaulted=np.array([np.nan])),
        lambda: risk(defaulted=np.array([-1.0])),
        lambda: risk(defaulted=np.ones(1), classes=two_classes()),
        lambda: risk(allocation="marginal"),
        lambda: BetaFactor(low=1.2),
        lambda: LogNormalFactor(-0.1),
        lambda: replace(two_classes(), weights=np.ones((11, 2))),
        lambda: replace(two_classes(), covariance=np.array([[0.1, 0.5], [0.5, 0.1]])),
    ],
)
def test_bad_input_is_refused(attempt):
    with pytest.raises(ModelError):
        attempt()
