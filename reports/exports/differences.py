"""The list of runs, and what differs between two."""

import json
from typing import Any

import numpy as np
import pandas as pd

from ...data.store import Store
from ...data.store.runs import Run
from .tables import side_by_side

# Each view with the columns that identify a row.
_RECOMPUTED = {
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
# Another processor or NumPy may round differently.
_SAME = 1e-9


def run_list(store: Store) -> pd.DataFrame:
    return store.frame(
        """SELECT run_id, r.quarter, created_at, coalesce(scenario_name, '') AS scenario,
            run_id IN (SELECT run_id FROM latest_runs) AS latest, count(bank_id) AS banks,
            count(*) FILTER (status = 'failed') AS failed, count(*) FILTER (light = 'red') AS red,
            diagnostics, code_version
        FROM runs r LEFT JOIN banks USING (run_id) GROUP BY ALL ORDER BY min(number)"""
    )


def differences(store: Store, one: Run, other: Run) -> dict[str, pd.DataFrame]:
    return {
        "inputs": _inputs(store, one, other),
        "settings": _settings(one, other),
        "banks": _banks(store, one, other),
    }


def _inputs(store: Store, one: Run, other: Run) -> pd.DataFrame:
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


def _settings(*runs: Run) -> pd.DataFrame:
    def flat(run: Run) -> dict[Any, Any]:
        shocks = json.dumps(json.loads(run.scenario)["shock"]) if run.scenario else None
        stamp = {"code_version": run.code_version, "scenario": run.scenario_name, "shocks": shocks}
        return pd.json_normalize(run.settings.model_dump(mode="json") | stamp).to_dict("records")[0]

    one, other = map(flat, runs)
    rows = [(key, str(one.get(key)), str(other.get(key))) for key in one | other]
    return pd.DataFrame([r for r in rows if r[1] != r[2]], columns=["setting", "first", "second"])


def _banks(store: Store, one: Run, other: Run) -> pd.DataFrame:
    table = side_by_side(store, (one, other), ("first", "second"))
    changed = table.status_first != table.status_second
    changed |= table.filter(regex="_change$").fillna(0).ne(0).any(axis=1) | table.light_changed
    shown = ("status", "light", "utilisation")
    columns = [f"{name}_{label}" for name in shown for label in ("first", "second")]
    return table.loc[changed, ["bank_id", *columns, "expected_loss_change"]]


def differing_rows(*sides: tuple[Store, Run]) -> dict[str, int]:
    """For each view in which two runs differ, the number of rows that do."""
    counts = {}
    for view, order in _RECOMPUTED.items():
        sql = f"""SELECT COLUMNS(lambda c: c NOT SIMILAR TO 'run_id|variances|.*_by_level')
            FROM {view} WHERE run_id = ? ORDER BY {order}"""
        one, other = (store.frame(sql, [run.run_id]) for store, run in sides)
        if len(one) != len(other):
            counts[view] = max(len(one), len(other))
            continue
        same = (one == other) | (one.isna() & other.isna())
        for name in one.select_dtypes("float"):
            same[name] |= np.isclose(one[name], other[name], rtol=_SAME, atol=_SAME)
        if count := int((~same.all(axis=1)).sum()):
            counts[view] = count
    return counts
