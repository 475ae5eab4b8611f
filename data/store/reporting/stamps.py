"""What the manifest, the list of runs and the comparison of two runs read."""

from typing import Any

import pandas as pd

from ..connection import Store
from ..inputs import SLOT
from ..runs import Run, corrections

# The other views with a run id hold what a run computed.
_NOT_COMPUTED = (
    *("runs", "latest_runs", "run_history", "run_inputs", "facilities", "findings"),
    *("indicators", "signings"),
)


def run_list(store: Store) -> pd.DataFrame:
    """One row per stored run, oldest first, with its counts of banks.

    `outdated_by` names the earlier quarters that have changed since the run.
    """
    table = store.frame(
        """SELECT run_id, r.quarter, created_at, coalesce(scenario_name, '') AS scenario,
            run_id IN (SELECT run_id FROM latest_runs) AS latest, count(bank_id) AS banks,
            count(*) FILTER (status = 'failed') AS failed, count(*) FILTER (light = 'red') AS red,
            diagnostics, code_version, run_id IN (SELECT run_id FROM signings) AS signed
        FROM runs r LEFT JOIN banks USING (run_id) GROUP BY ALL ORDER BY min(number)"""
    )
    found = corrections(store)
    return table.assign(outdated_by=[" ".join(found.get(key, ())) for key in table.run_id])


def bank_outcomes(store: Store, run: Run) -> pd.DataFrame:
    """Each bank's status, light, lateness and place on the list, by id."""
    sql = """SELECT bank_id, status, light, late, priority, attention, earlier_attention,
            reasons_wording
        FROM banks WHERE run_id = ? ORDER BY bank_id"""
    return store.frame(sql, [run.run_id])


def warning_count(store: Store, run: Run) -> int:
    """How many of a run's findings are warnings."""
    sql = "SELECT count(*) FROM findings WHERE run_id = ? AND severity = 'warning'"
    return int(store.values(sql, [run.run_id])[0])


def first_errors(store: Store, run: Run) -> list[dict[str, Any]]:
    """The rule and place of each failed bank's first error, without the message."""
    sql = """SELECT DISTINCT ON (bank_id) bank_id, rule, file, line, "column" FROM findings
        WHERE run_id = ? AND severity = 'error' AND bank_id <> ''
        ORDER BY bank_id, file, line, rule"""
    return list(store.arrow(sql, [run.run_id]).to_pylist())


def input_files(store: Store, run: Run) -> list[dict[str, Any]]:
    """Each file of a run, with its hash and the rows and amounts read, used and reported."""
    sql = "SELECT * EXCLUDE (run_id, source_id) FROM run_inputs WHERE run_id = ? ORDER BY file"
    return list(store.arrow(sql, [run.run_id]).to_pylist())


def run_sources(store: Store, run: Run) -> dict[tuple[str, str], str]:
    """The id of each source of a run, by its file's name and hash."""
    sql = "SELECT (file, sha256), source_id FROM run_inputs WHERE run_id = ?"
    return dict(store.connection.execute(sql, [run.run_id]).fetchall())


def changed_data(store: Store, one: Run, other: Run) -> pd.DataFrame:
    """The files and the earlier quarters in which two runs differ, by hash and by run."""
    return store.frame(
        """WITH items AS (
            SELECT run_id, file AS item, sha256 AS value FROM run_inputs WHERE kind <> 'folder'
            UNION ALL SELECT run_id, quarter, earlier_run_id FROM run_history
        )
        SELECT item, max(value) FILTER (run_id = ?) AS before,
            max(value) FILTER (run_id = ?) AS after
        FROM items GROUP BY item HAVING before IS DISTINCT FROM after ORDER BY item""",
        [one.run_id, other.run_id],
    )


