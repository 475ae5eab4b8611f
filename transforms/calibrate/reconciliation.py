"""Each extract's total against what else is known: the bank's returns and its last quarter.

A misread shows here whatever its cause. The reader has held it against its own total row.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ...data.schema.findings import Finding, Severity, errors_among
from ...data.schema.messages import Message
from ...data.settings import Settings
from ...data.store.inputs import StoredInputs
from .inputs import bucket_volume

# Reports are rounded and dated differently, so a register may be this much above the books.
_ROUNDING = 1.02
_Totals = Mapping[Any, Any]


def totals(inputs: StoredInputs) -> pd.DataFrame:
    """Each bank's amounts that a misread would change, as the store's `earlier_totals`."""
    banks, small = inputs.tables["banks"], inputs.tables["small_loans"]
    volumes = pd.Series(map(bucket_volume, small.to_dict("records")), small.bank_id, dtype=float)
    extracts = inputs.extracts.set_index("bank_id")
    return banks[["bank_id", "total_loans", "total_assets"]].assign(
        quarter=str(inputs.quarter),
        register=banks.bank_id.map(extracts.amount_used).astype(float),
        loans=banks.bank_id.map(extracts.rows_used).astype(float),
        capital=banks.excess_equity + banks.minimum_capital,
        small_loans=banks.bank_id.map(volumes.groupby(level=0).sum()).astype(float),
    )


def reconciliation(inputs: StoredInputs, earlier: pd.DataFrame) -> pd.DataFrame:
    """Each extract's rows and amounts, beside the totals that they are held against."""
    own = inputs.extracts.filter(regex="^(bank_id|rows_|amount_)")
    last = _last(earlier)[["bank_id", "quarter", "loans", "register"]]
    last.columns = ["bank_id", "last_quarter", "last_rows", "last_amount"]
    returns = inputs.tables["banks"][["bank_id", "total_loans"]]
    return own.merge(returns, how="left").merge(last, how="left")


def _last(earlier: pd.DataFrame) -> pd.DataFrame:
    """Each bank's totals in the last quarter in which it had an extract."""
    return earlier.dropna(subset="register").drop_duplicates("bank_id", keep="last")


def against_returns(inputs: StoredInputs, settings: Settings) -> Iterator[Finding]:
    """An extract is a part of the bank's loans, and more than a thousandth of them."""
    known, file = inputs.extracts.set_index("bank_id").amount_used, inputs.file_name("banks")
    for row in inputs.tables["banks"].to_dict("records"):
        bank_id, total = row["bank_id"], row["total_loans"]
        register, most = float(known.get(bank_id, math.nan)), _ROUNDING * total
        if register > most or 0 < 1000 * register <= most:
            fatal = register >= settings.checks.jump_error * total > 0
            key = f"register-{'above' if register > most else 'below'}-balance-sheet"
            message = Message(key, extract=register, total=total)
            severity: Severity = "error" if fatal else "warning"
            yield Finding.of(severity, message, bank_id, file, row["line"], "total_loans")


def against_earlier(
    inputs: StoredInputs, settings: Settings, earlier: pd.DataFrame
) -> Iterator[Finding]:
    """Of the banks with an extract, against the last quarter in which each had one."""
    options, extracts = settings.checks, inputs.extracts
    files = dict(zip(extracts.bank_id, extracts.file, strict=True))
    refused = {error.bank_id for error in errors_among(inputs.findings)}
    last = {row["bank_id"]: row for row in _last(earlier).to_dict("records")}
    booked, small_file = set(inputs.tables["loan_book"].bank_id), inputs.file_name("small_loans")
    for now in totals(inputs).dropna(subset="register").to_dict("records"):
        if (bank_id := now["bank_id"]) not in last or bank_id in refused:
            continue
        before, quarter = last[bank_id], last[bank_id]["quarter"]
        if before["small_loans"] > 0 and math.isnan(now["small_loans"]) and bank_id not in booked:
            message = Message("small-loans-missing", old=before["small_loans"], quarter=quarter)
            yield Finding.of("error", message, bank_id, small_file)
        for key, name, file in (
            ("jump.extract", "register", files[bank_id]),
            ("jump.capital", "capital", inputs.file_name("banks")),
            ("jump.small-loans", "small_loans", small_file),
        ):
            new, old = now[name], before[name]
            if not (old > 0 and new >= 0):
                continue
            jump = max(new / old, old / new) if new else options.jump_warning
            if jump >= options.jump_warning:
                fatal = jump >= options.jump_error and bank_id not in options.accepted_jumps
                message = Message(key, old=old, quarter=quarter, new=new)
                if fatal:
                    message = Message("jump.refused", jump=message)
                yield Finding.of("error" if fatal else "warning", message, bank_id, file)
            elif name == "register" and _drifts(now, before, options.drift_warning):
                counts = {"old_loans": before["loans"], "new_loans": now["loans"]}
                message = Message("jump.drift", old=old, quarter=quarter, new=new, **counts)
                yield Finding.of("warning", message, bank_id, file)


def _drifts(now: _Totals, before: _Totals, factor: float) -> bool:
    """Whether the amount or the number of loans has moved far, and the returns have not.

    A book of few loans moves more by chance, so it is allowed more.
    """
    if not before["loans"] > 0 < now["loans"]:
        return False
    allowed = math.log(factor) + 0.5 / math.sqrt(min(now["loans"], before["loans"]))
    known = before["total_loans"] > 0 < now["total_loans"]
    returns = math.log(now["total_loans"] / before["total_loans"]) if known else 0.0
    moves = (math.log(now[name] / before[name]) for name in ("register", "loans"))
    return any(min(abs(move), abs(move - returns)) > allowed for move in moves)
