"""Sharing the store between processes and threads, and keeping it private."""

import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest

from tragkraft.data.errors import HeldError, TragkraftError
from tragkraft.data.scratch import scratch_folder, sweep
from tragkraft.data.store import locks, open_store

# Two threads whose reads always overlap, so that the file is never free by chance.
BUSY_READER = """
import pathlib, sys, threading, time
from tragkraft.data.store import open_store
def read():
    while True:
        with open_store(pathlib.Path(sys.argv[1])):
            print(flush=True)
            time.sleep(0.2)
for _ in range(2):
    threading.Thread(target=read).start()
    time.sleep(0.1)
"""


@pytest.fixture
def path(tmp_path):
    with open_store(tmp_path / "it's a store.csv", write=True):
        return tmp_path / "it's a store.csv"


def test_busy_readers_do_not_lock_out_a_writer(path):
    with subprocess.Popen(
        [sys.executable, "-c", BUSY_READER, path], stdout=subprocess.PIPE
    ) as busy:
        try:
            for _ in range(4):
                busy.stdout.readline()
            with open_store(path, write=True, patience=20) as store:
                assert store.values("SELECT count(*) FROM runs") == [0]
        finally:
            busy.kill()


def test_threads_take_turns(path):
    def work(number):
        with open_store(path, write=number % 2 == 0) as store:
            if number % 2 == 0:
                store.connection.execute("INSERT INTO input.pruned_quarters VALUES ('2020Q1')")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(12)))
    with open_store(path) as store:
        assert store.values("SELECT count(*) FROM input.pruned_quarters") == [6]
    assert list(path.parent.iterdir()) == [path]


def test_a_connection_of_the_same_process_is_explained_at_once(path):
    with (
        duckdb.connect(path, read_only=True),
        pytest.raises(TragkraftError, match="This Python process has its own connection"),
        open_store(path, write=True),
    ):
        pass


def test_the_lock_error_of_windows_is_waited_for(path, monkeypatch):
    def attach(*_):
        raise duckdb.IOException(
            f'IO Error: Cannot open file "{path}": The process cannot access the file because it '
            "is being used by another process.\n\nFile is already open in \npython.exe (PID 4)"
        )

    monkeypatch.setattr(locks, "attach", attach)
    with pytest.raises(HeldError), open_store(path, patience=0.1):
        pass


def test_the_store_and_all_beside_it_are_private_whatever_the_umask(tmp_path):
    earlier = os.umask(0)
    try:
        with open_store(tmp_path / "store", write=True) as store, scratch_folder(tmp_path, "test"):
            store.connection.execute("INSERT INTO input.pruned_quarters VALUES ('2020Q1')")
            store.connection.execute("COMMIT; BEGIN")
            modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()}
    finally:
        os.umask(earlier)
    assert len(modes) == 4
    assert modes["store.wal"] == 0o600
    assert not any(mode & 0o077 for mode in modes.values())


def test_scratch_files_go_after_a_kill_and_after_a_power_cut(tmp_path):
    script = """
import os, pathlib, sys
from tragkraft.data.scratch import scratch_folder
with scratch_folder(pathlib.Path(sys.argv[1]), "check") as folder:
    (folder / "loans").write_text("secret")
    os.kill(os.getpid(), 9)
"""
    # The janitor shares the output, so this returns when it has finished.
    subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True)
    assert not list(tmp_path.iterdir())
    for name in (".tragkraft-check-x/lock", ".tragkraft-check-x/loans", ".a1b2c3d4/check.duckdb"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    with scratch_folder(tmp_path, "run") as own:
        assert (list(tmp_path.iterdir()), sweep(tmp_path)) == ([own], ["run"])
