"""From insolvency rows and settings to the factors in use."""

import numpy as np
import pandas as pd
import pytest

from tragkraft.data.quarter import Quarter
from tragkraft.data.settings import Settings
from tragkraft.transforms.calibrate.choice import choose_factors
from tragkraft.transforms.calibrate.estimates import estimate
from tragkraft.transforms.calibrate.history import sector_history

UNTIL = Quarter(2025, 2)
COUNTS = {
    "01": [100, 160, 90, 200, 120, 70, 150, 110],
    "10": [300, 380, 280, 520, 300, 250, 330, 350],
    "86": [50, 51, 49, 52, 50, 48, 50, 50],
}


def frame(rows):
    table = pd.DataFrame(rows, columns=["period", "nace", "firms", "insolvencies"])
    return table.assign(sector=pd.Series(dtype="str"), line=range(2, len(table) + 2))


def history(rows, **settings):
    return sector_history(frame(rows), Settings(**settings), UNTIL, "insolvencies.csv")


def calibrated(macro=None, **credit):
    rows = [(str(2016 + i), code, 1e4, n) for code in COUNTS for i, n in enumerate(COUNTS[code])]
    settings = Settings(credit=credit)
    estimates = estimate(history(rows), macro, settings, UNTIL)
    return estimates, *choose_factors(estimates, settings)


def quarters(years, code="10"):
    return [(f"{y}Q{q}", code, 1000.0 + q, 10.0 * q) for y in years for q in range(1, 5)]


def test_only_complete_years_up_to_the_reporting_date_count():
    rows = quarters([2021, 2022, 2024, 2025, 2026]) + quarters([2023])[:3]
    found = history([*rows, ("2024", "11", 500.0, 7.0)])
    assert found.years[["year", "firms", "insolvencies"]].to_numpy().tolist() == [
        [2021, 1002.5, 100],
        [2022, 1002.5, 100],
        [2024, 1502.5, 107],
    ]
    assert [finding.rule for finding in found.findings] == ["incomplete-year", "changing-series"]


@pytest.mark.parametrize(
    ("row", "rule"),
    [
        (("2024", "10", 9.0, 1.0), "overlapping-periods"),
        (("2024Q1", "10.7", 9.0, 1.0), "nested-codes"),
    ],
)
def test_double_counting_is_an_error(row, rule):
    findings = history([*quarters([2024]), row]).findings
    assert [f.rule for f in findings if f.severity == "error"] == [rule]


@pytest.mark.parametrize(("sampling", "step"), [("yearly", 12), ("quarterly", 3), ("monthly", 1)])
def test_overlapping_windows_are_rolling_sums(sampling, step):
    months = pd.period_range("2019-01", "2025-12", freq="M")
    counts = pd.Series(np.random.default_rng(0).poisson(30, len(months)), months, float)
    rows = [(str(month), "10", 1000.0, count) for month, count in counts.items()]
    found = history(rows, calibration={"matrix_sampling": sampling, "matrix_years": 4}).windows
    rolling = counts[:"2025-06"].rolling(12).sum()
    expected = rolling[rolling.index.month % step == 0].iloc[-(36 // step + 1) :]
    assert list(found.insolvencies) == list(expected)


def test_poisson_sectors_have_no_factor_and_the_residual_takes_the_highest():
    estimates, factors, findings = calibrated()
    variances, fits = factors.dependence.variances, list(estimates.fits.values())
    assert list(variances) == [fits[0].variance_mle, fits[1].variance_mle, 0, fits[0].variance_mle]
    assert factors.rates[-1] == pytest.approx(np.mean([fit.rate for fit in fits]))
    relative = [np.divide(COUNTS[code], np.mean(COUNTS[code])) for code in ("01", "10")]
    assert estimates.covariance == pytest.approx(np.cov(relative)[0, 1])
    assert factors.dependence.covariance == variances[1] < estimates.covariance
    assert [finding.rule for finding in findings] == ["covariance-clipped"]
    matrix = factors.dependence.matrix
    assert np.diag(matrix) == pytest.approx(variances)
    assert np.linalg.eigvalsh(matrix).min() > -1e-12


def test_upper_bounds_reach_poisson_sectors_but_given_variances_stay():
    given = {"basic_industries": 0.01}
    estimates, factors, _ = calibrated(variance_estimate="lr-upper", variances=given)
    upper = [fit.lr_upper for fit in estimates.fits.values()]
    assert list(factors.dependence.variances) == [0.01, upper[1], upper[2], upper[1]]
    assert factors.dependence.covariance == 0.01


def test_macro_series_join_as_factors_that_rise_with_default_rates():
    growth = [2.0, 0.5, 2.5, -2.0, 1.5, 3.0, 1.0, 1.5]
    macro = pd.DataFrame({"period": map(str, range(2016, 2024)), "series": "gdp", "value": growth})
    estimates, factors, _ = calibrated(macro, macro_share=0.2, idiosyncratic_share=0.1)
    assert estimates.names[-1] == "macro:gdp"
    assert (estimates.matrix[-1, :3] > 0).all()
    assert factors.weights(np.array([1])).toarray()[0] == pytest.approx([0, 0.7, 0, 0, 0.2])
