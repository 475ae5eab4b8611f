"""A published quarter stays as it was: lost stores, passing faults, sign-off and damage."""

import json
import os
import shutil
import signal
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import pytest
from support import QUICK, invoke, invoke_json, loans, run, table, view, write, write_folder

from tragkraft.data.errors import DamageError, TragkraftError
from tragkraft.data.quarter import quarter_due
from tragkraft.data.store import Store, open_store
from tragkraft.data.store.compaction import copy_store
from tragkraft.data.store.locks import log_of
from tragkraft.flows.catch_up import Backlog, catch_up, due_quarters
from tragkraft.flows.runtime.output import output_folder, write_together
from tragkraft.flows.signing import sign

DUE = quarter_due(datetime.now(UTC).date(), 45)
OLD, MIDDLE, LAST = (str(DUE.shifted(step)) for step in (-2, -1, 0))
STORE = "tragkraft.duckdb"
forks = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@pytest.fixture(scope="module", autouse=True)
def quickly():
    """Runs without the workbook's rendering and the compaction, which are tested elsewhere."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tragkraft.flows.pipeline.is_wasteful", lambda *_: False)
        patch.setattr("tragkraft.flows.stages.publish.render_workbook", lambda *_: b"workbook")
        yield


@pytest.fixture(scope="module")
def caught_up(tmp_path_factory, quickly):
    data = tmp_path_factory.mktemp("records") / "data"
    for quarter in (OLD, MIDDLE, LAST):
        write_folder(
            data,
            {"A": loans(), "B": loans(undrawn=200, country=["Atlantis", *["AT"] * 39])},
            quarter,
            QUICK,
        )
    assert runs(data) == [OLD, MIDDLE, LAST]
    return data


@pytest.fixture
def data(caught_up, tmp_path):
    return shutil.copytree(caught_up, tmp_path / "data")


def runs(data, **options):
    outcomes = catch_up(Backlog(data, data / "reports", pdf=False, processes=1, **options))
    return [str(done) if isinstance(done, Exception) else done.quarter for done in outcomes]


def states(data):
    return [due.state for due in due_quarters(Backlog(data, data / "reports", pdf=False))]


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("[!.]*") if p.is_file()}


def killed(work, monkeypatch, kind, method, when):
    """Do the work in a child that is killed before the first call for which `when` holds."""
    if not (child := os.fork()):
        real = getattr(kind, method)

        def watched(*arguments, **options):
            if when(*arguments):
                os.kill(os.getpid(), signal.SIGKILL)
            return real(*arguments, **options)

        try:
            monkeypatch.setattr(kind, method, watched)
            monkeypatch.setattr("tragkraft.data.store.locks._idle", [])  # its threads are gone
            work()
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL


def new_method(monkeypatch):
    """A later release, which holds more against operational risk for every bank."""
    hashing = "data.fingerprint", "flows.stages.context", "flows.stages.scenario"
    for module in (*hashing, "transforms.calibrate.inputs"):
        monkeypatch.setattr(f"tragkraft.{module}.computing_hash", lambda: "later")
    monkeypatch.setattr("tragkraft.transforms.model.other_risks.operational_var", lambda *_: 50.0)


def test_reports_whose_run_the_store_does_not_know_are_never_overwritten(data):
    before = files(data / "reports")
    (data / STORE).unlink()
    assert ["There is no store" in outcome for outcome in runs(data)] == [True] * 3
    assert invoke("status", data, "--no-pdf").exit_code == 4
    with pytest.raises(TragkraftError, match="may be its last copy"):
        run(data, OLD, data / "reports" / OLD)
    assert not (data / STORE).exists()

    write(data / "tragkraft.toml", QUICK + "ccf = 0.5\n")
    run(data, OLD)  # a new store, which knows other runs
    assert states(data) == ["blocked"] * 3
    with pytest.raises(TragkraftError, match="holds a run's reports"):
        write_together(data / "reports" / OLD, {"calibration.csv": b""})
    assert files(data / "reports") == before
    (data / "reports" / OLD / "manifest.json").write_text("")
    with pytest.raises(TragkraftError, match="does not know"):
        invoke("report", data, OLD, "--out", data / "reports" / OLD, "--no-pdf")


@pytest.mark.parametrize("fault", ["unreadable", "empty", "missing", "zeros", "cut"])
def test_an_extract_that_is_out_of_reach_restates_nothing(data, fault, monkeypatch):
    before, extract = files(data / "reports"), data / OLD / "register/A.csv"
    content, real = extract.read_bytes(), Path.open

    def refusing(path, *arguments, **options):
        if path == extract:
            raise PermissionError(13, "Permission denied", str(path))
        return real(path, *arguments, **options)

    with monkeypatch.context() as patch:
        if fault == "unreadable":
            patch.setattr(Path, "open", refusing)
        else:
            spoilt = {"empty": b"", "zeros": bytes(len(content)), "cut": content[:-12]}
            extract.unlink() if fault == "missing" else extract.write_bytes(spoilt[fault])
        [refusal] = runs(data)
    assert f"{OLD}/register/A.csv is missing, empty or unreadable" in refusal
    extract.write_bytes(content)
    assert (runs(data), files(data / "reports")) == ([], before)


def test_a_restatement_names_its_causes_and_ends_when_the_files_return(data, monkeypatch, caplog):
    """Only A's file changes, only B has limits for the setting, and the code is new for both."""
    out, extract = data / "reports" / OLD, data / OLD / "register/A.csv"
    first, content = table(out / "results.csv"), extract.read_bytes()
    middle = files(data / "reports" / MIDDLE)
    sign(data / STORE, LAST, data / "reports", "Head")
    new_method(monkeypatch)
    write(extract, loans(exposure=250))
    write(data / "tragkraft.toml", QUICK + "ccf = 0.5\n")
    assert runs(data) == [OLD]
    assert states(data) == ["published", "waiting", "waiting"]
    assert files(data / "reports" / MIDDLE) == middle

    rows = table(out / "restatements.csv").fillna({"bank_id": ""}).set_index(["bank_id", "item"])
    assert rows.cause[""].to_dict() == {
        f"{OLD}/register/A.csv": "data",
        "credit.ccf": "settings",
        "code_version": "code",
    }
    assert [rows.cause[bank, "utilisation"] for bank in "AB"] == [
        "code and data",
        "code and settings",
    ]
    assert rows.cause["A", "operational_var_95"] == "code"
    exposure = rows.loc[("A", "exposure")]
    assert (float(exposure.before), float(exposure.after), exposure.cause) == (4e3, 1e4, "data")
    assert f"A: utilisation {first.utilisation[0]:.1%} to" in caplog.text

    extract.write_bytes(content)
    assert runs(data) == [OLD]
    assert table(out / "results.csv").equals(first)
    assert states(data) == ["published", "published", "waiting"]  # the last for the setting
    assert table(out / "restatements.csv").to_run_id.nunique() == 2


