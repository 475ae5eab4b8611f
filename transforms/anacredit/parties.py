"""Who owes an instrument, in what share, and whether the bank is its creditor."""

import pandas as pd

from .datasets import LIABILITIES, ROLES
from .records import Records, latest

_ROLES = {"1": "creditor", "2": "debtor", "3": "originator", "7": "servicer"}


def roles_of(records: Records, day: float) -> pd.DataFrame:
    """All role records up to a date. The `current` ones are an instrument's latest for a role."""
    roles = records.up_to(ROLES, day)
    roles = roles.assign(role=roles["role"].str.lower().replace(_ROLES))
    known = roles["role"].isin(_ROLES.values())
    message = (
        "This role is not known, so the record was not used. Write Creditor, Debtor, Originator "
        "or Servicer, or their codes 1, 2, 3 and 7."
    )
    records.flag(roles[~known], "warning", "anacredit-debtor", message)
    current = latest(roles, [*records.instrument_keys, "role"])
    return roles.assign(current=roles.index.isin(current.index))


def debtors_of(records: Records, roles: pd.DataFrame, day: float) -> pd.DataFrame:
    """Each instrument's debtors, with shares that sum to 1: by joint liability, else equal."""
    keys = records.instrument_keys
    pairs = [*keys, "obligor_id"]
    debtors = (
        roles[roles["role"] == "debtor"].sort_values("date").drop_duplicates(pairs, keep="last")
    )
    liabilities = records.at(LIABILITIES, day)[[*pairs, "liability"]]
    debtors = debtors.merge(liabilities, "left", on=pairs)
    replaced = ~debtors["current"] & debtors["liability"].isna()
    message = (
        "Later records name other debtors for this instrument, so this one no longer counts. If "
        "it still owes, send its record again or give its joint liability."
    )
    records.flag(debtors[replaced], "warning", "anacredit-debtor", message)
    debtors = debtors[~replaced]
    liable = debtors.groupby(keys, dropna=False)["liability"]
    total, size = liable.transform("sum"), liable.transform("size")
    stated = (liable.transform("count") == size) & (total > 0)
    share = (debtors["liability"] / total).where(stated, 1 / size)
    for where, how in ((stated, "by their joint liabilities"), (~stated, "in equal parts")):
        message = f"The instrument has several debtors, and is split among them {how}."
        first = debtors[where & (size > 1)].drop_duplicates(keys)
        records.flag(first, "note", "anacredit-debtor", message)
    return debtors[pairs].assign(share=share)


def serviced_only(records: Records, roles: pd.DataFrame) -> pd.DataFrame:
    """The instruments that the observed agent services for other creditors."""
    keys = records.instrument_keys
    roles = roles[roles["current"]]
    own = roles["obligor_id"].isin(roles["agent"].dropna())
    creditor = roles["role"] == "creditor"
    facts = roles[keys].assign(
        services=own & (roles["role"] == "servicer"), lends=own & creditor, others=~own & creditor
    )
    facts = facts.groupby(keys, dropna=False).any().reset_index()
    return facts[facts["services"] & facts["others"] & ~facts["lends"]]
