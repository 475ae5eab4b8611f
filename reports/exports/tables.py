"""A stored run as the tables of its output folder."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from ...data.settings import level_label
from ...data.store import Store
from ...data.store.runs import Run, load_run

_BY_LEVEL = ("credit_var", "credit_es", "market_var", "operational_var", "total_var")
_MORE_BY_LEVEL = (
    *("credit_tce", "economic_capital", "performing_var", "var_with_defaulted"),
    *("es_with_defaulted", "capital_with_defaulted", "defaulted_standalone_var"),
)
_FIGURES = (
    *("sd", "loss_unit", "capacity", "obligors", "exposure", "net_exposure", "coverage"),
    *("herfindahl", "repeated_default_share", "defaulted_obligors", "defaulted_exposure"),
    *("specific_provisions", "provision_cover", "missing", "late", "reason"),
)
_CHALLENGER_FIGURES = ("var", "es", "capital", "standard_error")
_ROWS_PER_CHUNK = 250_000
# Trying a dictionary on the other columns only costs time.
_REPEATING = [
    "bank_id",
    "kind",
    "dimension",
    "sector",
    "rating",
    "country",
    "count",
    "pd",
    "run_id",
]


def results_table(store: Store, run: Run) -> pd.DataFrame:
    """One row per bank. The cells of a failed bank and of a missing component are empty."""

    def view(name: str) -> pd.DataFrame:
        return store.frame(f"FROM {name} WHERE run_id = ? ORDER BY bank_id", [run.run_id])

    banks, levels, rungs = view("banks").set_index("bank_id"), view("levels"), view("rungs")
    banks = banks.astype({"obligors": "Int64", "defaulted_obligors": "Int64"})
    exceedance = rungs.pivot(index="bank_id", columns="rung", values="p_exceed")
    parts: list[pd.DataFrame] = [
        banks[["name", "status", "utilisation", "light", "expected_loss"]],
        _by_level(levels, "bank_id", _BY_LEVEL, run),
        exceedance.reindex(columns=run.settings.reserves.ladder).add_prefix("p_exceed_"),
        _by_level(levels, "bank_id", _MORE_BY_LEVEL, run),
        _challenger_columns(view("challengers")),
        view("reverse_stress").set_index("bank_id")[["pd_multiple"]].add_prefix("red_"),
        banks[list(_FIGURES)],
    ]
    table = pd.concat([part.reindex(banks.index) for part in parts], axis=1)
    return table.reset_index().assign(quarter=str(run.quarter), run_id=run.run_id)


def _by_level(rows: pd.DataFrame, key: str, names: Sequence[str], run: Run) -> pd.DataFrame:
    parts = [
        rows[rows.level == level].set_index(key)[list(names)].add_suffix(f"_{level_label(level)}")
        for level in run.settings.all_levels
    ]
    return pd.concat(parts, axis=1)


def _challenger_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """A column for each figure that a challenger gives for any bank."""
    columns: dict[str, pd.Series] = {}
    for (name, level), own in rows.groupby(["challenger", "level"], dropna=False):
        own = own.set_index("bank_id")
        suffix = "" if pd.isna(level) else f"_{level_label(float(str(level)))}"
        columns |= {f"{name}_{figure}{suffix}": own[figure] for figure in _CHALLENGER_FIGURES}
    for name, own in rows.groupby("challenger"):
        for figure in ("granularity_adjustment", "risk_weighted_assets", "note"):
            columns[f"{name!s}_{figure}"] = own.groupby("bank_id")[figure].first()
    return pd.DataFrame(columns).dropna(axis=1, how="all")


def benchmark_table(store: Store, run: Run) -> pd.DataFrame:
    rows = store.frame("FROM benchmark WHERE run_id = ? AND series = 'headline'", [run.run_id])
    once = rows.drop_duplicates("run_id").set_index("run_id")
    levels = _by_level(rows, "run_id", ("credit_var", "credit_es"), run)
    table = pd.concat(
        [once.expected_loss, levels, once[["sd", "obligors", "net_exposure"]]], axis=1
    )
    return table.reset_index(drop=True).assign(run_id=run.run_id)


def calibration_table(store: Store, run: Run) -> pd.DataFrame:
    return store.frame(
        """SELECT * EXCLUDE (run_id, position, years), years, run_id
        FROM calibration WHERE run_id = ? ORDER BY position""",
        [run.run_id],
    )


def findings_table(store: Store, run: Run) -> pd.DataFrame:
    table = store.frame(
        """SELECT bank_id, file, line, "column", rule, severity, message, run_id
        FROM findings WHERE run_id = ?
        ORDER BY list_position(['error', 'warning', 'note'], severity), bank_id, file, line, rule,
            message""",
        [run.run_id],
    )
    return table.astype({"line": "Int64"})


def _contribution_columns(run: Run) -> str:
    columns = (
        f'{measure}_by_level[{place}] AS "{measure}_{level_label(level)}"'
        for place, level in enumerate(run.settings.all_levels, start=1)
        for measure in ("var", "es", "tce")
    )
    return ", ".join(["expected_loss", "sd", *columns])


def _breakdowns(run: Run, condition: str) -> str:
    return f"""SELECT bank_id, dimension, key, obligors, exposure, net_exposure,
            {_contribution_columns(run)}, run_id
        FROM breakdowns WHERE run_id = ? AND {condition} ORDER BY bank_id, dimension, key"""


def breakdown_table(store: Store, run: Run) -> pd.DataFrame:
    """Contributions by sector, rating, country and facility type."""
    return store.frame(_breakdowns(run, "dimension <> 'group'"), [run.run_id])


def write_groups(store: Store, run: Run, path: Path) -> None:
    groups = store.arrow(_breakdowns(run, "dimension = 'group'"), [run.run_id])
    pq.write_table(groups, path, use_dictionary=_REPEATING)


def write_contributions(store: Store, run: Run, path: Path) -> None:
    """Every obligor of every bank, a few banks at a time so that memory stays flat."""
    sql = f"""SELECT bank_id, obligor_id, kind, name, group_id, sector, rating, country, count,
            exposure, net_exposure, pd, defaulted, {_contribution_columns(run)},
            capital_with_defaulted, run_id
        FROM obligors WHERE run_id = ? AND bank_id BETWEEN ? AND ?
        ORDER BY bank_id, kind, obligor_id"""
    banks = store.frame("FROM banks WHERE run_id = ? ORDER BY bank_id", [run.run_id])
    chunks = banks.groupby(banks.facilities.fillna(0).cumsum() // _ROWS_PER_CHUNK).bank_id
    schema = store.arrow(sql, ["", "", ""]).schema
    options = {"use_dictionary": _REPEATING, "write_statistics": ["bank_id"]}
    with pq.ParquetWriter(path, schema, **options) as writer:
        for _, ids in chunks:
            writer.write_table(store.arrow(sql, [run.run_id, ids.iloc[0], ids.iloc[-1]]))


def side_by_side(store: Store, runs: Sequence[Run], labels: Sequence[str]) -> pd.DataFrame:
    """Two runs' main figures for each bank, in columns that end in their labels."""
    tables = [results_table(store, run).set_index("bank_id") for run in runs]
    by_level = (*_BY_LEVEL, "var_with_defaulted")
    figures = ("expected_loss", "capacity", *(f"{name}_" for name in by_level), "p_exceed_")
    shared = [name for name in tables[0] if name in tables[1] and str(name).startswith(figures)]
    one, other = tables[0].align(tables[1], axis=0)
    columns = {"name": other["name"].fillna(one["name"])}
    for name in ("status", "light", "utilisation", *shared):
        columns[f"{name}_{labels[0]}"], columns[f"{name}_{labels[1]}"] = one[name], other[name]
        if name == "light":
            columns["light_changed"] = one.light.fillna("") != other.light.fillna("")
        elif name != "status":
            columns[f"{name}_change"] = (other[name] - one[name]).mask(one[name] == other[name], 0)
    return pd.DataFrame(columns).reset_index()


def comparison_table(store: Store, run: Run) -> pd.DataFrame:
    baseline = load_run(store, run.baseline_run_id or run.run_id)
    table = side_by_side(store, (baseline, run), ("baseline", "scenario"))
    return table.assign(baseline_run_id=baseline.run_id, run_id=run.run_id)
