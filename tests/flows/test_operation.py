"""The flow on a real Prefect server and a real Dask cluster, both on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import duckdb
import httpx
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from support import COMMAND, SETTINGS, command, loans, run, table, write, write_folder

from tragkraft.data.quarter import Quarter, quarter_due
from tragkraft.data.settings.operation import ScheduleSettings
from tragkraft.flows.runtime.environment import NO_TELEMETRY
from tragkraft.flows.schedule import cron_lines

PREFECT = Path(sys.executable).with_name("prefect")


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if found := condition():
                return found
        time.sleep(0.3)
    pytest.fail("what the test waits for did not happen")


@contextmanager
def background(words, environment, log):
    with log.open("w") as file:
        process = subprocess.Popen(
            [*map(str, words)],
            env=os.environ | environment,
            cwd=log.parent,
            stdout=file,
            stderr=file,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


class Server:
    def __init__(self, home):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}/api"
        self.environment = NO_TELEMETRY | {
            "PREFECT_HOME": str(home),
            "PREFECT_API_URL": self.url,
            "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "2",
            "PREFECT_RUNNER_POLL_FREQUENCY": "1",
        }

    def find(self, kind, **filters):
        return httpx.post(f"{self.url}/{kind}/filter", json=filters, trust_env=False).json()

    def finished(self, deployment):
        filters = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}
        named = {"name": {"any_": [deployment]}}
        return self.find("flow_runs", flow_runs=filters, deployments=named)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    home = tmp_path_factory.mktemp("prefect")
    server = Server(home)
    words = [PREFECT, "server", "start", "--host", "127.0.0.1", "--port", server.port, "--no-ui"]
    with background(words, server.environment, home / "server.log"):
        until(lambda: httpx.get(f"{server.url}/health", trust_env=False).is_success)
        yield server


@pytest.mark.parametrize("lag", [1, 45, 60, 85])
@pytest.mark.parametrize("year", [2025, 2028])
def test_each_scheduled_day_finds_its_own_quarter_due(lag, year):
    lines = [line.split() for line in cron_lines(ScheduleSettings(lag_days=lag))]
    due = [quarter_due(date(year, int(line[3]), int(line[2])), lag) for line in lines]
    assert due == [Quarter(year - 1, 4).shifted(step) for step in range(4)]
    day = Quarter(year, 2).reporting_date + timedelta(days=lag - 1)
    assert quarter_due(day, lag) == Quarter(year, 1)


def test_a_scheduled_run_fires_and_lists_the_late_bank(server, tmp_path):
    due = quarter_due(datetime.now(UTC).date(), 45)
    settings = SETTINGS + '[schedule]\ncron = "* * * * *"\n'
    banks = {f"B{number}": loans() for number in range(6)}
    for quarter in (due, due.shifted(1)):  # the second, in case the test straddles midnight
        data = write_folder(tmp_path / "data", banks, str(quarter), settings)
        (data / str(quarter) / "register/B0.csv").unlink()
    with background([*COMMAND, "serve", data], server.environment, tmp_path / "serve.log"):
        fired = until(lambda: server.finished("quarterly"))[0]
    assert fired["auto_scheduled"]
    assert fired["state"]["name"] == "SomeBanksFailed", (tmp_path / "serve.log").read_text()
    [artifact] = server.find("artifacts", artifacts={"flow_run_id": {"any_": [fired["id"]]}})
    assert "Late: B0" in artifact["data"]
    ran = quarter_due(datetime.fromisoformat(fired["start_time"]).date(), 45)
    assert len(list((data / "reports" / str(ran) / "banks").glob("*.pdf"))) == 5


def test_a_work_pool_runs_the_deployment(server, tmp_path):
    data = write_folder(tmp_path / "data", {"A": loans()})
    httpx.post(f"{server.url}/work_pools/", json={"name": "p", "type": "process"}, trust_env=False)
    words = "serve", data, "--work-pool=p", "--name=pooled", "--no-pdf"
    done = command(*words, **server.environment)
    assert done.returncode == 0, done.stderr
    [deployment] = server.find("deployments", deployments={"name": {"any_": ["pooled"]}})
    assert len(deployment["schedules"]) == 4
    httpx.post(
        f"{server.url}/deployments/{deployment['id']}/create_flow_run",
        json={"parameters": {"quarter": "2025Q2"}},
        trust_env=False,
    ).raise_for_status()
    log = tmp_path / "worker.log"
    with background([PREFECT, "worker", "start", "--pool=p"], server.environment, log):
        finished = until(lambda: server.finished("pooled"))[0]
    assert finished["state"]["name"] == "Completed", log.read_text()
    assert list(table(data / "reports/2025Q2/results.csv").status) == ["ok"]


def test_serve_without_a_server_says_how_to_start_one(tmp_path):
    done = command("serve", write_folder(tmp_path, {"A": loans()}), PREFECT_HOME=str(tmp_path))
    assert (done.returncode, "prefect server start" in done.stderr) == (1, True)


def test_a_passing_failure_is_retried(server, tmp_path):
    data, log = write_folder(tmp_path / "data", {"A": loans()}), tmp_path / "run.log"
    holder = duckdb.connect(data / "tragkraft.duckdb")
    words = [*COMMAND, "run", data, "2025Q2", "--out=out", "--no-pdf"]
    with background(words, server.environment | {"TRAGKRAFT_LOCK_SECONDS": "0.5"}, log) as process:
        until(lambda: "Another process holds" in log.read_text())
        holder.close()
        assert process.wait(120) == 0
    assert "Trying the stage load again" in log.read_text()


def test_bad_input_is_not_retried_and_its_text_stays_out_of_prefect(server, tmp_path):
    files = {"master_scale.csv": "rating,pd\nA,Geheimnis\n"}
    data = write_folder(tmp_path / "data", {"A": loans()}, "2019Q1", files=files)
    done = command("run", data, "2019Q1", "--out", tmp_path / "out", **server.environment)
    assert done.returncode == 1
    assert "master_scale.csv, line 2, column pd" in done.stderr
    assert not {"Traceback", "Trying"} & set(done.stderr.split())
    [failed] = server.find("flow_runs", flow_runs={"name": {"any_": ["2019Q1"]}})
    assert failed["state"]["type"] == "FAILED"
    assert "Geheimnis" not in str([failed, server.find("task_runs"), server.find("logs")])


def test_a_cluster_that_loses_a_worker_gives_the_same_results(server, tmp_path):
    banks = {f"B{number}": loans(20 + number, 30) for number in range(9)}
    local = run(write_folder(tmp_path / "local/data", banks), diagnostics=True)
    data, log = write_folder(tmp_path / "data", banks), tmp_path / "run.log"
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        ids = client.run(os.getpid)
        words = [
            *COMMAND,
            "run",
            data,
            "2025Q2",
            "--out=out",
            "--scheduler",
            cluster.scheduler_address,
        ]
        with background(words, server.environment, log) as process:
            busy = until(
                lambda: [w for w, jobs in client.processing().items() if "render" in str(jobs)]
            )
            os.kill(ids[busy[0]], signal.SIGKILL)
            assert process.wait(240) == 0, log.read_text()
        assert {"assess_banks", "diagnose_banks"} <= cluster.scheduler.task_prefixes.keys()
    remote = table(tmp_path / "out/results.csv").set_index("bank_id")
    pd.testing.assert_frame_equal(remote, local, check_exact=True)
    assert len(list((tmp_path / "out/banks").glob("*.pdf"))) == 9


def test_the_scenario_command_writes_the_comparison(server, tmp_path):
    data = write_folder(tmp_path / "data", {"A": loans()})
    file = write(tmp_path / "s.toml", 'name = "Up"\n[[shock]]\npd_factor = 1.2\n')
    done = command(
        "scenario", data, "2025Q2", file, "--out", tmp_path / "out", **server.environment
    )
    assert done.returncode == 0, done.stderr
    assert table(tmp_path / "out/comparison.csv").expected_loss_change[0] == pytest.approx(16)
    assert (tmp_path / "out/comparison.pdf").is_file()
