"""What the manifest, the list of runs and the comparison of two runs read."""

from typing import Any

import pandas as pd

from ..connection import Store
from ..runs import Run

# Each view with the columns that identify a row.
RECOMPUTED = {
    "banks": "bank_id",
    "levels": "bank_id, level",
    "rungs": "bank_id, position",
    "obligors": "bank_id, kind, obligor_id",
    "challengers": "bank_id, challenger, level",
    "sensitivities": "bank_id, position",
    "waterfall": "bank_id, position",
    "reverse_stress": "bank_id",
    "calibration": "position",
    "benchmark": "position, level",
}


def run_list(store: Store) -> pd.DataFrame:
    """One row per stored run, oldest first, with its counts of banks."""
    return store.frame(
        """SELECT run_id, r.quarter, created_at, coalesce(scenario_name, '') AS scenario,
            run_id IN (SELECT run_id FROM latest_runs) AS latest, count(bank_id) AS banks,
            count(*) FILTER (status = 'failed') AS failed, count(*) FILTER (light = 'red') AS red,
            diagnostics, code_version
        FROM runs r LEFT JOIN banks USING (run_id) GROUP BY ALL ORDER BY min(number)"""
    )


def bank_outcomes(store: Store, run: Run) -> pd.DataFrame:
    """Each bank's status, light and lateness, by id."""
    sql = "SELECT bank_id, status, light, late FROM banks WHERE run_id = ? ORDER BY bank_id"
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


def report_contents(store: Store, run: Run) -> list[tuple[Any, ...]]:
    """For each bank with figures: its id, diagnosis id, result id, findings and earlier results.

    Peers, and notes on how other banks see its borrowers, are left out: one bank's resubmission
    must not outdate every report.
    """
    return store.connection.execute(
        """SELECT bank_id, diagnosis_id, result_id,
            (SELECT list(f.message ORDER BY f.message) FROM findings f
                WHERE f.run_id = $run AND f.bank_id = b.bank_id AND rule <> 'diagnostic-missing'
                AND NOT (rule LIKE '%-disagreement' AND severity = 'note')),
            (SELECT list(e.result_id ORDER BY h.quarter) FROM run_history h
                JOIN result.run_banks e ON e.run_id = h.earlier_run_id
                WHERE h.run_id = $run AND e.bank_id = b.bank_id)
        FROM result.run_banks b WHERE run_id = $run AND status <> 'failed' ORDER BY bank_id""",
        {"run": run.run_id},
    ).fetchall()


def changed_inputs(store: Store, one: Run, other: Run) -> pd.DataFrame:
    """The files that were added, removed or changed between two runs."""
    return store.frame(
        """SELECT kind, bank_id, coalesce(b.file, a.file) AS file,
            CASE WHEN a.file IS NULL THEN 'added' WHEN b.file IS NULL THEN 'removed'
                ELSE 'changed' END AS change,
            a.rows_used::DOUBLE AS rows_first, b.rows_used::DOUBLE AS rows_second,
            a.amount_used AS amount_first, b.amount_used AS amount_second
        FROM (FROM run_inputs WHERE run_id = ?) a
        FULL JOIN (FROM run_inputs WHERE run_id = ?) b USING (kind, bank_id)
        WHERE a.sha256 IS DISTINCT FROM b.sha256 ORDER BY kind, bank_id""",
        [one.run_id, other.run_id],
    )


def comparable_rows(store: Store, run: Run, view: str) -> pd.DataFrame:
    """A run's rows in one of the `RECOMPUTED` views, in an order that no figure decides."""
    sql = f"""SELECT COLUMNS(lambda c: c NOT SIMILAR TO 'run_id|variances|.*_by_level')
        FROM {view} WHERE run_id = ? ORDER BY {RECOMPUTED[view]}"""
    return store.frame(sql, [run.run_id])
