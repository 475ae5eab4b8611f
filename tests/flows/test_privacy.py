"""One real run with no server set up: what it connects to, and what Prefect gets to see."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import COMMAND, QUICK, loans, table, write_folder

SECRET = "Geheimnis"


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("privacy")
    good = loans(prefix=SECRET, name=f"{SECRET} GmbH")
    extracts = {f"B{number}": good for number in range(5)} | {"bad": good.assign(exposure=SECRET)}
    data = write_folder(folder / "data", extracts, settings=QUICK)
    # Prefect keeps quiet by itself under CI, which would prove nothing.
    environment = {k: v for k, v in os.environ.items() if not re.search("CI|PREFECT|TRACK", k)}
    environment |= {
        "PREFECT_HOME": str(folder / "prefect"),
        "PREFECT_LOGGING_LEVEL": "DEBUG",
        "PYTHONPATH": str(Path(__file__).parents[1] / "support/audit"),
        "ADDRESS_LOG": str(folder / "addresses"),
    }
    trace = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect,sendto", "-o", folder / "trace"]
    process = subprocess.run(
        [*(trace if shutil.which("strace") else []), *COMMAND, "run", data, "2025Q2", "--out=out"],
        env=environment,
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=500,
    )
    return SimpleNamespace(folder=folder, process=process)


def test_a_failed_bank_gives_status_3_and_the_others_their_reports(done):
    assert done.process.returncode == 3, done.process.stderr[-3000:]
    assert "Failed: bad" in done.process.stdout
    assert "2025Q2/register/bad.csv, line 2, exposure" in done.process.stderr
    assert len(list((done.folder / "out/banks").glob("*.pdf"))) == 5
    assert SECRET in table(done.folder / "out/findings.csv").message[0]


def test_python_code_connects_to_loopback_only(done):
    assert set((done.folder / "addresses").read_text().split()) == {"127.0.0.1"}


def test_native_code_connects_to_loopback_only(done):
    if not shutil.which("strace") and os.environ.get("CI") != "true":
        pytest.skip("strace is not installed")
    calls = (done.folder / "trace").read_text(errors="replace")
    assert set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', calls)) == {"127.0.0.1"}


def test_no_loan_data_reaches_the_log_or_prefects_files(done):
    files = [path for path in (done.folder / "prefect").rglob("*") if path.is_file()]
    stored = b"".join(path.read_bytes() for path in files)
    assert b"tragkraft-summary" in stored
    assert SECRET.encode() not in stored
    assert SECRET not in done.process.stdout + done.process.stderr
