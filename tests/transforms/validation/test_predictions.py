"""Forecasts of default rates and banks' VaR, against what followed."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tragkraft.data.errors import TragkraftError
from tragkraft.data.settings import Settings
from tragkraft.transforms.validation.files import Evidence
from tragkraft.transforms.validation.forecasts import walk_forward
from tragkraft.transforms.validation.losses import realised_losses


def history(counts, sector="s"):
    years = range(2000, 2000 + len(counts))
    return pd.DataFrame({"sector": sector, "year": years, "firms": 1e4, "insolvencies": counts})


def forecasts(counts, **calibration):
    settings = Settings.model_validate({"calibration": calibration})
    return walk_forward(history(counts), settings).tables["forecasts"]


def test_a_calm_history_forecasts_poisson_and_the_crisis_exceeds_it():
    rows = forecasts([100] * 6 + [200]).set_index(["method", "level"])
    row, quantile = rows.loc["headline", 0.99], stats.poisson(100).ppf(0.99) / 1e4
    assert (row.year, row["quantile"], row.exceeded) == (2006, quantile, True)
    assert row.loss == pytest.approx(0.99 * (0.02 - quantile) / (0.08 / 7))
    assert rows["quantile"]["outlook", 0.99] > quantile


def test_no_forecast_sees_its_own_year_or_more_years_than_a_run():
    counts = [80, 150, 90, 120, 70, 100, 110, 95]
    own = forecasts(counts)["quantile"]
    assert list(forecasts([*counts[:-1], 900])["quantile"]) == list(own)
    short = [forecasts([first, *counts[1:]], years=5)["quantile"] for first in (80, 900)]
    assert list(short[0]) == list(short[1]) != list(own)


def test_six_years_allow_no_forecast():
    assert walk_forward(history([100] * 6), Settings()).tables["forecast_record"].empty


def test_the_headline_has_the_record_that_was_measured_on_the_real_series(shared):
    rows = pd.read_csv(shared / "outcomes/default-rates.csv").rename(columns={"period": "year"})
    # The reference takes the estimate in every year, also where a run falls back on Poisson.
    settings = Settings.model_validate({"calibration": {"poisson_p_value": 0.999999}})
    record = walk_forward(rows, settings).tables["forecast_record"]
    record = record.query("sector == '' and level == 0.99").set_index("method")
    assert (record.forecasts["headline"], record.exceeded["headline"]) == (70, 11)
    assert record.exceeded["lr-upper"] == 2
    assert record.quantile_loss["lr-upper"] == pytest.approx(0.052, abs=5e-4)


def compared(losses):
    rows = pd.DataFrame(losses, columns=["bank_id", "period", "loss"])
    predicted = pd.DataFrame(
        {"quarter": ["2024Q2", "2024Q4"] * 2, "bank_id": list("aabb"), "level": 0.99}
    ).assign(credit_var=10.0, prudent_credit_var=[20, 20, 20, np.nan])
    return realised_losses(
        predicted, Evidence("l.csv", "hash", rows.assign(line=rows.index + 2), ())
    )


def test_a_var_meets_the_twelve_months_after_its_date():
    quarters = ["2024Q2", "2024Q3", "2024Q4", "2025Q1", "2025Q2", "2025Q3"]
    own = [
        ("a", quarter, loss) for quarter, loss in zip(quarters, [99, 1, 2, 3, 4, 99], strict=True)
    ]
    result = compared([*own, ("b", "2025", 15), ("c", "2025", 1)])
    losses = result.tables["losses"]
    assert list(zip(losses.bank_id, losses.quarter, losses.loss, strict=True)) == [
        ("a", "2024Q2", 10),  # which reaches VaR, but does not exceed it
        ("b", "2024Q4", 15),
    ]
    pooled = result.tables["exceedances"].query("quarter == 'all'").set_index("view")
    assert pooled[["observations", "exceeded"]].to_numpy().tolist() == [[2, 1], [1, 0]]
    assert [(f.rule, f.line) for f in result.findings] == [
        ("unknown-bank", 9),
        ("losses-unused", 2),
    ]


def test_a_loss_that_would_count_twice_is_refused():
    with pytest.raises(TragkraftError, match=r"l\.csv, line 3, column period: 2025Q3 overlaps"):
        compared([("a", "2025", 5), ("a", "2025Q3", 1)])
