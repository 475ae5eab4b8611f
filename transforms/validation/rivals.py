"""The paper's score beside other ways to rank the same banks."""

from itertools import permutations

import pandas as pd

from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...engine.validation import accuracy_difference, accuracy_profile
from .results import Result, figures_of

RIVALS = ("utilisation", "prudent_utilisation", "texas_ratio", "leverage")
_PAPER = "paper"
_GAIN = ("difference", "lower", "upper")


def rival_rankings(counted: pd.DataFrame) -> Result:
    """Each ranking's accuracy ratio, and its paired difference from each of the others.

    All are judged on the bank quarters that have every figure, or the samples would decide. A
    figure that no run has, as in a store of format 1, is left out instead.
    """
    scores = counted.rename(columns={"score": _PAPER})
    names = [name for name in (_PAPER, *RIVALS) if scores[name].notna().any() or scores.empty]
    rows = scores.dropna(subset=names)
    findings = []
    if absent := [name for name in RIVALS if name not in names]:
        findings.append(Finding.of("warning", Message("ranking-left-out", names=absent)))
    if len(rows) < len(scores):
        message = Message("ranking-left-out.rows", n=len(scores) - len(rows), total=len(scores))
        findings.append(Finding.of("note", message))
    if old := sorted(set(rows.quarter[rows.prudent_utilisation.isna()])):
        findings.append(Finding.of("warning", Message("other-light", quarters=old)))
    banks = rows.bank_id.to_numpy(str)
    sizes = {"observations": len(rows), "problem_banks": rows.bank_id[rows.problem].nunique()}
    table = {
        name: {"ranking": name, **sizes}
        | figures_of(
            accuracy_profile(rows[name], rows.problem, banks=banks),
            ("accuracy_ratio", "lower", "upper"),
        )
        for name in names
    }
    for name, other in permutations(names, 2):
        gain = accuracy_difference(rows[name], rows[other], rows.problem, banks=banks)
        figures = figures_of(gain, _GAIN)
        table[name] |= {f"{figure}_over_{other}": figures[figure] for figure in _GAIN}
    columns = [
        *("ranking", *sizes, "accuracy_ratio", "lower", "upper"),
        *(f"{figure}_over_{other}" for other in (_PAPER, *RIVALS) for figure in _GAIN),
        "note",
    ]
    return Result({"rankings": pd.DataFrame(list(table.values()), columns=columns)}, findings)
