"""Removing runs, quarters and raw files from the store for good."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import TragkraftError
from ..quarter import Quarter
from ..scratch import sweep
from .compaction import Selection, compact
from .connection import Store
from .runs import ERASED, is_erased
from .signings import signings

# What stays of a removed quarter while a later run's trend and checks refer to it: each bank's
# totals. They get other ids, so that nothing takes them for a computed result.
_TOTALS = {
    "result.runs": "run_id || $erased AS run_id",
    "result.roster": """run_id || $erased AS run_id, NULL AS reason, NULL AS reason_wording,
        NULL AS reasons, NULL AS reasons_wording""",
    "result.stage_parts": "run_id || $erased AS run_id, result_id || $erased AS result_id",
    "result.figures": "result_id || $erased AS result_id",
    "result.levels": "result_id || $erased AS result_id",
}


@dataclass(frozen=True)
class PruneRequest:
    """What the user wants removed. `scenarios` are names, or `all`."""

    runs: tuple[str, ...] = ()
    scenarios: tuple[str, ...] = ()
    superseded: bool = False
    quarters: tuple[Quarter, ...] = ()
    before: Quarter | None = None


@dataclass(frozen=True)
class Pruning:
    """What would go, as rows for the user to read.

    `spared` maps a run that was asked for to one that builds on it. `totals` are the runs of
    removed quarters whose banks' totals stay.
    """

    quarters: list[str]
    runs: list[dict[str, Any]]
    files: list[dict[str, Any]]
    source_ids: list[str]
    spared: dict[str, str]
    totals: list[str]


def plan_pruning(store: Store, request: PruneRequest) -> Pruning:
    """What the request would remove. Every run that stays keeps what it was computed from."""
    runs = store.arrow(
        """SELECT run_id, quarter, created_at, coalesce(scenario_name, '') AS scenario,
            CASE WHEN scenario IS NOT NULL THEN 'scenario'
                WHEN run_id IN (SELECT run_id FROM latest_runs) THEN 'latest'
                ELSE 'superseded' END AS kind
        FROM runs ORDER BY quarter, number"""
    ).to_pylist()
    quarters = _quarters(store, request)
    _check_names(request, runs)
    wanted = {run["run_id"] for run in runs if _is_wanted(run, request)}
    erased = {run["run_id"] for run in runs if run["quarter"] in quarters}
    signed = {signing.run_id for signing in signings(store)}
    if refused := sorted(signed & {*erased, *request.runs}):
        raise TragkraftError(
            f"Run {refused[0]} was signed, so it stays for good. Prune the other quarters with "
            "--quarter, and the other runs with --superseded and --scenario."
        )
    needs = store.connection.execute(
        """SELECT run_id, earlier_run_id FROM run_history
        UNION ALL SELECT run_id, baseline_run_id FROM runs WHERE scenario IS NOT NULL ORDER BY 1"""
    ).fetchall()
    going, spared = (wanted | erased) - signed, dict[str, str]()
    while needed := {old: run for run, old in needs if run not in going and old in going - erased}:
        spared |= needed
        going -= needed.keys()
    totals = {old for run, old in needs if run not in going and (old in erased or is_erased(old))}
    # A file may have been read more than once, so it is followed by its name and hash.
    files = store.arrow(
        """WITH sources AS (
            SELECT file, sha256, source_id,
                source_id IN (
                    SELECT source_id FROM result.run_sources WHERE NOT list_contains($going, run_id)
                ) AS needed,
                $unused OR list_contains($quarters, split_part(file, '/', 1)) OR source_id IN (
                    SELECT source_id FROM result.run_sources WHERE list_contains($going, run_id)
                    UNION
                    SELECT source_id FROM input.submissions WHERE list_contains($quarters, quarter)
                ) AS meant
            FROM input.sources
        )
        SELECT file, sha256, list(source_id ORDER BY source_id) FILTER (NOT needed) AS source_ids,
            NOT bool_or(needed) AS whole
        FROM sources GROUP BY file, sha256 HAVING bool_or(meant) AND NOT bool_and(needed)
        ORDER BY file, sha256""",
        {"going": ["", *going], "quarters": ["", *quarters], "unused": request.superseded},
    ).to_pylist()
    return Pruning(
        quarters=quarters,
        runs=[run for run in runs if run["run_id"] in going],
        files=[{"file": f["file"], "sha256": f["sha256"]} for f in files if f["whole"]],
        source_ids=[key for file in files for key in file["source_ids"]],
        spared=spared,
        totals=sorted(totals),
    )


def prune(path: Path, request: PruneRequest, shown: Pruning) -> None:
    """Remove what was `shown`, by writing a store without it. A kill leaves the old store whole."""

    def choose(store: Store) -> Selection:
        # Between its transactions a run has results that no stored run refers to yet.
        if "run" in sweep(path.resolve().parent):
            raise TragkraftError(f"A run is using {path}. Prune when it has finished.")
        if plan_pruning(store, request) != shown:
            raise TragkraftError(f"{path} has changed since the list was made. Prune again.")
        return _selection(store, shown)

    compact(path, choose)


def pruned_quarters(store: Store) -> set[Quarter]:
    """The quarters that were removed, and have not been run since."""
    sql = "SELECT quarter FROM input.pruned_quarters EXCEPT SELECT quarter FROM runs"
    return {Quarter.parse(name) for name in store.values(sql)}


def _quarters(store: Store, request: PruneRequest) -> list[str]:
    stored = store.values(
        """SELECT quarter FROM runs UNION SELECT quarter FROM input.submissions
        UNION SELECT file[:6] FROM input.sources WHERE file SIMILAR TO '\\d{4}Q\\d/.*' ORDER BY 1"""
    )
    named = [str(quarter) for quarter in request.quarters]
    if unknown := [name for name in named if name not in stored]:
        raise TragkraftError(
            f"The store holds nothing of {unknown[0]}. Its quarters: {', '.join(stored) or 'none'}."
        )
    return [name for name in stored if name in named or name < str(request.before or "")]


def _check_names(request: PruneRequest, runs: list[dict[str, Any]]) -> None:
    kinds = {run["run_id"]: run["kind"] for run in runs}
    unknown = sorted(set(request.runs) - kinds.keys())
    unknown += sorted(set(request.scenarios) - {"all", *(run["scenario"] for run in runs)})
    if unknown:
        raise TragkraftError(
            f"The store holds no run or scenario {unknown[0]!r}. `tragkraft runs` lists them."
        )
    if latest := [name for name in request.runs if kinds[name] == "latest"]:
        raise TragkraftError(
            f"{latest[0]} is its quarter's latest baseline. Remove the whole quarter with "
            "--quarter, or run the quarter again first."
        )


def _is_wanted(run: dict[str, Any], request: PruneRequest) -> bool:
    named = {"all", run["scenario"]} & set(request.scenarios)
    by_kind = {"scenario": bool(named), "superseded": request.superseded, "latest": False}
    return run["run_id"] in request.runs or by_kind[run["kind"]]


def _selection(store: Store, pruning: Pruning) -> Selection:
    """Tables are found by their id column, so that a new one is never overlooked."""
    lists = {
        "going": [run["run_id"] for run in pruning.runs],
        "files": pruning.source_ids,
        "quarters": pruning.quarters,
        "totals": pruning.totals,
    }
    for name, values in lists.items():
        sql = f"CREATE TEMP TABLE {name} AS SELECT unnest(?::TEXT[]) AS id"
        store.connection.execute(sql, [values])
    store.connection.execute(
        f"""CREATE TEMP TABLE kept_run_id AS
            SELECT run_id FROM runs WHERE run_id NOT IN (FROM going)
            UNION SELECT run_id FROM result.runs WHERE run_id NOT IN (SELECT run_id FROM runs)
                AND (run_id IN (FROM totals) OR run_id IN (SELECT id || '{ERASED}' FROM totals));
        CREATE TEMP TABLE kept_result_id AS
            SELECT result_id FROM result.run_parts WHERE run_id IN (FROM kept_run_id);
        CREATE TEMP TABLE kept_source_id AS
            SELECT source_id FROM input.sources WHERE source_id NOT IN (FROM files);
        CREATE TEMP TABLE kept_sha256 AS
            SELECT sha256 FROM input.source_files WHERE source_id IN (FROM kept_source_id);
        CREATE TEMP TABLE total_run_id AS SELECT id FROM totals WHERE id IN (FROM going)
            AND id || '{ERASED}' NOT IN (FROM kept_run_id);
        CREATE TEMP TABLE total_result_id AS SELECT result_id FROM result.headlines
            WHERE run_id IN (FROM total_run_id)
            AND result_id || '{ERASED}' NOT IN (FROM kept_result_id)"""
    )
    return _rows_that_stay


def _rows_that_stay(table: str, columns: list[str]) -> str:
    if table == "input.pruned_quarters":
        return f"FROM {table} UNION FROM quarters"
    if table == "result.restatements":
        return f"FROM {table} WHERE coalesce(quarter NOT IN (FROM quarters), false)"
    key = next(name for name in ("run_id", "result_id", "source_id", "sha256") if name in columns)
    # Within coalesce this is no join that DuckDB may turn round, so the rows keep their order.
    rows = f"FROM {table} WHERE coalesce({key} IN (FROM kept_{key}), false)"
    if table == "input.submissions":
        return f"{rows} AND quarter NOT IN (FROM quarters)"
    if table == "result.run_history":
        earlier = "earlier_run_id || if(earlier_run_id IN (FROM going), $erased, '')"
        rows = f"SELECT * REPLACE ({earlier} AS earlier_run_id) {rows}"
    if table in _TOTALS:
        rows += f""" UNION ALL SELECT * REPLACE ({_TOTALS[table]})
            FROM {table} WHERE {key} IN (FROM total_{key})"""
        rows += " AND stage = 'model'" * ("stage" in columns)
    return rows.replace("$erased", f"'{ERASED}'")
