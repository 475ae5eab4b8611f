import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from tragkraft.engine.challengers import MacroModel, Precision, bernoulli_loss
from tragkraft.engine.credit import (
    BetaLgd,
    BinomialLgd,
    CompoundGamma,
    EmpiricalLgd,
    FixedRates,
    Independent,
    Portfolio,
    loss_distribution,
)
from tragkraft.engine.errors import ModelError

LEVELS = np.array([0.95, 0.99, 0.999])
GAMMA = Independent(np.array([0.5]))
NODES = np.linspace(-6, 6, 241)
NODE_WEIGHTS = stats.norm.pdf(NODES) / stats.norm.pdf(NODES).sum()
GAMMA_NODES = stats.gamma.ppf(special.ndtr(NODES), 2, scale=0.5)


def portfolio(size, pd, weight=1.0, **options):
    size = np.array(size, dtype=float)
    return Portfolio(
        size, np.broadcast_to(pd, size.shape), np.full((len(size), 1), weight), **options
    )


def lumpy():
    rng = np.random.default_rng(2)
    pd = rng.choice([0.002, 0.02, 0.1, 0.5], 90, p=[0.4, 0.4, 0.15, 0.05])
    return portfolio(np.ceil(rng.lognormal(3.5, 1, 90)), pd, 0.8)


def convolved(p, factor_nodes):
    """Exact probabilities of whole-number losses: one loan at a time, at each factor value."""
    pmf = np.zeros((len(NODES), int(p.exposure.sum()) + 1))
    pmf[:, 0] = 1
    for size, pd, (weight,) in zip(p.exposure, p.pd, p.weights, strict=True):
        chance = np.minimum(1, pd * (1 - weight + weight * factor_nodes))[:, None]
        pmf += chance * (np.roll(pmf, int(size), axis=1) - pmf)
    return NODE_WEIGHTS @ pmf


def measures(pmf, levels=LEVELS):
    losses = np.arange(len(pmf))
    var = np.searchsorted(pmf.cumsum(), levels)
    return var, var + np.maximum(losses - var[:, None], 0) @ pmf / (1 - levels), losses @ pmf


def assert_agrees(result, var, es, mean, grain=1.0):
    assert result.converged
    assert (np.abs(result.var - var) <= 3.5 * result.var_error + grain).all()
    assert (np.abs(result.es - es) <= 3.5 * result.es_error).all()
    assert abs(result.expected_loss - mean) <= 3.5 * result.expected_loss_error


def test_estimates_are_unbiased_and_their_errors_match_the_spread_over_seeds():
    p, seeds = lumpy(), 80
    runs = [
        bernoulli_loss(p, GAMMA, LEVELS, key=str(i), precision=Precision(0.02))
        for i in range(seeds)
    ]
    exact = measures(convolved(p, GAMMA_NODES))
    for name, truth in zip(("var", "es", "expected_loss"), exact, strict=True):
        found = np.array([getattr(run, name) for run in runs])
        stated = np.sqrt(np.mean([getattr(run, f"{name}_error") ** 2 for run in runs], axis=0))
        # A deviation from 80 seeds is itself uncertain by 8%.
        assert found.std(axis=0, ddof=1) / stated == pytest.approx(1, abs=0.25)
        assert (np.abs(found.mean(axis=0) - truth) < 3.5 * stated / seeds**0.5).all()


def test_a_bucket_is_binomial_and_is_never_expanded():
    bucket = portfolio([1], 0.002, count=np.array([500_000]))
    pmf = stats.binom.pmf(np.arange(13_000)[:, None], 500_000, 0.002 * GAMMA_NODES) @ NODE_WEIGHTS
    result = bernoulli_loss(bucket, GAMMA, LEVELS, key="bucket")
    # The quadrature's nodes are too far apart for VaR, which the gamma law gives closely.
    poisson = stats.nbinom(2, 1 / (1 + 500))
    assert_agrees(result, poisson.ppf(LEVELS), measures(pmf)[1], 1000)


def test_nobody_defaults_twice_and_the_cap_lowers_expected_loss():
    result = bernoulli_loss(portfolio([10], 0.6), GAMMA, LEVELS, key="one")
    assert result.var.tolist() == result.es.tolist() == [10, 10, 10]
    chance = stats.gamma(2, scale=0.5).expect(lambda s: min(1, 0.6 * s))
    assert result.probabilities == pytest.approx([1 - chance, chance], abs=0.006)
    assert abs(result.expected_loss - 10 * chance) < 3.5 * result.expected_loss_error


@pytest.mark.parametrize("pd", [1e-7, 3e-4])
def test_huge_safe_loans_are_not_missed(pd):
    small = lumpy()
    p = portfolio([3e5, 1e5, *small.exposure[:40]], [pd, pd, *small.pd[:40]], 0.8)
    # The two loans dwarf the rest, so their part in ES follows from the others' distribution.
    rest = convolved(portfolio(small.exposure[:40], small.pd[:40], 0.8), GAMMA_NODES)
    result = bernoulli_loss(p, GAMMA, [0.99], key="huge")
    _, es, _ = measures(rest, np.array([0.99]))
    assert result.converged
    assert result.es == pytest.approx(es + pd * 4e5 / 0.01, rel=0.035)


