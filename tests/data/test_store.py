"""The store's format: old stores open, newer ones are refused, migrations are all or nothing."""

import lzma
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pytest
from support import invoke, table, view

from tragkraft.data.errors import TragkraftError
from tragkraft.data.schema.inputs import INPUT_KINDS
from tragkraft.data.store import connection, migrate, open_store

KEPT = sorted((Path(__file__).parent / "stores").glob("format-*.duckdb.xz"))


def unpacked(kept, folder):
    path = folder / "tragkraft.duckdb"
    path.write_bytes(lzma.decompress(kept.read_bytes()))
    return path


def add_migration(monkeypatch, sql):
    scripts = [*migrate.migrations(), sql]
    for module in (connection, migrate):
        monkeypatch.setattr(module, "migrations", lambda: scripts)


def test_a_synthetic_store_of_every_format_is_kept():
    assert len(KEPT) == len(migrate.migrations())


@pytest.mark.parametrize("kept", KEPT, ids=lambda path: path.name)
def test_a_kept_store_opens_whole(kept, tmp_path):
    unpacked(kept, tmp_path)
    runs = view(tmp_path, "runs")
    assert len(runs) == 3
    for run_id in runs.run_id:
        invoke("report", tmp_path, run_id, "--out", tmp_path / run_id, "--no-pdf")
        stored = view(tmp_path, "banks ORDER BY bank_id").query("run_id == @run_id")
        assert list(table(tmp_path / run_id / "results.csv").utilisation) == list(
            stored.utilisation
        )
    invoke("report", tmp_path, "--out", tmp_path / "one", "--bank", "B001")
    assert (tmp_path / "one/banks/B001.pdf").is_file()


def test_a_migration_runs_once_even_for_a_reader_and_keeps_every_row(tmp_path, monkeypatch):
    unpacked(KEPT[-1], tmp_path)
    before = view(tmp_path, "obligors")
    add_migration(monkeypatch, "ALTER TABLE input.banks ADD COLUMN region TEXT DEFAULT 'east'")
    assert set(view(tmp_path, "input.banks").region) == {"east"}
    assert list(view(tmp_path, "store_format").version) == list(
        range(1, len(migrate.migrations()) + 1)
    )
    assert view(tmp_path, "obligors").es.sum() == pytest.approx(before.es.sum(), rel=1e-12)


def test_a_failing_migration_changes_nothing(tmp_path, monkeypatch):
    unpacked(KEPT[-1], tmp_path)
    add_migration(monkeypatch, "DELETE FROM input.register; SELECT no_such_function()")
    with pytest.raises(duckdb.Error):
        view(tmp_path, "runs")
    monkeypatch.undo()
    assert len(view(tmp_path, "input.register")) == 120


def test_a_newer_format_is_refused_untouched(tmp_path):
    path = tmp_path / "store"
    with open_store(path, write=True) as store:
        store.connection.execute("INSERT INTO store_format VALUES (99)")
    before = path.read_bytes()
    with pytest.raises(TragkraftError, match="format 99"), open_store(path, write=True):
        pass
    assert path.read_bytes() == before


def test_other_files_are_refused(tmp_path):
    (tmp_path / "text").write_text("not a database\n" * 2000)
    with duckdb.connect(tmp_path / "foreign") as other:
        other.execute("CREATE TABLE own (x INTEGER)")
    for name, message in (
        ("text", "does not begin as a store does"),
        ("foreign", "not a Tragkraft"),
        ("no", "no store"),
    ):
        with pytest.raises(TragkraftError, match=message), open_store(tmp_path / name):
            pass


def test_each_input_kind_has_a_table_with_its_columns(tmp_path):
    with open_store(tmp_path / "store", write=True) as store:
        for kind in INPUT_KINDS.values():
            columns = set(store.frame(f"FROM input.{kind.name}").columns)
            assert columns == {"source_id", "line", *(column.name for column in kind.columns)}


def test_a_transaction_of_a_national_runs_size_is_stored(tmp_path):
    """From 100 MB on, the memory limit is raised in the middle of the transaction."""
    rows = pa.table({"number": np.arange(7_000_000)})
    with open_store(tmp_path / "store.duckdb", write=True) as store:
        store.connection.execute("CREATE TABLE large (number BIGINT)")
        for _ in range(3):
            store.append("large", rows)
    with open_store(tmp_path / "store.duckdb") as store:
        assert store.values("SELECT count(*) FROM large") == [21_000_000]
