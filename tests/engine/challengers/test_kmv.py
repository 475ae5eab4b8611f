import numpy as np
import pytest
from scipy.stats import norm

from tragkraft.engine.challengers import (
    FrequencyTable,
    binomial_default_probability,
    kmv_firms,
    limiting_var,
    risky_debt_value,
)
from tragkraft.engine.errors import ModelError


@pytest.mark.parametrize("horizon", [0.25, 1, 5])
def test_assets_are_recovered_from_black_scholes_prices(horizon):
    rng = np.random.default_rng(1)
    assets, sigma = 100 * np.exp(rng.uniform(-0.5, 7, 4000)), np.geomspace(0.01, 1.5, 4000)
    deviation, strike = sigma * horizon**0.5, 100 * np.exp(-0.03 * horizon)
    d2 = np.log(assets / strike) / deviation - deviation / 2
    assets, sigma, deviation, d2 = (x[d2 > -3] for x in (assets, sigma, deviation, d2))
    equity = assets * norm.cdf(d2 + deviation) - strike * norm.cdf(d2)
    volatility = sigma * assets * norm.cdf(d2 + deviation) / equity
    firms = kmv_firms(equity, volatility, 60, 80, rate=0.03, horizon=horizon)
    assert firms.asset_value == pytest.approx(assets, rel=1e-7)
    assert firms.asset_volatility == pytest.approx(sigma, rel=1e-7)
    assert firms.default_frequency == pytest.approx(norm.cdf(-d2), abs=1e-8)
    put = strike * norm.cdf(-d2) - assets * norm.cdf(-d2 - deviation)
    assert firms.debt_value == pytest.approx(strike - put, rel=1e-7)


def test_frequency_is_the_chance_of_ending_below_the_default_point():
    firm = kmv_firms(3, 0.8, 10, 0, rate=0.05, drift=0.12)
    sigma = firm.asset_volatility
    ends = norm(np.log(firm.asset_value) + 0.12 - sigma**2 / 2, sigma)
    assert firm.default_frequency == pytest.approx(ends.cdf(np.log(10)))


def test_a_firm_without_debt_cannot_default():
    firm = kmv_firms([50], 0.3, 0, 0, rate=0.02)
    assert (firm.asset_value, firm.asset_volatility, firm.default_frequency) == (50, 0.3, 0)


def test_a_table_replaces_the_normal_mapping():
    table = FrequencyTable(np.array([1.0, 3.0]), np.array([0.1, 0.001]))
    assert table(np.array([-4, 2, np.inf])) == pytest.approx([0.1, 0.01, 0.001])
    firm = kmv_firms(3, 0.8, 10, 0, rate=0.05, mapping=table)
    assert firm.default_frequency == pytest.approx(10**-firm.distance_to_default)
    with pytest.raises(ModelError, match="must rise"):
        FrequencyTable(np.array([1.0, 3.0]), np.array([0.001, 0.1]))


def test_debt_value_of_derviz_4_2_2_as_corrected():
    default = binomial_default_probability(110, 120, 80, rate=0.04)
    assert 1 - default == pytest.approx(0.86)
    value = risky_debt_value(100, 1, default, lgd=0.2, rate=0.04)
    assert value == pytest.approx(93.46, abs=0.005)
    # Half a share and 40 in cash at the horizon pay the same in both states.
    assert value == pytest.approx(0.5 * 110 + 40 / 1.04)


def test_safe_debt_at_the_riskless_coupon_is_worth_par():
    assert risky_debt_value([4, 4, 104], [1, 2, 3], 0, lgd=0.5, rate=0.04) == pytest.approx(100)


def test_limiting_law_has_the_expected_loss_and_vasiceks_cdf():
    levels = (np.arange(20000) + 0.5) / 20000
    mean = limiting_var([2, 5], [0.01, 0.1], [0.2, 0.1], levels, count=[100, 1]).mean()
    assert mean == pytest.approx(2.5, rel=1e-3)
    loss = limiting_var([1], 0.01, 0.2, [0.999])
    assert norm.cdf((0.8**0.5 * norm.ppf(loss) - norm.ppf(0.01)) / 0.2**0.5) == pytest.approx(0.999)


def test_worthless_equity_is_refused():
    with pytest.raises(ModelError, match="equity is 0"):
        kmv_firms([3, 0], 0.8, 10, 0, rate=0.05)
