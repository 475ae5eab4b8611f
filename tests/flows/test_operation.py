"""The flow on a real Prefect server and a real Dask cluster, both on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import httpx
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster
from support import (
    COMMAND,
    QUICK,
    SETTINGS,
    command,
    invoke,
    loans,
    run,
    table,
    write,
    write_folder,
)
from support.busy import busy_before

from tragkraft.data.errors import TragkraftError
from tragkraft.data.quarter import quarter_due
from tragkraft.flows.runtime import temporary_server
from tragkraft.flows.runtime.environment import NO_TELEMETRY
from tragkraft.flows.runtime.output import locked
from tragkraft.flows.runtime.workers import Workers

PREFECT = Path(sys.executable).with_name("prefect")
LOGIN = "admin", "Passwort"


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
        with suppress(psutil.Error):  # Prefect gives each run a session of its own
            for child in psutil.Process(process.pid).children(recursive=True):
                child.kill()
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


class Server:
    def __init__(self, home):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.home, self.running = home, ExitStack()
        self.url = f"http://127.0.0.1:{self.port}/api"
        self.client = httpx.Client(auth=LOGIN, trust_env=False, timeout=60)
        self.environment = NO_TELEMETRY | {
            "PREFECT_HOME": str(home),
            "PREFECT_API_URL": self.url,
            "PREFECT_SERVER_API_AUTH_STRING": ":".join(LOGIN),
            "PREFECT_API_AUTH_STRING": ":".join(LOGIN),
            "PYTHONPATH": str(Path(__file__).parents[1] / "support/audit"),
            "ADDRESS_LOG": str(home / "addresses"),
            "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "2",
            "PREFECT_SERVER_SERVICES_SCHEDULER_MAX_RUNS": "3",
            "PREFECT_RUNNER_POLL_FREQUENCY": "1",
        }

    def ask(self, method, path, **values):
        """The answer to a request, once the server is no longer too busy for it."""

        def answer():
            got = self.client.request(method, f"{self.url}/{path}", json=values or None)
            return got.status_code != 503 and got

        return until(answer).raise_for_status()

    def find(self, kind, **filters):
        return self.ask("POST", f"{kind}/filter", **filters).json()

    def patch(self, path, **values):
        self.ask("PATCH", path, **values)

    def runs(self, deployment, *types):
        filters = {"state": {"type": {"any_": types or ["COMPLETED", "FAILED"]}}}
        named = {"name": {"any_": [deployment]}}
        return self.find("flow_runs", flow_runs=filters, deployments=named)

    def start(self):
        words = [PREFECT, "server", "start", "--host", "127.0.0.1", "--port", self.port, "--no-ui"]
        self.running.enter_context(background(words, self.environment, self.home / "server.log"))
        self.ask("GET", "health")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("prefect"))
    with server.running, server.client:
        server.start()
        yield server


def test_the_schedule_catches_up_after_a_power_cut(server, tmp_path):
    due, log = quarter_due(datetime.now(UTC).date(), 45), tmp_path / "serve.log"
    for quarter in (due.shifted(-1), due):
        data = write_folder(tmp_path / "data", {"A": loans(), "B": loans()}, str(quarter))
        (data / str(quarter) / "register/B.csv").unlink()
    write(tmp_path / "calendar.py", "raise SystemExit('the working folder was imported')")
    words = [sys.executable, "-P", *COMMAND[1:], "serve", data, "--no-pdf"]
    with locked(data / "reports" / str(due)), background(words, server.environment, log):
        until(lambda: "Waiting for another run" in log.read_text())
        # Release 0.1.0 had a limit of one run, whose slot stayed taken.
        [deployment] = server.find("deployments", deployments={"name": {"any_": ["quarterly"]}})
        server.patch(f"deployments/{deployment['id']}", concurrency_limit=1)
        server.patch(f"v2/concurrency_limits/deployment:{deployment['id']}", active_slots=1)
        server.running.close()
    server.start()
    every_ten_seconds = '[schedule]\ncron = "* * * * * */10"\n'
    write(data / "tragkraft.toml", SETTINGS + every_ten_seconds)
    with background(words, server.environment, log):
        until(lambda: any(run["auto_scheduled"] for run in server.runs("quarterly")), 300)
    names = {run["state"]["name"]: run["id"] for run in server.runs("quarterly")}
    assert "SomeBanksFailed" in names, log.read_text()
    assert len(server.runs("quarterly", "CRASHED")) == 1
    flow_run = {"flow_run_id": {"any_": [names["SomeBanksFailed"]]}}
    [artifact] = server.find("artifacts", artifacts=flow_run)
    assert (str(due) in artifact["data"], "Late: B" in artifact["data"]) == (True, True)
    assert invoke("status", data, "--no-pdf").exit_code == 0


def test_the_manuals_work_pool_runs_the_deployment_and_nothing_leaves_the_machine(server, tmp_path):
    data, log = write_folder(tmp_path / "data", {"A": loans()}), tmp_path / "worker.log"
    worker = PREFECT, "worker", "start", "--pool=p", "--type=process", "--install-policy=never"
    with background(worker, server.environment | {"PREFECT_WORKER_QUERY_SECONDS": "1"}, log):
        until(lambda: server.find("work_pools"))
        words = "serve", data, "--work-pool=p", "--name=pooled", "--no-pdf"
        with busy_before(server.port) as (url, asked):
            done = command(*words, **server.environment | {"PREFECT_API_URL": url})
        assert (done.returncode, asked["/deployments/"]) == (0, 2), done.stderr
        [deployment] = server.find("deployments", deployments={"name": {"any_": ["pooled"]}})
        assert len(deployment["schedules"]) == 1
        assert LOGIN[1] not in str(deployment)
        path = f"deployments/{deployment['id']}/create_flow_run"
        server.ask("POST", path, parameters={"quarter": "2025Q2"})
        finished = until(lambda: server.runs("pooled"))[0]
    assert finished["state"]["name"] == "Completed", log.read_text()
    assert list(table(data / "reports/2025Q2/results.csv").status) == ["ok"]
    assert set((server.home / "addresses").read_text().split()) == {"127.0.0.1"}


def test_the_server_asks_for_its_password(server):
    assert httpx.post(f"{server.url}/flow_runs/filter", trust_env=False).status_code == 401


def test_a_temporary_server_that_is_busy_is_waited_for(server):
    with busy_before(server.port) as (url, asked):
        assert (temporary_server._answers(url, 60), asked["/health"]) == (True, 2)


def test_serve_without_a_server_says_how_to_start_one(tmp_path):
    done = command("serve", write_folder(tmp_path, {"A": loans()}), PREFECT_HOME=str(tmp_path))
    assert (done.returncode, "prefect server start" in done.stderr) == (1, True)


SEVERAL = """
import json, pathlib, sys
from typer.testing import CliRunner
from tragkraft.flows.cli import app
replace, held = pathlib.Path.replace, [PermissionError(13, "In use")]
def once(path, target):
    if target.name == "results.xlsx" and held:
        raise held.pop()
    return replace(path, target)
