"""Finding stored runs."""

import json
from dataclasses import dataclass, field
from datetime import datetime

from ..errors import TragkraftError
from ..fingerprint import libraries
from ..quarter import Quarter
from ..settings import Settings
from .connection import Store

ERASED = "-erased"


@dataclass(frozen=True)
class Run:
    """The stamp of a stored run: a quarter's baseline, or a scenario on one.

    `scenario` is the scenario as JSON, and `created_at` is in UTC. `libraries` has the versions
    that computed the run, and is empty for a run of store format 1.
    """

    run_id: str
    quarter: Quarter
    created_at: datetime
    code_version: str
    input_hash: str
    settings: Settings
    diagnostics: bool = False
    scenario_name: str | None = None
    scenario: str | None = None
    baseline_run_id: str | None = None
    libraries: dict[str, str] = field(default_factory=libraries, compare=False)


def load_run(store: Store, run_id: str) -> Run:
    """The stored run with this id."""
    row = store.arrow("FROM runs WHERE run_id = ?", [run_id]).to_pylist()[0]
    del row["number"], row["level"]
    row["quarter"] = Quarter.parse(row["quarter"])
    row["settings"] = Settings.model_validate_json(row["settings"])
    row["libraries"] = json.loads(row["libraries"] or "{}")
    return Run(**row)


def find_run(store: Store, name: str | None = None) -> Run:
    """The run with this id, the latest baseline of this quarter, or the latest baseline of all."""
    found = store.values(
        """SELECT run_id FROM runs
        WHERE run_id = $name OR scenario IS NULL AND ($name IS NULL OR quarter = upper($name))
        ORDER BY quarter DESC, number DESC LIMIT 1""",
        {"name": name},
    )
    if not found:
        raise TragkraftError(
            f"The store holds no run{f' of {name}' if name else ''}. `tragkraft runs` lists the "
            f"runs, and `tragkraft run` makes one."
        )
    return load_run(store, found[0])


def has_baseline(store: Store, quarter: Quarter) -> bool:
    """Whether the store holds a baseline of this quarter."""
    return bool(store.values("SELECT run_id FROM latest_runs WHERE quarter = ?", [str(quarter)]))


def is_erased(run_id: str) -> bool:
    """Whether this id names what is left of a pruned quarter: its banks' totals, and no loans."""
    return run_id.endswith(ERASED)
