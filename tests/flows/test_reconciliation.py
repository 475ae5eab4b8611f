"""Each extract is held against its own total, the bank's returns and its last quarter."""

import pytest
from support import computed, invoke, invoke_json, loans, write, write_folder

from tragkraft.data.store import open_store
from tragkraft.data.store.runs import load_run
from tragkraft.reports.bank.data import load_bank_reports
from tragkraft.reports.bank.report import bank_html
from tragkraft.reports.render.pages import Style

# Each bank had 100 loans of 100 and total loans of 20,000. Its extract now, and its total loans:
NOW = {
    "steady": (loans(110, 105), 21_000),
    "twice": (loans(200), 21_000),
    "cut-off": (loans(60), 20_000),
    "split": (loans(200, 50), 20_000),
    "grown": (loans(200), 40_000),
    "thousands": (loans(100), 20_000_000),
    "summed": (loans(100).to_csv(index=False) + "Total,10000,\n", 20_000),
}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    data = tmp_path_factory.mktemp("reconciled") / "data"
    before = {bank: loans(100) for bank in NOW if bank != "thousands"} | {"few": loans(4)}
    write_folder(data, before, "2025Q1", sheets={bank: {"total_loans": 20_000} for bank in before})
    now = NOW | {"few": (loans(6), 20_000)}
    sheets = {bank: {"total_loans": total} for bank, (_, total) in now.items()}
    return write_folder(data, {bank: rows for bank, (rows, _) in now.items()}, sheets=sheets)


def test_check_singles_out_the_extracts_that_nothing_explains(data):
    checked = invoke_json("check", data)
    rules = ("jump", "register-below-balance-sheet")
    assert {(f["bank_id"], f["rule"]) for f in checked["findings"] if f["rule"] in rules} == {
        *((bank, "jump") for bank in ("twice", "cut-off", "split")),
        ("thousands", "register-below-balance-sheet"),
    }
    assert {row["bank_id"]: row for row in checked["reconciliation"]}["summed"] == {
        "bank_id": "summed",
        **{"rows_read": 101, "rows_reported": 1, "rows_used": 100},
        **{"amount_read": 20_000, "amount_reported": 10_000, "amount_used": 10_000},
        **{"amount_stated": 10_000, "total_loans": 20_000},
        **{"last_quarter": "2025Q1", "last_rows": 100, "last_amount": 10_000},
    }


def test_a_banks_report_shows_the_reconciliation_and_opens_on_a_doubt(data):
    computed(data, "2025Q1")
    run_id = computed(data).run_id.iloc[0]
    with open_store(data / "tragkraft.duckdb") as store:
        reports = load_bank_reports(store, load_run(store, run_id), ["twice", "summed"])
    twice, summed = (bank_html(report, Style()) for report in reports)
    assert "may be incomplete or misread" in twice
    assert "may be incomplete or misread" not in summed
    assert all(words in twice for words in ("Counted in 2025Q1", "200.0%", "95.2%"))
    assert ("own total" in twice, "own total" in summed) == (False, True)


def test_check_counts_the_obligors_when_calibration_is_refused(tmp_path):
    write(write_folder(tmp_path, {"A": loans(7)}) / "tragkraft.toml", "")
    assert "7 obligors, exposure 700.00; 1 error" in invoke("check", tmp_path).stdout