pathlib.Path.replace = once
for name, words in json.loads(sys.argv[1]).items():
    done = CliRunner().invoke(app, [*words, f"--out={name}"], catch_exceptions=False)
    print(json.dumps([name, done.exit_code, done.stderr]))
"""


@pytest.fixture(scope="module")
def ended(server, tmp_path_factory):
    """A folder, and each command's exit status and messages. One process imports Prefect once."""
    folder = tmp_path_factory.mktemp("commands")
    write_folder(folder / "data", {"A": loans()}, settings=QUICK)
    files = {"master_scale.csv": "rating,pd\nA,Geheimnis\n"}
    write_folder(folder / "bad", {"A": loans()}, "2019Q1", files=files)
    write(folder / "s.toml", 'name = "Up"\n[[shock]]\npd_factor = 1.2\n')
    commands = {
        "retried": ["run", "data", "2025Q2", "--no-pdf"],
        "held": ["run", "data", "2025Q2", "--no-pdf", "--store=held.duckdb"],
        "refused": ["run", "bad", "2019Q1"],
        "scenario": ["scenario", "data", "2025Q2", "s.toml"],
    }
    with duckdb.connect(folder / "held.duckdb"), busy_before(server.port) as (url, asked):
        own = {"TRAGKRAFT_LOCK_SECONDS": "1", "PREFECT_API_URL": url}
        done = subprocess.run(
            [sys.executable, "-P", "-c", SEVERAL, json.dumps(commands)],
            env=os.environ | server.environment | own,
            cwd=folder,
            capture_output=True,
            text=True,
            timeout=600,
        )
    assert done.returncode == 0, done.stderr
    said = {name: rest for name, *rest in map(json.loads, done.stdout.splitlines())}
    return folder, said, asked


def test_a_run_waits_out_a_busy_server(server, ended):
    _, said, asked = ended
    assert said["scenario"][0] == 0
    assert {"/flow_runs/", "/artifacts/", "/events/in"} <= asked.keys()
    assert [path for path, times in asked.items() if times < 2] == []


def test_a_passing_failure_is_retried(ended):
    status, said = ended[1]["retried"]
    assert status == 0, said
    assert "Trying the stage publish again. retried/results.xlsx cannot be replaced" in said


def test_a_held_store_is_waited_for_once(ended):
    status, said = ended[1]["held"]
    assert (status, "Another process holds" in said, "Trying" in said) == (1, True, False)


def test_bad_input_is_not_retried_and_its_text_stays_out_of_prefect(server, ended):
    status, said = ended[1]["refused"]
    assert (status, "master_scale.csv, line 2, column pd" in said) == (1, True)
    assert not {"Traceback", "Trying"} & set(said.split())
    [failed] = server.find("flow_runs", flow_runs={"name": {"any_": ["2019Q1"]}})
    assert failed["state"]["type"] == "FAILED"
    assert "Geheimnis" not in str([failed, server.find("task_runs"), server.find("logs")])


def test_the_scenario_command_writes_the_comparison(ended):
    (status, said), out = ended[1]["scenario"], ended[0] / "scenario"
    assert status == 0, said
    assert table(out / "comparison.csv").expected_loss_change[0] == pytest.approx(16)
    assert (out / "comparison.pdf").is_file()


def test_a_cluster_that_loses_a_worker_gives_the_same_results(server, tmp_path):
    banks = {f"B{number}": loans(20 + number, 30) for number in range(2)}
    local = run(write_folder(tmp_path / "local/data", banks, settings=QUICK), diagnostics=True)
    data, log = write_folder(tmp_path / "data", banks, settings=QUICK), tmp_path / "run.log"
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
    assert len(list((tmp_path / "out/banks").glob("*.pdf"))) == 2


def test_a_worker_that_joins_later_with_other_code_is_refused(monkeypatch):
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with (
        LocalCluster(n_workers=1, processes=False, **options) as cluster,
        Workers(scheduler=cluster.scheduler_address) as workers,
    ):
        assert list(workers.map(abs, [(-1,)])) == [1]
        here = threading.current_thread()
        monkeypatch.setattr(
            "tragkraft.flows.runtime.workers.look_hash",
            lambda: "ours" if threading.current_thread() is here else "theirs",
        )
        with pytest.raises(TragkraftError, match="does not run Tragkraft"):
            list(workers.map(abs, [(-1,)]))
