"""What moves when a quarter's run is replaced, and whether data, settings or code moved it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..data.errors import BUGS, TragkraftError
from ..data.scratch import scratch_folder
from ..data.store import Store, open_store
from ..data.store.reporting.stamps import run_sources
from ..data.store.runs import Run
from ..engine.errors import ModelError
from ..reports.exports.differences import changed_causes, moved_figures
from ..reports.exports.tables import results_table
from .runtime.progress import counted, log
from .stages.calibrate import plan_of
from .stages.context import Context, Plan

Compute = Callable[[Context, Plan], Run]
_HEADLINE = ("status", "attention", "light", "utilisation")
_LINES = 12


def restatement(context: Context, old: Run, new: Run, compute: Compute) -> pd.DataFrame:
    """A row for each cause that differs between two baselines, and for each figure that moved.

    Where several kinds of cause differ, runs with only some of them tell which moved what.
    """
    with open_store(context.store) as store:
        causes = changed_causes(store, old, new)
        first, last = results_table(store, old), results_table(store, new)
        kinds = [kind for kind in ("code", "settings", "data") if kind in set(causes.cause)]
        between = _plans_between(store, old, new, kinds)
    moved = moved_figures(first, last)
    moved["cause"] = " or ".join(kinds)
    if between and len(moved):
        log.info("%s: telling apart what %s moved", new.quarter, " and ".join(kinds))
        # Old settings may not fit today's rows. The causes are then named together.
        with suppress(TragkraftError, ModelError, *BUGS):
            tables = [first, *_trials(context, between, compute), last]
            steps = [
                set(zip(step.bank_id, step["item"], strict=True))
                for step in map(moved_figures, tables, tables[1:])
            ]
            moved["cause"] = [
                " and ".join(kind for kind, step in zip(kinds, steps, strict=True) if key in step)
                or " or ".join(kinds)
                for key in zip(moved.bank_id, moved["item"], strict=True)
            ]
    return pd.concat([causes, moved], ignore_index=True)[moved.columns]


def announce(old: Run, new: Run, rows: pd.DataFrame, out: Path) -> None:
    """Say in the log what a restatement has moved."""
    causes, moved = rows[rows.bank_id.isna()], rows.dropna(subset="bank_id")
    banks, change = moved.bank_id.nunique(), f"from run {old.run_id} to {new.run_id}"
    lines = [
        f"Warning: {new.quarter} is restated, {change}. {counted(banks, 'banks')} moved."
        if banks
        else f"{new.quarter} goes {change}. No figure of results.csv moved."
    ]
    for kind, items in causes.groupby("cause")["item"]:
        more = f", and {len(items) - 3} more" if len(items) > 3 else ""
        lines.append(f"Changed {kind}: {', '.join(items[:3])}{more}")
    for row in headlines(moved)[:_LINES].to_dict("records"):
        lines.append("{bank_id}: {item} {before} to {after}, by {cause}".format_map(row))
    log.warning("%s", "\n  ".join([*lines, f"{out / 'restatements.csv'} has the details."]))


def headlines(moved: pd.DataFrame) -> pd.DataFrame:
    """The main figures among those that moved, the gravest first, as a person reads them."""
    shown = pd.concat([moved[moved["item"] == item] for item in _HEADLINE])
    shares = shown["item"] == "utilisation"
    for side in ("before", "after"):
        shown.loc[shares, side] = [
            f"{float(text):.1%}" if isinstance(text, str) else "none"
            for text in shown[side][shares]
        ]
    return shown.fillna("none")


def _plans_between(store: Store, old: Run, new: Run, kinds: list[str]) -> list[Plan]:
    """The way from the old run to the new one: today's code first, then settings, then data."""
    plan = plan_of(store, old.run_id)
    today = run_sources(store, new)  # an unchanged file, as today's code reads it
    sources = (today.get(file, key) for file, key in run_sources(store, old).items())
    plan = replace(plan, source_ids=tuple(sources), diagnostics=new.diagnostics)
    after = {"code": plan, "settings": replace(plan, settings=new.settings)}
    return [after[kind] for kind in kinds[:-1]]


def _trials(context: Context, plans: list[Plan], compute: Compute) -> Iterator[pd.DataFrame]:
    with scratch_folder(context.store.resolve().parent, "trial") as folder:
        for plan in plans:
            run = compute(replace(context, results=folder / "store"), plan)
            with open_store(folder / "store") as store:
                yield results_table(store, run)
