"""Keep a small synthetic store of the current format. Run this once, when a format is added."""

import lzma
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tragkraft.data.demo import write_demo
from tragkraft.data.store.migrate import migrations
from tragkraft.flows.job import Job
from tragkraft.flows.pipeline import run_job

kept = Path(__file__).with_name(f"format-{len(migrations()):03d}.duckdb.xz")
if kept.exists():
    sys.exit(f"{kept} stands for what users have stored, so it is never written again.")
with TemporaryDirectory() as folder:
    data, out = Path(folder, "data"), Path(folder, "out")
    options = {"pdf": False, "diagnostics": True, "processes": 1}
    for quarter in write_demo(data, 2, 60, 2, 0):
        run_job(Job(data, quarter, out / str(quarter), **options))
    run_job(Job(data, quarter, out, scenario=data / "scenarios/pd-and-lgd.toml", **options))
    kept.write_bytes(lzma.compress((data / "tragkraft.duckdb").read_bytes()))