def test_small_pds_give_the_poisson_figures_with_every_lgd_law():
    rng, n = np.random.default_rng(4), 120
    rows = rng.permutation(n).reshape(4, -1)
    laws = (
        BetaLgd(rows[0], rng.uniform(0.2, 1, 30), 2.0),
        BinomialLgd(rows[1], rng.uniform(0.2, 0.8, 30), 3),
        EmpiricalLgd(rows[2], np.array([0, 0.3, 1]), np.array([0.5, 0.3, 0.2])),
    )
    count = np.where(np.arange(n) % 10 == 0, 300.5, 1)
    weights = rng.dirichlet(np.ones(4), n)[:, :3]
    p = Portfolio(rng.uniform(1, 3, n) / count**0.25, np.full(n, 0.002), weights, count, laws)
    model = CompoundGamma(np.array([0.3, 0.6, 0.0]), 0.2)
    poisson = loss_distribution(p, model, LEVELS)
    result = bernoulli_loss(p, model, LEVELS, key="laws")
    exact = [
        np.array([measure(level) for level in LEVELS]) for measure in (poisson.var, poisson.es)
    ]
    assert_agrees(result, *exact, p.expected_loss, grain=0)


def test_credit_portfolio_view_against_quadrature():
    one = np.ones(1)
    economy = MacroModel(
        intercept=-3.6 * one,
        loadings=np.array([[-0.3]]),
        drift=0.5 * one,
        lags=np.array([[0.5]]),
        covariance=np.array([[1.5, -0.1], [-0.1, 0.04]]),
        recent=np.array([[-1.0]]),
        average_rate=0.02 * one,
        r_squared=one,
    )
    sd = np.sqrt(0.09 * 1.5 + 2 * 0.3 * 0.1 + 0.04)
    pmf = convolved(lumpy(), special.expit(-3.6 + sd * NODES) / 0.02)
    assert_agrees(bernoulli_loss(lumpy(), economy, LEVELS, key="view"), *measures(pmf))


def test_derviz_table_4_as_corrected():
    class BoomOrRecession:
        def sample(self, rng, size):
            return np.where(rng.random((size, 1)) < 0.75, [2.1, 1.8], [3.2, 9.4])

    p = Portfolio(np.array([100.0, 200.0]), np.full(2, 0.01), np.eye(2))
    result = bernoulli_loss(p, BoomOrRecession(), [0.5, 0.9999], key="table 4")
    boom, recession = [72.10, 1.547, 1.322, 0.028], [21.93, 0.725, 2.275, 0.075]
    assert result.losses.tolist() == [0, 100, 200, 300]
    assert 100 * result.probabilities == pytest.approx(np.add(boom, recession), abs=0.06, rel=0)
    assert 100 * result.probabilities[-1] == pytest.approx(0.103, rel=0.1)


@pytest.mark.parametrize(
    "p",
    [
        portfolio([], 0.1),
        portfolio([5, 7], 0.0),
        portfolio([0] * 40, 0.1),
        portfolio([5], 0.1, count=np.zeros(1)),
    ],
)
def test_a_portfolio_without_risk(p):
    result = bernoulli_loss(p, GAMMA, LEVELS, key="none")
    assert result.converged
    assert not np.any([result.var, result.es, result.var_error, result.es_error])


def test_work_is_capped_and_says_so():
    precision = Precision(relative_error=1e-4, max_draws=3_000_000)
    result = bernoulli_loss(lumpy(), GAMMA, LEVELS, key="cap", precision=precision)
    assert not result.converged
    assert result.scenarios < 3_000_000 / 16
    with pytest.raises(ModelError, match="too few for the level"):
        bernoulli_loss(
            lumpy(), GAMMA, [0.9999], key="cap", precision=replace(precision, max_draws=1)
        )


def test_a_var_between_two_atoms_is_reported_as_uncertain():
    result = bernoulli_loss(portfolio([100], 0.01), FixedRates(1), [0.99], key="edge")
    assert not result.converged
    assert result.var_error[0] > 5


def test_sectors_must_match():
    with pytest.raises(ModelError, match="same sectors"):
        bernoulli_loss(lumpy(), FixedRates(3), LEVELS, key="x")


def test_the_key_alone_decides_the_draws_and_scipy_stats_is_not_imported():
    code = """
import sys, numpy as np
from tragkraft.engine import challengers, credit
p = credit.Portfolio(np.arange(1.0, 31), np.full(30, 0.05), np.ones((30, 1)))
result = challengers.bernoulli_loss(p, credit.Independent(np.array([0.5])), [0.99], key="Bank Ö")
print(result.es[0], "scipy.stats" in sys.modules)
"""
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    output = subprocess.check_output([sys.executable, "-c", code], text=True, env=environment)
    p = portfolio(np.arange(1, 31), 0.05)
    same, other = (bernoulli_loss(p, GAMMA, [0.99], key=key).es[0] for key in ("Bank Ö", "Bank O"))
    assert output.split() == [str(same), "False"]
    assert same != other
