"""What the list of whom to inspect reads: earlier calls and figures, and cured borrowers."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from .connection import Store
from .rows import Row, rows


def calls_of(store: Store, run_id: str | None) -> dict[str, Row]:
    """Each bank's call in a run and what was known of it, by bank id."""
    sql = """SELECT bank_id, status, missing, attention, reasons_wording, warning_score,
            rate_risk, run_loss
        FROM banks WHERE run_id = $run"""
    return {row["bank_id"]: row for row in rows(store, sql, run=run_id)}


def call_history(store: Store, run_ids: Sequence[str]) -> pd.DataFrame:
    """Each bank's name, call and light in these runs, oldest quarter first."""
    return store.frame(
        """SELECT quarter, bank_id, name, attention, coalesce(light, 'failed') AS light
        FROM banks WHERE run_id IN (SELECT unnest(?::TEXT[])) ORDER BY quarter, bank_id""",
        [list(run_ids)],
    )


def last_decisions(store: Store, run_ids: Sequence[str]) -> list[Row]:
    """Each bank's latest decision, as the last of these runs that has one gives it."""
    sql = """SELECT DISTINCT ON (bank_id) d.* FROM decisions d JOIN runs USING (run_id)
        WHERE run_id IN (SELECT unnest($runs::TEXT[])) AND state <> 'replaced' AND fate <> 'unknown'
        ORDER BY bank_id, quarter DESC"""
    return rows(store, sql, runs=list(run_ids))


def earlier_score_figures(store: Store, run_ids: Sequence[str]) -> pd.DataFrame:
    """The rows of `banks` in these runs, with the columns behind the warning score."""
    return store.frame(
        """SELECT quarter, bank_id, tier1, total_assets, total_loans, troubled_share,
            return_on_assets, construction_share, commercial_property_share,
            volatile_funding_share, loan_growth_3y, adverse_leverage
        FROM banks WHERE run_id IN (SELECT unnest(?::TEXT[])) ORDER BY quarter, bank_id""",
        [list(run_ids)],
    )


def defaulted_and_still_held(
    store: Store, run_ids: Sequence[str], source_ids: Mapping[str, str]
) -> pd.DataFrame:
    """The obligors that are in these extracts, by bank id, and were in default when last seen.

    Of the `run_ids`, each bank's latest with an extract and a result counts.
    """
    return store.frame(
        """SELECT bank_id, obligor_id, exposure, provision
        FROM (FROM result.obligors WHERE defaulted AND kind = 'obligor') JOIN (
            SELECT bank_id, arg_max(result_id, quarter) AS result_id
            FROM result.run_banks JOIN result.runs USING (run_id)
            JOIN result.figures USING (result_id)
            WHERE run_id IN (SELECT unnest($runs::TEXT[])) AND facilities IS NOT NULL
            GROUP BY bank_id
        ) USING (result_id)
        JOIN (SELECT unnest($banks::TEXT[]) AS bank_id, unnest($ids::TEXT[]) AS source_id)
            USING (bank_id)
        SEMI JOIN (
            SELECT source_id, obligor_id FROM input.register
            WHERE source_id IN (SELECT unnest($ids::TEXT[])) AND exposure > 0
        ) USING (source_id, obligor_id) ORDER BY ALL""",
        {"runs": list(run_ids), "banks": list(source_ids), "ids": list(source_ids.values())},
    )


def defaulted_now(store: Store, result_ids: Sequence[str]) -> set[tuple[str, str]]:
    """The bank id and obligor id of each obligor in default in these results."""
    sql = """SELECT bank_id, obligor_id FROM result.obligors JOIN result.parts USING (result_id)
        WHERE result_id IN (SELECT unnest(?::TEXT[])) AND defaulted"""
    return set(store.connection.execute(sql, [list(result_ids)]).fetchall())


def stored_findings(store: Store, run_id: str, rule: str) -> list[dict[str, Any]]:
    """A run's own findings of one rule."""
    sql = "SELECT * EXCLUDE (run_id) FROM result.run_findings WHERE run_id = ? AND rule = ?"
    return list(store.arrow(sql, [run_id, rule]).to_pylist())
