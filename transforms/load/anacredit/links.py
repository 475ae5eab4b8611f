"""Records that the joins would pass over, leaving a blank where the bank gave a figure."""

import numpy as np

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
from .frames import Frame, latest
from .records import Records, of_day


def check_links(records: Records, debtors: Frame, day: float) -> None:
    instruments = records.all(FINANCIAL)["instrument"]
    parties = np.concatenate([records.all(d)["obligor_id"] for d in (ROLES, COUNTERPARTIES)])
    for dataset, known, link, lacking in (
        (ALLOCATIONS, instruments, "instrument", "No financial record has this instrument"),
        (ACCOUNTING, instruments, "instrument", "No financial record has this instrument"),
        (LIABILITIES, debtors["key"], "key", "This party is no debtor of this instrument"),
        (RISKS, parties, "obligor_id", "This counterparty has no role and no reference record"),
        (DEFAULTS, parties, "obligor_id", "This counterparty has no role and no reference record"),
    ):
        if dataset not in records.attributes:
            continue
        given = records.all(dataset)
        current = of_day(given, day)
        if current.any():
            message = f"{lacking}, so the record was not used. Write the ids alike in all datasets."
            unlinked = current & given["ok"] & ~np.isin(given[link], known)
            records.flag(given, unlinked, "warning", "anacredit-link", message)
        elif len(given) and not dataset.standing:
            message = (
                f"The {dataset.name} dataset has records of other dates only, so what it gives "
                f"is blank. Send those of the reporting date."
            )
            records.flag(given, np.arange(len(given)) == 0, "warning", "anacredit-date", message)
    if DEFAULTS in records.attributes:
        _check_lapsed_defaults(records, debtors, day)


def _check_lapsed_defaults(records: Records, debtors: Frame, day: float) -> None:
    given = records.all(DEFAULTS)
    given = given.where(given["date"] <= day)
    lapsed = latest(given, given["obligor_id"]) & (given["date"] < day) & (given["in_default"] == 1)
    message = (
        "This debtor was in default and has no record of the reporting date, so that default does "
        "not count. Send its status of that date."
    )
    lapsed &= np.isin(given["obligor_id"], debtors["obligor_id"])
    records.flag(given, lapsed, "warning", "anacredit-date", message)