def test_nothing_replaces_a_signed_quarter_until_it_is_reopened(data):
    out = data / "reports" / LAST
    run_id = table(out / "results.csv").run_id[0]
    invoke("sign", data, LAST, "--by", "Head of division")
    signed = files(out)
    assert Path("letters/B.html") in signed
    write(data / "decisions.csv", "bank_id\nA\n")
    assert states(data)[-1] == "published"
    (data / "decisions.csv").unlink()
    write(data / LAST / "register/A.csv", loans(exposure=250))
    assert (runs(data, everything=True), states(data)[-1]) == ([], "waiting")
    assert invoke("status", data, "--no-pdf").exit_code == 6
    for attempt in (
        lambda: run(data, LAST),
        lambda: run(data, MIDDLE, out),
        lambda: invoke("report", data, LAST, "--out", out, "--no-pdf"),
        lambda: invoke("report", data, LAST, "--out", out, "--bank", "A"),
        lambda: invoke("prune", data, "--quarter", LAST, "--yes"),
        lambda: invoke("sign", data, LAST, "--by", "Deputy"),
    ):
        with pytest.raises(TragkraftError, match="signed"):
            attempt()
    figures = invoke_json("diff", data, LAST)["figures"]
    moved = {"bank_id": "A", "item": "exposure", "before": "4000.0", "after": "10000.0"}
    assert moved | {"cause": "data"} in figures
    (out / "results.csv").write_text("")
    assert invoke("verify", data).exit_code == 1
    assert (runs(data), files(out), len(view(data, "runs"))) == ([LAST], signed, 3)

    with pytest.raises(TragkraftError, match="needs a reason"):
        invoke("reopen", data, LAST, "--by", "Deputy", "--reason", " ")
    invoke("reopen", data, LAST, "--by", "Deputy", "--reason", "A corrected extract")
    assert runs(data) == [LAST]
    invoke("prune", data, "--superseded", "--yes")
    invoke("report", data, run_id, "--as-signed", "--out", data.parent / "again")
    assert files(data / f"reports/{LAST}.signed-1") == files(data.parent / "again") == signed
    assert list(view(data, "signings").reason) == ["", "A corrected extract"]
    assert invoke("verify", data).exit_code == 0


