"""A run's part of the store's views, for scripts."""

from collections.abc import Sequence

import pandas as pd

from ..connection import Store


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
