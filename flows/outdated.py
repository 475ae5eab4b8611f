"""Telling the user which reports still show an earlier quarter as it was before a correction."""

from ..data.store import Store
from ..data.store.runs import Run, outdated_by, outdated_quarters
from .runtime.progress import log


def warn_of_outdated(store: Store, run: Run | None = None) -> None:
    """Name the outdated quarters: all of them, or this run and the quarters after it."""
    outdated = outdated_quarters(store)
    if run:
        later = {q: by for q, by in outdated.items() if q > str(run.quarter) and not run.scenario}
        outdated = {f"Run {run.run_id}": outdated_by(store, run)} | later
    for name, changed in outdated.items():
        if changed:
            log.warning(
                "Warning: %s is outdated: %s changed after it was computed, and its trend and "
                "waterfall do not show that. `tragkraft catch-up`, or a new run of that quarter, "
                "brings it up to date, unless `tragkraft status` shows it as waiting.",
                name,
                ", ".join(changed),
            )
