"""Versions of inputs, reruns, and the commands on stored runs."""

import json
import shutil
import zlib

import pandas as pd
import pytest
from support import QUICK, computed, invoke, invoke_json, loans, run, view, write, write_folder

from tragkraft.data.demo import write_demo
from tragkraft.data.errors import TragkraftError
from tragkraft.data.store import open_store
from tragkraft.data.store.runs import find_run
from tragkraft.reports.exports.manifest import report_keys
from tragkraft.reports.render.style import Style


@pytest.fixture
def data(tmp_path):
    return write_folder(
        tmp_path / "data", {"A": loans(), "B": loans(30, prefix="b")}, settings=QUICK
    )


def row_counts(data):
    return view(data, "duckdb_tables()").set_index(["schema_name", "table_name"]).estimated_size


def test_the_same_files_again_change_nothing(data):
    run(data)
    before, files = row_counts(data), (data.parent / "out/manifest.json").read_text()
    run(data)
    pd.testing.assert_series_equal(row_counts(data), before)
    assert (data.parent / "out/manifest.json").read_text() == files


def test_a_resubmission_is_a_new_version_and_only_that_bank_is_computed(data):
    extract = data / "2025Q2/register/B.csv"
    first, original = run(data), extract.read_bytes()
    write(extract, loans(31, prefix="b"))
    second = run(data)
    assert sorted(view(data, "result.parts").bank_id) == ["A", "B", "B"]
    assert list(view(data, "submissions ORDER BY version").query("bank_id == 'B'").rows_used) == [
        30,
        31,
    ]
    assert original in [zlib.decompress(content) for content in view(data, "input.archive").content]

    ids = first.run_id["A"], second.run_id["A"]
    assert tuple(row["run_id"] for row in invoke_json("runs", data)) == ids
    changes = invoke_json("diff", data, *ids)
    assert [(row["file"], row["change"]) for row in changes["inputs"]] == [
        ("2025Q2/register/B.csv", "changed")
    ]
    assert [(row["bank_id"], row["expected_loss_change"]) for row in changes["banks"]] == [("B", 2)]
    assert "B.csv" in invoke("diff", data, *ids).stdout

    extract.write_bytes(original)
    assert run(data).run_id["A"] == ids[0]
    assert list(view(data, "latest_runs").run_id) == [ids[0]]
    assert view(data, "submissions").version.max() == 3


def test_a_resubmission_reaches_the_bank_whose_standing_among_its_peers_it_changes(tmp_path):
    def outcome(others):
        extracts = {bank: loans(30, pd=others) for bank in "ABC"}
        extracts |= {"O": loans(30, pd=0.002), "alone": loans(prefix="own")}
        data = write_folder(tmp_path / "data", extracts)
        prudent = computed(data).prudent_utilisation
        with open_store(data / "tragkraft.duckdb") as store:
            stored = find_run(store)
            return prudent, report_keys(store, stored, Style.load(stored.settings.report, data))

    (before, old_keys), (after, new_keys) = outcome(0.002), outcome(0.02)
    assert (after["O"] > before["O"], after["alone"] == before["alone"]) == (True, True)
    assert [bank for bank in new_keys if new_keys[bank] == old_keys[bank]] == ["alone"]


def test_diff_names_changed_settings(data):
    first = run(data).run_id["A"]
    write(data / "tragkraft.toml", QUICK + "ccf = 0.5\n")
    run(data)
    changed = invoke_json("diff", data, first, "2025Q2")["settings"]
    assert changed == [{"setting": "credit.ccf", "first": "1.0", "second": "0.5"}]


def test_row_order_and_worker_count_change_no_bit(tmp_path, monkeypatch):
    monkeypatch.setattr("tragkraft.flows.stages.context._BATCH_ROWS", 100)
    one, other = tmp_path / "a/data", tmp_path / "b/data"
    write_demo(one, 4, 600, 1, 3)
    write(one / "tragkraft.toml", "")  # without the demo's simulations
    shutil.copytree(one, other)
    for path in other.rglob("*.csv"):
        header, *rows = path.read_text("utf-8").splitlines()
        write(path, "\n".join([header, *reversed(rows)]))
    results = run(one, "2025Q4"), run(other, "2025Q4", processes=2)
    pd.testing.assert_frame_equal(*(r.drop(columns="run_id") for r in results), check_exact=True)
    for name in ("obligors", "benchmark_banks"):
        rows = (
            view(data, f"(SELECT * EXCLUDE run_id FROM {name} ORDER BY ALL)")
            for data in (one, other)
        )
        pd.testing.assert_frame_equal(*rows, check_exact=True)


