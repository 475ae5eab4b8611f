"""The quarterly run against closed forms and hand calculations."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import SETTINGS, loans, run, table, view, write, write_folder

from tragkraft.data.errors import TragkraftError
from tragkraft.data.fingerprint import file_hash

SCALE = "rating,pd\nA,0.001\nB,0.01\nC,0.1\nD,1\n"
RATES = SETTINGS + "rates = { residual = 0.03, basic_industries = 0.01 }\n"


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


def negative_binomial(mean, variance=0.25):
    return stats.nbinom(1 / variance, 1 / (1 + variance * mean))


def obligors(data):
    return view(data, "obligors").set_index("obligor_id")


def rules(data):
    return set(table(data.parent / "out/findings.csv").rule)


def test_equal_loans_give_the_negative_binomial_and_the_three_risks_add_up(data):
    days = pd.bdate_range(end="2025-09-30", periods=900)
    prices = np.exp(np.random.default_rng(1).normal(0, 0.01, len(days)).cumsum())
    files = {
        "market_history.csv": {"date": days, "fx:USD": prices},
        "2025Q2/positions.csv": {"bank_id": ["A", "A"], "factor": "fx:USD", "amount": [300, 200]},
    }
    bank = run(write_folder(data, {"A": loans(100)}, files=files)).loc["A"]
    returns = np.diff(np.log(prices[days <= "2025-06-30"]))[-750:]
    market = 500 * returns.std(ddof=1) * math.sqrt(250) * stats.norm.ppf(0.99)
    credit, operational = 100 * negative_binomial(2).ppf(0.99), 15 * 2 / 3
    assert bank["credit_var_99"] == pytest.approx(credit, rel=1e-3)
    assert bank["market_var_99"] == pytest.approx(market, rel=1e-9)
    assert bank["operational_var_99"] == pytest.approx(operational, rel=1e-9)
    assert bank.utilisation == pytest.approx((credit + market + operational) / 1000, rel=1e-3)
    assert (bank.status, bank.light) == ("ok", "amber")


def test_facilities_are_netted_and_joined_under_their_highest_pd(data):
    extract = """obligor_id,exposure,undrawn,collateral,lgd,rating,pd,nace,country,defaulted
