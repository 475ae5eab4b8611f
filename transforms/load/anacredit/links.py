"""Records that the joins would pass over, leaving a blank where the bank gave a figure."""

import numpy as np

from ....data.schema.messages import Message
from .datasets import (
    ACCOUNTING,
    ALLOCATIONS,
    COUNTERPARTIES,
    DEFAULTS,
    FINANCIAL,
    LIABILITIES,
    PROVIDERS,
    RISKS,
    ROLES,
)
from .frames import Frame, latest
from .records import Records, of_day


def check_links(records: Records, debtors: Frame, day: float) -> None:
    """Warn of records that match nothing, or are all of other dates than `day`."""
    instruments = records.all(FINANCIAL)["instrument"]
    parties = np.concatenate([records.all(d)["obligor_id"] for d in (ROLES, COUNTERPARTIES)])
    parties = np.r_[parties, records.all(PROVIDERS)["provider"]]
    for dataset, known, link, lacking in (
        (ALLOCATIONS, instruments, "instrument", "instrument"),
        (ACCOUNTING, instruments, "instrument", "instrument"),
        (LIABILITIES, debtors["key"], "key", "debtor"),
        (RISKS, parties, "obligor_id", "party"),
        (DEFAULTS, parties, "obligor_id", "party"),
    ):
        if dataset not in records.attributes:
            continue
        given = records.all(dataset)
        current = of_day(given, day)
        if current.any():
            unlinked = current & given["ok"] & ~np.isin(given[link], known)
            records.flag(given, unlinked, "warning", Message(f"anacredit-link.{lacking}"))
        elif len(given) and not dataset.standing:
            message = Message("anacredit-date.dataset", dataset=dataset.name)
            records.flag(given, np.arange(len(given)) == 0, "warning", message)
    if DEFAULTS in records.attributes:
        _check_lapsed_defaults(records, debtors, day)


def _check_lapsed_defaults(records: Records, debtors: Frame, day: float) -> None:
    given = records.all(DEFAULTS)
    given = given.where(given["ok"] & (given["date"] <= day))
    lapsed = latest(given, given["obligor_id"]) & (given["date"] < day) & (given["in_default"] == 1)
    lapsed &= np.isin(given["obligor_id"], debtors["obligor_id"])
    records.flag(given, lapsed, "warning", Message("anacredit-date.lapsed"))
