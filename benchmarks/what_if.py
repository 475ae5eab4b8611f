"""How long an analyst waits for a what-if on a whole country's quarter.

    python benchmarks/what_if.py [--banks 850] [--loans 2000000] [--data FOLDER]

The system is that of quarter.py. `--data` names a folder to keep it in; one that already has a run
is used as it is. Each figure is the median of `--repeats` wall times, with CPU time beside it.
"""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import pandas as pd

import tragkraft
from tragkraft.data.demo import write_demo
from tragkraft.data.quarter import Quarter
from tragkraft.flows.job import Job, store_of
from tragkraft.flows.pipeline import run_job
from tragkraft.flows.workbench.server import workbench_server

SHOCK = 'name = "PD and LGD up by 20%"\n[[shock]]\npd_factor = 1.2\nlgd_factor = 1.2\n'


def measure(title: str, work: Callable[[], object], repeats: int) -> float:
    """Prints the times, and returns the median wall time in seconds."""
    walls, cpus = [], []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), sum(os.times()[:4])
        work()
        walls.append(time.perf_counter() - wall)
        cpus.append(sum(os.times()[:4]) - cpu)
    wall, cpu = statistics.median(walls), statistics.median(cpus)
    print(f"{title}: {wall:.2f} s ({min(walls):.2f} to {max(walls):.2f}), {cpu:.2f} CPU-s")
    return wall


def command(*words: object) -> None:
    line = [sys.executable, "-m", "tragkraft.flows.cli", *map(str, words)]
    subprocess.run(line, check=True, capture_output=True)


def read_extracts(folder: Path) -> None:
    for path in sorted(folder.glob("*.csv")):
        with path.open("rb") as file:
            separator = max(";,\t", key=file.readline().decode("latin-1").count)
        pd.read_csv(path, sep=separator, encoding="latin-1", low_memory=False)


def benchmark(data: Path, file: Path, repeats: int) -> None:
    opened = tragkraft.open_run(data)
    by_size = opened.results.dropna(subset="obligors").sort_values("obligors")
    banks = {"median": by_size.iloc[len(by_size) // 2], "largest": by_size.iloc[-1]}
    print(f"{len(by_size)} banks, {by_size.obligors.sum():,} obligors")
    what_if, timed = ("what-if", data, opened.quarter, file), partial(measure, repeats=repeats)
    extracts = data / opened.quarter / "register"
    reading = timed("pandas reads the extracts", partial(read_extracts, extracts))
    cold = timed("All banks, cold (target 8 s)", partial(command, *what_if))
    print(f"    {cold / reading:.1f} times the reading (or target 2)")
    timed("    with all columns, as JSON", partial(command, *what_if, "--json"))

    server, listener, link = workbench_server(data, store_of(data, None))
    threading.Thread(target=server.run, args=[[listener]], daemon=True).start()
    origin, _, token = link.partition("/?token=")

    def page(path: str, **query: str) -> None:
        address = f"{origin}{path}?{urlencode(query | {'token': token})}"
        build_opener(ProxyHandler({})).open(address).read()

    timed("The ranking's page", partial(page, "/"))
    timed("A search across all banks", partial(page, "/search", q="12345"))
    for size, bank in banks.items():
        print(f"The {size} bank, with {bank.obligors:,} obligors")
        timed("    cold (target 2 s)", partial(command, *what_if, "--bank", bank.bank_id))
        timed("    in an open run (target 0.3 s)", partial(opened.what_if, file, bank.bank_id))
        timed("    its page (target 0.3 s)", partial(page, "/bank", bank=bank.bank_id))
    server.should_exit = True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--banks", type=int, default=850)
    parser.add_argument("--loans", type=int, default=2_000_000)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    # An installed package has its bytecode. A checkout may not.
    for package in ("api", "data", "engine", "flows", "reports", "transforms"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    with TemporaryDirectory() as name:
        folder = Path(name)
        data = options.data or folder / "data"
        if not data.exists():
            write_demo(data, options.banks, options.loans, 2, 0)
        if not store_of(data, None).exists():
            run_job(Job(data, Quarter.parse("2025Q4"), folder / "out", pdf=False))
        (folder / "shock.toml").write_text(SHOCK)
        benchmark(data, folder / "shock.toml", options.repeats)


if __name__ == "__main__":
    main()