def test_any_run_is_recomputed_from_the_store_alone(tmp_path, monkeypatch):
    data = tmp_path / "data"
    write_demo(data, 2, 200, 2, 0)
    write(data / "tragkraft.toml", 'challengers.bernoulli = "never"')  # without simulations
    shutil.copy(data / "2025Q4/register/B002.csv", data / "2025Q4/register/B002.txt")
    computed(data, "2025Q3")
    baseline = computed(data, "2025Q4", diagnostics=True)
    assert list(baseline.status) == ["ok", "failed"]
    scenario = computed(data, "2025Q4", scenario=data / "scenarios/pd-and-lgd.toml")
    alone = tmp_path / "alone"
    alone.mkdir()
    shutil.move(data / "tragkraft.duckdb", alone)
    shutil.rmtree(data)
    monkeypatch.setattr("tragkraft.flows.stages.context.computing_hash", lambda: "a later release")
    for results in (baseline, scenario):
        assert "equal results" in invoke("recompute", alone, results.run_id.iloc[0]).stdout
    with open_store(alone / "tragkraft.duckdb", write=True) as store:
        # As in store format 1, which lacks some kinds of rows.
        store.connection.execute(
            """UPDATE result.runs SET libraries = NULL WHERE quarter = '2025Q3';
            DELETE FROM result.parameters WHERE name <> 'theta';
            UPDATE result.levels SET credit_es = 1.001 * credit_es"""
        )
    tampered = invoke("recompute", alone, "2025Q3")
    differing = [line for line in tampered.stdout.splitlines() if "differ" in line]
    assert (tampered.exit_code, differing) == (1, ["levels: 6 rows differ"])


def test_only_changed_reports_are_rendered_and_none_is_left_stale(data):
    out = data.parent / "out"

    def pdfs():
        return {path.stem: path.read_bytes() for path in out.rglob("*.pdf")}

    first, before = run(data, pdf=True).run_id["A"], pdfs()
    write(data / "2025Q2/register/B.csv", loans(31, prefix="b"))
    second, after = run(data, pdf=True).run_id["A"], pdfs()
    assert [name for name in sorted(after) if after[name] == before[name]] == ["A"]
    stamps = json.loads((out / "manifest.json").read_text())["reports"]
    assert (stamps["A"]["run_id"], stamps["B"]["run_id"]) == (first, second)

    invoke("report", data, "--out", out, "--bank", "A")
    assert [name for name in sorted(after) if after[name] != pdfs()[name]] == ["A"]
    with pytest.raises(TragkraftError, match="Name another folder"):
        invoke("report", data, first, "--out", out, "--bank", "A")
    invoke("report", data, first, "--out", out)
    assert pdfs() == before

    write(data / "2025Q2/register/B.csv", "nonsense\n")
    write(out / "notes.txt", "mine")
    run(data)
    assert pdfs() == {"A": before["A"]}
    assert (out / "notes.txt").exists()


def test_diff_sees_defaulted_loans_and_shocks(data):
    def with_default(amount):
        book = pd.concat([loans(), loans(1, amount, "failed", pd=1)])
        write(data / "2025Q2/register/A.csv", book)
        return run(data).run_id["A"]

    def shocked(factor):
        file = write(data.parent / "s.toml", f'name = "x"\n[[shock]]\npd_factor = {factor}\n')
        return run(data, scenario=file).run_id["A"]

    changed = invoke_json("diff", data, with_default(500), with_default(900))["banks"]
    assert [row["bank_id"] for row in changed] == ["A"]
    [row] = invoke_json("diff", data, shocked(2), shocked(3))["settings"]
    assert (row["setting"], row["second"]) == ("shocks", '[{"pd_factor": 3.0}]')
