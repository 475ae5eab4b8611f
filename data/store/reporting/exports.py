"""The queries behind a run's output files."""

from collections.abc import Iterator, Sequence

import pandas as pd
import pyarrow as pa

from ...schema.results.files import BY_LEVEL, output_files
from ...settings import level_label
from ..connection import Store
from ..runs import Run

_ROWS_PER_CHUNK = 250_000


def bank_rows(store: Store, run: Run, view: str, bank_ids: Sequence[str] | None) -> pd.DataFrame:
    """A run's rows of a view that has a `bank_id`, for these banks or for all."""
    if bank_ids is None:
        return store.frame(f"FROM {view} WHERE run_id = ? ORDER BY bank_id", [run.run_id])
    sql = f"FROM {view} WHERE run_id = ? AND bank_id IN (SELECT unnest(?::TEXT[])) ORDER BY bank_id"
    return store.frame(sql, [run.run_id, list(bank_ids)])


def benchmark_rows(store: Store, run: Run) -> pd.DataFrame:
    """The benchmark portfolio's headline, one row per level."""
    return store.frame("FROM benchmark WHERE run_id = ? AND series = 'headline'", [run.run_id])


def calibration_rows(store: Store, run: Run) -> pd.DataFrame:
    """The rows of calibration.csv."""
    sql = f"{_select('calibration.csv', run)} FROM calibration WHERE run_id = ? ORDER BY position"
    return store.frame(sql, [run.run_id])


def finding_rows(store: Store, run: Run) -> pd.DataFrame:
    """The rows of findings.csv, each with its `wording`."""
    sql = f"""{_select("findings.csv", run)}, wording FROM findings WHERE run_id = ?
        ORDER BY list_position(['error', 'warning', 'note'], severity), bank_id, file, line, rule,
            message"""
    return store.frame(sql, [run.run_id]).astype({"line": "Int64"})


def breakdown_rows(store: Store, run: Run, *, groups: bool) -> pa.Table:
    """The rows of groups.parquet, or else those of breakdown.csv."""
    sql = f"""{_select("breakdown.csv", run)} FROM breakdowns
        WHERE run_id = ? AND (dimension = 'group') = ? ORDER BY bank_id, dimension, key"""
    return store.arrow(sql, [run.run_id, groups])


def contribution_chunks(store: Store, run: Run) -> Iterator[pa.Table]:
    """The rows of contributions.parquet, a few banks at a time so that memory stays flat."""
    sql = f"""{_select("contributions.parquet", run)} FROM obligors
        WHERE run_id = ? AND bank_id BETWEEN ? AND ? ORDER BY bank_id, kind, obligor_id"""
    banks = bank_rows(store, run, "banks", None)
    for _, ids in banks.groupby(banks.facilities.fillna(0).cumsum() // _ROWS_PER_CHUNK).bank_id:
        yield store.arrow(sql, [run.run_id, ids.iloc[0], ids.iloc[-1]])


def _select(file: str, run: Run) -> str:
    """A file's columns. Those by level come from the view's lists."""
    columns = []
    for group in output_files()[file].groups:
        if group.heading != BY_LEVEL:
            columns += [f'"{name}"' for name in group.names.split()]
            continue
        for place, level in enumerate(run.settings.all_levels, start=1):
            label = level_label(level)
            columns += [f'{n}_by_level[{place}] AS "{n}_{label}"' for n in group.names.split()]
    return f"SELECT {', '.join(columns)}"
