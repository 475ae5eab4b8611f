import numpy as np
import pytest
from scipy import stats

from tragkraft.engine.errors import ModelError
from tragkraft.engine.validation import (
    MIN_PROBLEM_BANKS,
    AccuracyDifference,
    Inconclusive,
    accuracy_difference,
    accuracy_profile,
)


def sample(rng, bad, good, gap):
    problems = np.arange(bad + good) < bad
    return rng.standard_normal(bad + good) + gap * problems, problems


@pytest.mark.parametrize("seed", range(5))
def test_ratio_agrees_with_mann_whitney_and_the_area_under_the_profile(seed):
    scores, problems = sample(np.random.default_rng(seed), 15, 120, 1)
    scores = np.round(scores)
    scores[[0, 1, 50]], scores[[2, 60]] = np.inf, -np.inf
    result = accuracy_profile(scores, problems)
    u = stats.mannwhitneyu(scores[problems], scores[~problems]).statistic
    assert result.auc == pytest.approx(u / (15 * 120))
    area = np.trapezoid(result.share_of_problems, result.share_of_all)
    assert result.accuracy_ratio == pytest.approx((area - 0.5) / (0.5 - problems.mean() / 2))
    mirrored = accuracy_profile(-scores, problems)
    assert (mirrored.lower, mirrored.upper) == pytest.approx((-result.upper, -result.lower))


@pytest.mark.parametrize(("bad", "gap"), [(5, 0), (5, 1.2), (5, 2.5), (40, 1.2)])
def test_interval_covers_the_true_ratio(bad, gap):
    rng, truth = np.random.default_rng(0), 2 * stats.norm.cdf(gap / 2**0.5) - 1
    results = [accuracy_profile(*sample(rng, bad, 200, gap)) for _ in range(600)]
    assert 0.94 <= np.mean([r.lower <= truth <= r.upper for r in results]) < 0.998


def test_a_perfect_ranking_of_few_banks_is_not_a_certainty():
    result = accuracy_profile(np.arange(50), np.arange(50) >= 45)
    assert result.accuracy_ratio == result.upper == 1
    assert result.lower < 0.8


def test_equal_scores_have_no_power():
    result = accuracy_profile(np.full(30, np.inf), np.arange(30) < 10)
    assert result.accuracy_ratio == 0
    assert result.lower == pytest.approx(-result.upper)
    assert result.share_of_all.tolist() == result.share_of_problems.tolist() == [0, 1]


def test_repeating_banks_over_quarters_adds_no_evidence():
    scores, problems = sample(np.random.default_rng(1), 12, 100, 1)
    once = accuracy_profile(scores, problems)
    names = [f"B{i}" for i in range(112)] * 4
    pooled = accuracy_profile(np.tile(scores, 4), np.tile(problems, 4), banks=names)
    assert (pooled.lower, pooled.upper) == pytest.approx((once.lower, once.upper))
    assert pooled.problem_banks == 12


def test_too_few_banks_of_either_kind():
    few = np.arange(50) < MIN_PROBLEM_BANKS - 1
    assert "No conclusion is possible" in str(accuracy_profile(np.arange(50), few))
    assert isinstance(accuracy_profile(np.arange(50), ~few), Inconclusive)
    assert isinstance(accuracy_profile([], []), Inconclusive)


def test_a_missing_score_is_refused():
    with pytest.raises(ModelError, match="missing"):
        accuracy_profile([1, np.nan], [True, False])


def test_the_paired_interval_has_the_width_that_repeated_samples_show():
    rng, problems = np.random.default_rng(5), np.arange(120) < 25
    found = []
    for _ in range(600):
        common = problems + rng.standard_normal(120)
        found.append(accuracy_difference(common, common + rng.standard_normal(120), problems))
    # For normal scores one apart with deviation s, AUC is Φ(1 / (s √2)).
    true = 2 * (stats.norm.cdf(2**-0.5) - stats.norm.cdf(0.5))
    assert np.mean([each.difference for each in found]) == pytest.approx(true, abs=0.01)
    assert 0.93 < np.mean([each.lower < true < each.upper for each in found]) < 0.98


def test_a_ranking_does_not_differ_from_itself():
    scores, problems = np.arange(20.0) % 7, np.arange(20) < 6
    assert accuracy_difference(scores, scores**3, problems) == AccuracyDifference(0, 0, 0)
    assert isinstance(accuracy_difference(scores, scores, np.arange(20) < 4), Inconclusive)
