"""Clearing interbank debts, against NEVA's results, linear programming and hand calculation."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from tragkraft.engine.errors import ModelError
from tragkraft.engine.joint_year import Network


def network(claims, liabilities, equity, reserves=None, cost=0.0):
    arrays = (np.array(a, dtype=float) for a in (liabilities, equity, reserves or equity))
    return Network(csr_array(np.array(claims, dtype=float)), *arrays, cost)


@pytest.mark.parametrize("case", ["b-loses-6", "all-lose-2-percent"])
def test_the_reference_cases(shared, case):
    folder = shared / "reference/supervision"
    banks = pd.read_csv(folder / "eisenberg-noe.csv").query("case == @case")
    claims = pd.read_csv(folder / "interbank.csv")[banks.bank].to_numpy()
    debts = banks.external_liabilities.to_numpy() + claims.sum(axis=0)
    equity = banks.external_assets.to_numpy() + claims.sum(axis=1) - debts
    cleared = network(claims, debts, equity).clear(banks[["loss"]].to_numpy(dtype=float))
    assert equity - cleared.losses[:, 0] == pytest.approx(banks.equity_neva, abs=1e-5)
    assert list(cleared.failed[:, 0]) == list(banks.default != "no")
    assert list(banks.loss > equity) == list(banks.default == "direct")


def test_the_clearing_vector_is_the_greatest_that_the_assets_allow():
    rng = np.random.default_rng(0)
    claims = rng.exponential(size=(12, 12)) * (rng.random((12, 12)) < 0.4) * (1 - np.eye(12))
    debts, equity = claims.sum(axis=0) + rng.uniform(8, 12, 12), rng.uniform(0.1, 1, 12)
    losses = rng.exponential(0.6, (12, 5))
    cleared = network(claims, debts, equity).clear(losses)
    for loss, total in zip(losses.T, cleared.losses.T, strict=True):
        outside = debts + equity - claims.sum(axis=1) - loss
        paid = linprog(-debts, np.diag(debts) - claims, outside, bounds=(0, 1)).x
        assert total == pytest.approx(loss + claims @ (1 - paid), abs=1e-8)
    assert (cleared.failed & (losses <= equity[:, None])).any()


def test_creditors_lose_once_the_equity_is_gone_and_bear_the_cost_of_a_failure():
    losses = np.array([[0, 0, 0], [3.0, 6, 30]])
    for cost, expected in ((0.0, [0, 0, 10]), (0.2, [0, 8.4, 18])):
        chain = network([[0, 50], [0, 0]], [100, 100], [20, 10], [9, 4], cost)
        assert chain.clear(losses).losses[0] == pytest.approx(expected)
        assert chain.clear(losses).failed.tolist() == [[False, False, True], [False, True, True]]


def test_a_failure_runs_up_a_chain_until_a_bank_can_bear_it():
    # 0 lends to 1, 1 to 2, and 2 to 3. Bank 4 has failed anyway.
    claims = np.diag([30.0, 40, 60, 0], 1)
    claims[4, 3] = 1
    chain = network(claims, [100] * 5, [10] * 5)
    falls = chain.knock_on(np.array([0, 0, 0, 0, 11.0]), 1.0)
    assert [list(np.flatnonzero(column)) for column in falls.T] == [[], [0], [1], [1, 2], []]
    assert not chain.knock_on(np.zeros(5), 0.1).any()


def test_banks_that_owe_everything_to_each_other_are_refused():
    with pytest.raises(ModelError, match="total_liabilities"):
        network([[0, 1e9], [1e9, 0]], [1e9, 1e9], [1, 1]).clear(np.full((2, 1), 2.0))
