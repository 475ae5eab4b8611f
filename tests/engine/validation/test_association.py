import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from tragkraft.engine.validation import Inconclusive, correlation, friedman, kruskal_wallis


def test_kruskal_wallis_of_papalamprou_table_3():
    result = kruskal_wallis(
        [
            [608, 633, 597.75, 1105.5, 1030.25, 648.25, 514.25, 530.25],
            [602.5, 626, 617, 886.25, 925, 653.25, 469.5, 492],
            [616.5, 644.5, 586.5, 845.5, 901.5, 614.5, 483.25, 467.75],
        ]
    )
    assert (result.statistic, result.p_value) == pytest.approx((0.42, 0.8106), abs=5e-5)
    assert result.degrees_of_freedom == 2


def test_coefficients_and_p_values_are_those_of_a_regression():
    x, noise = np.random.default_rng(0).standard_normal((2, 30))
    y = np.exp(0.5 * x + noise)
    result = correlation([*x, np.nan], [*y, 1])
    linear = sm.OLS(y, sm.add_constant(x)).fit()
    ranked = sm.OLS(y.argsort().argsort(), sm.add_constant(x.argsort().argsort())).fit()
    assert (result.pearson**2, result.spearman**2) == pytest.approx(
        (linear.rsquared, ranked.rsquared)
    )
    assert result.pearson_p_value == pytest.approx(linear.pvalues[1])
    assert result.spearman_p_value == pytest.approx(ranked.pvalues[1])
    assert (result.pairs, result.left_out) == (30, 1)


def test_five_pairs_in_order_are_two_of_120_orders():
    result = correlation([1, 2, 3, 4, 5], [9, 7, 4, 3, 0])
    assert (result.spearman, result.spearman_p_value) == pytest.approx((-1, 2 / 120))


def test_no_conclusion_from_short_or_constant_series():
    for result in (
        correlation([1, 2, 3, 4, np.nan], [1, 2, 3, 4, 5]),
        correlation([0.1] * 6, range(6)),
        kruskal_wallis([range(9)]),
        kruskal_wallis([range(9), range(4)]),
        kruskal_wallis([[1] * 6, [1] * 6]),
    ):
        assert isinstance(result, Inconclusive)


def test_friedman_finds_the_steady_difference_that_kruskal_and_wallis_miss():
    capital = np.geomspace(1, 100, 25)
    groups = [capital, 1.05 * capital, np.where(capital > 5, 1.1, 1.05) * capital]  # with ties
    assert kruskal_wallis(groups).p_value > 0.7
    found, expected = friedman(groups), stats.friedmanchisquare(*groups)
    assert (found.statistic, found.p_value) == pytest.approx(tuple(expected))
    assert found.p_value < 1e-9


def test_friedman_on_two_variants_is_the_sign_test():
    assert friedman([np.zeros(9), [1] * 8 + [-1]]).statistic == pytest.approx((8 - 1) ** 2 / 9)
    assert friedman([np.arange(6), np.arange(6)]).p_value == 1
