import math

import numpy as np
import pytest

from tragkraft.engine.errors import ModelError
from tragkraft.engine.market import daily_changes, market_risk, market_var


def test_prices_give_log_returns_and_yields_duration_losses():
    levels = np.array([[100, -0.1], [110, 0.1], [99, 0.05]])
    expected = np.array([[math.log(1.1), -0.01], [math.log(0.9), 0.0025]])
    assert daily_changes(levels, np.array([np.nan, 5])) == pytest.approx(expected)
    with pytest.raises(ModelError, match="above 0"):
        daily_changes(levels, np.array([np.nan, np.nan]))


def test_deviation_and_contributions_follow_the_covariance_matrix():
    rng = np.random.default_rng(0)
    changes, amounts = rng.normal(0.1, 1, (60, 3)) @ rng.normal(size=(3, 3)), np.array([5, -2, 1.0])
    covariance = 250 * np.cov(changes.T)
    risk = market_risk(changes, amounts)
    assert risk.sd == pytest.approx(math.sqrt(amounts @ covariance @ amounts))
    assert risk.sd_contribution == pytest.approx(amounts * (covariance @ amounts) / risk.sd)
    assert risk.standalone_sd == pytest.approx(abs(amounts) * np.sqrt(np.diag(covariance)))


def test_a_perfect_hedge_has_no_risk():
    risk = market_risk(np.array([[0.01, 0.01], [-0.02, -0.02]]), np.array([1.0, -1.0]))
    assert (risk.sd, risk.sd_contribution.tolist()) == (0, [0, 0])


def test_gaps_matter_only_in_factors_that_are_held():
    changes = np.array([[1, np.nan], [-1, 0.0]])
    assert market_risk(changes, np.array([1.0, 0]), days=2).sd == pytest.approx(2)
    with pytest.raises(ModelError, match="missing"):
        market_risk(changes, np.array([1.0, 1]))
    with pytest.raises(ModelError, match="longer history"):
        market_risk(changes[:1], np.array([1.0, 0]))


def test_var_is_the_normal_quantile():
    assert market_var(10, 0.99) == pytest.approx(23.263479)
    assert market_var(10, 0.05) == pytest.approx(-16.448536)
