"""Commands that question a stored run, and store nothing."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ..job import store_of
from ..runtime.progress import log, progress
from ..runtime.workers import Workers, starting_up
from . import options
from .options import Data, Json, Processes, QuarterName, StoreFile

_LARGE_STORE = 60_000_000  # bytes, from which all banks are likely to keep several cores busy


def what_if(
    data: Data,
    quarter: QuarterName,
    file: Annotated[Path, Argument(help="The scenario, a TOML file.")],
    bank: Annotated[
        list[str] | None, Option(metavar="ID", help="Only this bank. Can be repeated.")
    ] = None,
    sweep: Annotated[
        str | None,
        Option(metavar="KEY=FROM:TO[:STEP]", help="Vary one key, as in pd_factor=1:3:0.25."),
    ] = None,
    prudent: Annotated[bool, Option("--prudent", help="Compute the prudent view too.")] = False,
    as_json: Json = False,
    store: StoreFile = None,
    processes: Processes = None,
) -> None:
    """Show the banks that a scenario moves, in seconds and without storing anything."""
    path, banks = store_of(data, store), bank or None
    large = not banks and path.is_file() and path.stat().st_size > _LARGE_STORE
    with Workers(processes) as workers:
        if large:
            workers.warm_up("tragkraft.flows.what_if.answers")
        with starting_up():
            from ...data.scenario import load_scenario
            from ...data.schema.findings import errors_among
            from ...data.store import open_store
            from ...data.store.runs import find_run
            from ...reports.what_if import moves_text, shocks_text, sweep_text
            from ...transforms.what_if import Wanted
            from ..what_if import sweep as sweeps
            from ..what_if.answers import Baseline, Effort

            scenario = load_scenario(file)
            swept = sweeps.parse_sweep(sweep) if sweep is not None else None
            with open_store(path) as opened:
                run = find_run(opened, quarter)
            baseline = Baseline(path, run, banks)
        counted = partial(progress, f"{run.quarter} what-if", unit="banks")
        effort = Effort(processes, counted, workers if large else None)
        if swept:
            answer = sweeps.sweep(baseline, scenario, *swept, banks, prudent, effort)
        else:
            answer = baseline.compare(scenario, banks, Wanted(as_json, prudent), effort)
    for finding in answer.findings:
        log.warning("%s", finding)
    if as_json:
        options.print_json(answer.table.to_dict("records"))
    else:
        table, shocks = answer.table, "" if swept else shocks_text(scenario, run)
        print(f"{scenario.name}, on run {run.run_id}\n{shocks}")
        print(sweep_text(table, *swept, run) if swept else moves_text(table, answer.hit, run))
    raise Exit(options.SOME_BANKS_FAILED if errors_among(answer.findings) else 0)


def explore(
    data: Data,
    port: Annotated[
        int, Option(min=0, max=65535, help="The port on 127.0.0.1. Default: any that is free.")
    ] = 0,
    browser: Annotated[
        bool | None,
        Option("--browser/--no-browser", help="Open a browser. Default: only from a terminal."),
    ] = None,
    store: StoreFile = None,
    processes: Processes = None,
) -> None:
    """Open a read-only workbench on the stored runs, in the browser."""
    from ..workbench.server import serve_workbench

    browser = sys.stdout.isatty() if browser is None else browser
    serve_workbench(data, store_of(data, store), port, processes, browser=browser)
