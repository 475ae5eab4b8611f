"""The three complete data folders against results that were computed independently."""

import numpy as np
import pandas as pd
import pytest
from support import run, table

CASES = [
    ("worked-example", "2025Q2"),
    ("vermont-lenders", "2024Q4"),
    ("development-banks", "2021Q4"),
    ("development-banks", "2022Q4"),
]
GRID = 1e-3
PRINTED = 1e-6


def tolerance(column):
    return GRID if column.startswith(("credit_", "total_")) else PRINTED


@pytest.fixture(scope="module", params=CASES, ids="-".join)
def case(request, shared, tmp_path_factory):
    name, quarter = request.param
    out = tmp_path_factory.mktemp(name)
    results = run(shared / "cases" / name, quarter, out, store=out / "store.duckdb")
    return results, out, shared / "cases" / "expected" / f"{name}-{quarter}"


def test_every_banks_figures(case):
    results, _, stem = case
    expected = table(f"{stem}.csv").set_index("bank_id")
    assert list(results.index) == list(expected.index)
    for column in expected.columns[~expected.columns.str.startswith("p_exceed")]:
        np.testing.assert_allclose(
            results[column], expected[column], rtol=tolerance(column), err_msg=column
        )
    complete = expected.market_var_99.notna()
    assert list(results.status) == ["ok" if whole else "incomplete" for whole in complete]


def test_probabilities_of_exceeding_the_reserves(case):
    results, _, stem = case
    expected = table(f"{stem}.csv").set_index("bank_id").filter(like="p_exceed")
    # Far in the tail, a small error in the loss is a larger one in its probability.
    np.testing.assert_allclose(results[expected.columns], expected, rtol=0.01, atol=1e-9)


def test_benchmark_portfolio(case):
    _, out, stem = case
    found, expected = table(out / "benchmark.csv"), table(f"{stem}-benchmark.csv")
    for column in expected:
        assert found[column][0] == pytest.approx(expected[column][0], rel=tolerance(column))


def test_calibration(case):
    _, out, stem = case
    found = table(out / "calibration.csv").set_index("sector")
    if "development" in stem.name:
        assert found.variance["residual"] == 0.25
        return
    expected = table(f"{stem}-calibration.csv").set_index("sector")
    pd.testing.assert_frame_equal(
        found.loc[expected.index, expected.columns], expected, rtol=1e-4, atol=1e-12
    )


def test_contributions_add_up(case):
    results, out, _ = case
    sums = pd.read_parquet(out / "contributions.parquet").groupby("bank_id").sum(numeric_only=True)
    by_sector = table(out / "breakdown.csv").query("dimension == 'sector'").groupby("bank_id")
    for part, total in [("es_99.9", "credit_es_99.9"), ("var_95", "credit_var_95"), ("sd", "sd")]:
        np.testing.assert_allclose(sums[part], results[total], rtol=1e-9)
        np.testing.assert_allclose(by_sector[part].sum(), results[total], rtol=1e-9)
