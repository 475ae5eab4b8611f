"""Losses with single defaults, against enumeration, closed forms and plain simulation."""

import itertools

import numpy as np
import pytest
from scipy import stats

from tragkraft.engine.credit import (
    BinomialLgd,
    CompoundGamma,
    FixedRates,
    HiddenGamma,
    Independent,
    OneFactor,
    Portfolio,
    sector_weights,
)
from tragkraft.engine.prudent import (
    SCORES,
    FactorTable,
    gamma_quantiles,
    pooled_factor,
    single_default_distribution,
    tabulate,
    tabulated_distribution,
)

LEVELS = (0.95, 0.99, 0.999)


def book(size, seed=1, weight=1.0, pds=(0.002, 0.01, 0.05, 0.3)):
    rng = np.random.default_rng(seed)
    weights = weight * sector_weights(rng.integers(0, 3, size), 3)
    return Portfolio(np.exp(rng.normal(size=size)), rng.choice(pds, size), weights)


def simulated(portfolio, factors, rng):
    """The definition: each loan fails once, with its PD times its factor, (draws, n)."""
    losses = np.zeros(len(factors))
    for size, pd, factor in zip(portfolio.exposure, portfolio.pd, factors.T, strict=True):
        losses += size * (rng.random(len(losses)) < pd * factor)
    return losses


