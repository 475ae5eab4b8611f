"""The list of whom to inspect, through whole runs."""

import math
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu
from support import computed, invoke, invoke_json, loans, run, table, view, write, write_folder
from support.returns import BOOK, RATE_FILES, write_returns

from tragkraft.data.shipped import shipped_table
from tragkraft.transforms.validation.calls import call_record

GROWN = {"total_loans_3y": 500e6}
BANKS = {
    "A": {"uninsured_deposits": 790e6, "unrealised_losses": 10e6},
    "SOUND": {},
    "BREACH": {"own_funds": 49e6, "tier1": 45e6, "cet1": 40e6},
    "ROTTEN": {"npl": 150e6, "allowance": 100e6, "net_income": -50e6, "tier1": 50e6, "cet1": 50e6},
    "BUILDER": {"total_loans_3y": 100e6, "volatile_funding": 400e6, "total_loans": 800e6},
    "BUFFER": {"buffer_requirement": 0.09},
    "BLANK": {"volatile_funding": None},
    "BROKEN": {"npl": "much"},
}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    data = tmp_path_factory.mktemp("attention") / "data"
    before = dict.fromkeys(BANKS, GROWN) | {"SOUND": BANKS["BREACH"], "GONE": BANKS["BREACH"]}
    computed(write_returns(data, before, "2025Q1"), "2025Q1")
    books = {"BUILDER": {"construction": 500e6, "commercial_property": 300e6}}
    banks = {bank: GROWN | own for bank, own in BANKS.items()}
    return write_returns(data, banks, books=books, files=RATE_FILES)


@pytest.fixture(scope="module")
def results(data):
    return run(data, pdf=True)


def page_one(path):
    words = ["pdftotext", "-l", "1", path, "-"]
    return " ".join(
        subprocess.run(words, capture_output=True, text=True, check=True).stdout.split()
    )


def test_every_bank_has_a_call_and_a_place(results):
    ordered = results.sort_values("priority")
    assert list(ordered.priority) == list(range(1, len(BANKS) + 1))
    assert list(zip(ordered.index, ordered.attention, strict=True)) == [
        ("BREACH", "inspect"), ("ROTTEN", "inspect"), ("A", "inspect"),
        ("BROKEN", "watch"), ("BUILDER", "watch"), ("BUFFER", "watch"),
        ("BLANK", "routine"), ("SOUND", "routine"),
    ]  # fmt: skip
    assert results.reasons.dropna().str.count(";").max() == 2


@pytest.mark.parametrize(
    ("bank", "reason"),
    [
        ("BREACH", "It lacks EUR 1.0 million to meet its own funds requirement"),
        ("ROTTEN", "bad loans and foreclosed property of 15.1% of assets (reference 0.6%)"),
        ("BUILDER", "construction loans of 50% of assets"),
        ("A", "of its Tier 1, against a limit of 50%"),
        ("BROKEN", "It has no result"),
    ],
)
def test_the_first_reason_has_its_figure_and_its_yardstick(results, bank, reason):
    assert reason in results.reasons[bank].split(";")[0]


def test_the_score_by_hand(results):
    figures = [math.log(0.075), math.sqrt(0.013), 0.006, 0, 0, 0.6, 0.1, math.log(1.2), 0.04175]
    rows = pd.DataFrame(shipped_table("warning")["figures"]).T
    worse = ((figures - rows.usual) / rows.spread).clip(-1, 4)
    assert results.warning_score["SOUND"] == pytest.approx(np.average(worse, weights=rows.weight))
    assert results.warning_score["BLANK"] > results.warning_score["SOUND"]


def test_the_outputs_open_on_the_list(data, results):
    out, first = data.parent / "out", results.priority.idxmin()
    sheet = openpyxl.load_workbook(out / "results.xlsx").worksheets[0]
    assert [cell.value for cell in sheet[2]][:5] == [1, first, first, "inspect", "routine"]
    index = (out / "index.html").read_text()
    assert index.index("It lacks EUR 1.0 million") < index.index("SOUND")
    memo = page_one(out / "system.pdf")
    assert "Newly to inspect since 2025Q1: BREACH; ROTTEN; A." in memo
    assert "No longer to inspect: SOUND." in memo
    assert "No longer reporting: GONE." in memo
    assert "left out of every figure: BROKEN." in memo
    bank = page_one(out / "banks/BREACH.pdf")
    assert bank.index("Inspect") < bank.index("It lacks EUR 1.0 million") < bank.index("The tests")
    assert "In 2025Q1 the call was “Routine”." in bank


