"""Defaulted loans in the quarterly run."""

import numpy as np
import pytest
from scipy import stats
from support import SETTINGS, computed, loans, run, view, write, write_folder

from tragkraft.data.errors import TragkraftError

BOOK = loans(42, pd=[0.02] * 40 + [1, 1], provision=[5] * 40 + [60, 70])


def test_a_factor_without_variance_shifts_the_plain_model(tmp_path):
    settings = SETTINGS + "[defaulted]\nvariance = 0\n"
    bank = computed(write_folder(tmp_path / "data", {"A": BOOK}, settings=settings)).loc["A"]
    assert bank["var_with_defaulted_99"] == pytest.approx(bank["credit_var_99"] + 200)
    assert (bank.specific_provisions, bank.provision_cover) == (130, 0.65)


def test_as_the_headline_specific_provisions_count_once(tmp_path):
    settings = SETTINGS + '[defaulted]\nheadline = true\nfactor = "log-normal"\nvariance = 0.2\n'
    sheets = {"A": {"gross_income_1": 1e-9, "gross_income_2": 0, "gross_income_3": 0}}
    data = write_folder(tmp_path / "data", {"A": BOOK[40:]}, settings=settings, sheets=sheets)
    bank, loss = run(data).loc["A"], stats.lognorm(np.log(1.2) ** 0.5, scale=200 / 1.2**0.5)
    assert bank["credit_var_99"] == pytest.approx(loss.ppf(0.99) - 130, rel=1e-3)
    assert (bank.expected_loss, bank.capacity) == pytest.approx((70, 1000))
    assert bank.p_exceed_profit == pytest.approx(loss.sf(200 + 130), rel=5e-3)


@pytest.mark.parametrize(
    "options",
    ["", 'allocation = "separate"', "class_variances = { x = 0.1, y = 0.2 }\nnoise = 0.1"],
)
def test_capital_contributions_add_up_and_the_headline_stays(tmp_path, options):
    book = BOOK.assign(lgd_class=["x", "y"] * 21)
    settings = f"{SETTINGS}[defaulted]\n{options}\n"
    data = write_folder(tmp_path / "data", {"A": book, "B": book[:40]}, settings=settings)
    results = computed(data)
    assert results.credit_var_99["A"] == results.credit_var_99["B"]
    shares = view(data, "obligors").set_index(["bank_id", "obligor_id"]).capital_with_defaulted
    assert shares["A"].sum() == pytest.approx(results.capital_with_defaulted_99["A"])
    untouched = shares["A", "o0"] == pytest.approx(shares["B", "o0"])
    assert untouched == ("separate" in options)


def test_the_factor_comes_from_past_workouts_only(tmp_path):
    history = "period,expected_lgd,realised_lgd\n2020,0.5,0.25\n2021,0.5,0.5\n2022,0.5,0.75\n"
    history += "2022,0.5,0.5\n2026,0.5,0\n"
    data = write_folder(tmp_path / "data", {"A": BOOK}, files={"lgd_history.csv": history})
    computed(data)
    found = view(data, "parameters").set_index("name").value
    assert found["lgd_factor_variance"] == pytest.approx(np.var([0.5, 1, 1.5, 1], ddof=1))


def test_an_impossible_beta_is_refused_clearly(tmp_path):
    data = write_folder(
        tmp_path / "data", {"A": BOOK}, settings=SETTINGS + "[defaulted]\nvariance = 2"
    )
    with pytest.raises(TragkraftError, match=r"No beta on \[0.05, 2.4\]"):
        computed(data)


def test_stored_quarters_give_the_same_stand_alone_model_as_a_file(tmp_path):
    provisions = np.random.default_rng(0).normal(2, 4, (4, 30)).cumsum(axis=0).round(2) + 40
    stored, rows = tmp_path / "stored" / "data", []
    for step, amounts in enumerate(provisions):
        quarter, book = f"2025Q{step + 1}", loans(30, pd=1, provision=amounts)
        bank = computed(write_folder(stored, {"A": book}, quarter), quarter).loc["A"]
        rows += book.drop(columns="pd").assign(period=quarter).to_dict("records") * (step < 3)
    filed = write_folder(tmp_path / "filed" / "data", {"A": book}, quarter)
    write(filed / "provision_history.csv", rows)
    column = "defaulted_standalone_var_99"
    assert computed(filed, quarter)[column]["A"] == pytest.approx(bank[column])
    found = view(filed, "parameters").set_index("name").value
    assert found["provision_mean"] == pytest.approx(np.diff(provisions[:3], axis=0).mean() * 0.04)


def test_a_refused_side_figure_leaves_the_headline_standing(tmp_path):
    settings = SETTINGS + "[defaulted]\nclass_variances = { x = 0.3 }\nnoise = 1.2\n"
    files = {"lgd_history.csv": "expected_lgd,realised_lgd\n0,0.1\n0.5,0.4\n"}
    data = write_folder(tmp_path / "data", {"A": loans(3)}, settings=settings, files=files)
    bank = run(data).loc["A"]
    assert (bank.status, bank.credit_var_99) == ("ok", pytest.approx(100))
    assert np.isnan(bank.var_with_defaulted_99)
    assert {"defaulted-risk-missing", "lgd-history"} <= set(view(data, "findings").rule)


def test_workouts_that_fit_no_beta_stop_the_run_only_as_the_headline(tmp_path):
    files = {"lgd_history.csv": {"expected_lgd": 0.3, "realised_lgd": [0] * 7 + [1] * 3}}
    data = write_folder(tmp_path / "data", {"A": loans()}, files=files)
    bank = run(data).loc["A"]
    assert (bank.status, np.isnan(bank.var_with_defaulted_99)) == ("ok", True)
    assert "No beta" in view(data, "findings").set_index("rule").message["defaulted-risk-missing"]
    write(data / "tragkraft.toml", SETTINGS + "[defaulted]\nheadline = true\n")
    with pytest.raises(TragkraftError, match="No beta"):
        run(data)
