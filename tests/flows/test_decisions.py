"""Analysts' decisions, through whole runs."""

import json
import shutil
import subprocess

import openpyxl
import pandas as pd
import pytest
from support import computed, invoke, run, table, view, write
from support.returns import write_returns

from tragkraft.data.store import open_store
from tragkraft.data.store.runs import load_run
from tragkraft.reports.exports.manifest import report_keys
from tragkraft.reports.render.style import Style
from tragkraft.transforms.validation.overrides import override_record

BREACH = {"own_funds": 49e6, "tier1": 45e6, "cet1": 40e6}
HEADER = "bank_id,quarter,attention,author,date,reason,expires\n"
ROWS = (
    "RAISED,2025Q1,inspect,Ann,2025-05-20,<b>Auditor</b> resigned,2025-06-30\n"
    "LOWERED,2025Q2,Routine,Bo,2025-08-20,=Capital came in July,2025-12-31\n"
    "FELL,2025Q1,watch,Ann,2025-05-20,Rumours,2025-06-29\n"
    "LOWERED,2025Q1,inspect,Bo,2025-05-20,Breach,2025-12-31\n"
    "PLAIN,2025Q3,inspect,Bo,2025-11-20,Not yet,2025-12-31\n"
)


def text_of(path, pages=1):
    words = ["pdftotext", "-l", str(pages), path, "-"]
    return " ".join(subprocess.check_output(words, text=True).split())


@pytest.fixture(scope="module")
def decided(tmp_path_factory):
    """The folder after two quarters, and the results of the second without and with decisions."""
    data = tmp_path_factory.mktemp("decisions") / "data"
    banks = {"RAISED": {}, "LOWERED": BREACH, "FELL": {}, "PLAIN": {}}
    write(data / "problem_banks.csv", "bank_id,period\nFELL,2025-06\nPLAIN,2026\n")
    file = write(data / "decisions.csv", HEADER + ROWS)
    computed(write_returns(data, banks, "2025Q1"), "2025Q1")
    write(file, HEADER + ROWS.replace("Auditor", "Somebody"))
    computed(write_returns(data, banks | {"FELL": BREACH}))
    write(file, HEADER + ROWS)
    return data, run(data, pdf=True, diagnostics=False)


@pytest.fixture
def copy(decided, tmp_path):
    return shutil.copytree(decided[0], tmp_path / "data")


def faults(data):
    found = table(data.parent / "out/findings.csv")
    return found[
        found.file.str.startswith(("decisions", "successors")) & (found.severity != "note")
    ]


def test_a_decision_stands_beside_the_computed_call(decided):
    results = decided[1].astype(object).fillna("")
    assert results[["attention", "override", "override_author"]].T.to_dict("list") == {
        "RAISED": ["routine", "inspect", "Ann"],
        "LOWERED": ["inspect", "routine", "Bo"],
        "FELL": ["inspect", "", ""],
        "PLAIN": ["routine", "", ""],
    }
    assert results.override_reason["LOWERED"] == "'=Capital came in July"


def test_the_quarter_lists_open_and_expired_decisions_and_what_happened_since(decided):
    log = table(decided[0].parent / "out/decision_log.csv").astype(object).fillna("")
    assert log[["bank_id", "state", "calls", "lights", "problem"]].to_numpy().tolist() == [
        ["LOWERED", "open", "inspect", "red", ""],
        ["RAISED", "open", "routine", "green", ""],
        ["LOWERED", "replaced", "inspect", "red", ""],
        ["FELL", "expired", "routine,inspect", "green,red", "2025-06"],
    ]


def test_the_reports_show_both_calls(decided):
    out = decided[0].parent / "out"
    bank = text_of(out / "banks/RAISED.pdf")
    assert bank.index("Routine") < bank.index("Analyst’s decision: Inspect.")
    assert "Ann on 20 May 2025, valid until 30 June 2025: <b>Auditor</b> resigned" in bank
    system = text_of(out / "system.pdf", 3)
    assert "Called more urgently than computed: RAISED. Less urgently: LOWERED." in system
    assert "Routine → Inspect" in system
    assert "Decided by Ann" in system
    assert "&lt;b&gt;Auditor" in (out / "index.html").read_text()
    sheet = openpyxl.load_workbook(out / "results.xlsx").worksheets[0]
    listed = {row[1]: row[3:5] for row in sheet.iter_rows(min_row=2, values_only=True)}
    assert list(listed)[2:] == ["RAISED", "PLAIN"]  # a decision raises a bank, and lowers none
    assert listed["LOWERED"] == ("inspect", "routine")