def own_files(store: Store, run: Run) -> dict[str, set[tuple[str, str]]]:
    """The names and hashes in the quarter's own folder for each of its baselines, newest first."""
    rows = store.connection.execute(
        """SELECT run_id, list((file, sha256)) FROM runs JOIN run_inputs USING (run_id)
        WHERE quarter = ? AND scenario IS NULL AND starts_with(file, quarter || '/')
        GROUP BY run_id ORDER BY max(number) DESC""",
        [str(run.quarter)],
    )
    return {run_id: set(own) for run_id, own in rows.fetchall()}


def report_contents(store: Store, run: Run) -> list[tuple[Any, ...]]:
    """For each bank with figures: its id, diagnosis and result ids, call, findings and history.

    Peers, and notes on how other banks see its borrowers, are left out: one bank's resubmission
    must not outdate every report.
    """
    return store.connection.execute(
        """SELECT bank_id, diagnosis_id, result_id, reasons, attention, earlier_attention,
            round(warning_score, 2),
            (SELECT [override, author, date, d.reason, expires] FROM result.decisions d
                WHERE d.run_id = $run AND d.bank_id = b.bank_id AND state = 'open'),
            (SELECT list(f.message ORDER BY f.message) FROM findings f
                WHERE f.run_id = $run AND f.bank_id = b.bank_id AND rule <> 'diagnostic-missing'
                AND NOT (rule LIKE '%-disagreement' AND severity = 'note')),
            (SELECT list(e.result_id ORDER BY h.quarter) FROM run_history h
                JOIN result.run_banks e ON e.run_id = h.earlier_run_id
                WHERE h.run_id = $run AND e.bank_id = b.bank_id)
        FROM result.run_banks b LEFT JOIN (
            SELECT run_id, bank_id, result_id AS diagnosis_id FROM result.stage_parts
            WHERE stage = 'diagnose'
        ) USING (run_id, bank_id)
        WHERE run_id = $run AND status <> 'failed' ORDER BY bank_id""",
        {"run": run.run_id},
    ).fetchall()


def changed_inputs(store: Store, one: Run, other: Run) -> pd.DataFrame:
    """The files that were added, removed or changed between two runs."""
    return store.frame(
        f"""SELECT kind, bank_id, coalesce(b.file, a.file) AS file,
            CASE WHEN a.file IS NULL THEN 'added' WHEN b.file IS NULL THEN 'removed'
                ELSE 'changed' END AS change,
            a.rows_used::DOUBLE AS rows_first, b.rows_used::DOUBLE AS rows_second,
            a.amount_used AS amount_first, b.amount_used AS amount_second
        FROM (SELECT *, {SLOT} FROM run_inputs WHERE run_id = ?) a
        FULL JOIN (SELECT *, {SLOT} FROM run_inputs WHERE run_id = ?) b USING (kind, bank_id, slot)
        WHERE a.sha256 IS DISTINCT FROM b.sha256 ORDER BY kind, bank_id, slot""",
        [one.run_id, other.run_id],
    )


def computed_views(store: Store) -> dict[str, list[str]]:
    """The views of a run's figures, each with its plain columns: first those that name a row."""
    rows = store.connection.execute(
        """SELECT table_name, list(column_name ORDER BY data_type = 'DOUBLE', column_index)
            FILTER (column_name NOT SIMILAR TO 'run_id|.*wording' AND data_type NOT LIKE '%]')
        FROM duckdb_columns WHERE database_name = current_database() AND schema_name = 'main'
            AND NOT internal AND NOT list_contains(?, table_name)
        GROUP BY table_name HAVING bool_or(column_name = 'run_id') ORDER BY table_name""",
        [list(_NOT_COMPUTED)],
    )
    return dict(rows.fetchall())


def comparable_rows(store: Store, run: Run, view: str, columns: list[str]) -> pd.DataFrame:
    """A run's rows in one of the `computed_views`, sorted."""
    names = ", ".join(f'"{name}"' for name in columns)
    return store.frame(f"SELECT {names} FROM {view} WHERE run_id = ? ORDER BY ALL", [run.run_id])
