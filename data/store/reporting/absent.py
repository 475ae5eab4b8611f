"""What a run lacks, and where else the store has it."""

from ..connection import Store
from ..rows import Row, rows
from ..runs import Run

_EARLIER = "(FROM runs WHERE scenario IS NULL AND quarter <= $quarter)"


def failed_banks(store: Store, run: Run) -> list[Row]:
    """The banks without figures, the worst first. `last` has the latest figures that each had."""
    sql = f"""SELECT bank_id, coalesce(nullif(name, ''), bank_id) AS name, status, reason,
            reason_wording, last
        FROM banks LEFT JOIN (
            SELECT bank_id, arg_max({{run_id: run_id, quarter: b.quarter, light: light,
                utilisation: utilisation, attention: attention}}, (b.quarter, number)) AS last
            FROM banks b JOIN {_EARLIER} USING (run_id) WHERE status <> 'failed' AND bank_id IN (
                SELECT bank_id FROM result.run_banks WHERE run_id = $run AND status = 'failed'
            ) GROUP BY bank_id
        ) USING (bank_id) WHERE run_id = $run AND status = 'failed'
        ORDER BY last.utilisation DESC NULLS LAST, bank_id"""
    return rows(store, sql, run=run.run_id, quarter=str(run.quarter))


def unseen_lenders(store: Store, run: Run) -> list[Row]:
    """The banks whose loans are not in the run, but should be.

    Each has the `source_id` and `quarter` of its latest extract that could be read, if any.
    """
    sql = f"""WITH extracts AS (FROM run_inputs WHERE kind = 'register' AND rows_used > 0)
        SELECT bank_id, coalesce(nullif(name, ''), bank_id) AS name, status, source_id, last.quarter
        FROM (FROM result.run_banks WHERE run_id = $run)
        ANTI JOIN extracts USING (run_id, bank_id) LEFT JOIN (
            SELECT DISTINCT ON (bank_id) bank_id, source_id, quarter
            FROM extracts JOIN {_EARLIER} USING (run_id) ORDER BY quarter DESC, number DESC
        ) last USING (bank_id)
        WHERE status = 'failed' OR late OR last.quarter >= $before ORDER BY bank_id"""
    quarters = {"quarter": str(run.quarter), "before": str(run.quarter.shifted(-1))}
    return rows(store, sql, run=run.run_id, **quarters)


def quarters_with(store: Store, kind: str, key: str, bank_id: str | None) -> list[Row]:
    """The latest runs that have this `bank`, `obligor` or `group`, the latest quarter first."""
    view = "result.run_banks" if kind == "bank" else "facilities"
    sql = f"""SELECT run_id, quarter FROM latest_runs WHERE run_id IN (
            SELECT run_id FROM {view} WHERE {kind}_id = $key AND bank_id = coalesce($bank, bank_id)
        ) ORDER BY quarter DESC"""
    return rows(store, sql, key=key, bank=bank_id)
