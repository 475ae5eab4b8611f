"""A run in its own process that is killed, or runs out of space, at a chosen moment.

Usage: victim.py DATA OUT MOMENT. The moment is `table:<name>` (inside the transaction that writes
it), `file:<name>` (just before it is moved into place), `limit:<bytes>` or `never`.
"""

import os
import resource
import signal
import sys
from pathlib import Path

from tragkraft.data.quarter import Quarter
from tragkraft.data.store import Store
from tragkraft.flows.job import Job
from tragkraft.flows.pipeline import run_job
from tragkraft.flows.runtime.failures import explain
from tragkraft.flows.runtime.progress import log_to_standard_error

data, out, moment = sys.argv[1:]
append, replace = Store.append, Path.replace


def die_at(reached):
    if reached == moment:
        os.kill(os.getpid(), signal.SIGKILL)


def watched_append(store, table, rows, **constants):
    append(store, table, rows, **constants)
    die_at(f"table:{table}" if len(rows) else "")


def watched_replace(path, target):
    die_at(f"file:{target.name}")
    return replace(path, target)


Store.append, Path.replace = watched_append, watched_replace
if moment.startswith("limit:"):  # writes beyond it fail, as they do on a full disk
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(moment[6:]),) * 2)
log_to_standard_error()
try:
    run_job(Job(Path(data), Quarter(2025, 2), Path(out), pdf=False, diagnostics=True, processes=1))
except Exception as error:
    sys.exit(explain(error))
