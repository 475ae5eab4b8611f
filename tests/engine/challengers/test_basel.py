import numpy as np
import pytest
from scipy import stats

from tragkraft.engine.challengers import irb_capital, standardised_risk_weights
from tragkraft.engine.errors import ModelError


def weight(pd, **options):
    return irb_capital(np.ones(np.size(pd)), 0.45, pd, **options).risk_weight


def test_annex_5_in_full(shared):
    table = np.loadtxt(shared / "reference/basel/irb-risk-weights.csv", delimiter=",", skiprows=1)
    pd = table[:, 0] / 100
    assert 100 * weight(pd, pd_floor=0) == pytest.approx(table[:, 1], abs=0.01)
    assert 100 * weight(pd, pd_floor=0, turnover_millions=5) == pytest.approx(table[:, 2], abs=0.01)


def test_published_weights_and_the_turnover_range():
    # Basel II, Annex 5, at a PD of 1%.
    found = weight([0.01] * 5, turnover_millions=[1, 5, 50, 900, np.nan])
    assert found == pytest.approx([0.7240, 0.7240, 0.9232, 0.9232, 0.9232], abs=1e-4)


def test_one_year_capital_is_the_stressed_loss_less_expected_loss():
    rho = 0.12 * (1 - np.exp(-1)) + 0.24 * np.exp(-1)
    stressed = stats.norm.cdf((stats.norm.ppf(0.02) + rho**0.5 * 3.0902323) / (1 - rho) ** 0.5)
    result = irb_capital([100], 0.4, 0.02, maturity=1, count=[7], scaling=1.06)
    assert result.capital == pytest.approx(1.06 * 280 * (stressed - 0.02))
    assert result.risk_weighted_assets == pytest.approx(700 * result.risk_weight[0])
    assert result.expected_loss == pytest.approx(5.6)


def test_maturity_is_linear_between_its_bounds_and_counted_where_missing():
    result = irb_capital(np.ones(6), 0.45, 0.01, maturity=[0.1, 1, 2.5, 5, 30, np.nan])
    short, one, middle, five, long, missing = result.risk_weight
    assert (short, long, missing, result.assumed_maturities) == (one, five, middle, 1)
    assert (middle - one) / 1.5 == pytest.approx((five - middle) / 2.5)


def test_floor_and_the_ends_of_the_pd_scale():
    assert weight([0.0]) == pytest.approx(0.1444, abs=1e-4)
    assert weight([0.0, 1.0], pd_floor=0).tolist() == [0, 0]
    assert (np.diff(weight(np.geomspace(1e-8, 1e-2, 99), pd_floor=0)) > 0).all()
    assert irb_capital([], [], []).capital == 0


def test_granularity_closes_the_gap_to_the_exact_finite_portfolio():
    n, pd, rho = 1000, 0.02, 0.12 * (1 - np.exp(-1)) + 0.24 * np.exp(-1)
    x = np.linspace(-8, 8, 1601)
    chance = stats.norm.cdf((stats.norm.ppf(pd) + rho**0.5 * x) / (1 - rho) ** 0.5)
    k = np.arange(300)
    cdf = stats.binom.cdf(k[:, None], n, chance) @ stats.norm.pdf(x) * 0.01
    exact = np.interp(0.999, cdf, k + 0.5)
    result = irb_capital([1], 1, pd, maturity=1, count=[n])
    assert result.granularity == pytest.approx(exact - result.capital - n * pd, rel=0.01)
    assert irb_capital(np.ones(n), 1, pd).granularity == pytest.approx(result.granularity)


@pytest.mark.parametrize(("maturity", "scaling"), [(1, 1), (5, 1.06)])
def test_granularity_never_exceeds_what_can_be_lost(maturity, scaling):
    result = irb_capital([100], 0.45, 0.02, maturity=maturity, scaling=scaling)
    assert result.granularity_capped
    assert result.expected_loss + result.capital + result.granularity == pytest.approx(45)


def test_standardised_weights():
    ratings = ["AA-", "a+", "Baa1", "BB−", "B+", "CCC", "", "NR"]
    assert standardised_risk_weights(ratings).tolist() == [0.2, 0.5, 1, 1, 1.5, 1.5, 1, 1]
    sovereign = standardised_risk_weights(ratings, claims="sovereign")
    assert sovereign.tolist() == [0, 0.2, 0.5, 1, 1, 1.5, 1, 1]
    # Basel II, paragraph 63, option 2.
    bank = standardised_risk_weights(ratings, claims="bank")
    assert bank.tolist() == [0.2, 0.5, 0.5, 1, 1, 1.5, 0.5, 0.5]


@pytest.mark.parametrize("rating", ["3", "2B", "good", "A++"])
def test_an_unknown_rating_is_not_taken_for_unrated(rating):
    with pytest.raises(ModelError, match="no standardised weight"):
        standardised_risk_weights([rating])


def test_bad_input_names_the_entry():
    with pytest.raises(ModelError, match="pd is nan at position 1"):
        irb_capital([1, 1], 0.45, [0.01, np.nan])
    with pytest.raises(ModelError, match="lgd has shape"):
        irb_capital([1, 1], [0.4, 0.4, 0.4], 0.01)