def test_diff_starts_with_the_calls_that_changed(data, results):
    changes = invoke_json("diff", data, "2025Q1", "2025Q2")["calls"]
    assert [row["bank_id"] for row in changes][:3] == ["BREACH", "ROTTEN", "A"]
    assert (changes[-1]["bank_id"], changes[-1]["attention_second"]) == ("GONE", "")
    assert invoke("diff", data, "2025Q1", "2025Q2").stdout.split("\n")[3] == "Changed calls:"


def test_extracts_alone_give_a_list_and_a_failed_file_takes_no_bank_off_it(tmp_path):
    extracts = {"RED": loans(40, 900), "GREEN": loans(40, 50), "AMBER": loans(40, 210)}
    first = computed(data := write_folder(tmp_path / "data", extracts, "2025Q1"), "2025Q1")
    assert first.warning_score.isna().all()
    calls = first.sort_values("priority").attention.to_dict()
    assert list(calls.items()) == [("RED", "inspect"), ("AMBER", "watch"), ("GREEN", "routine")]
    broken = loans(exposure="some")
    sheets = {"AMBER": {"excess_equity": -5}}
    second = run(write_folder(data, dict.fromkeys(extracts, broken), sheets=sheets))
    assert second.attention.to_dict() == {"AMBER": "inspect", "GREEN": "watch", "RED": "inspect"}


def test_a_gap_that_nearly_all_banks_share_singles_none_out(tmp_path):
    banks = {f"B{number}": {"gross_income_1": None} for number in range(12)}
    results = run(write_returns(tmp_path / "data", banks | {"B0": {"npl": 600e9}}), pdf=True)
    assert set(results.light) >= {"grey"}
    assert list(results.index[results.attention != "routine"]) == ["B0"]
    assert "returns alone" in page_one(tmp_path / "out/system.pdf")
    assert "returns alone" not in page_one(tmp_path / "out/banks/B1.pdf")


def test_large_cures_are_a_reason_and_repayments_are_not(tmp_path):
    def extract(size, state):
        own = loans(2, size, "bad", pd=0.02 if state == "cured" else 1.0)
        own["provision"] = None if state == "cured" else 0.9 * size
        return pd.concat([loans(40, 50), own[: 0 if state == "repaid" else 2]])

    sizes = {"CURED": 100, "SMALL": 80, "REPAID": 100, "STILL": 100}
    states = {"CURED": "cured", "SMALL": "cured", "REPAID": "repaid", "STILL": "bad"}
    data = tmp_path / "data"
    computed(
        write_folder(data, {b: extract(n, "bad") for b, n in sizes.items()}, "2024Q4"), "2024Q4"
    )
    computed(write_folder(data, dict.fromkeys(sizes, loans(exposure="typo")), "2025Q1"), "2025Q1")
    results = run(write_folder(data, {b: extract(n, states[b]) for b, n in sizes.items()}))
    assert list(results.index[results.attention == "watch"]) == ["CURED"]
    assert "loans of EUR 200 as performing, which is 12% of its capital" in results.reasons["CURED"]
    assert "provisions were EUR 180" in results.reasons["CURED"]


def test_own_outcomes_move_the_weights_once_they_are_known(tmp_path):
    banks = {f"B{n}": {"volatile_funding": 500e6 if n < 6 else 50e6} for n in range(14)}
    data, books = tmp_path / "data", dict.fromkeys(banks, BOOK)
    computed(write_returns(data, banks, "2023Q4", books), "2023Q4")
    write_returns(data, banks, "2025Q2", books)

    def results_with(period):
        write(data / "problem_banks.csv", {"bank_id": list(banks)[:6], "period": period})
        write(data / "realised_losses.csv", {"bank_id": list(banks), "period": period, "loss": 9e7})
        return computed(data).drop(columns="run_id")

    unknown = computed(data).drop(columns="run_id")
    for later in ("2025Q3", "2025", "2025-07"):
        pd.testing.assert_frame_equal(results_with(later), unknown)
    assert not view(data, "parameters").name.str.startswith("warning_weight").any()
    known = results_with("2025Q2")
    assert known.warning_score["B0"] > unknown.warning_score["B0"]
    assert view(data, "parameters").name.str.startswith("warning_weight").sum() == 9
    invoke("validate", data, "--out", tmp_path / "tested", "--no-pdf", "--horizon", "8")
    assert table(tmp_path / "tested/validation_calls.csv").auc[0] == 1