def test_a_run_that_began_before_the_signing_is_not_recorded(data, monkeypatch):
    write(data / OLD / "register/A.csv", loans(exposure=250))
    signing = lambda *_: invoke("sign", data, OLD, "--by", "Head")  # noqa: E731
    monkeypatch.setattr("tragkraft.flows.runtime.workers.Workers.release", signing)
    with pytest.raises(TragkraftError, match="signed by Head"):
        run(data, OLD)
    assert len(view(data, "runs")) == 3


@forks
@pytest.mark.parametrize("moment", ["in the store", "in the folder"])
def test_a_killed_sign_off_counts_whole_or_not_at_all(data, moment, monkeypatch):
    out, words = data / "reports" / OLD, ("sign", data, OLD, "--by", "Head")
    before = files(out)
    when = {
        "in the store": (Store, "append", lambda _, __, rows: "results.csv" in str(rows[0])),
        "in the folder": (Path, "replace", lambda _, to: to.name == "signature.json"),
    }
    killed(lambda: invoke(*words), monkeypatch, *when[moment])
    assert files(out) == before
    assert len(view(data, "signings")) == (moment == "in the folder")
    if moment == "in the folder":
        with pytest.raises(TragkraftError, match="signed by Head"):
            invoke("report", data, OLD, "--out", out, "--no-pdf")
    invoke(*words)
    assert (len(view(data, "signings")), invoke("verify", data).exit_code) == (1, 0)
    assert json.loads((out / "signature.json").read_text())["name"] == "Head"


@forks
def test_a_killed_reopening_leaves_the_quarter_signed(data, monkeypatch):
    invoke("sign", data, OLD, "--by", "Head")
    signed = files(data / "reports" / OLD)
    words = "reopen", data, OLD, "--by", "Head", "--reason", "A correction"
    killed(lambda: invoke(*words), monkeypatch, Store, "append", lambda *_: True)
    assert (runs(data), files(data / "reports" / OLD)) == ([OLD], signed)
    invoke(*words)
    assert list(view(data, "signings").action) == ["signed", "reopened"]


@forks
def test_a_backup_is_restored_after_a_crash_and_the_signing_is_not_lost(data, monkeypatch):
    path, backup = data / STORE, data.parent / "backup.duckdb"
    invoke("backup", data, backup)
    invoke("sign", data, OLD, "--by", "Head")
    signed = view(data, "signings")

    def crash():
        with open_store(path, write=True) as store:
            store.connection.execute("CREATE TABLE mine AS SELECT 1; COMMIT")
            store.values("SELECT 'now'")

    killed(crash, monkeypatch, Store, "values", lambda _, sql, *__: "now" in sql)
    assert log_of(path).stat().st_size
    invoke("backup", data, data.parent / "later.duckdb")
    with duckdb.connect(data.parent / "later.duckdb") as later:
        assert later.sql("FROM mine").fetchall() == [(1,)]
    shutil.copyfile(backup, path)
    assert states(data) == ["blocked", "published", "published"]
    assert "has lost that it was signed by Head" in invoke("verify", data).stdout
    invoke("sign", data, OLD, "--by", "Operator")
    assert view(data, "signings").equals(signed)
    assert invoke("verify", data).exit_code == 0


@pytest.mark.parametrize("damage", ["bit", "cut", "emptied"])
def test_damage_to_the_store_is_named(data, damage):
    with open_store(data / STORE) as store:
        [place] = store.values(
            """SELECT 3 * 4096 + max(block_id) * any_value(block_size) + 100
            FROM pragma_storage_info('input.archive'), pragma_database_size()
            WHERE database_name = 'store'"""
        )
    content = bytearray((data / STORE).read_bytes())
    content[place] ^= 1
    (data / STORE).write_bytes(content[: {"bit": None, "cut": place, "emptied": 0}[damage]])
    for words in (["status"], ["prune", "--yes"], ["backup", data.parent / "backup"]):
        with pytest.raises(DamageError, match=r"is damaged.*backup"):
            invoke(words[0], data, *words[1:])
    store, *folders = invoke_json("verify", data)
    assert "is damaged" in store["faults"][0]
    assert [folder["faults"] for folder in folders] == [[]] * 3


