"""What differs between two runs."""

import json
from typing import Any

import numpy as np
import pandas as pd

from ...data.store import Store
from ...data.store.reporting.stamps import (
    changed_data,
    changed_inputs,
    comparable_rows,
    computed_views,
)
from ...data.store.reporting.standings import calls_in
from ...data.store.runs import Run
from .tables import side_by_side

# Another processor or NumPy may round differently.
_SAME = 1e-9
# The views that have gained kinds of rows since store format 1, and the column that names the kind.
_EXTENDED = {"parameters": "name", "waterfall": "step"}
_NO_FIGURES = ["run_id", "reason", "reasons"]


def differences(store: Store, one: Run, other: Run) -> dict[str, pd.DataFrame]:
    """The calls, inputs, settings and banks in which two runs differ, as one table each."""
    return {
        "calls": _calls(store, one, other),
        "inputs": changed_inputs(store, one, other),
        "settings": _settings(one, other),
        "banks": _banks(store, one, other),
    }


def _calls(store: Store, *runs: Run) -> pd.DataFrame:
    """In the order of the second list. A bank that it lacks comes last."""
    names = ["bank_id", "priority", "attention", "reasons"]
    one, other = (pd.DataFrame(calls_in(store, run.run_id), columns=names) for run in runs)
    both = one.merge(other, "outer", "bank_id", suffixes=("_first", "_second"))
    changed = both[both.attention_first != both.attention_second].sort_values("priority_second")
    shown = changed[["bank_id", "attention_first", "attention_second"]].fillna("")
    return shown.assign(
        first_reason=[text.split("; ")[0] for text in changed.reasons_second.fillna("")]
    )


def _settings(*runs: Run) -> pd.DataFrame:
    def flat(run: Run) -> dict[Any, Any]:
        shocks = json.dumps(json.loads(run.scenario)["shock"]) if run.scenario else None
        stamp = {"code_version": run.code_version, "scenario": run.scenario_name, "shocks": shocks}
        values = run.settings.model_dump(mode="json") | stamp | {"libraries": run.libraries}
        return pd.json_normalize(values).to_dict("records")[0]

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


def changed_causes(store: Store, old: Run, new: Run) -> pd.DataFrame:
    """Each file, earlier quarter, setting and code that differs between two baselines."""
    data = changed_data(store, old, new).assign(cause="data")
    others = _settings(old, new).set_axis(["item", "before", "after"], axis=1)
    idle = ("report.", "schedule.") + ("libraries",) * (not old.libraries)  # format 1 names none
    others = others.loc[[not name.startswith(idle) for name in others["item"]]]
    is_code = [name.startswith(("code_version", "libraries")) for name in others["item"]]
    return pd.concat([data, others.assign(cause=np.where(is_code, "code", "settings"))])


def moved_figures(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The cells that differ between two tables of results, as text.

    A figure that is new for all banks has not moved. Reasons may quote a loan, and are left out.
    """
    one, other = old.set_index("bank_id").align(new.set_index("bank_id"), axis=0)
    rows = []
    for name in one.columns.intersection(other.columns).drop(_NO_FIGURES, errors="ignore"):
        a, b = one[name], other[name]
        if a.isna().all() and name not in ("utilisation", "light"):
            continue
        same = (a == b).fillna(False) | (a.isna() & b.isna())
        if a.dtype.kind == b.dtype.kind == "f":
            same |= np.isclose(a, b, rtol=_SAME, atol=_SAME)
        rows += [(bank, name, _text(a[bank]), _text(b[bank])) for bank in same.index[~same]]
    rows.sort(key=lambda row: row[0])
    return pd.DataFrame(rows, columns=["bank_id", "item", "before", "after"], dtype="str")


def _text(value: Any) -> str | None:
    return None if pd.isna(value) else str(value)


def differing_rows(*sides: tuple[Store, Run]) -> dict[str, int]:
    """For each view in which two runs differ, the number of rows that do."""
    counts = {}
    releases = {run.code_version.partition("+")[0] for _, run in sides}
    older = len(releases) > 1 or not sides[0][1].libraries
    for view, columns in computed_views(sides[1][0]).items():
        one, other = (comparable_rows(store, run, view, columns) for store, run in sides)
        if older:  # an earlier release lacks the figures that came later
            if not (known := [name for name in columns if one[name].notna().any()]):
                continue
            one, other = (comparable_rows(store, run, view, known) for store, run in sides)
            if kind := _EXTENDED.get(view):
                other = other[other[kind].isin(one[kind])].reset_index(drop=True)
                one, other = (t.drop(columns="position", errors="ignore") for t in (one, other))
        if len(one) != len(other):
            counts[view] = max(len(one), len(other))
            continue
        same = (one == other) | (one.isna() & other.isna())
        for name in one.select_dtypes("float"):
            same[name] |= np.isclose(one[name], other[name], rtol=_SAME, atol=_SAME)
        if count := int((~same.all(axis=1)).sum()):
            counts[view] = count
    return counts
