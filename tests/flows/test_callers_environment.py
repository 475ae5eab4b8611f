"""A program that opens a run keeps its process as it was. Only the flows switch telemetry off."""

import os
import re
import subprocess
import sys

from support import QUICK, loans, run, write, write_folder

PROGRAM = """
import gc, logging, os, signal, sys

def state():
    log = logging.getLogger()
    collector = gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()
    handlers = log.handlers[:], signal.getsignal(signal.SIGINT)
    return dict(os.environ), os.getcwd(), collector, handlers

class Watch:
    def find_spec(self, name, *_):
        if name == "prefect":
            print("Prefect finds", os.environ.get("DO_NOT_TRACK"), flush=True)
            os._exit(0)

if __name__ == "__main__":
    sys.meta_path.insert(0, Watch())
    before = state()
    import tragkraft
    opened = tragkraft.open_run(sys.argv[1])
    assert state() == before
    assert len(opened.what_if({"pd_factor": 2}, processes=2)) == len(opened.results)
    assert state() == before
    import tragkraft.flows.quarterly
"""


def test_opening_a_run_changes_nothing_and_importing_the_flow_silences_prefect(tmp_path):
    data = write_folder(tmp_path / "data", {f"B{n}": loans(3) for n in range(5)}, settings=QUICK)
    run(data)
    bare = {k: v for k, v in os.environ.items() if not re.search("(?i)PREFECT|TRACK|BLAS|proxy", k)}
    done = subprocess.run(
        [sys.executable, write(tmp_path / "program.py", PROGRAM), data],
        env=bare | {"PYTHONSAFEPATH": ""},
        capture_output=True,
        text=True,
    )
    assert done.stdout == "Prefect finds 1\n", done.stderr