def test_a_damaged_or_unreadable_folder_stops_no_other_quarter(data):
    results = data / "reports" / MIDDLE / "results.csv"
    content, manifest = results.read_bytes(), data / "reports" / OLD / "manifest.json"
    results.write_text("")
    manifest.unlink()
    manifest.mkdir()  # which even root cannot read
    rows = invoke_json("status", data, "--no-pdf")
    assert [row["state"] for row in rows] == ["blocked", "unpublished", "published"]
    assert [len(row["faults"]) for row in invoke_json("verify", data)] == [0, 1, 1, 0]
    with pytest.raises(TragkraftError, match="csv is not as it was published"):
        invoke("sign", data, MIDDLE, "--by", "Head")
    refusal, done = runs(data)
    assert ("cannot be read" in refusal, done, results.read_bytes()) == (True, MIDDLE, content)


def test_a_question_mark_in_the_path_and_pdfs_that_go(data, caplog):
    path, out = data.parent / "why?/store.duckdb", data / "reports" / LAST
    copy_store(data / STORE, path)
    with output_folder(out) as folder:
        folder.stage("pdf", b"%PDF")
        folder.commit({"system.pdf": "pdf"}, list(folder.previous["files"]), folder.previous)
    write(data / LAST / "register/A.csv", loans(exposure=250))
    assert run(data, LAST, out, store=path).exposure["A"] == 10_000
    assert "removed 1 PDF" in caplog.text
    path = path.rename(data / "what?.duckdb")
    invoke("prune", data, "--superseded", "--yes", "--store", path)
    assert invoke("verify", data, "--store", path).exit_code == 0


OTHER = QUICK.replace("0.25", "1.5")


def test_a_trial_run_of_an_old_quarter_is_not_published(data):
    before = files(data / "reports" / MIDDLE)
    write(data / "tragkraft.toml", OTHER)
    run(data, MIDDLE)
    write(data / "tragkraft.toml", QUICK)
    assert MIDDLE not in runs(data)
    assert (states(data)[1], files(data / "reports" / MIDDLE)) == ("waiting", before)


def test_a_withdrawn_correction_does_not_undo_a_restatement_by_hand(data):
    extract, out = data / MIDDLE / "register/A.csv", data / "reports" / MIDDLE
    content = extract.read_bytes()
    write(extract, loans(exposure=110))
    run(data, MIDDLE, out)
    write(data / "tragkraft.toml", OTHER)
    restated = run(data, MIDDLE, out).utilisation["B"]
    extract.write_bytes(content)
    assert next(catch_up(Backlog(data, data / "reports", pdf=False))).quarter == MIDDLE
    assert table(out / "results.csv").set_index("bank_id").utilisation["B"] == restated


@pytest.mark.parametrize("way", ["signed elsewhere", "folder cleared"])
def test_no_way_of_replacing_a_run_goes_unrecorded(data, way):
    write(data / LAST / "register/A.csv", loans(exposure=150))
    if way == "folder cleared":
        shutil.rmtree(data / "reports" / LAST)
    else:
        run(data, LAST)
        sign(data / STORE, LAST, data.parent / "out", "Head of division")
    assert runs(data) == [LAST]
    moved = view(data, "restatements").query("item == 'utilisation'")
    assert list(zip(moved.bank_id, moved.cause, strict=True)) == [("A", "data")]


def test_a_quarters_folder_takes_no_other_quarter(data):
    with pytest.raises(TragkraftError, match=f"holds the reports of {OLD}"):
        invoke("report", data, "--out", data / "reports" / OLD, "--no-pdf")


def test_a_reopening_that_a_restore_has_lost_does_not_bring_back_the_signed_version(data):
    who, backup = ("--by", "Head of division"), data.parent / "backup"
    invoke("sign", data, LAST, *who)
    invoke("backup", data, backup)
    invoke("reopen", data, LAST, *who, "--reason", "A correction")
    shutil.rmtree(data / "reports" / LAST)
    shutil.copy(backup, data / STORE)
    assert states(data)[-1] == "blocked"
    invoke("reopen", data, LAST, *who, "--reason", "A correction")
    assert (runs(data), invoke("verify", data).exit_code) == ([LAST], 0)


def test_an_emptied_file_of_decisions_holds_up_no_correction(data):
    header = "bank_id,quarter,attention,author,date,reason,expires\n"
    write(data / "decisions.csv", f"{header}A,{LAST},watch,North,2025-01-01,Why,2099-01-01\n")
    runs(data)
    write(data / "decisions.csv", "")
    assert states(data)[-1] == "changed"