a,100,40,30,0.5,A,,10.71,,
a,50,,80,,B,,,,
b,200,,,,,,01.11,,
c,200,,,,,,01.11,DE,
d,70,,,,C,0.05,86.10,,
e,10,,,,A,,,,1
e,20,,,,A,,,,
f,40,,,,D,,,,
"""
    settings = RATES + "ccf = 0.5\n"
    folder = write_folder(
        data, {"A": extract}, settings=settings, files={"master_scale.csv": SCALE}
    )
    bank, rows = run(folder).loc["A"], obligors(data)
    assert list(rows.net_exposure) == [45, 200, 200, 70, 30, 40]
    assert list(rows.pd) == [0.01, 0.01, 0.03, 0.05, 1, 1]
    sectors = ["production_trade_services", "basic_industries", "residual", "public_services"]
    assert list(rows.sector[:4]) == sectors
    assert bank.expected_loss == pytest.approx(0.45 + 2 + 6 + 3.5)
    assert (bank.defaulted_obligors, bank.defaulted_exposure) == (2, 70)
    assert rows.es[["e", "f"]].isna().all()


def test_own_ratings_are_mapped_and_can_be_scaled_by_sector(data):
    files = {"master_scale.csv": SCALE, "rating_map.csv": "bank_id,rating,grade\nA,B,C\n"}
    extract = "obligor_id,exposure,rating,nace\na,100,B,01.11\n"
    settings = RATES + "scale_pd_by_sector = true\n"
    results = run(write_folder(data, {"A": extract, "B": extract}, settings=settings, files=files))
    assert list(results.expected_loss) == pytest.approx([10 / 3, 1 / 3])


def test_small_loans_count_one_by_one(data):
    buckets = "bank_id,lower,upper,count,volume\nA,0,100,1000,\n"
    files = {"2025Q2/small_loans.csv": buckets}
    bank = run(write_folder(data, {"A": loans(0)}, settings=RATES, files=files)).loc["A"]
    loss = 50 * 0.45 * negative_binomial(30).ppf(0.999)
    assert bank["credit_var_99.9"] == pytest.approx(loss, rel=1e-3)
    assert bank.herfindahl == pytest.approx(1e-3)


def test_a_group_can_default_as_one_but_its_defaulted_member_stays_apart(data):
    members = loans(5, group_id="G", pd=[0.02, 0.02, 0.02, 0.01, 1])
    folder = write_folder(data, {"A": members}, settings=SETTINGS + "join_groups = true\n")
    bank = run(folder).loc["A"]
    assert bank["credit_var_99"] == pytest.approx(400, rel=1e-3)
    assert (bank.expected_loss, bank.defaulted_exposure) == pytest.approx((8, 100))


@pytest.mark.parametrize(
    ("law", "mean", "second_moment"),
    [
        ('law = "beta"\nmean = 0.4\nsd = 0.2', 0.4, 0.2),
        ('law = "binomial"\nmean = 0.4\ntrials = 4', 0.4, 0.22),
        ('law = "empirical"\nvalues = [0.1, 0.9]\nprobabilities = [0.5, 0.5]', 0.5, 0.41),
    ],
)
def test_a_random_lgd_reaches_its_facility_type_only(data, law, mean, second_moment):
    settings = f'{SETTINGS}[[credit.lgd]]\nfacility_types = ["lease"]\n{law}\n'
    extract = loans(40, facility_type=["lease", "loan"] * 20)
    bank = run(write_folder(data, {"A": extract}, settings=settings)).loc["A"]
    expected = 40 * (mean + 1)
    variance = 4000 * (second_moment + 1) + 0.25 * expected**2
    assert (bank.expected_loss, bank.sd) == pytest.approx((expected, variance**0.5), rel=1e-4)


def test_the_benchmark_joins_a_shared_borrower_and_shares_its_contribution(data):
    one = {"obligor_id": ["x", "y"], "exposure": [300, 50], "pd": [0.01, 1]}
    other = {"obligor_id": ["x", "y"], "exposure": [100, 0], "pd": [0.05, 0.02]}
    run(write_folder(data, {"A": one, "B": other}))
    benchmark = table(data.parent / "out/benchmark.csv").iloc[0]
    assert (benchmark.expected_loss, benchmark["credit_var_99"]) == pytest.approx((8, 400), 1e-3)
    shares = view(data, "benchmark_banks").es / benchmark["credit_es_99"]
    assert list(shares) == pytest.approx([0.75, 0.25])
    assert "default-disagreement" in rules(data)


def test_a_missing_component_is_empty_and_never_green(data):
    sheets = {"B": {f"gross_income_{year}": -1 for year in (1, 2, 3)}, "C": {"profit": None}}
    files = {"2025Q2/positions.csv": "bank_id,factor,amount\nB,fx:USD,0\nC,fx:USD,0\nD,fx:XAU,9\n"}
    results = run(write_folder(data, dict.fromkeys("ABCD", loans(2)), sheets=sheets, files=files))
    assert list(results.missing) == ["market", "operational", "reserves", "market"]
    assert set(results.status) == {"incomplete"}
    assert set(results.light) == {"grey"}
    assert results.market_var_99.isna().tolist() == [True, False, False, True]
    assert results.total_var_99["A"] == pytest.approx(results.credit_var_99["A"] + 10)
    assert results.loc["C", ["utilisation", "p_exceed_profit"]].isna().all()


def test_a_bank_without_capacity_is_red(data):
    bank = run(write_folder(data, {"A": loans(0)}, sheets={"A": {"excess_equity": -400}})).loc["A"]
    assert (bank.utilisation, bank.light, bank.p_exceed_excess_equity) == (math.inf, "red", 1)


@pytest.mark.parametrize(
    ("method", "charge"), [("reported", 77), ("business-indicator", 0.12e9 + 0.15e9)]
)
def test_other_operational_charges(data, method, charge):
    sheets = {"A": {"operational_charge": 77, "business_indicator": 2e9}}
    settings = f'{SETTINGS}[operational]\nmethod = "{method}"\n'
    bank = run(write_folder(data, {"A": loans(1)}, settings=settings, sheets=sheets)).loc["A"]
    assert bank["operational_var_99.9"] == pytest.approx(charge)


def test_bad_banks_fail_with_their_reason_and_the_others_finish(data):
    extracts = {
        "bad": "obligor_id,exposure,rating\na,12o,A\nb,5,Z\n",
        "good": loans(remark="not read"),
        "late": loans(),
        "unrated": "obligor_id,exposure\na,5\n",
    }
    write_folder(data, extracts, files={"master_scale.csv": SCALE})
    (data / "2025Q2/register/late.csv").rename(data / "2025Q2/register/stray.csv")
    results = run(data)
    assert list(results.index[results.status != "failed"]) == ["good"]
    assert "line 2, column exposure" in results.reason["bad"]
    assert results.drop(index="good").filter(like="var").isna().all(axis=None)
    assert list(results.index[results.late]) == ["late"]
    assert {"unknown-rating", "no-pd", "bank-without-extract", "extract-without-bank"} <= rules(
        data
    )
    assert table(data.parent / "out/benchmark.csv").expected_loss[0] == pytest.approx(80)


def test_a_run_in_which_every_bank_fails_still_reports(data):
    results = run(write_folder(data, {"A": "nonsense\n"}), pdf=True)
    assert list(results.status) == ["failed"]
    assert table(data.parent / "out/benchmark.csv").empty
    assert (data.parent / "out/system.pdf").is_file()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"master_scale.csv": "rating,pd\nA,x\n"}, "master_scale.csv, line 2, column pd"),
        ({"tragkraft.toml": ""}, "No sector has a variance"),
        ({"tragkraft.toml": SETTINGS + "covariance = 0.3\n"}, "0.25"),
        ({"tragkraft.toml": SETTINGS + 'covariance = 0.3\nmodel = "cbv"\n'}, "beyond 1"),
        ({"tragkraft.toml": SETTINGS + "macro_share = 0.2\n"}, "macro.csv"),
        ({"tragkraft.toml": SETTINGS + "modell = 1\n"}, "Did you mean 'model'"),
    ],
)
def test_a_fault_that_concerns_all_banks_refuses_the_run(data, files, message):
    with pytest.raises(TragkraftError, match=message):
        run(write_folder(data, {"A": loans()}, files=files))
    assert not (data.parent / "out/results.csv").exists()


def test_a_wrong_unit_fails_the_bank_until_it_is_accepted(data):
    run(write_folder(data, dict.fromkeys("AB", loans()), "2025Q1"), "2025Q1")
    write_folder(data, {"A": loans(exposure=0.1), "B": loans(exposure=400)})
    assert list(run(data).status) == ["failed", "ok"]
    assert list(table(data.parent / "out/findings.csv").query("rule == 'jump'").bank_id) == [
        "A",
        "B",
    ]
    write(data / "tragkraft.toml", SETTINGS + '[checks]\naccepted_jumps = ["A"]\n')
    assert list(run(data).status) == ["ok", "ok"]


def test_a_register_above_the_balance_sheet_and_a_stripped_bank_id(data):
    files = {"2025Q2/small_loans.csv": "bank_id,lower,upper,count\n7,0,10,5\n"}
    sheets = {"A": {"total_loans": 3000}, "B": {"total_loans": 4}}
    extracts = dict.fromkeys(["007", "A", "B"], loans())
    results = run(write_folder(data, extracts, sheets=sheets, files=files))
    assert list(results.status) == ["failed", "ok", "failed"]
    assert {"unknown-bank", "register-above-balance-sheet"} <= rules(data)


def test_high_pds_raise_the_poisson_warnings(data):
    run(write_folder(data, {"A": loans(2, pd=0.5)}))
    assert {"repeated-defaults", "var-above-exposure"} <= rules(data)


def test_the_manifest_stamps_inputs_and_outputs_and_text_is_no_formula(data):
    results = run(write_folder(data, {"A": loans()}, sheets={"A": {"name": "=1+1"}}))
    out = data.parent / "out"
    manifest = json.loads((out / "manifest.json").read_text())
    assert results["name"]["A"] == "'=1+1"
    assert manifest["run_id"] == results.run_id["A"]
    assert len(manifest["inputs"]) == 3
    assert all(file_hash(data / file["file"]) == file["sha256"] for file in manifest["inputs"])
    assert all(file_hash(out / name) == sha256 for name, sha256 in manifest["files"].items())
    assert {path.name for path in out.glob("[!.]*")} == {*manifest["files"], "manifest.json"}


def test_small_loans_that_go_missing_are_not_taken_as_none(data):
    def small(quarter, **counts):
        rows = {"bank_id": list(counts), "lower": 0, "upper": 10, "count": list(counts.values())}
        files = {f"{quarter}/small_loans.csv": rows}
        write_folder(data, dict.fromkeys("ABC", loans()), quarter, RATES, files=files)
        return run(data, quarter)

    small("2025Q1", A=100, B=100, C=100)
    assert list(small("2025Q2", B=0, C=110).status) == ["failed", "ok", "ok"]
    found = table(data.parent / "out/findings.csv").set_index("rule").bank_id
    assert (found["small-loans-missing"], found["jump"]) == ("A", "B")


def test_a_given_loss_unit_is_checked_against_each_bank(data):
    extracts = {"exact": loans(exposure=1000), "rough": loans(400, 700), "lost": loans(exposure=1)}
    results = run(write_folder(data, extracts, settings=SETTINGS + "loss_unit = 1000\n"))
    assert results.status.to_dict() == {"exact": "ok", "lost": "failed", "rough": "ok"}
    found = table(data.parent / "out/findings.csv").query("rule == 'loss-unit-coarse'")
    assert dict(zip(found.bank_id, found.severity, strict=True)) == {
        "lost": "error",
        "rough": "warning",
    }


def test_old_insolvencies_and_settings_without_effect_are_pointed_out(data):
    history = [
        {"period": year, "nace": code, "firms": 10_000, "insolvencies": 50 + year * step % 7 * 20}
        for year in range(2005, 2022)
        for code, step in (("01", 2), ("47", 3))
    ]
    rule = '[[credit.lgd]]\nlaw = "beta"\nmean = 0.3\nsd = 0.1\nfacility_types = ["loan", "Loan"]\n'
    settings = f'[credit]\nmodel = "buergisser"\ncovariance = 0.01\n{rule}'
    extracts = {"A": loans(facility_type="Loan")}
    run(write_folder(data, extracts, settings=settings, files={"insolvencies.csv": history}))
    found = table(data.parent / "out/findings.csv").set_index("rule").message
    assert "2021" in found["insolvencies-stale"]
    assert "'loan'" in found["lgd-rule-unused"]
    assert "buergisser" in found["covariance-unused"]
