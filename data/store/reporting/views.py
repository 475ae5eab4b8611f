"""A run's part of the store's views, for scripts."""

from collections.abc import Sequence

import pandas as pd

from ..connection import Store
from ..rows import Row, rows


def run_views(store: Store) -> dict[str, bool]:
    """The views that have rows by run, each with whether it has them by bank too."""
    found = store.arrow(
        """SELECT table_name, bool_or(column_name = 'bank_id') AS by_bank
        FROM duckdb_columns() WHERE schema_name = 'main' AND NOT internal
        GROUP BY ALL HAVING bool_or(column_name = 'run_id') ORDER BY ALL"""
    )
    return dict(zip(*found.to_pydict().values(), strict=True))


def view_of(store: Store, name: str, run_id: str, bank_ids: Sequence[str] | None) -> pd.DataFrame:
    """One run's rows of a view among `run_views`, for all banks or for some."""
    if bank_ids is None:
        return store.frame(f"FROM {name} WHERE run_id = ?", [run_id])
    sql = f"FROM {name} WHERE run_id = ? AND bank_id IN (SELECT unnest(?::TEXT[]))"
    return store.frame(sql, [run_id, list(bank_ids)])


def bank_states(store: Store, run_id: str) -> dict[str, bool]:
    """The banks of a run, each with whether it has results."""
    sql = "SELECT bank_id, status <> 'failed' FROM result.run_banks WHERE run_id = ? ORDER BY ALL"
    return dict(store.connection.execute(sql, [run_id]).fetchall())


def bank_figures(
    store: Store, run_id: str, bank_ids: Sequence[str], by_level: Sequence[str]
) -> dict[str, Row]:
    """These banks' rows of `banks`, with lists for `p_exceed` and for some columns of `levels`."""
    own = "run_id = $run AND bank_id IN (SELECT unnest($banks::TEXT[]))"
    lists = ", ".join(f"list({name} ORDER BY level) AS {name}" for name in by_level)
    queries = (
        f"FROM banks WHERE {own}",
        f"SELECT bank_id, {lists} FROM levels WHERE {own} GROUP BY bank_id",
        f"""SELECT bank_id, list(p_exceed ORDER BY position) AS p_exceed
            FROM rungs WHERE {own} GROUP BY bank_id""",
    )
    figures = {bank_id: Row() for bank_id in bank_ids}
    for sql in queries:
        for row in rows(store, sql, run=run_id, banks=list(bank_ids)):
            figures[row["bank_id"]] |= row
    return figures


def findings_of(store: Store, run_id: str, rules: Sequence[str]) -> pd.DataFrame:
    """A run's findings of some rules."""
    sql = "FROM findings WHERE run_id = ? AND rule IN (SELECT unnest(?::TEXT[]))"
    return store.frame(sql, [run_id, list(rules)])
