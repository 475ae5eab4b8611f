"""CPU time and memory of the reports of a data folder's latest run.

    python benchmarks/reports.py DATA [PDFS]

Machines differ, so each time is also given as a multiple of a yardstick from the same process:
a plain HTML table of 400 figures, set by WeasyPrint between the bank reports.
"""

import sys
import time
from itertools import cycle, islice
from pathlib import Path
from statistics import median

import psutil

from tragkraft.data.store import open_store
from tragkraft.data.store.runs import find_run
from tragkraft.flows.job import STORE_FILE
from tragkraft.reports.bank.report import load_bank_reports, render_bank
from tragkraft.reports.exports.workbook import render_workbook
from tragkraft.reports.render.pdf import write_pdf
from tragkraft.reports.render.style import Style
from tragkraft.reports.system.index import render_index
from tragkraft.reports.system.report import load_system_report, render_system

BATCH = 25
YARDSTICK = f"<table>{('<tr>' + '<td>1,234.56</td>' * 8 + '</tr>') * 50}</table>"


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return result, time.process_time() - start


def main(data: Path, count: int) -> None:
    seconds = {}
    with open_store(data / STORE_FILE) as store:
        run = find_run(store)
        style = Style.load(run.settings.report, data)
        banks = store.values("SELECT bank_id FROM banks WHERE run_id = ? ORDER BY 1", [run.run_id])
        reports, seconds["load a batch of banks"] = timed(
            load_bank_reports, store, run, banks[:BATCH]
        )
        system, seconds["load the system report"] = timed(load_system_report, store, run)
        _, seconds["index.html"] = timed(render_index, store, run, style, {}, True)
        _, seconds["results.xlsx"] = timed(render_workbook, store, run, style)

    _, seconds["first bank PDF, with imports"] = timed(render_bank, reports[0], style)
    times, yardsticks, memory = [], [], []
    for number, report in enumerate(islice(cycle(reports), count)):
        times.append(timed(render_bank, report, style)[1])
        memory.append(psutil.Process().memory_info().rss / 2**20)
        if number % 10 == 0:
            yardsticks.append(timed(write_pdf, YARDSTICK, style)[1])
    seconds["bank PDF, median"], seconds["bank PDF, slowest"] = median(times), max(times)
    _, seconds["system.pdf"] = timed(render_system, system, style)

    print(f"{len(banks)} banks; the yardstick takes {median(yardsticks):.2f} CPU-s")
    for name, spent in seconds.items():
        print(f"{name:30} {spent:6.2f} CPU-s {spent / median(yardsticks):6.1f} yardsticks")
    steps = sorted({count // 10, count // 2, count - 1})
    print("memory: " + ", ".join(f"{memory[i]:.0f} MB after {i + 1} PDFs" for i in steps))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 200)
