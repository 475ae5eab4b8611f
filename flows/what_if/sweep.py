"""Vary one key of a scenario, and find where each bank turns amber and red."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ...data.errors import TragkraftError
from ...data.scenario import Scenario
from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.settings.base import validated
from ...transforms.what_if import Wanted
from .answers import Baseline, Effort, Reply, known_banks

_INTERVALS, _MOST_VALUES = 10, 200
_TURNS = {"amber": ("amber", "red"), "red": ("red",)}


def sweep(
    baseline: Baseline,
    scenario: Scenario,
    key: str,
    values: Iterable[float],
    bank_ids: Iterable[str] | None,
    prudent: bool,
    effort: Effort,
) -> Reply:
    """For each bank the first of the `values` that turn it amber and red, and each utilisation."""
    steps = list(dict.fromkeys(map(float, values)))
    if not steps:
        raise TragkraftError("A sweep needs at least one value.")
    scenarios = [with_value(scenario, key, value) for value in steps]
    asked, wanted = known_banks(baseline.banks, bank_ids), Wanted(rungs=False, prudent=prudent)
    found = baseline.figures(scenarios, asked, wanted, effort)
    before, tables, findings = found.before, found.after, found.findings
    columns = {"name": before["name"], "status_baseline": before["status"]}
    improving = pd.Series(False, before.index)
    for view in ("", "prudent_")[: 1 + prudent]:
        lights = pd.concat([table[f"{view}light"] for table in tables], axis=1, keys=steps)
        columns[f"{view}light_baseline"] = before[f"{view}light"]
        columns[f"{view}utilisation_baseline"] = before[f"{view}utilisation"]
        for turn, colours in _TURNS.items():
            reached = lights.isin(colours)
            improving |= reached.iloc[:, 0] & ~reached.iloc[:, -1]
            columns[f"{view}{turn}_at"] = reached.idxmax(axis=1).where(reached.any(axis=1))
        for value, table in zip(steps, tables, strict=True):
            columns[f"{view}utilisation_at_{value:.12g}"] = table[f"{view}utilisation"]
    if improving.any():
        findings.append(Finding.of("warning", Message("sweep-improves", n=improving.sum())))
    return Reply(pd.DataFrame(columns).reset_index(), findings)


def with_value(scenario: Scenario, key: str, value: float) -> Scenario:
    """The scenario with one number replaced.

    `key` is that of a shock, as `pd_factor` or `variances.residual`. Where several shocks have it,
    the number of one comes first: `2.pd_factor`.
    """
    content = scenario.model_dump(exclude_none=True)
    number, _, rest = key.partition(".")
    name, _, entry = (rest if number.isdecimal() else key).partition(".")
    places = [str(place) for place, shock in enumerate(content["shock"], 1) if name in shock]
    chosen = [place for place in places if place == number or not number.isdecimal()]
    if len(chosen) > 1:
        raise TragkraftError(f"Several shocks have {name}. Name one, as in {chosen[0]}.{key}.")
    shock = content["shock"][int(chosen[0]) - 1] if chosen else {}
    holder, slot = (shock.get(name), entry) if entry else (shock, name)
    if not isinstance(holder, dict) or type(holder.get(slot)) not in (int, float):
        raise TragkraftError(f"The scenario has no number {key} to vary. Add it to a shock first.")
    holder[slot] = value
    return validated(content, Scenario, "The sweep")


def parse_sweep(text: str) -> tuple[str, Sequence[float]]:
    """The key and values of `KEY=FROM:TO`, `KEY=FROM:TO:STEP` or `KEY=A,B,C`."""
    key, _, span = (part.strip() for part in text.partition("="))
    try:
        numbers = [float(word) for word in span.split(":" if ":" in span else ",")]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)) or (":" in span and len(numbers) > 3):
        raise TragkraftError(
            f"The sweep {text!r} cannot be read. Write it as pd_factor=1:3, with a step as "
            "pd_factor=1:3:0.25, or as a list: pd_factor=1,2,4."
        )
    if ":" not in span:
        return key, numbers
    first, last, *given = numbers
    usual = 1 if key.endswith("downgrade") else (last - first) / _INTERVALS or 1
    step = math.copysign(given[0] if given else usual, last - first)
    if not step or (last - first) / step > _MOST_VALUES:
        raise TragkraftError(f"The sweep {text!r} has over {_MOST_VALUES} steps. Take larger ones.")
    inner = first + step * np.arange(math.ceil((last - first) / step - 1e-9))
    return key, [*(inner.round(10) + 0.0).tolist(), last]
