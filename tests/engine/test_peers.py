"""Banks' PDs against each other's, and shares against a peer group."""

import numpy as np
import pytest
from scipy import stats

from tragkraft.engine.peers import at_peer_level, compare_pds, others_median, peer_range


def test_the_others_median_is_numpys_without_the_row():
    rng = np.random.default_rng(0)
    group, values = rng.integers(60, size=200), rng.integers(8, size=200).astype(float)
    others = [values[(group == g) & (np.arange(200) != row)] for row, g in enumerate(group)]
    expected = [np.median(own) if len(own) else np.nan for own in others]
    np.testing.assert_array_equal(others_median(group, values), expected)


def test_the_ratio_weighs_by_the_banks_own_exposure_and_skips_what_it_holds_alone():
    bank, borrower = np.array([0, 1, 2, 0, 1, 0]), np.array([0, 0, 0, 1, 1, 2])
    pd, net = np.array([0.01, 0.02, 0.06, 0.1, 0.05, 0.5]), np.array([100, 1, 1, 10, 1, 999.0])
    found = compare_pds(bank, borrower, pd, net, 4, 0.95)
    assert found.ratio[0] == pytest.approx((1 + 1) / (4 + 0.5))
    assert list(found.borrowers) == [2, 2, 1, 0]
    assert found.largest_borrower[0] == pytest.approx(4 / 4.5)
    assert found.largest_peer[0] == pytest.approx((2 + 0.5) / 4.5)
    assert found.mildest[0] == pytest.approx((0.5 + 1) / (1 + 0.5))  # without bank 2
    assert np.isnan(found.ratio[3])


def test_the_interval_holds_the_true_ratio_about_as_often_as_it_says():
    rng, banks, each = np.random.default_rng(1), 1000, 60
    true, net = rng.lognormal(-5, 1, banks * each), 1 + rng.pareto(1.5, banks * each)
    own = 0.5 * true * rng.lognormal(-0.125, 0.5, len(true))
    bank = np.repeat([np.arange(banks), np.full(banks, banks)], each)
    borrower = np.tile(np.arange(len(true)), 2)
    found = compare_pds(bank, borrower, np.append(own, true), np.tile(net, 2), banks + 1, 0.95)
    assert 0.92 < ((found.lower < 0.5) & (found.upper > 0.5))[:banks].mean() < 0.99


@pytest.mark.parametrize("share", [0.0, 0.1])
def test_the_factor_brings_expected_loss_to_the_peers_even_from_0(share):
    true, net = np.linspace(0.005, 0.05, 20), np.arange(1.0, 21)
    bank, borrower = np.repeat([0, 1], 20), np.tile(np.arange(20), 2)
    found = compare_pds(bank, borrower, np.append(share * true, true), np.tile(net, 2), 2, 0.95)
    assert [found.lower[0], found.ratio[0], found.upper[0]] == pytest.approx([share] * 3)
    assert at_peer_level(share * true, found.factor[0]) @ net == pytest.approx(true @ net)


def test_the_peer_range_is_students_prediction_interval():
    shares = np.array([0.9, 0.3, 0.35, 0.4, 0.45, 0.5, 0.2, 0.3])
    median, low, high = peer_range(np.array([0] * 6 + [1] * 2), shares, 0.9)
    scale = np.std(shares[1:6], ddof=1) * np.sqrt(1 + 1 / 5)
    assert (low[0], high[0]) == pytest.approx(stats.t.interval(0.9, 4, 0.4, scale))
    assert (median[0], median[6]) == (0.4, 0.3)
    assert np.isnan(low[6:]).all()
