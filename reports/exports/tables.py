"""A stored run as the tables of its output folder, in the dictionary's order of columns."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from ...data.schema.results.fields import FieldGroup
from ...data.schema.results.files import BY_LEVEL, comparison_field, is_added, output_files
from ...data.settings import level_label
from ...data.store import Store
from ...data.store.reporting import exports
from ...data.store.runs import Run, load_run
from ..language.messages import Messages

# Trying a dictionary on the other columns only costs time.
_REPEATING = "bank_id kind dimension sector rating country count pd run_id".split()  # noqa: SIM905


def results_table(
    store: Store, run: Run, bank_ids: Sequence[str] | None = None, messages: Messages | None = None
) -> pd.DataFrame:
    """results.csv: one row per bank. The cells of a failed bank or a missing figure are empty.

    Notes and reasons are in English, or in the language of `messages`.
    """
    file = output_files()["results.csv"]
    rows = {
        view: _spelled(exports.bank_rows(store, run, view, bank_ids), messages)
        for view in {group.view for group in file.groups}
    }
    index = pd.Index(rows["banks"].bank_id)
    parts = [_wide(rows[group.view], "bank_id", group, run).reindex(index) for group in file.groups]
    table = pd.concat(parts, axis=1).reset_index(drop=True)
    return table.astype({f.name: "Int64" for f in file.fields if f.sql_type == "BIGINT"})


def _spelled(rows: pd.DataFrame, messages: Messages | None) -> pd.DataFrame:
    for name in ("note", "reason"):
        if messages and name in rows:
            pairs = zip(rows[name].fillna(""), rows[f"{name}_wording"], strict=True)
            rows[name] = [messages.note(text, wording) if text else None for text, wording in pairs]
    return rows


def _wide(rows: pd.DataFrame, key: str, group: FieldGroup, run: Run) -> pd.DataFrame:
    """The group's columns, with one row for each value of `key`."""
    names, rows = group.names.split(), rows.set_index(key, drop=False).rename_axis(None)
    if group.view == "challengers":
        return _challenger_columns(rows, names, "<level>" in group.heading)
    if group.heading == "{}_<rung>":
        parts = {str(rung): rows.rung == rung for rung in run.settings.reserves.ladder}
    elif group.heading == BY_LEVEL:
        parts = {level_label(level): rows.level == level for level in run.settings.all_levels}
    else:
        return rows.loc[~rows.index.duplicated(), names].rename(columns=group.heading.format)
    frames = [rows.loc[own, names].add_suffix(f"_{label}") for label, own in parts.items()]
    return pd.concat(frames, axis=1)


def _challenger_columns(rows: pd.DataFrame, figures: list[str], by_level: bool) -> pd.DataFrame:
    """A column for each figure that a challenger gives for any bank."""
    columns: dict[str, pd.Series] = {}
    levels = rows.level.fillna(0.0) * by_level
    for (name, level), own in rows.groupby([rows.challenger.to_numpy(), levels.to_numpy()]):
        suffix = f"_{level_label(float(str(level)))}" if level else ""
        first = own.groupby("bank_id")[figures].first()
        columns |= {f"{name}_{figure}{suffix}": first[figure] for figure in figures}
    return pd.DataFrame(columns).dropna(axis=1, how="all")


def benchmark_table(store: Store, run: Run) -> pd.DataFrame:
    """benchmark.csv: the portfolio of all banks, in one row."""
    rows, file = exports.benchmark_rows(store, run), output_files()["benchmark.csv"]
    parts = [_wide(rows, "run_id", group, run) for group in file.groups]
    return pd.concat(parts, axis=1).reset_index(drop=True)


def calibration_table(store: Store, run: Run) -> pd.DataFrame:
    """calibration.csv: one row per sector."""
    return exports.calibration_rows(store, run)


def findings_table(store: Store, run: Run, messages: Messages | None = None) -> pd.DataFrame:
    """findings.csv, in English or in the language of `messages`."""
    rows = exports.finding_rows(store, run)
    if messages:
        rows["message"] = list(map(messages.finding, rows.rule, rows.message, rows.wording))
    return rows.drop(columns="wording")


def breakdown_table(store: Store, run: Run) -> pd.DataFrame:
    """breakdown.csv: contributions by sector, rating, country and facility type."""
    table: pd.DataFrame = exports.breakdown_rows(store, run, groups=False).to_pandas()
    return table


def write_groups(store: Store, run: Run, path: Path) -> None:
    """groups.parquet: contributions by group of connected clients."""
    pq.write_table(exports.breakdown_rows(store, run, groups=True), path, use_dictionary=_REPEATING)


def write_contributions(store: Store, run: Run, path: Path) -> None:
    """contributions.parquet: every obligor of every bank."""
    chunks = exports.contribution_chunks(store, run)
    first = next(chunks)
    options = {"use_dictionary": _REPEATING, "write_statistics": ["bank_id"]}
    with pq.ParquetWriter(path, first.schema, **options) as writer:
        writer.write_table(first)
        for chunk in chunks:
            writer.write_table(chunk)


def compared(tables: Sequence[pd.DataFrame], labels: Sequence[str]) -> pd.DataFrame:
    """Two tables of results side by side, in columns that end in their labels.

    Each is indexed by bank id. A figure that either lacks is left out.
    """
    file = output_files()["results.csv"]
    shared = [n for n in tables[0] if n in tables[1] and file.field(str(n)).export == "compared"]
    one, other = tables[0].align(tables[1], axis=0)
    columns = {"name": other["name"].fillna(one["name"])}
    for name in ("status", "light", "utilisation", *map(str, shared)):
        columns[f"{name}_{labels[0]}"], columns[f"{name}_{labels[1]}"] = one[name], other[name]
        if file.field(name).unit == "light":
            columns[f"{name}_changed"] = one[name].fillna("") != other[name].fillna("")
        elif name != "status":
            columns[f"{name}_change"] = (other[name] - one[name]).mask(one[name] == other[name], 0)
    return pd.DataFrame(columns).reset_index()


def side_by_side(store: Store, runs: Sequence[Run], labels: Sequence[str]) -> pd.DataFrame:
    """Two runs' main figures for each bank, in columns that end in their labels."""
    return compared([results_table(store, run).set_index("bank_id") for run in runs], labels)


def comparison_table(store: Store, run: Run) -> pd.DataFrame:
    """comparison.csv: a scenario beside its baseline."""
    baseline = load_run(store, run.baseline_run_id or run.run_id)
    table = side_by_side(store, (baseline, run), ("baseline", "scenario"))
    table = table.assign(baseline_run_id=baseline.run_id, run_id=run.run_id)
    return table[sorted(table, key=lambda name: is_added(comparison_field(str(name))))]