def test_a_run_keeps_the_decisions_that_it_was_made_with(decided):
    data, _ = decided
    reasons = view(data, "decisions").query("bank_id == 'RAISED'").reason
    assert sorted(reasons.str.contains("Auditor")) == [False, True, True]
    with open_store(data / "tragkraft.duckdb") as store:
        runs = [load_run(store, key) for key in view(data, "runs").sort_values("number").run_id[1:]]
        old, new = (report_keys(store, r, Style.load(r.settings.report, data)) for r in runs)
    assert [bank for bank in new if new[bank] != old[bank]] == ["RAISED"]  # its report is renewed


def test_a_faulty_row_is_named_and_the_others_hold(copy, decided):
    bad = (
        "PLAIN,2025Q2,visit,Ann,2025-08-20,x,2025-12-31\n"
        "PLAIN,2025Q2,watch,,2025-08-20,x,2025-12-31\n"
        "PLAIN,2025Q2,watch,Ann,2025-08-20,x,soon\n"
        "PLAIN,2025Q2,watch,Ann,2025-08-20,x,2025-05-31\n"
        "NOBODY,2025Q2,watch,Ann,2025-08-20,x,2025-12-31\n"
    )
    write(copy / "decisions.csv", HEADER + ROWS + bad)
    assert run(copy).override.equals(decided[1].override)
    places = {7: "attention", 8: "author", 9: "expires", 10: "expires", 11: "bank_id"}
    assert faults(copy).set_index("line").column.to_dict() == places
    assert "This is no call" in invoke("check", copy, "--quarter", "2025Q2").output


@pytest.mark.parametrize(
    ("files", "rule"),
    [
        ({"decisions.csv": HEADER + ROWS, "decisions.tsv": HEADER}, "duplicate-file"),
        ({"decisions.json": "[]", "successors.csv": "bank_id\nX\n"}, "stray-file"),
    ],
)
def test_a_lost_file_stops_nothing_and_each_lost_decision_is_named(copy, decided, files, rule):
    (copy / "decisions.csv").unlink()
    for name, content in files.items():
        write(copy / name, content)
    results, figures = run(copy), ["attention", "priority", "utilisation"]
    assert results[figures].equals(decided[1][figures])
    assert results.override.isna().all()
    found, out = faults(copy), copy.parent / "out"
    assert rule in set(found.rule)
    assert set(found.bank_id[found.rule == "bad-decision"]) == {"RAISED", "LOWERED"}
    assert json.loads((out / "manifest.json").read_text())["unapplied"] == len(found)
    assert "of Ann, dated 2025-05-20" in (out / "index.html").read_text()
    assert not (out / "decision_log.csv").exists()


def test_validate_judges_the_two_lists_apart(copy):
    assert (
        invoke("validate", copy, "--out", copy.parent / "v", "--no-pdf", "--horizon", 1).exit_code
        == 0
    )
    plain, overridden = (
        table(copy.parent / f"v/validation_{n}.csv").iloc[0] for n in ("calls", "overrides")
    )
    assert (plain.listed_problems, overridden.listed_problems) == (0, 1)
    assert (plain.inspect_others, overridden.inspect_others) == pytest.approx((2 / 6, 3 / 6))


@pytest.mark.parametrize(
    ("bank", "call", "day", "auc"),
    [
        ("SICK", "inspect", "2025-05-20", 1),
        ("SICK", "inspect", "2025-08-01", 0.5),  # in the month of the problem
        ("SICK", "inspect", "2025-07-31", 1),
        ("SICK", "routine", "2025-08-20", 0),  # hindsight excuses no error
        ("FIRST", "routine", "2025-09-30", 1),
        ("FIRST", "routine", "2025-10-01", 0.5),  # too late to be of this list
    ],
)
def test_hindsight_earns_a_decision_nothing(bank, call, day, auc):
    rows = pd.DataFrame(
        {
            "bank_id": [f"{kind}{n}" for kind in ("FIRST", "SICK", "LAST") for n in range(10)],
            "priority": range(1, 31),
            "lead": [None] * 10 + [4] * 10 + [None] * 10,
        }
    ).assign(quarter="2025Q1", texas_ratio=0.1, attention="watch", problem=lambda t: t.lead > 0)
    banks = [f"{bank}{n}" for n in range(10)]
    decisions = pd.DataFrame({"bank_id": banks}).assign(
        listed="2025Q2", since="2025Q1", override=call, date=day, expires="2025-12-31", line=2
    )
    assert override_record(rows, decisions).auc[0] == auc
