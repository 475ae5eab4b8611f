"""Real processes that are killed, run out of space, or meet each other."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import QUICK, command, loans, run, table, view, write, write_folder

from tragkraft.data.fingerprint import file_hash, fingerprint
from tragkraft.data.store import open_store

VICTIM = Path(__file__).parents[1] / "support/victim.py"


def start(data, moment, **environment):
    words = [sys.executable, VICTIM, data, data.parent / "out", moment]
    return subprocess.Popen(words, stderr=subprocess.PIPE, text=True, env=os.environ | environment)


@pytest.fixture(scope="module")
def resubmitted(tmp_path_factory):
    """A folder with one finished run and a new extract, and what running it must give."""
    root = tmp_path_factory.mktemp("crash")
    data = write_folder(root / "start/data", {"A": loans(), "B": loans()}, settings=QUICK)
    run(data, diagnostics=True)
    write(root / "start/data/2025Q2/register/B.csv", loans(50))
    shutil.copytree(root / "start", root / "end")
    return root / "start", run(root / "end/data", diagnostics=True)


def assert_whole(data):
    out = data.parent / "out"
    assert view(data, "banks").status.eq("ok").all()
    assert len(view(data, "banks")) == 2 * len(view(data, "runs"))
    extracts = view(data, "input.sources").query("kind == 'register'")
    assert len(view(data, "input.register")) == extracts.rows_used.sum()
    stamps = {stamp for path in out.glob("*.csv") for stamp in table(path).run_id}
    assert len(stamps) <= 1
    if (out / "manifest.json").exists():
        files = json.loads((out / "manifest.json").read_text())["files"]
        assert all(file_hash(out / name) == sha256 for name, sha256 in files.items())


@pytest.mark.parametrize(
    "moment",
    [
        "table:input.sources",
        "table:result.obligors",
        "table:result.sensitivities",
        "table:result.roster",
        f"file:{fingerprint('results.xlsx')}",  # its name while it is staged
        "file:findings.csv",
        "file:manifest.json",
        "limit:4000",
    ],
)
def test_an_interrupted_run_leaves_all_whole_and_the_next_finishes(resubmitted, tmp_path, moment):
    data = shutil.copytree(resubmitted[0], tmp_path / "copy") / "data"
    process = start(data, moment)
    message = process.communicate(timeout=200)[1]
    if moment.startswith("limit"):
        assert (process.returncode, "free space" in message) == (1, True), message
    else:
        assert process.returncode == -signal.SIGKILL, message
    assert_whole(data)
    pd.testing.assert_frame_equal(run(data, diagnostics=True), resubmitted[1], check_exact=True)
    assert_whole(data)
    assert len(view(data, "result.parts")) == 6
    assert not (data.parent / "out/.staging").exists()


def test_a_full_disk_during_the_output_keeps_the_earlier_files(resubmitted, tmp_path):
    data = shutil.copytree(resubmitted[0], tmp_path / "copy") / "data"
    run(data, out=tmp_path / "elsewhere", diagnostics=True)
    before = {path: path.read_bytes() for path in (data.parent / "out").glob("[!.]*")}
    process = start(data, "limit:6000")
    assert "free space" in process.communicate(timeout=200)[1]
    assert {path: path.read_bytes() for path in (data.parent / "out").glob("[!.]*")} == before


def test_two_first_runs_at_once_store_everything_once(tmp_path):
    data = write_folder(tmp_path / "data", {"A": loans(), "B": loans()}, settings=QUICK)
    for process in [start(data, "never"), start(data, "never")]:
        message = process.communicate(timeout=200)[1]
        assert process.returncode == 0, message
    assert [len(view(data, name)) for name in ("runs", "obligors", "facilities")] == [1, 80, 80]
    assert_whole(data)


def test_a_second_process_waits_and_then_explains(resubmitted):
    data = resubmitted[0] / "data"
    with open_store(data / "tragkraft.duckdb", write=True):
        done = command("runs", data, TRAGKRAFT_LOCK_SECONDS="1")
    assert done.returncode == 1
    assert "Waiting for another process" in done.stderr
    assert "Close it or let it finish" in done.stderr
