"""Erased data is gone from the file's bytes, and what stays can still be recomputed."""

import shutil
import stat
import subprocess
import sys
import zlib

import duckdb
import numpy as np
import pandas as pd
import pytest
from support import QUICK, computed, invoke, loans, run, view, write, write_folder
from typer.testing import CliRunner

from tragkraft.data.errors import TragkraftError
from tragkraft.data.scratch import scratch_folder
from tragkraft.data.store import open_store
from tragkraft.data.store.reporting.standings import earlier_runs, figures_in
from tragkraft.data.store.runs import find_run
from tragkraft.flows.cli import app

# Each quarter has one borrower that no other has.
PERSONS = {"2024Q3": "Erna", "2024Q4": "Otto", "2025Q1": "Paul", "2025Q2": "Irrtum"}


def extract(person, seed):
    provisions = np.random.default_rng(seed).uniform(10, 60, 30)
    defaulted = loans(30, prefix="d", pd=1, provision=provisions)
    return pd.concat([loans(), defaulted, loans(1, 700, person, name=person, pd=1, provision=5)])


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Four quarters, a superseded run of the last, and a scenario on each of its two runs."""
    data = tmp_path_factory.mktemp("prune") / "data"
    for seed, (quarter, person) in enumerate(PERSONS.items()):
        banks = {"A": extract(person, seed), "bad": f"obligor_id,exposure\nx,{person}\n"}
        computed(write_folder(data, banks, quarter, QUICK), quarter, diagnostics=seed == 1)
    for name in ("first", "second"):
        shock = write(data.parent / "s.toml", f'name = "{name}"\n[[shock]]\npd_factor = 2\n')
        computed(data, scenario=shock)
        computed(write_folder(data, {"A": extract("Rosa", 9), "bad": loans()}, settings=QUICK))
    return data


@pytest.fixture
def data(original, tmp_path):
    return shutil.copytree(original, tmp_path / "data")


def holds(data, person):
    """Whether any table, archived file or byte of the store names the person."""
    with open_store(data / "tragkraft.duckdb") as store:
        tables = store.values("SELECT schema_name || '.' || table_name FROM duckdb_tables")
        cells = "".join(str(store.arrow(f"FROM {table}").to_pylist()) for table in tables)
        files = [
            zlib.decompress(content)
            for content in store.values("SELECT content FROM input.archive")
        ]
    files += [path.read_bytes() for path in data.glob("*duckdb*")]
    return person in cells or any(person.encode() in content for content in files)


def assert_recomputable(data):
    for run_id in view(data, "runs").run_id:
        done = invoke("recompute", data, run_id, "--processes=1")
        assert done.exit_code == 0, done.stdout


def test_it_shows_and_asks_first(data):
    before = (data / "tragkraft.duckdb").read_bytes()
    words = ["prune", str(data), "--quarter", "2024Q3"]
    for answer in ("n\n", ""):
        refused = CliRunner().invoke(app, words, input=answer)
        assert (refused.exit_code, "2024Q3/register/A.csv" in refused.stdout) == (1, True)
    assert "Runs to erase: 1" in invoke(*words, "--dry-run").stdout
    assert (data / "tragkraft.duckdb").read_bytes() == before


def test_a_quarter_goes_with_its_borrowers_and_later_runs_keep_their_figures(data):
    assert view(data, "levels").defaulted_standalone_var.notna().any()  # needs the first quarter
    archived = view(data, "input.archive").content
    [raw] = [content for content in archived if b"Erna0" in zlib.decompress(content)]
    assert holds(data, "Erna")
    assert raw in (data / "tragkraft.duckdb").read_bytes()
    trend = view(data, "banks").query("quarter == '2024Q3' and bank_id == 'A'").utilisation.item()
    (data / "tragkraft.duckdb").chmod(0o640)

    invoke("prune", data, "--before", "2024Q4", "--yes")
    assert not holds(data, "Erna")
    assert raw not in (data / "tragkraft.duckdb").read_bytes()
    assert stat.S_IMODE((data / "tragkraft.duckdb").stat().st_mode) == 0o640
    assert "2024Q3" not in {*view(data, "runs").quarter, *view(data, "submissions").quarter}
    assert holds(data, "Otto")
    assert_recomputable(data)
    with open_store(data / "tragkraft.duckdb") as store:
        [first, *_] = earlier_runs(store, find_run(store))
        assert figures_in(store, [first["run_id"]], ["A"]).popitem()[1]["utilisation"] == trend

    assert run(data, "2024Q3").utilisation["A"] == trend  # loading it again computes it again
    assert holds(data, "Erna")
    invoke("prune", data, "--before", "2026Q1", "--yes")
    sizes = view(data, "duckdb_tables").query("estimated_size > 0")
    assert set(sizes.table_name) == {"store_format", "pruned_quarters"}


def test_a_superseded_run_stays_as_long_as_a_scenario_builds_on_it(data):
    assert "stays with its files" in invoke("prune", data, "--superseded", "--yes").stdout
    assert holds(data, "Irrtum")
    invoke("prune", data, "--superseded", "--scenario", "first", "--yes")
    assert not holds(data, "Irrtum")
    assert list(view(data, "runs ORDER BY number").scenario_name.fillna("")) == [
        *[""] * 4,
        "second",
    ]
    assert invoke("recompute", data, "--processes=1").exit_code == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [(["--scenario=third"], "no run or scenario"), (["--quarter=2020Q1"], "nothing of 2020Q1")],
)
def test_a_wrong_name_is_refused(original, words, message):
    with pytest.raises(TragkraftError, match=message):
        invoke("prune", original, *words, "--yes")


def test_it_does_not_run_beside_a_run(data):
    with scratch_folder(data, "run"), pytest.raises(TragkraftError, match="A run is using"):
        invoke("prune", data, "--yes")


def test_a_kill_leaves_the_store_whole_and_the_next_writer_removes_the_copy(data):
    script = """
import os, pathlib, sys
from tragkraft.flows.cli import main
pathlib.Path.replace = lambda *_: os.kill(os.getpid(), 9)
main()
"""
    words = [sys.executable, "-c", script, "prune", data, "--quarter=2024Q3", "--yes"]
    assert subprocess.run(words, capture_output=True, umask=0).returncode == -9
    [left] = data.glob(".*spill*")
    assert stat.S_IMODE(left.stat().st_mode) == 0o700
    assert len(view(data, "runs")) == 7
    with duckdb.connect(data / "tragkraft.duckdb") as own:
        own.execute("CREATE TABLE notes AS SELECT 'mine' AS note")
    invoke("prune", data, "--quarter=2024Q3", "--yes")
    assert (len(view(data, "runs")), list(view(data, "notes").note)) == (6, ["mine"])
    assert not list(data.glob(".*"))


def test_a_table_of_the_user_that_cannot_be_copied_is_named_as_the_cause(data):
    with duckdb.connect(data / "tragkraft.duckdb") as own:
        own.execute("CREATE TABLE notes (a INTEGER, b AS (a + 1))")
    with pytest.raises(TragkraftError, match="Move your own"):
        invoke("prune", data, "--quarter=2024Q3", "--yes")
    assert len(view(data, "runs")) == 7


def test_recompute_verifies_the_archive(data):
    with open_store(data / "tragkraft.duckdb", write=True) as store:
        store.connection.execute("UPDATE input.archive SET content = ?", [zlib.compress(b"x")])
    done = invoke("recompute", data, "2024Q3", "--processes=1")
    assert done.exit_code == 1
    assert "2024Q3/register/A.csv: the archive does not match its hash" in done.stdout
