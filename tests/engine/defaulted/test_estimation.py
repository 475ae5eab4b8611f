import numpy as np
import pytest

from tragkraft.engine.defaulted import fit_lgd, fit_lgd_classes, fit_provisions
from tragkraft.engine.errors import ModelError


def test_one_factor_statistics_describe_ratios_of_mean_one():
    fit = fit_lgd(np.array([0.5, 0.25, 0.1]), np.array([0.3, 0.3, 0.18]))
    assert (fit.count, fit.bias, fit.variance) == pytest.approx((3, 1.2, 0.25))
    assert (fit.lowest, fit.highest) == pytest.approx((0.5, 1.5))


def test_classes_separate_common_variance_from_noise():
    rng = np.random.default_rng(0)
    covariance, noise = np.array([[0.06, 0.02], [0.02, 0.03]]), np.array([0.3, 0.1])
    logs = np.log1p(covariance)
    factors = np.exp(rng.multivariate_normal(-np.diag(logs) / 2, logs, 20_000))
    periods, classes = rng.integers(0, 20_000, 200_000), rng.integers(0, 2, 200_000)
    expected = rng.uniform(0.2, 0.6, 200_000)
    own = rng.gamma(1 / noise[classes], noise[classes])
    fit = fit_lgd_classes(
        expected, 1.1 * expected * own * factors[periods, classes], classes, periods
    )
    assert fit.covariance == pytest.approx(covariance, abs=0.004)
    assert fit.noise == pytest.approx(noise, rel=0.02)
    assert fit.bias == pytest.approx(1.1, rel=0.01)
    assigned = fit.assign(np.array([1, 0, 1]))
    assert assigned.weights.tolist() == [[0, 1], [1, 0], [0, 1]]
    assert assigned.noise.tolist() == fit.noise[[1, 0, 1]].tolist()


def test_a_balanced_panel_gives_the_papers_estimates():
    rng = np.random.default_rng(1)
    panel = rng.normal(0.02, 0.05, (400, 1)) + rng.normal(0, 0.1, (400, 200))
    fit = fit_provisions(panel.ravel(), np.repeat(np.arange(400), 200))
    correlation = np.corrcoef(panel.T)[np.triu_indices(200, 1)].mean()
    assert fit.mean == pytest.approx(panel.mean())
    assert fit.correlation == pytest.approx(correlation, rel=0.01)
    assert fit.sd**2 == pytest.approx(panel.var(axis=1).mean() / (1 - correlation), rel=0.01)


def test_short_unbalanced_quarterly_panels_are_unbiased_for_the_year():
    rng = np.random.default_rng(2)
    periods = np.repeat(np.arange(6), [3000, 40, 1, 900, 200, 1500])
    fits = [
        fit_provisions(
            rng.normal(0.005, 0.03, 6)[periods] + rng.normal(0, 0.05, len(periods)),
            periods,
            years=0.25,
        )
        for _ in range(1500)
    ]
    mean, common, own = np.mean(
        [(f.mean, f.sd**2 * f.correlation, f.sd**2 * (1 - f.correlation)) for f in fits], axis=0
    )
    assert mean == pytest.approx(0.02, abs=0.006)
    assert common == pytest.approx(4 * 0.03**2, rel=0.07)
    assert own == pytest.approx(4 * 0.05**2, rel=0.002)


def test_periods_of_different_length_mix():
    rng = np.random.default_rng(3)
    periods = np.repeat(np.arange(20_000), 5)
    years = np.where(periods % 2, 1.0, 0.25)
    shocks = rng.normal(0, 0.06, 20_000)[periods] + rng.normal(0, 0.08, len(periods))
    fit = fit_provisions(0.05 * years + np.sqrt(years) * shocks, periods, years=years)
    assert (fit.mean, fit.sd, fit.correlation) == pytest.approx((0.05, 0.1, 0.36), rel=0.04)


def test_provisions_that_never_move_have_no_risk():
    fit = fit_provisions(np.zeros(4), np.array([0, 0, 1, 1]))
    assert (fit.mean, fit.sd, fit.correlation) == (0, 0, 0)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: fit_provisions(np.ones(3), np.zeros(3, int)), "2 periods"),
        (lambda: fit_provisions(np.ones(3), np.arange(3)), "2 or more"),
        (lambda: fit_provisions(np.zeros(0), np.arange(0), years=np.zeros(0)), "2 periods"),
        (lambda: fit_provisions(np.array([np.nan, 1]), np.arange(2)), "finite"),
        (lambda: fit_lgd(np.array([0.0, 0.4]), np.array([0.1, 0.4])), "above 0"),
        (lambda: fit_lgd(np.ones(1), np.ones(1)), "at least 2"),
        (
            lambda: fit_lgd_classes(np.ones(8), np.ones(8), np.arange(8) // 4, np.arange(8) // 2),
            "common periods",
        ),
    ],
)
def test_too_little_or_bad_data_is_refused(attempt, message):
    with pytest.raises(ModelError, match=message):
        attempt()
