import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tragkraft.engine.credit import (
    Independent,
    Portfolio,
    default_count_distribution,
    loss_distribution,
)
from tragkraft.engine.errors import ModelError
from tragkraft.engine.validation import MIN_QUARTERS, Inconclusive, jeffreys, outcome, track_record

MODEL = Independent(np.array([0.25]))
PORTFOLIO = Portfolio(np.array([70.0]), np.array([0.01]), np.ones((1, 1)), np.array([1200]))
COUNTS = stats.nbinom(4, 1 / (1 + 0.25 * 12))


@pytest.mark.parametrize("defaults", [0, 1, 11, 45])
def test_defaults_and_losses_against_the_negative_binomial(defaults):
    losses = loss_distribution(PORTFOLIO, MODEL, [0.99], loss_unit=10, reach=70 * defaults)
    at_least, at_most = COUNTS.sf(defaults - 1), COUNTS.cdf(defaults)
    for result in (
        outcome(default_count_distribution(PORTFOLIO, MODEL), defaults),
        outcome(losses, 70 * defaults),
    ):
        assert (result.p_at_least, result.p_at_most) == pytest.approx((at_least, at_most), rel=1e-4)
        assert result.percentile == pytest.approx(at_most - COUNTS.pmf(defaults) / 2, rel=1e-4)
        assert result.p_value == pytest.approx(min(1, 2 * at_least, 2 * at_most), rel=1e-4)


def test_a_loss_that_the_grid_splits_keeps_its_probability():
    loan = Portfolio(np.array([101.0]), np.array([0.05]), np.zeros((1, 1)))
    result = outcome(loss_distribution(loan, MODEL, [0.999], loss_unit=10), 101)
    assert result.p_at_least == pytest.approx(-np.expm1(-0.05))


def test_an_outcome_far_off_the_grid_is_rare_but_not_impossible():
    predicted = default_count_distribution(PORTFOLIO, MODEL)
    assert 0 < outcome(predicted, 1000).p_at_least <= 1e-6
    with pytest.raises(ModelError, match="realised"):
        outcome(predicted, np.nan)


def test_a_track_record_spares_a_true_model_and_finds_a_low_one():
    predicted, rng = default_count_distribution(PORTFOLIO, MODEL), np.random.default_rng(0)
    by_count = [outcome(predicted, count) for count in range(300)]
    histories = COUNTS.rvs((1000, 8), random_state=rng)
    true, low = ([track_record([by_count[k * n] for n in h]) for h in histories] for k in (1, 2))
    assert 0.01 < np.mean([record.p_value < 0.05 for record in true]) <= 0.05
    assert np.mean([record.p_too_low < 0.025 for record in low]) > 0.8
    fisher = stats.combine_pvalues(COUNTS.sf(histories[0] - 1)).pvalue
    assert true[0].p_too_low == pytest.approx(fisher)
    assert isinstance(track_record(by_count[: MIN_QUARTERS - 1]), Inconclusive)


def test_jeffreys_test_gives_the_values_of_r(shared):
    rows = pd.read_csv(shared / "reference/supervision/jeffreys.csv")
    found = jeffreys(rows.obligors, rows.defaults, rows.pd)
    assert found == pytest.approx(rows.jeffreys_p.to_numpy(), abs=1e-7)


def test_jeffreys_test_lies_between_the_two_binomial_tails():
    defaults = np.arange(12)
    found = jeffreys(200, defaults, 0.02)
    assert (stats.binom.sf(defaults, 200, 0.02) < found).all()
    assert (found < stats.binom.sf(defaults - 1, 200, 0.02)).all()
