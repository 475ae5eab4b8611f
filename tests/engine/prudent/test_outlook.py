"""The outlook, the own variance and the worst market days, against other methods."""

import numpy as np
import pytest
from scipy import stats

from tragkraft.engine.errors import ModelError
from tragkraft.engine.prudent import SCORES, Outlook, fit_outlook, fit_own_variance, worst_deviation


def test_the_outlook_agrees_with_importance_sampling_of_its_prior():
    years, defaults = np.array([2001, 2002, 2003, 2006, 2007]), np.array([40, 22, 9, 30, 75.0])
    firms, rng, size = np.full(5, 1e4), np.random.default_rng(1), 20_000
    logs, times = np.log((defaults + 0.5) / firms), np.append(years, 2008.5)
    deviation, persistence = rng.lognormal(np.log(0.6), 0.5, size), rng.beta(3, 1.7, size)
    lags = np.abs(times[:, None] - times)
    joint = 100 + deviation[:, None, None] ** 2 * persistence[:, None, None] ** lags
    seen, cross = joint[:, :5, :5] + np.diag(1 / (defaults + 0.5)), joint[:, 5, :5]
    inverse, centred = np.linalg.inv(seen), logs - logs.mean()
    weight = np.exp(-(np.linalg.slogdet(seen)[1] + inverse @ centred @ centred) / 2)
    mean = logs.mean() + (inverse @ centred * cross).sum(axis=1)
    variance = joint[:, 5, 5] - np.einsum("si,sij,sj->s", cross, inverse, cross)
    outlook = fit_outlook(firms, defaults, years, ahead=1.5)
    for level in (0.05, 0.5, 0.99, 0.999):
        rate = np.interp(stats.norm.ppf(level), SCORES, outlook.rates)
        tail = np.average(stats.norm.sf(np.log(rate), mean, np.sqrt(variance)), weights=weight)
        assert tail == pytest.approx(1 - level, rel=0.05)


@pytest.mark.parametrize("firms", [30, 2_000, 600_000])
def test_quantiles_of_the_observed_rate_include_the_noise_of_counting(firms):
    rng, levels = np.random.default_rng(2), [0.5, 0.95, 0.99]
    counts = rng.binomial(firms, np.minimum(rng.lognormal(-3, 0.5, 400_000), 1))
    found = Outlook(np.minimum(np.exp(-3 + 0.5 * SCORES), 1)).rate_quantiles(levels, firms)
    assert found * firms == pytest.approx(np.quantile(counts, levels), rel=0.012)


def test_a_bad_last_year_raises_the_outlook_and_a_short_history_widens_it():
    calm = np.array([100, 104, 97, 101, 99, 103, 96, 100.0] * 3)
    long, short = (fit_outlook(np.full(n, 1e4), calm[:n]) for n in (24, 4))
    assert short.rate_quantiles(0.99, 1e4) > 1.2 * long.rate_quantiles(0.99, 1e4)
    early, late = (fit_outlook(np.full(9, 1e4), np.insert(calm[:8], at, 300)) for at in (2, 8))
    assert late.median > 1.3 * early.median


def test_extreme_histories_give_rates_between_zero_and_one():
    for defaults in ([0.0], [0, 0, 0], [10, 10, 10], [0, 10, 0]):
        rates = fit_outlook(np.full(len(defaults), 10.0), defaults).rate_quantiles([0.5, 0.999], 10)
        assert 0 <= rates[0] <= rates[1] <= 1
        assert rates[1] > 0
    with pytest.raises(ModelError, match="rising order"):
        fit_outlook([10, 10], [1, 1], [2002, 2001])


@pytest.mark.parametrize("variance", [0.0, 0.6])
def test_the_own_variance_is_told_from_the_cycle_and_from_chance(variance):
    rng, years = np.random.default_rng(3), np.repeat(np.arange(10), 200)
    defaults, size = rng.uniform(2, 30, 2000), rng.uniform(1, 5, 2000)
    own = rng.gamma(1 / variance, variance, 2000) if variance else 1.0
    realised = size * rng.poisson(defaults * own * rng.lognormal(0, 0.7, 10)[years])
    found, freedom = fit_own_variance(defaults * size, realised, size, years)
    assert found == pytest.approx(variance, rel=0.1, abs=0.005)
    assert freedom == 1990
    assert fit_own_variance(defaults[:2], realised[:2], size[:2], np.arange(2)) == (0, 0)


def test_the_worst_days_are_the_highest_rolling_deviation():
    results = np.random.default_rng(4).standard_t(3, 400) + 5
    rolling = [results[start : start + 50].std(ddof=1) for start in range(351)]
    assert worst_deviation(results, 50) == pytest.approx(max(rolling))
    assert worst_deviation(results[:49], 50) == 0
