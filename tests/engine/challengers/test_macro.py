import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

from tragkraft.engine.challengers import fit_macro_model
from tragkraft.engine.errors import ModelError


def history(years):
    """Synthetic growth and unemployment, and two sectors that follow them."""
    rng = np.random.default_rng(5)
    macro = np.tile([2.0, 6.0], (years, 1))
    for t in range(2, years):
        shock = rng.multivariate_normal([0, 0], [[1, -0.3], [-0.3, 0.25]])
        macro[t] = [1, 1.8] + [0.7, 0.7] * macro[t - 1] + [-0.2, 0] * macro[t - 2] + shock
    index = [-4.5, -5] + macro @ [[-0.2, 0], [0.1, 0.2]] + 0.1 * rng.standard_normal((years, 2))
    firms = np.full((years, 2), 1_000_000)
    return macro, rng.binomial(firms, expit(index)), firms


def test_a_long_history_gives_back_its_parameters():
    model = fit_macro_model(*history(3000))
    assert model.loadings == pytest.approx(np.array([[-0.2, 0.1], [0, 0.2]]), abs=0.01)
    assert model.lags == pytest.approx(np.array([[0.7, -0.2], [0.7, 0]]), abs=0.05)
    assert model.covariance.diagonal() == pytest.approx([1, 0.25, 0.01, 0.01], rel=0.08)
    assert model.covariance[0, 1] == pytest.approx(-0.3, rel=0.08)


def test_fit_and_forecast_agree_with_statsmodels():
    macro, defaults, firms = history(25)
    model = fit_macro_model(macro, defaults, firms)
    logit = np.log((defaults + 0.5) / (firms - defaults + 0.5))
    ols = sm.OLS(logit[:, 0], sm.add_constant(macro)).fit()
    assert [model.intercept[0], *model.loadings[0]] == pytest.approx(ols.params)
    assert (model.covariance[2, 2], model.r_squared[0]) == pytest.approx((ols.scale, ols.rsquared))
    forecast = np.transpose([sm.tsa.AutoReg(x, 2).fit().forecast(3) for x in macro.T])
    rates = model.simulate(np.random.default_rng(0), 100_000, years=3)[:, :, 0]
    expected = ols.predict(np.column_stack([np.ones(3), forecast]))
    assert np.log(rates / (1 - rates)).mean(axis=0) == pytest.approx(expected, abs=0.004)


def test_expected_rates_are_the_means_of_the_simulated_ones():
    model = fit_macro_model(*history(25))
    free = np.full((3, 2), np.nan)
    rates = model.simulate(np.random.default_rng(0), 200_000, years=3)
    assert model.expected_rates(free) == pytest.approx(rates.mean(axis=0), rel=0.004)
    assert model.pd_multiples(free, against_forecast=True) == pytest.approx(1)
    multiples = model.sample(np.random.default_rng(1), 200_000).mean(axis=0)
    assert model.pd_multiples(free)[0] == pytest.approx(multiples, rel=0.004)


def test_a_recession_raises_pds_as_the_true_model_does():
    model = fit_macro_model(*history(3000))
    truth = expit(np.array([-4.5 + 0.2 * 1 + 0.1 * 8, -5 + 0.2 * 8])) * np.exp(0.005)
    assert model.expected_rates([[-1, 8]])[0] == pytest.approx(truth, rel=0.02)
    # Unemployment is left open, and rises with the fall in growth.
    assert model.pd_multiples([[-3, np.nan]], against_forecast=True)[0, 1] > 1.15


def test_the_units_of_a_series_do_not_matter():
    macro, defaults, firms = history(25)
    path, units = np.array([[-2, 7], [np.nan, 8]]), np.array([1e11, 0.01])
    plain = fit_macro_model(macro, defaults, firms).pd_multiples(path)
    scaled = fit_macro_model(macro * units, defaults, firms).pd_multiples(path * units)
    assert scaled == pytest.approx(plain)


def test_without_lags_a_series_is_its_mean_plus_noise():
    macro, defaults, firms = history(25)
    model = fit_macro_model(macro, defaults, firms, order=0)
    assert model.drift == pytest.approx(macro.mean(axis=0))
    assert model.covariance[:2, :2] == pytest.approx(np.cov(macro.T))
    first, second = model.expected_rates(np.full((2, 2), np.nan))
    assert first == pytest.approx(second)


def test_short_or_redundant_histories_are_refused():
    with pytest.raises(ModelError, match="need 10 years"):
        fit_macro_model(*history(9))
    macro, defaults, firms = history(25)
    with pytest.raises(ModelError, match="mix of the others"):
        fit_macro_model(macro[:, [0, 0]], defaults, firms)