def test_the_lists_auc_is_the_mean_of_the_quarters_weighted_by_their_problems():
    random = np.random.default_rng(3)
    rows = pd.DataFrame({"quarter": np.repeat(["a", "b"], 500), "bank_id": np.arange(1000)})
    rows["problem"] = random.random(1000) < np.where(rows.quarter == "a", 0.05, 0.3)
    rows["texas_ratio"] = random.normal(rows.problem * 1.0)
    rows["priority"] = rows.groupby("quarter").texas_ratio.rank(ascending=False)
    rows["attention"] = np.where(rows.priority <= 50, "inspect", "routine")
    areas = [
        mannwhitneyu(own.texas_ratio[own.problem], own.texas_ratio[~own.problem])[0]
        / (~own.problem).sum()
        for _, own in rows.groupby("quarter")
    ]
    record = call_record(rows).iloc[0]
    assert (
        record.auc == record.texas_auc == pytest.approx(sum(areas) / rows.problem.sum(), abs=2e-3)
    )
    assert record.lower < record.auc < record.upper
    assert record.inspect_problems == (rows.priority[rows.problem] <= 50).mean()


RUN = {"uninsured_deposits": 790e6, "unrealised_losses": 0}
FLOWS = RATE_FILES["2025Q2/repricing.csv"]


@pytest.mark.parametrize(
    ("sheet", "flows", "call", "reason"),
    [
        ({"unrealised_losses": None}, FLOWS, "inspect", "at least 51%"),
        ({}, FLOWS + "A,USD,loans,1,1000\n", "inspect", "at least 51%"),
        ({}, FLOWS.replace("e6", "e3"), "watch", "may be far off"),
        ({}, FLOWS.replace(",300e6", ",-300e6"), "watch", "as outflows"),
        ({"unrealised_losses": 90e6, "hidden_reserves": 0}, None, "inspect", "at least 102%"),
        (
            {
                "unrealised_losses": 40e6,
                "hidden_reserves": 0,
                "cash": 790e6,
                "total_assets": 1700e6,
            },
            None,
            "watch",
            "unrealised",
        ),
        ({"total_assets": None}, None, "watch", "no warning score"),
        ({"tier1": -5e6}, FLOWS + "A,NOK,loans,1,1000\n", "inspect", "It lacks"),
    ],
)
def test_saying_less_does_not_help_a_bank(tmp_path, sheet, flows, call, reason):
    files = RATE_FILES | {"2025Q2/repricing.csv": flows} if flows else {}
    bank = run(write_returns(tmp_path / "data", {"A": RUN | sheet}, files=files)).loc["A"]
    assert bank.attention == call
    assert reason in bank.reasons


def test_a_bank_stays_on_the_list_until_the_gap_is_closed(tmp_path):
    blank = dict.fromkeys(("cet1", "tier1", "own_funds"))
    quarters = {"2024Q3": BANKS["BREACH"], "2024Q4": blank, "2025Q1": blank, "2025Q2": {}}
    calls = [
        computed(write_returns(tmp_path / "data", {"A": own}, quarter), quarter).attention["A"]
        for quarter, own in quarters.items()
    ]
    assert calls == ["inspect", "inspect", "inspect", "routine"]


def test_a_run_is_expected_to_be_tested_only_where_most_banks_give_cash_flows(tmp_path):
    banks = {"A": {"cash": 200e6}, "B": {"cash": 200e6}, "C": {}}
    assert set(computed(write_returns(tmp_path / "data", banks)).attention) == {"routine"}
    flows = FLOWS + FLOWS.split("\n", 1)[1].replace("A,", "B,")
    data = write_returns(
        tmp_path / "data", banks, files=RATE_FILES | {"2025Q2/repricing.csv": flows}
    )
    assert list(run(data).attention) == ["routine", "routine", "watch"]
