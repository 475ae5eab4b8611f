"""Small data folders for tests, and ways to run them."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from typer.testing import CliRunner

from tragkraft.data.quarter import Quarter
from tragkraft.data.store import open_store
from tragkraft.data.store.runs import load_run
from tragkraft.flows.cli import app
from tragkraft.flows.job import Job
from tragkraft.flows.pipeline import run_job
from tragkraft.reports.exports.files import csv_bytes
from tragkraft.reports.exports.tables import results_table

COMMAND = [sys.executable, "-m", "tragkraft.flows.cli"]
SETTINGS = 'nace_revision = "2"\n[credit]\nvariances = { residual = 0.25 }\n'
# For tests that are not about the simulation, which takes most of a small bank's diagnosis.
QUICK = f'challengers.bernoulli = "never"\n{SETTINGS}'
SHEET = {
    "provisions": 100.0,
    "profit": 100.0,
    "hidden_reserves": 100.0,
    "excess_equity": 700.0,
    "minimum_capital": 1000.0,
    "gross_income_1": 100.0,
    "gross_income_2": 100.0,
    "gross_income_3": 100.0,
}


def loans(count=40, exposure=100.0, prefix="o", **columns):
    """Equal loans of PD 2%. Each further column is a value or one per loan."""
    ids = [f"{prefix}{number}" for number in range(count)]
    return pd.DataFrame({"obligor_id": ids, "exposure": exposure, "pd": 0.02} | columns)


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    text = content if isinstance(content, str) else pd.DataFrame(content).to_csv(index=False)
    path.write_text(text, "utf-8")
    return path


def write_folder(data, extracts, quarter="2025Q2", settings=SETTINGS, sheets=None, files=None):
    """A data folder in which every bank is complete, unless `sheets` or `files` say otherwise.

    `extracts` and `sheets` are by bank id. `files` are by path within the folder.
    """
    rows = [
        {"bank_id": bank, "name": f"Bank {bank}"} | SHEET | (sheets or {}).get(bank, {})
        for bank in extracts
    ]
    contents = {
        "tragkraft.toml": settings,
        f"{quarter}/banks.csv": rows,
        f"{quarter}/positions.csv": {"bank_id": list(extracts), "factor": "fx:USD", "amount": 0},
    }
    contents |= {f"{quarter}/register/{bank}.csv": rows for bank, rows in extracts.items()}
    for name, content in (contents | (files or {})).items():
        write(data / name, content)
    return data


def run(data, quarter="2025Q2", out=None, **options):
    """Run the stages in this process, without Prefect or PDFs. Returns results.csv by bank."""
    out = out or data.parent / ("scenario" if options.get("scenario") else "out")
    run_job(Job(data, Quarter.parse(quarter), out, **{"pdf": False, "processes": 1} | options))
    return table(out / "results.csv").set_index("bank_id")


def computed(data, quarter="2025Q2", **options):
    """As `run`, but without the output folder, which is a third of a small run's work."""
    options = {"pdf": False, "processes": 1} | options
    with TemporaryDirectory() as out:
        job = Job(data, Quarter.parse(quarter), Path(out), **options)
        done = run_job(job, lambda name, work: name == "publish" or work())
    with open_store(job.store_path) as store:
        rows = results_table(store, load_run(store, done.run_id))
    return table(io.BytesIO(csv_bytes(rows))).set_index("bank_id")


def table(path):
    ids = dict.fromkeys(("bank_id", "obligor_id", "key"), str)
    return pd.read_csv(path, dtype=ids)


def view(data, name, results=None):
    """A view of the data folder's store, for the run of `results` or for all."""
    with open_store(data / "tragkraft.duckdb") as store:
        rows = store.frame(f"FROM {name}")
    return rows if results is None else rows[rows.run_id == results.run_id.iloc[0]]


def invoke(*arguments):
    """A command in this process. Refusals are raised; `command` shows how they are printed."""
    return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)


def invoke_json(*arguments):
    return json.loads(invoke(*arguments, "--json").stdout)


def command(*arguments, cwd: Path | None = None, **environment):
    """A command in a real process."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=os.environ | environment,
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )
