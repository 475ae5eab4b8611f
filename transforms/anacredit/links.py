"""Records that the joins would pass over, leaving a blank where the bank gave a figure."""

import pandas as pd

from .datasets import (
    ACCOUNTING,
    ALLOCATIONS,
    COUNTERPARTIES,
    DEFAULTS,
    FINANCIAL,
    LIABILITIES,
    RISKS,
    ROLES,
)
from .records import Records, latest


def among(records: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> "pd.Series[bool]":
    """Which records have their keys in another frame."""
    joined = records[keys].merge(others[keys].drop_duplicates(), "left", indicator=True)
    return (joined["_merge"] == "both").set_axis(records.index)


def check_links(records: Records, debtors: pd.DataFrame, day: float) -> None:
    keys, party = records.instrument_keys, ["obligor_id"]
    instruments = records.all(FINANCIAL)
    parties = pd.concat([records.all(dataset)[party] for dataset in (ROLES, COUNTERPARTIES)])
    for dataset, known, ids, lacking in (
        (ALLOCATIONS, instruments, keys, "No financial record has this instrument"),
        (ACCOUNTING, instruments, keys, "No financial record has this instrument"),
        (LIABILITIES, debtors, [*keys, *party], "This party is no debtor of this instrument"),
        (RISKS, parties, party, "This counterparty has no role and no reference record"),
        (DEFAULTS, parties, party, "This counterparty has no role and no reference record"),
    ):
        if dataset not in records.attributes:
            continue
        given = records.all(dataset)
        current = given[given["date"].fillna(day) == day]
        if len(current):
            message = f"{lacking}, so the record was not used. Write the ids alike in all datasets."
            unlinked = current[current["ok"] & ~among(current, known, ids)]
            records.flag(unlinked, "warning", "anacredit-link", message)
        elif len(given) and not dataset.standing:
            message = (
                f"The {dataset.name} dataset has records of other dates only, so what it gives "
                f"is blank. Send those of the reporting date."
            )
            records.flag(given[:1], "warning", "anacredit-date", message)
    if DEFAULTS in records.attributes:
        _check_lapsed_defaults(records, debtors, day)


def _check_lapsed_defaults(records: Records, debtors: pd.DataFrame, day: float) -> None:
    given = records.all(DEFAULTS)
    last = latest(given[given["date"] <= day], ["obligor_id"])
    lapsed = last[(last["date"] < day) & (last["in_default"] == 1)]
    message = (
        "This debtor was in default and has no record of the reporting date, so that default does "
        "not count. Send its status of that date."
    )
    lapsed = lapsed[lapsed["obligor_id"].isin(debtors["obligor_id"])]
    records.flag(lapsed, "warning", "anacredit-date", message)
