"""What the letters to the banks read. None of it is a result."""

from ..connection import Store
from ..rows import Row, rows
from ..runs import Run


def addressees(store: Store, run: Run) -> list[Row]:
    """A run's banks. One whose row was refused has the language that it gave last."""
    sql = """SELECT bank_id, name, status = 'failed' AS failed, language
        FROM result.roster LEFT JOIN (
            SELECT bank_id, arg_max_null(language, quarter) AS language
            FROM input.banks JOIN result.run_sources USING (source_id)
            JOIN result.runs USING (run_id) WHERE run_id = $run
                OR run_id IN (SELECT earlier_run_id FROM run_history WHERE run_id = $run)
            GROUP BY bank_id
        ) USING (bank_id) WHERE run_id = $run ORDER BY bank_id"""
    return rows(store, sql, run=run.run_id)


def bank_faults(store: Store, run: Run) -> list[Row]:
    """The errors and warnings on single banks. `read` marks those found in reading one file."""
    sql = """SELECT DISTINCT f.* EXCLUDE (run_id, message), read IS NOT NULL AS read
        FROM findings f LEFT JOIN (
            SELECT bank_id, file, message, true AS read
            FROM input.findings JOIN result.run_sources USING (source_id) WHERE run_id = $run
            GROUP BY ALL
        ) USING (bank_id, file, message)
        WHERE run_id = $run AND severity <> 'note' AND bank_id <> ''
        ORDER BY file = '', file, line, "column", wording, rule"""
    return rows(store, sql, run=run.run_id)
