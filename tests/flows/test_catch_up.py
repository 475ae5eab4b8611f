"""Which quarters the schedule runs, and what it says about corrections."""

import json
import shutil
from datetime import UTC, date, datetime, timedelta

import pytest
from support import QUICK, invoke, invoke_json, loans, run, view, write, write_folder

from tragkraft.data.quarter import Quarter, quarter_due
from tragkraft.flows.catch_up import Backlog, catch_up, due_quarters

DUE = quarter_due(datetime.now(UTC).date(), 45)
OLD, MIDDLE, LAST, NOT_DUE = (str(DUE.shifted(step)) for step in (-2, -1, 0, 1))


@pytest.fixture(scope="module")
def caught_up(tmp_path_factory):
    root = tmp_path_factory.mktemp("backlog")
    for quarter in (OLD, MIDDLE, LAST, NOT_DUE):
        write_folder(root / "data", {"A": loans()}, quarter, QUICK)
    assert runs(root / "data") == [OLD, MIDDLE, LAST]
    return root / "data"


@pytest.fixture
def data(caught_up, tmp_path):
    return shutil.copytree(caught_up, tmp_path / "data")


def backlog(data, **options):
    return Backlog(data, data / "reports", pdf=False, processes=1, **options)


def runs(data, **options):
    outcomes = catch_up(backlog(data, **options))
    return [str(done) if isinstance(done, Exception) else done.quarter for done in outcomes]


def states(data, **options):
    return [due.state for due in due_quarters(backlog(data, **options))]


@pytest.mark.parametrize("lag", [1, 45, 85])
@pytest.mark.parametrize("quarter", [Quarter(2025, 2), Quarter(2027, 4)])
def test_a_quarter_falls_due_so_many_days_after_its_end(lag, quarter):
    day = quarter.reporting_date + timedelta(days=lag)
    assert quarter_due(day, lag) == quarter
    assert quarter_due(day - timedelta(days=1), lag) == quarter.shifted(-1)


def test_a_late_start_runs_every_due_quarter_once_and_in_order(data):
    assert runs(data) == []
    assert sorted(view(data, "run_history").quarter) == [OLD, OLD, MIDDLE]
    assert invoke("status", data, "--no-pdf").exit_code == 0
    assert "Every due quarter is published" in invoke("catch-up", data, "--no-pdf").stdout


def test_a_correction_names_the_later_quarters_until_they_are_caught_up(data, caplog):
    write(data / MIDDLE / "register/A.csv", loans(exposure=250))
    assert states(data) == ["published", "changed", "published"]
    corrected = run(data, MIDDLE, data / "reports" / MIDDLE).run_id["A"]
    warning = f"{LAST} is outdated: {MIDDLE} changed"
    assert warning in caplog.text
    assert warning in invoke("runs", data).stderr
    assert [row["outdated_by"] for row in invoke_json("runs", data)] == ["", "", MIDDLE, ""]
    report = "--out", data.parent / "again", "--no-pdf"
    assert warning in invoke("report", data, MIDDLE, *report).stderr
    assert f"is outdated: {MIDDLE} changed" in invoke("report", data, LAST, *report).stderr
    assert invoke("status", data, "--no-pdf").exit_code == 5

    shutil.rmtree(data / LAST)  # the store alone is enough
    assert runs(data) == [LAST]
    latest = json.loads((data / "reports" / LAST / "manifest.json").read_text())["run_id"]
    history = view(data, "run_history")
    assert corrected in set(history.earlier_run_id[history.run_id == latest])
    assert "outdated:" not in invoke("runs", data).stderr


def test_the_same_figures_under_another_run_id_outdate_nothing(data):
    run(data, OLD, data / "reports" / OLD, diagnostics=True)
    assert len(view(data, "runs")) == 4
    assert states(data) == ["published"] * 3


def test_shared_files_settings_and_look_count_for_the_latest_quarter_only(data):
    for name, content in {
        "tragkraft.toml": QUICK + '[report]\nlanguage = "de"\n',
        "master_scale.csv": "rating,pd\nA,0.01\n",
    }.items():
        write(data / name, content)
        assert states(data) == ["published", "published", "changed"]
        assert states(data, everything=True) == ["changed"] * 3
    write(data / "tragkraft.toml", QUICK + "ccf = 0.5\n")
    (data / "master_scale.csv").unlink()
    assert runs(data) == [LAST]
    assert states(data) == ["published"] * 3


def test_a_lost_file_is_overdue_and_is_published_from_the_stored_run(data, monkeypatch):
    monkeypatch.setattr("tragkraft.flows.stages.context.computing_hash", lambda: "a later release")
    (data / "reports" / OLD / "results.xlsx").unlink()
    write(data / "master_scale.csv", "rating,pd\nA,not read for the old quarter\n")
    assert invoke("status", data, "--no-pdf").exit_code == 4
    [row, *_] = invoke_json("status", data, "--no-pdf")
    assert (row["quarter"], row["state"], row["overdue"]) == (OLD, "unpublished", True)
    assert date.fromisoformat(row["due_on"]) == DUE.shifted(-2).reporting_date + timedelta(45)
    assert runs(data)[0] == OLD
    assert len(view(data, "runs")) == 3


def test_a_quarter_in_which_no_bank_has_figures_is_overdue(data):
    write(data / OLD / "register/A.csv", "obligor_id,exposure\n1,unknown\n")
    run(data, OLD, data / "reports" / OLD)
    runs(data)
    rows = invoke_json("status", data, "--no-pdf")
    assert [(row["failed"], row["overdue"]) for row in rows] == [(1, True), (0, False), (0, False)]
    assert (runs(data), invoke("status", data, "--no-pdf").exit_code) == ([], 4)


def test_a_bad_or_missing_quarter_stops_no_other(tmp_path):
    data = write_folder(tmp_path / "data", {"A": loans()}, OLD, files={f"{OLD}/banks.csv": "x\n"})
    write_folder(data, {"A": loans()}, MIDDLE)
    bad, good, missing = runs(data)
    assert ("banks.csv" in bad, good, f"no folder {LAST}" in missing) == (True, MIDDLE, True)
    assert states(data) == ["unpublished", "published", "missing"]


def test_a_folder_that_is_not_due_yet_hides_no_missing_quarter(tmp_path):
    data = write_folder(tmp_path / "data", {"A": loans()}, NOT_DUE)
    assert states(data) == []
    write_folder(data, {"A": loans()}, MIDDLE)
    assert states(data) == ["unpublished", "missing"]


def test_a_pruned_quarter_does_not_come_back(data):
    invoke("prune", data, "--quarter", OLD, "--yes")
    assert OLD not in runs(data)
    assert states(data) == ["published"] * 2
