import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.discrete.discrete_model import NegativeBinomial

from tragkraft.engine.calibration import fit_sector, likelihood_profile
from tragkraft.engine.errors import ModelError


def history(seed, variance=0.2, size=2000, years=20):
    rng = np.random.default_rng(seed)
    firms = np.round(size * rng.uniform(0.5, 1.5, years))
    return firms, rng.poisson(0.02 * firms * rng.gamma(1 / variance, variance, years)).astype(float)


def plain_profile(firms, defaults, variance):
    def minus(rate):
        return -stats.nbinom.logpmf(defaults, 1 / variance, 1 / (1 + variance * rate * firms)).sum()

    return -optimize.minimize_scalar(minus, bounds=(1e-4, 0.5), options={"xatol": 1e-12}).fun


@pytest.mark.parametrize("seed", range(3))
def test_estimates_and_wald_interval_agree_with_statsmodels(seed):
    firms, defaults = history(seed)
    oracle = NegativeBinomial(defaults, np.ones(len(firms)), exposure=firms).fit(
        method="newton", start_params=[math.log(0.02), 0.15], disp=False
    )
    fit = fit_sector(firms, defaults)
    poisson = stats.poisson.logpmf(defaults, firms * defaults.sum() / firms.sum()).sum()
    assert fit.rate == pytest.approx(math.exp(oracle.params[0]), rel=1e-6)
    assert fit.variance_mle == pytest.approx(oracle.params[1], rel=1e-6)
    assert fit.lr == pytest.approx(2 * (oracle.llf - poisson), rel=1e-9)
    assert [fit.wald_lower, fit.wald_upper] == pytest.approx(oracle.conf_int(0.01)[1], rel=1e-4)
    assert fit.p_value_boundary == fit.p_value / 2


def test_profile_and_its_interval_agree_with_the_plain_likelihood():
    firms, defaults = history(5)
    fit = fit_sector(firms, defaults)
    variances = np.array([fit.variance_mle, fit.lr_lower, fit.lr_upper, 1e-3, 30.0])
    plain = np.array([plain_profile(firms, defaults, v) for v in variances])
    profile = likelihood_profile(firms, defaults, variances)
    assert profile == pytest.approx(plain - plain[0], abs=1e-7)
    assert -2 * profile[1:3] == pytest.approx(stats.chi2.ppf(0.995, 1))


def test_underdispersed_counts_are_poisson_with_usable_upper_bounds():
    fit = fit_sector(np.full(4, 1000.0), np.array([19.0, 20, 21, 20]))
    assert (fit.rate, fit.variance_mle, fit.lr, fit.p_value, fit.lr_lower) == (0.02, 0, 0, 1, 0)
    assert fit.wald_upper == pytest.approx(stats.norm.ppf(0.995) / math.sqrt(4 * 20**2 / 2))
    assert 0 < fit.lr_upper < math.inf


def test_wald_bound_stays_sane_where_the_observed_information_vanishes():
    # At variance 0 the curvature is about m^2 (z^2 - 1/2) a year, z being the Poisson z-score.
    uppers = [fit_sector(np.full(2, 1e6), 1e4 + np.array([-d, d])).wald_upper for d in (70, 71, 72)]
    assert uppers == pytest.approx([stats.norm.ppf(0.995) * 1e-4] * 3)


def test_profile_follows_the_score_at_tiny_variances():
    firms, defaults = np.full(4, 1000.0), np.array([19.0, 20, 21, 20])
    slope = ((defaults - 20) ** 2 - defaults).sum() / 2
    variances = np.array([1e-11, 1e-9, 1e-7])
    assert likelihood_profile(firms, defaults, variances) == pytest.approx(
        slope * variances, rel=1e-4
    )


def test_huge_counts_give_the_gamma_fit():
    factors = np.random.default_rng(1).gamma(10, 0.1, 25)
    fit = fit_sector(np.full(25, 1e12), np.round(1e10 * factors))
    assert fit.variance_mle == pytest.approx(1 / stats.gamma.fit(factors, floc=0)[0], rel=1e-5)


def test_one_year_says_nothing_about_the_variance():
    fit = fit_sector(np.array([500.0]), np.array([10.0]))
    assert (fit.rate, fit.variance_mle, fit.p_value) == (0.02, 0, 1)
    assert 10 < fit.lr_upper < math.inf


def test_no_defaults_leave_the_variance_unbounded():
    fit = fit_sector(np.full(5, 100.0), np.zeros(5))
    assert (fit.rate, fit.variance_mle, fit.p_value) == (0, 0, 1)
    assert fit.wald_upper == fit.lr_upper == math.inf
    assert not likelihood_profile(np.full(5, 100.0), np.zeros(5), np.array([0.0, 1.0])).any()


def test_all_defaults_in_one_year():
    firms, defaults = np.full(30, 1000.0), np.r_[np.zeros(29), 300.0]
    fit = fit_sector(firms, defaults)
    around = [plain_profile(firms, defaults, fit.variance_mle * f) for f in (0.99, 1, 1.01)]
    assert np.argmax(around) == 1
    assert fit.lr_lower < fit.variance_mle < fit.lr_upper


@pytest.mark.parametrize(
    ("firms", "defaults"),
    [([], []), ([0, 10], [1, 1]), ([10], [-1]), ([10, np.nan], [1, 1]), ([10, 10], [1])],
)
def test_impossible_histories_are_refused(firms, defaults):
    with pytest.raises(ModelError):
        fit_sector(np.array(firms, float), np.array(defaults, float))


def test_standard_and_poors_counts(shared):
    folder = shared / "reference" / "sp-defaults"
    counts = pd.read_csv(folder / "counts.csv")
    for row in pd.read_csv(folder / "expected.csv").itertuples():
        sector = counts[counts.sector == row.sector]
        fit = fit_sector(sector.firms.to_numpy(float), sector.insolvencies.to_numpy(float))
        for name in ("rate", "variance_mle", "lr", "p_value", "lr_lower", "lr_upper"):
            assert getattr(fit, name) == pytest.approx(getattr(row, name), rel=2e-5), (row, name)
