import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tragkraft.engine.capacity import exceedance_probability, traffic_light, utilisation
from tragkraft.engine.credit import OneFactor, Portfolio, loss_distribution
from tragkraft.engine.market import market_var
from tragkraft.engine.operational import basic_indicator_charge, operational_var


def test_it_inverts_the_sum_of_the_three_vars_down_to_tiny_probabilities():
    credit = stats.gamma(3, scale=10)
    tails = np.array([0.999, 0.7, 0.5, 0.01, 1e-5, 1e-9])
    reserves = [credit.isf(p) + market_var(20, 1 - p) + operational_var(15, 1 - p) for p in tails]
    assert reserves[0] < 0
    found = exceedance_probability(credit.sf, reserves, market_sd=20, operational_charge=15)
    assert found == pytest.approx(tails, rel=1e-6)


def test_a_step_function_agrees_with_the_comonotone_sum():
    credit = stats.poisson(0.4)
    levels = (np.arange(400_000) + 0.5) / 400_000
    credit_var = np.searchsorted(credit.cdf(np.arange(20)), levels)
    total = credit_var + 0.3 * stats.norm.ppf(levels) - 0.5 * np.log1p(-levels) / math.log(1000)
    reserves = np.linspace(-1, 5, 41)
    found = exceedance_probability(credit.sf, reserves, market_sd=0.3, operational_charge=0.5)
    assert found == pytest.approx([(total > r).mean() for r in reserves], abs=2e-6)


def test_credit_alone_keeps_its_atoms():
    credit = stats.poisson(0.4)
    found = exceedance_probability(credit.sf, np.array([-1, 0, 1, 1.5, np.nan]))
    np.testing.assert_array_equal(found, [1, credit.sf(0), credit.sf(1), credit.sf(1), np.nan])


def test_without_credit_risk_the_closed_forms_remain():
    reserves = np.array([-3.0, 0, 10, 1e6])
    market = exceedance_probability(np.zeros_like, reserves, market_sd=2)
    assert market == pytest.approx(stats.norm.sf(reserves / 2), rel=1e-7)
    operational = exceedance_probability(np.zeros_like, reserves, operational_charge=10)
    assert operational == pytest.approx([1, 1, 0.001, 0], rel=1e-7)


@pytest.mark.parametrize(
    ("used", "complete", "light"),
    [
        (0.79, True, "green"),
        (0.79, False, "grey"),
        (math.nan, True, "grey"),
        (0.8, False, "amber"),
        (1.0, False, "red"),
        (utilisation(0, 0), True, "red"),
        (utilisation(5, -10), True, "red"),
        (utilisation(9, 10), True, "amber"),
    ],
)
def test_traffic_light(used, complete, light):
    assert traffic_light(used, complete, amber=0.8, red=1.0) == light


@pytest.mark.parametrize("quarter", ["2021Q4", "2022Q4"])
def test_development_banks(shared, quarter):
    folder = shared / "cases" / "development-banks"
    scale = pd.read_csv(folder / "master_scale.csv", index_col="rating").pd
    banks = pd.read_csv(folder / quarter / "banks.csv", index_col="bank_id")
    expected = pd.read_csv(
        shared / "cases" / "expected" / f"development-banks-{quarter}.csv", index_col="bank_id"
    )
    rungs = ["provisions", "profit", "hidden_reserves", "excess_equity", "minimum_capital"]
    for name, bank in banks.iterrows():
        loans = pd.read_csv(folder / quarter / "register" / f"{name}.csv")
        loans = loans.assign(pd=loans.rating.map(scale)).query("pd < 1")
        portfolio = Portfolio(
            (loans.exposure * loans.lgd).to_numpy(), loans.pd.to_numpy(), np.ones((len(loans), 1))
        )
        ladder = bank[rungs].to_numpy(float).cumsum()
        credit = loss_distribution(portfolio, OneFactor(0.25, 1), [0.999], reach=ladder[-1])
        charge = basic_indicator_charge(bank.filter(like="gross_income"))
        found = exceedance_probability(credit.exceedance, ladder, operational_charge=charge)
        wanted = expected.loc[name, [f"p_exceed_{rung}" for rung in rungs]].to_numpy(float)
        assert found == pytest.approx(wanted, rel=0.01, abs=1e-9), name
