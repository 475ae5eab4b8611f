"""Trouble around a run, with servers, folders, terminals and limits, gets its cause and remedy."""

import json
import lzma
import os
import socket
import subprocess
import sys
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import httpx
import numpy as np
import pytest
from support import (
    COMMAND,
    QUICK,
    command,
    invoke,
    invoke_json,
    loans,
    run,
    table,
    view,
    write,
    write_folder,
)

from tragkraft.data.quarter import quarter_due
from tragkraft.flows.runtime.environment import set_environment
from tragkraft.flows.runtime.failures import explain

FIRST_FORMAT = Path(__file__).parents[1] / "data/stores/format-001.duckdb.xz"
LAST = str(quarter_due(datetime.now(UTC).date(), 45))


@pytest.fixture
def answering():
    """A server on loopback that answers /NUMBER with that status, as a proxy too."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(int(self.path.rpartition("/")[2]))

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


def explained(url):
    with pytest.raises(httpx.HTTPError) as caught:
        httpx.get(url).raise_for_status()
    return explain(caught.value)


def test_a_wrong_password_address_or_proxy_is_named(answering, monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    refusal = explained(f"http://user:secret@{answering}/401")
    assert ("PREFECT_API_AUTH_STRING" in refusal, "secret" in refusal) == (True, False)
    assert "ends in /api" in explained(f"http://{answering}/404")
    monkeypatch.setenv("http_proxy", f"http://{answering}")
    assert "Add 127.0.0.1 to NO_PROXY" in explained(f"http://{answering}/502")
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "intranet")
    set_environment()
    assert os.environ["no_proxy"] == "intranet,127.0.0.1,localhost,::1"


def test_a_server_that_is_down_is_named(tmp_path):
    data = write_folder(tmp_path / "data", {"A": loans()})
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        environment = {"PREFECT_API_URL": f"http://{address}/api", "PREFECT_HOME": str(tmp_path)}
        done = command("run", data, "2025Q2", "--out", tmp_path, "--no-pdf", **environment)
    assert done.returncode == 1
    assert f"server at {address} does not answer" in done.stderr


def test_two_first_runs_share_a_new_prefect_home_and_import_nothing_from_the_folder(tmp_path):
    for name in ("calendar", "signal"):
        write(tmp_path / f"{name}.py", "open('imported', 'w')")
    environment = {name: value for name, value in os.environ.items() if "PREFECT" not in name}
    environment["PREFECT_HOME"] = str(tmp_path / "prefect")
    # One with a pool of workers, and one through the command for cron.
    write_folder(tmp_path / "one", {f"B{number}": loans(3) for number in range(5)})
    write_folder(tmp_path / "two", {"A": loans()}, LAST)
    commands = ["run", "one", "2025Q2", "--out=out", "--processes=2"], ["catch-up", "two"]
    processes = [
        subprocess.Popen(
            [sys.executable, "-P", *COMMAND[1:], *words, "--no-pdf"],
            env=environment,
            cwd=tmp_path,
            stderr=subprocess.PIPE,
            text=True,
        )
        for words in commands
    ]
    for process, message in [(p, p.communicate(timeout=500)[1]) for p in processes]:
        assert process.returncode == 0, message
    assert not (tmp_path / "imported").exists()
    assert list(table(tmp_path / "two/reports" / LAST / "results.csv").status) == ["ok"]


def test_a_letter_that_the_terminal_lacks_is_printed_as_a_code(tmp_path):
    file = write(tmp_path / "A.csv", "obligor_id,exposure\na,Łódź\n")
    done = subprocess.run(
        [*COMMAND, "check", file],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert r"\u0141ód\u017a" in done.stdout.decode("cp1252")
    assert done.stderr.count(b"PYTHONIOENCODING=utf-8") == 1


def test_a_huge_extract_fails_its_bank_without_being_read(tmp_path):
    data = write_folder(tmp_path / "data", {"A": loans(), "huge": loans(3)})
    os.truncate(data / "2025Q2/register/huge.csv", 10**12)  # sparse, and hours to read
    results = run(data)
    assert list(results.status) == ["ok", "failed"]
    assert "1,000,000,000,000 bytes" in results.reason["huge"]
    files = json.loads((tmp_path / "out/manifest.json").read_text())["inputs"]
    assert {file["sha256"] for file in files} - {""} == set(view(data, "input.archive").sha256)
    assert invoke("recompute", data, "--processes=1").exit_code == 0


def test_a_read_only_store_of_an_older_format_is_recomputed_in_a_private_copy(
    tmp_path, monkeypatch
):
    path = tmp_path / "tragkraft.duckdb"
    path.write_bytes(lzma.decompress(FIRST_FORMAT.read_bytes()))
    before, mkdir = path.read_bytes(), os.mkdir

    # Root may write anywhere, so the refusals are imitated.
    def refusing(folder, *options):
        if Path(folder).parent == tmp_path:
            raise PermissionError
        mkdir(folder, *options)

    monkeypatch.setattr(os, "mkdir", refusing)
    monkeypatch.setattr(
        os, "access", lambda place, mode: mode != os.W_OK or Path(place) not in (path, tmp_path)
    )
    done = invoke("recompute", tmp_path, "--processes=1")
    assert "ecomputed" in done.stdout
    assert "archive" not in done.stdout
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


def test_each_one_cell_resubmission_adds_less_than_a_megabyte(tmp_path):
    exposures, sizes = np.random.default_rng(0).uniform(1, 9, 3000).round(4), []
    for _ in range(3):
        exposures[0] += 1
        extracts = {"A": loans(), "B": loans(3000, exposures, "b")}
        data = write_folder(tmp_path / "data", extracts, settings=QUICK)
        run(data, diagnostics=True)
        sizes.append((data / "tragkraft.duckdb").stat().st_size)
    assert np.diff(sizes).max() < 1e6


def test_a_store_with_large_empty_blocks_is_compacted_by_the_next_run(tmp_path):
    data = write_folder(tmp_path / "data", {"A": loans()}, "2026Q1")
    path = data / "tragkraft.duckdb"
    before = path.write_bytes(lzma.decompress(FIRST_FORMAT.read_bytes()))
    obligors = view(data, "obligors")
    run(data, "2026Q1")
    assert path.stat().st_size < before / 5
    kept = view(data, "obligors").query("run_id in @obligors.run_id")
    assert sorted(kept.es.dropna()) == sorted(obligors.es.dropna())


def test_check_shows_the_reserves_and_settings_that_it_read(tmp_path):
    sheets = {"B": {"profit": None}}
    data = write_folder(tmp_path / "data", dict.fromkeys("AB", loans()), sheets=sheets)
    found = invoke_json("check", data)
    assert [(row["capacity"], row["exposure"]) for row in found["reserves"]] == [
        (1000, 4000),
        (None, 4000),
    ]
    assert found["settings"]["credit.variances.residual"] == 0.25
    printed = invoke("check", data).stdout
    assert "80 obligors" in printed
    assert "1 obligor," in invoke("check", write(tmp_path / "A.csv", loans(1))).stdout
    assert ('currency = "EUR"' in printed, "excess_equity" in printed) == (True, True)
    assert not list(data.glob(".*"))
