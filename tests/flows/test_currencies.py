"""Loans in other currencies give the results of the same loans converted by hand."""

import pandas as pd
import pytest
from support import invoke_json, loans, run, view, write, write_folder

MIXED = loans(6, currency=["EUR", "CHF", "JPY"] * 2, exposure=[100, 80, 9000] * 2, collateral=10)
MIXED = MIXED.assign(undrawn=20, provision=5, pd=[0.02] * 4 + [1] * 2)


def history(franc=1.25, last="2025-06-30"):
    days = [*pd.bdate_range(end=last, periods=2).strftime("%F"), "2025-07-01"]
    return {"market_history.csv": {"date": days, "fx:CHF": [1.2, franc, 1.3], "fx:JPY": 0.00625}}


def test_every_figure_has_the_reporting_dates_rate(tmp_path):
    rates = MIXED.currency.map({"EUR": 1, "CHF": 1.25, "JPY": 0.00625})
    amounts = MIXED[["exposure", "collateral", "undrawn", "provision"]].mul(rates, axis=0)
    by_hand = MIXED.assign(**amounts, currency="EUR")
    sheets = {bank: {"total_loans": 600} for bank in "AB"}
    data = write_folder(
        tmp_path / "data", {"A": MIXED, "B": by_hand}, sheets=sheets, files=history()
    )
    results = run(data)
    figures = results.select_dtypes("number").drop(columns="priority")
    assert figures.loc["A"].tolist() == pytest.approx(figures.loc["B"].tolist(), nan_ok=True)
    assert (
        view(data, "facilities", results).groupby("bank_id").exposure.sum().tolist() == [512.5] * 2
    )
    findings = view(data, "findings", results)
    assert not findings.rule.eq("register-above-balance-sheet").any()
    assert findings[findings.rule == "currency"].severity.tolist() == ["note"] * 2

    write(data / "market_history.csv", history(franc=1.5)["market_history.csv"])
    later = run(data)
    assert view(data, "facilities", later).groupby("bank_id").exposure.sum().tolist() == [
        552.5,
        512.5,
    ]
    assert view(data, "facilities", results).exposure.sum() == 1025


@pytest.mark.parametrize(
    ("files", "words"), [({}, "no rate fx:CHF"), (history(last="2025-05-30"), "is of 2025-05-30")]
)
def test_without_a_rate_only_that_bank_fails(tmp_path, files, words):
    data = write_folder(tmp_path / "data", {"A": MIXED, "B": loans()}, files=files)
    errors = [f for f in invoke_json("check", data)["findings"] if f["severity"] == "error"]
    assert {(f["bank_id"], f["rule"]) for f in errors} == {("A", "currency")}
    assert words in errors[0]["message"]