def assert_agrees(loss, draws):
    """Each VaR, give or take 0.5%, is exceeded as often as it should be, within four errors."""
    for level in LEVELS:
        error = 4 * np.sqrt(level * (1 - level) / len(draws))
        assert (draws > 1.005 * loss.var(level)).mean() < 1 - level + error
        assert (draws > 0.995 * loss.var(level)).mean() > 1 - level - error
    assert loss.expected_loss == pytest.approx(draws.mean(), rel=0.01)
    worst = np.sort(draws)[-len(draws) // 20 :]
    assert loss.es(0.95) == pytest.approx(worst.mean(), rel=0.01)


def test_a_small_book_agrees_with_the_enumeration_of_its_outcomes():
    portfolio, factor = book(10, pds=(0.05, 0.2, 0.6)), stats.gamma(2, scale=0.5)
    outcomes = np.array(list(itertools.product((0, 1), repeat=10)))
    x = np.linspace(0.005, 11.995, 1200)
    chances = np.minimum(np.outer(x, portfolio.pd), 1 - 1e-12)
    given = np.exp(np.log(chances) @ outcomes.T + np.log1p(-chances) @ (1 - outcomes.T))
    losses = outcomes @ portfolio.exposure
    order = np.argsort(losses)
    below = (0.01 * factor.pdf(x) @ given)[order].cumsum()
    loss = single_default_distribution(portfolio, OneFactor(0.5, 3), [0.5, 0.8, *LEVELS])
    for level in (0.5, 0.8, *LEVELS):
        exact = losses[order][np.searchsorted(below, level)]
        assert loss.var(level) == pytest.approx(exact, rel=0.01)
    assert loss.es(0.999) <= portfolio.exposure.sum()


@pytest.mark.parametrize("pooled", [False, True])
def test_equal_loans_at_fixed_rates_are_binomial(pooled):
    rows, count = (1, np.array([2000])) if pooled else (2000, None)
    portfolio = Portfolio(np.ones(rows), np.full(rows, 0.2), np.ones((rows, 1)), count)
    loss = single_default_distribution(portfolio, FixedRates(1), LEVELS)
    exact = stats.binom(2000, 0.2).ppf(LEVELS)
    assert [loss.var(level) for level in LEVELS] == pytest.approx(exact, abs=1.5)


@pytest.mark.parametrize(
    "model",
    [
        CompoundGamma(np.array([0.2, 0.9, 0.0]), 0.2),
        Independent(np.array([0.1, 2.0, 0.5])),
        HiddenGamma(np.array([0.2, 0.9, 0.4]), 0.8),
    ],
    ids=lambda model: type(model).__name__,
)
def test_sector_models_agree_with_plain_simulation(model):
    portfolio, rng = book(80, weight=0.8), np.random.default_rng(2)
    assert (tabulate(portfolio, model) is None) == isinstance(model, HiddenGamma)
    factors = 0.2 + model.sample(rng, 150_000) @ portfolio.weights.T
    loss = single_default_distribution(portfolio, model, LEVELS)
    assert_agrees(loss, simulated(portfolio, factors, rng))


def test_the_prudent_mixture_agrees_with_plain_simulation_of_its_definition():
    portfolio, rng, size = book(300), np.random.default_rng(3), 200_000
    table = FactorTable.of(np.exp(0.2 + 0.5 * SCORES)).times_gamma(0.6)
    factor = rng.lognormal(0.2, 0.5, size) * rng.gamma(1 / 0.6, 0.6, size)
    draws = simulated(portfolio, np.broadcast_to(factor[:, None], (size, 300)), rng)
    assert_agrees(tabulated_distribution(portfolio, table, LEVELS), draws)


def test_a_granular_book_loses_its_factors_quantile():
    portfolio = Portfolio(np.ones(1), np.array([0.01]), np.ones((1, 1)), np.array([1e8]))
    loss = tabulated_distribution(portfolio, FactorTable.of(np.exp(0.8 * SCORES)), LEVELS)
    exact = 1e6 * stats.lognorm(0.8).ppf(LEVELS)
    assert [loss.var(level) for level in LEVELS] == pytest.approx(exact, rel=0.008)


def test_a_narrow_loss_gets_a_finer_grid():
    portfolio = Portfolio(np.ones(1), np.array([0.05]), np.ones((1, 1)), np.array([100_000]))
    loss = single_default_distribution(portfolio, FixedRates(1), [0.999])
    assert loss.var(0.999) == pytest.approx(stats.binom(100_000, 0.05).ppf(0.999), rel=0.005)


def test_a_random_lgd_keeps_its_law():
    law = BinomialLgd(np.array([0]), np.array([0.5]), 4)
    portfolio = Portfolio(np.array([50.0]), np.array([0.5]), np.ones((1, 1)), None, (law,))
    loss = single_default_distribution(portfolio, FixedRates(1), [0.4, 0.75, 0.9, 0.99])
    found = [loss.var(level) for level in (0.4, 0.75, 0.9, 0.99)]
    assert found == pytest.approx([0, 50, 75, 100], rel=0.005)


def test_a_level_that_is_met_exactly_gives_the_lower_quantile():
    portfolio = Portfolio(np.array([1e7]), np.array([0.05]), np.ones((1, 1)))
    loss = single_default_distribution(portfolio, FixedRates(1), LEVELS)
    assert [loss.var(level) for level in LEVELS] == pytest.approx([0, 1e7, 1e7], rel=0.002)


def test_loans_of_very_different_sizes_do_not_disturb_each_other():
    sizes, pds = np.array([3e4, 7e5, 2e8, 7e8, 3e9]), np.array([0.2, 0.2, 0.2, 0.002, 0.0012])
    portfolio, rng = Portfolio(sizes, pds, np.ones((5, 1))), np.random.default_rng(5)
    loss = single_default_distribution(portfolio, OneFactor(2.0, 1), LEVELS)
    draws = simulated(portfolio, np.tile(rng.gamma(0.5, 2, (200_000, 1)), 5), rng)
    assert [loss.var(a) for a in LEVELS] == pytest.approx(np.quantile(draws, LEVELS), rel=0.01)


def test_a_book_without_risk_loses_nothing():
    portfolio = Portfolio(np.ones(2), np.zeros(2), np.ones((2, 1)))
    assert single_default_distribution(portfolio, OneFactor(1.0, 1), LEVELS).es(0.999) == 0


@pytest.mark.parametrize("correlation", [0.5, 1.0])
def test_pooled_sectors_come_near_a_gaussian_copula(correlation):
    spreads, shares = np.array([0.3, 0.5, 0.7]), np.array([0.3, 0.4, 0.2])
    matrix = correlation + (1 - correlation) * np.eye(3)
    table = pooled_factor(np.exp(np.outer(spreads, SCORES)), shares, matrix)
    normal = np.random.default_rng(4).multivariate_normal(np.zeros(3), matrix, 400_000)
    draws = 0.1 + np.exp(spreads * normal) @ shares
    found = np.interp(stats.norm.ppf(LEVELS), SCORES, table.values[0])
    assert found == pytest.approx(
        np.quantile(draws, LEVELS), rel=0.04 if correlation < 1 else 0.015
    )


def test_sectors_that_move_as_one_keep_their_gamma_law():
    table = pooled_factor(np.tile(gamma_quantiles(0.25), (2, 1)), np.full(2, 0.5), np.ones((2, 2)))
    exact = stats.gamma(4, scale=0.25).isf(stats.norm.sf(SCORES))
    assert table.values[0] == pytest.approx(exact)
