"""Each bank's credit VaR against the loss that it realised in the following year."""

import pandas as pd

from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ..calibrate.preparation import RefusedInputError
from ..common.periods import in_windows, months_until_end, with_months
from .files import Evidence
from .results import Result

VIEWS = {"headline": "credit_var", "prudent": "prudent_credit_var"}
_LOSSES = ("quarter", "bank_id", "level", "loss", *VIEWS.values())
_EXCEEDANCES = ("view", "level", "quarter", "observations", "exceeded", "expected", "share")


def realised_losses(predicted: pd.DataFrame, losses: Evidence) -> Result:
    """`predicted` has a row for each quarter, bank and level, with the VaR of each of the `VIEWS`.

    A prediction is tested where the file covers all twelve months after its reporting date.
    """
    rows = with_months(losses.rows.astype({"period": "str", "bank_id": "str"}), None)
    rows = rows.sort_values(["bank_id", "start", "months"])
    _refuse_overlaps(rows, losses.file)
    windows = in_windows(rows, 3)
    years = windows.groupby(["bank_id", "window"], as_index=False)[["loss", "months"]].sum()
    ends = predicted.assign(window=months_until_end(predicted.quarter))
    table = ends.merge(years[years.months == 12], on=["bank_id", "window"])
    used = windows.merge(table[["bank_id", "window"]].drop_duplicates()).line
    table = table[list(_LOSSES)].astype({"loss": float})
    counts = []
    for view, column in VIEWS.items():
        exceeded = (table.loss > table[column]).astype("boolean").mask(table[column].isna())
        table[f"{view}_exceeded"] = exceeded
        known = table.assign(exceeded=exceeded).dropna(subset="exceeded")
        for level, own in known.groupby("level"):
            for quarter, part in [("all", own), *own.groupby("quarter")]:
                size, count = len(part), int(part.exceeded.sum())
                expected = round(size * (1 - float(str(level))), 9)
                counts.append((view, level, quarter, size, count, expected, count / size))
    tables = {"losses": table, "exceedances": pd.DataFrame(counts, columns=list(_EXCEEDANCES))}
    return Result(tables, _unused(rows[~rows.line.isin(used)], predicted, losses.file))


def _refuse_overlaps(rows: pd.DataFrame, file: str) -> None:
    reached = (
        (rows.start + rows.months).groupby(rows.bank_id).cummax().groupby(rows.bank_id).shift()
    )
    if len(twice := rows[rows.start < reached]):
        first = twice.iloc[0]
        message = Message("overlapping-periods.losses", period=first.period)
        raise RefusedInputError([Finding.of("error", message, "", file, int(first.line), "period")])


def _unused(rows: pd.DataFrame, predicted: pd.DataFrame, file: str) -> list[Finding]:
    unknown = ~rows.bank_id.isin(predicted.bank_id)
    strays = rows[unknown].sort_values("line").drop_duplicates("bank_id")
    findings = [
        Finding.of("warning", Message("unknown-bank.stored"), bank_id, file, line)
        for bank_id, line in zip(strays.bank_id, strays.line, strict=True)
    ]
    if len(rest := rows[~unknown]):
        message = Message("losses-unused", n=len(rest))
        findings.append(Finding.of("note", message, "", file, int(rest.line.min())))
    return findings
