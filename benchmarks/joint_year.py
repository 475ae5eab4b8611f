"""Time and memory of the joint year, and its agreement with each bank's exact distribution.

    python benchmarks/joint_year.py [--banks 850] [--loans 2000000] [--model compound-gamma]

Another process first runs a synthetic demo system without diagnostics. This one then reads the
stored obligors and simulates, as the benchmark stage does. Memory is its peak resident size.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from tragkraft.data.demo import LAST_QUARTER, write_demo
from tragkraft.data.store import open_store
from tragkraft.data.store.results import banks_of, part_rows, system_obligors
from tragkraft.flows.job import Job
from tragkraft.flows.pipeline import run_job
from tragkraft.flows.runtime.workers import Workers
from tragkraft.flows.stages.benchmark import joint_year
from tragkraft.flows.stages.calibrate import calibrate, plan_of
from tragkraft.flows.stages.context import Context
from tragkraft.transforms.benchmark.portfolio import SystemBook


def run_demo(data: Path, banks: int, loans: int, model: str) -> str:
    write_demo(data, banks, loans, 1, 0)
    file = data / "tragkraft.toml"
    file.write_text(file.read_text().replace("[credit]", f'[credit]\nmodel = "{model}"'))
    return run_job(Job(data, LAST_QUARTER, data.parent / "out", pdf=False)).run_id


def measure(path: Path, run_id: str) -> None:
    context = Context(path, path, Workers(1, None))
    with open_store(path) as store:
        plan, banks = plan_of(store, run_id), banks_of(store, [run_id])
        parts, reserves = list(banks.result_id), plan.settings.reserves
        levels = part_rows(store, "levels", parts).query(f"level == {reserves.utilisation_level}")
        rungs = part_rows(store, "rungs", parts).query(f"rung == '{reserves.utilisation_rung}'")
    prepared = calibrate(context, plan)
    wall, cpu = time.perf_counter(), time.process_time()
    with open_store(path) as store:
        book = SystemBook.of(system_obligors(store, parts, shared_ids=True), prepared.run)
    tables, _ = joint_year(context, prepared, book, banks)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    [system] = tables["joint_system"].itertuples()
    print(f"{system.banks} banks, {len(book.rows):,} obligors, {system.links} interbank loans")
    print(f"{system.years:,} years: {wall:.1f} s, {cpu:.1f} CPU-s, {peak:.2f} GB")

    both = banks.merge(levels).merge(rungs).merge(tables["joint_banks"], on="bank_id")
    print("Simulated less exact, in standard errors. Repeated defaults raise the exact tail.")
    pairs = {"simulated_loss": "expected_loss", "simulated_var": "credit_var"}
    for simulated, exact in (pairs | {"p_direct": "p_exceed"}).items():
        gap = (both[simulated] - both[exact]) / both[f"{simulated}_error"]
        within = (gap.abs() < 3).mean()
        print(f"    {exact}: mean {gap.mean():+.2f}, sd {gap.std():.2f}, {within:.1%} within 3")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--banks", type=int, default=850)
    parser.add_argument("--loans", type=int, default=2_000_000)
    parser.add_argument("--model", default="compound-gamma")
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        data = Path(folder) / "data"
        with ProcessPoolExecutor(1) as other:
            run = other.submit(run_demo, data, options.banks, options.loans, options.model)
        measure(data / "tragkraft.duckdb", run.result())


if __name__ == "__main__":
    main()
