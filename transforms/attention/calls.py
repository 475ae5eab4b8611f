"""The list: each bank's call, its place, and its weightiest reasons."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ...data.schema.attention import CALLS, ROUTINE
from ...data.schema.findings import Finding
from ...data.settings import Settings
from ...engine.warning import WarningModel
from .gaps import Bank, gap_reasons
from .reasons import FINDINGS, CallReason, Cause, Facts, reasons
from .score import deviations, references, score_figures

MOST_REASONS = 3


def calls(
    banks: pd.DataFrame,
    warnings: Mapping[str, Mapping[str, str]],
    model: WarningModel,
    settings: Settings,
    earlier: Mapping[str, Bank],
) -> pd.DataFrame:
    """The list's columns for these rows of `banks`. `warnings` are wordings by bank and rule.

    `earlier` are the rows of the run before, by bank id.
    """
    scores, causes = _scores(banks, model)
    banks = banks.assign(warning_score=scores)
    rows = banks.to_dict("index")
    gaps = gap_reasons(list(rows.values()), earlier)
    chosen = [
        _weightiest(
            reasons(
                Facts(bank, causes.get(row, []), warnings.get(bank["bank_id"], {}), settings), own
            )
        )
        for (row, bank), own in zip(rows.items(), gaps, strict=True)
    ]
    table = banks[["warning_score"]].assign(
        attention=[own[0].call if own else ROUTINE for own in chosen],
        earlier_attention=pd.array(
            [earlier[b]["attention"] if b in earlier else None for b in banks.bank_id], "str"
        ),
        reasons=["; ".join(str(reason.message) for reason in own) for own in chosen],
        reasons_wording=[
            json.dumps([json.loads(reason.message.wording) for reason in own], ensure_ascii=False)
            for own in chosen
        ],
    )
    # What is not known comes first, so that it never looks safe.
    keys = pd.DataFrame(
        {
            "call": table.attention.map(CALLS.index),
            "sound": ["breach" not in warnings.get(bank_id, {}) for bank_id in banks.bank_id],
            "score": -banks.warning_score,
            "utilisation": -banks.utilisation,
            "bank_id": banks.bank_id,
        }
    )
    order = keys.sort_values(list(keys.columns), na_position="first").index
    return table.assign(priority=pd.Series(range(1, len(order) + 1), order))


def inherited(earlier: Mapping[str, Bank], successors: Mapping[str, str]) -> dict[str, Bank]:
    """The `earlier` rows, in which a new id has that of the most urgent bank that it succeeds."""
    gone = sorted(earlier.keys() & successors.keys())
    gone.sort(key=lambda bank_id: CALLS.index(earlier[bank_id]["attention"] or ROUTINE))
    return {successors[bank_id]: earlier[bank_id] for bank_id in reversed(gone)} | dict(earlier)


def warnings_by_bank(stored: pd.DataFrame, others: Iterable[Finding]) -> dict[str, dict[str, str]]:
    """The wording of a warning of each rule that is a reason, from rows of findings and others."""
    own = stored[stored.rule.isin(FINDINGS)].to_dict("records")
    rows: list[Mapping[Any, Any]] = [*own, *map(vars, others)]
    warnings: dict[str, dict[str, str]] = {}
    for row in sorted(rows, key=lambda row: row["wording"]):
        if row["severity"] == "warning" and row["rule"] in FINDINGS:
            warnings.setdefault(row["bank_id"], {}).setdefault(row["rule"], row["wording"])
    return warnings


def _weightiest(found: list[CallReason]) -> list[CallReason]:
    return sorted(found, key=lambda reason: CALLS.index(reason.call))[:MOST_REASONS]


def _scores(
    banks: pd.DataFrame, model: WarningModel
) -> tuple["pd.Series[float]", dict[object, list[Cause]]]:
    """The scores, and their causes by row."""
    worse, usual = deviations(banks, model), references(model)
    parts, figures = model.parts(worse.to_numpy()), score_figures(banks).loc[worse.index]
    names, usuals = list(usual.index), usual.tolist()
    causes = {
        row: [Cause(names[k], values[k], usuals[k], own[k]) for k in order]
        for row, values, own, order in zip(
            worse.index, figures.to_numpy(), worse.to_numpy(), (-parts).argsort(), strict=True
        )
    }
    return pd.Series(parts.sum(axis=1), worse.index), causes
