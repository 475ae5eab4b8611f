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


def stored_quarters(store: Store) -> set[Quarter]:
    """The quarters that have a baseline."""
    return {Quarter.parse(name) for name in store.values("SELECT quarter FROM latest_runs")}


def has_baseline(store: Store, quarter: Quarter) -> bool:
    """Whether the store holds a baseline of this quarter."""
    return quarter in stored_quarters(store)


def is_erased(run_id: str) -> bool:
    """Whether this id names what is left of a pruned quarter: its banks' totals, and no loans."""
    return run_id.endswith(ERASED)


def corrections(store: Store) -> dict[str, list[str]]:
    """For each outdated run, the earlier quarters whose figures have changed since it was made.

    An earlier quarter that was run again with the same figures outdates nothing.
    """
    rows = store.connection.execute(
        """WITH outcomes AS (
            SELECT run_id, bit_xor(hash(bank_id, status, figures)) AS outcome
            FROM result.run_banks LEFT JOIN (
                SELECT result_id, hash(*COLUMNS(* EXCLUDE result_id)) AS figures FROM result.figures
            ) USING (result_id) GROUP BY run_id
        )
        SELECT r.run_id, list(l.quarter ORDER BY l.quarter)
        FROM runs r JOIN latest_runs l ON l.quarter < r.quarter
        JOIN outcomes latest ON latest.run_id = l.run_id
        LEFT JOIN run_history h ON h.run_id = r.run_id AND h.quarter = l.quarter
        LEFT JOIN outcomes pinned ON pinned.run_id = h.earlier_run_id
        WHERE pinned.outcome IS DISTINCT FROM latest.outcome GROUP BY r.run_id"""
    )
    return dict(rows.fetchall())


def outdated_by(store: Store, run: Run) -> list[str]:
    """The earlier quarters that were corrected or added after this run was made."""
    return corrections(store).get(run.run_id, [])


def outdated_quarters(store: Store) -> dict[str, list[str]]:
    """The quarters whose latest baseline is outdated, each with the quarters that changed."""
    found = corrections(store)
    latest = store.connection.execute("SELECT quarter, run_id FROM latest_runs ORDER BY 1")
    return {quarter: found[run_id] for quarter, run_id in latest.fetchall() if run_id in found}
