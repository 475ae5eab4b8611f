import numpy as np
import pandas as pd
import pytest

from tragkraft.engine.calibration import (
    distances,
    fit_sector,
    macro_index,
    macro_weights,
    mean_covariance,
    nearest_psd,
    sample_covariance,
)
from tragkraft.engine.errors import ModelError


def test_sample_covariance_agrees_with_pandas_when_rates_are_missing():
    rng = np.random.default_rng(0)
    rates = rng.gamma(4, 0.005, (12, 5))
    rates[rng.uniform(size=rates.shape) < 0.3] = np.nan
    rates[1:, 4] = np.nan
    table = pd.DataFrame(rates)
    expected = (table / table.mean()).cov(min_periods=2).to_numpy()
    np.testing.assert_allclose(sample_covariance(rates), expected, rtol=1e-12)
    assert np.isnan(expected[4]).all()


def test_a_sector_without_defaults_is_constant():
    matrix = sample_covariance(np.array([[0.01, 0], [0.03, 0]]))
    assert matrix == pytest.approx(np.array([[0.5, 0], [0, 0]]))


def test_mean_covariance_and_distances_count_each_pair_once():
    matrix = np.array([[9, 1, np.nan], [1, 9, 2], [np.nan, 2, 9]])
    assert mean_covariance(matrix) == 1.5
    assert np.isnan(mean_covariance(np.ones((1, 1))))
    gaps = distances(np.array([[1.0, 2], [2, 0]]), np.zeros((2, 2)))
    assert gaps == pytest.approx((1, np.sqrt(5 / 3), 2))


def test_nearest_psd_is_the_projection():
    matrix = np.array([[1, 0.9, -0.9, 0], [0.9, 1, 0.9, 0], [-0.9, 0.9, 1, 0], [0, 0, 0, 0]])
    repaired = nearest_psd(matrix)
    # Moreau: the projection and its remainder are semidefinite and orthogonal.
    assert np.linalg.eigvalsh(repaired).min() > -1e-14
    assert np.linalg.eigvalsh(repaired - matrix).min() > -1e-14
    assert np.vdot(repaired, repaired - matrix) == pytest.approx(0, abs=1e-14)
    assert not repaired[3].any()
    assert (nearest_psd(repaired) == repaired).all()


@pytest.mark.parametrize("matrix", [[[1, np.nan], [np.nan, 1]], [[1, 0.5], [0, 1]], [[-1]], [1, 2]])
def test_a_broken_matrix_is_refused(matrix):
    with pytest.raises(ModelError):
        nearest_psd(np.array(matrix, float))


def test_macro_index_rises_with_defaults_whatever_the_unit_and_sign():
    rng = np.random.default_rng(2)
    growth = rng.normal(1.5, 2, 400)
    rate = 0.02 * np.exp(-0.1 * growth + rng.normal(0, 0.1, 400))
    index = macro_index(growth, rate)
    assert index.min() > 0
    assert index.mean() == pytest.approx(1)
    assert (np.argsort(index) == np.argsort(-growth)).all()
    assert index.std() == pytest.approx(rate.std() / rate.mean(), rel=0.05)
    assert macro_index(7 - 100 * growth, rate) == pytest.approx(index)


def test_macro_index_of_constant_missing_and_short_series():
    rate = np.array([0.01, 0.02, 0.03, 0.02])
    assert macro_index(np.full(4, 0.1), rate).tolist() == [1, 1, 1, 1]
    index = macro_index(np.array([1, 2, 3, np.nan]), rate)
    assert np.isnan(index[3])
    assert index[:3].mean() == pytest.approx(1)
    with pytest.raises(ModelError, match="at least 3"):
        macro_index(np.array([1, 2, np.nan, np.nan]), rate)


def test_macro_weights_recover_a_mixture():
    indices = np.random.default_rng(3).gamma(20, 0.05, (30, 3))
    rate = 0.01 + indices @ [0.003, 0.001, 0]
    assert macro_weights(indices, rate) == pytest.approx([0.75, 0.25, 0], abs=1e-12)
    assert macro_weights(indices, np.full(30, 0.02)) == pytest.approx([1 / 3] * 3)


@pytest.mark.parametrize(
    ("case", "quarter"), [("worked-example", "2025Q2"), ("vermont-lenders", "2024Q4")]
)
def test_calibration_of_the_cases(shared, case, quarter):
    rows = pd.read_csv(shared / "cases" / case / "insolvencies.csv", dtype={"period": str})
    expected = pd.read_csv(shared / "cases" / "expected" / f"{case}-{quarter}-calibration.csv")
    rows["sector"] = np.select(
        [(rows.nace <= 9) | rows.nace.between(35, 39), rows.nace.between(84, 88), rows.nace <= 96],
        ["basic_industries", "public_services", "production_trade_services"],
        "residual",
    )
    rows["year"] = rows.period.str[:4].astype(int)
    periods = rows[rows.year <= 2024].groupby(["sector", "year", "period"]).sum(numeric_only=True)
    years = periods.groupby(["sector", "year"]).agg({"firms": "mean", "insolvencies": "sum"})
    rates = []
    for row in expected.dropna().itertuples():
        firms, defaults = years.loc[row.sector].to_numpy(float).T
        fit = fit_sector(firms, defaults)
        for name in ("rate", "variance_mle", "lr", "lr_lower", "lr_upper"):
            assert getattr(fit, name) == pytest.approx(getattr(row, name), rel=1e-5), (row, name)
        rates.append(defaults / firms)
    covariance = mean_covariance(sample_covariance(np.array(rates).T))
    assert covariance == pytest.approx(expected.covariance[0], rel=1e-6)
