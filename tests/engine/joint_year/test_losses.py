"""The joint simulation against closed forms, and its standard errors against repetition."""

import numpy as np
import pytest
from scipy import stats

from tragkraft.engine.capacity import exceedance_probability
from tragkraft.engine.credit import BetaLgd
from tragkraft.engine.joint_year import Estimate, JointBook, joint_losses, with_other_risks


def losses_of(bank, borrower, pd, multiples, count=1.0, driver=0, laws=(), seed=0):
    bank, borrower, pd, count, driver = np.broadcast_arrays(bank, borrower, pd, count, driver)
    book = JointBook(bank, borrower, driver, driver, np.ones(len(pd)), pd, count, laws)
    return joint_losses(book, multiples, bank.max() + 1, np.random.default_rng(seed))


@pytest.mark.parametrize("pd", [0.0001, 0.02, 0.3, 0.6])
def test_given_the_year_defaults_are_binomial_singly_and_in_a_pool(pd):
    multiples = np.repeat([[0.5, 2.0]], 5000, axis=1)
    counts = losses_of([0] * 30 + [1], np.arange(31), pd, multiples, count=[1.0] * 30 + [30.0])
    for half, multiple in zip(np.split(counts, 2, axis=1), (0.5, 2), strict=True):
        expected = stats.binom.cdf(np.arange(31), 30, min(pd * multiple, 1))
        found = (half[:, :, None] <= np.arange(31)).mean(axis=1)
        assert np.abs(found - expected).max() < 1.95 / np.sqrt(5000)  # Kolmogorov at 0.1%


def test_a_shared_borrower_defaults_for_all_its_banks_as_far_as_their_pds_agree():
    multiples = np.repeat([[1.0], [3.0]], 20_000, axis=1)
    first, same, lower, other = losses_of(
        np.arange(4), 0, [0.1, 0.1, 0.02, 0.1], multiples, driver=[0, 0, 0, 1]
    )
    assert np.array_equal(first, same)
    assert ((lower <= first) & (first <= other) & (other <= 1)).all()
    found = Estimate.mean(np.array([first, lower, other]))
    assert (np.abs(found.value - [0.1, 0.02, 0.3]) < 3.5 * found.error).all()


def test_a_random_lgd_reaches_its_rows_only():
    law = BetaLgd(np.array([1]), np.array([0.4]), 5.0)
    plain, random = losses_of([0, 1], 0, 0.5, np.ones((1, 4000)), laws=(law,))
    assert set(plain) == {0, 1}
    assert stats.kstest(0.4 * random[plain == 1], stats.beta(2, 3).cdf).pvalue > 0.001


def test_with_the_other_risks_a_reserve_is_exceeded_as_often_as_the_bank_report_says():
    credit = np.random.default_rng(0).poisson(0.7, 50_000).astype(float)
    reserves = np.array([2.0, 5, 8])
    exact = exceedance_probability(
        stats.poisson(0.7).sf, reserves, market_sd=0.8, operational_charge=4
    )
    found = Estimate.probability(with_other_risks(credit, 0.8, 4) > reserves[:, None])
    assert (np.abs(found.value - exact) < 3.5 * found.error).all()


def test_each_standard_error_is_the_scatter_of_repeated_simulations():
    draws = np.random.default_rng(0).exponential(size=(400, 5000))
    for found in (
        Estimate.mean(draws),
        Estimate.probability(draws > 4),
        Estimate.quantile(draws, 0.99),
    ):
        assert found.error.mean() == pytest.approx(found.value.std(), rel=0.12)
    assert Estimate.probability(np.zeros(1000, dtype=bool)).error == pytest.approx(0.001, rel=0.01)
