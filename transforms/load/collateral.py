"""The types of protection, and how much of each lowers a large exposure (CRR Articles 399-403)."""

import re
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...data.quarter import Quarter
from ...data.schema.messages import Message
from .reading.arrays import distinct, filled
from .reading.report import CheckedRows, Floats, Integers, Mask
from .reading.table import Values
from .reading.text import read_grades

# Securities, shares and life policies are UNKNOWN too: it takes their issuer and terms to tell.
UNSTATED, UNKNOWN, GUARANTEE, CASH, PROPERTY, INELIGIBLE = range(6)
# Spaces and signs, and a code before its label. What joins two digits stays, as in "1.3".
_DECOR = re.compile(r"^\d+\W+(?=[a-z])|(?<!\d)[\W_]|[\W_](?!\d)")
# AnaCredit's codes, and words in English and German.
_SPELLINGS = {
    GUARANTEE: r"4|5|.*(gu?arant|derivat|b(ü|ue)rgschaft|surety).*",
    CASH: r"13|15|gold|cash(collateral)?|(cash|currencyand)?deposits?|bar(geld|sicherheit)|"
    r"(bar|spar|bargeldund)?einlagen?|sparbuch",
    PROPERTY: r"8|9|10|(residential|commercial|immovable)?(realestate|property|mortgage)"
    r"(collateral)?|offices(andcommercialpremises)?|[rc]re|\w*immobilie\w*|hypothek|grundschuld",
    INELIGIBLE: r"3|7|16|17|other(protection)?|(other)?physical\w*|machine\w*|equipment|vehicles?|"
    r"inventory|ships?|aircraft|loans|(trade)?receivables|maschine\w*|fahrzeuge?|vorräte|"
    r"forderung\w*|zession|sonstige\w*",
}


def protection_kinds(types: pa.Array) -> Integers:
    """What each stated type of protection is."""
    names, places = distinct(read_grades(types))
    words = (_DECOR.sub("", normalize("NFKC", name).lower()) for name in names)
    kinds = [
        next((kind for kind, known in _SPELLINGS.items() if re.fullmatch(known, word)), UNKNOWN)
        for word in words
    ]
    return np.array([*kinds, UNSTATED])[places]


def property_share(year: float) -> float:
    """The share of a property's value that Article 402 allows. The third CRR raised it."""
    return 0.5 if year < 2025 else 0.55


def eligible_part(kind: Integers, pledged: Floats, property_limit: Floats) -> Floats:
    """Cash and gold count in full, and a property up to its limit."""
    limited = np.clip(property_limit, 0, pledged)
    return np.select([kind == CASH, kind == PROPERTY], [pledged, limited], 0.0)


def sorted_protection(values: Values, quarter: Quarter | None, rows: CheckedRows) -> Values:
    """A plain extract's protection, in the form that AnaCredit's datasets give.

    `collateral` becomes all protection that counts, and the other amounts are parts of it.
    """
    if not any(filled(values[n]).any() for n in ("collateral_type", "guaranteed", "guarantor_id")):
        return {}
    collateral, stated, value, eligible, unknown = (
        np.asarray(values[name])
        for name in (
            *("collateral", "guaranteed", "property_value"),
            *("eligible_collateral", "unknown_collateral"),
        )
    )
    kind = protection_kinds(values["collateral_type"])
    of_property = property_share(quarter.reporting_date.year if quarter else np.inf)
    pledged = np.nan_to_num(collateral)
    named = filled(values["guarantor_id"])
    # Collateral that is not said to be an asset may include the guarantee, so it counts once.
    included = np.isin(kind, (UNSTATED, GUARANTEE))
    whole = (kind == GUARANTEE) | (included & named & np.isnan(eligible))
    promised = np.where(np.isnan(stated), pledged * whole, stated)
    for where, column, key in (
        (named & (promised == 0) & (stated != 0), "guaranteed", "amount"),
        (included & (pledged > 0) & (pledged < promised), "collateral", "beyond"),
        (void := _from_within(values) & (promised > 0), "guarantor_id", "own-group"),
    ):
        rows.flag(where, "warning", column, Message(f"guarantee.{key}"))
    assets = np.maximum(pledged - promised * included, 0)
    promised = promised * ~void
    unsorted = assets * np.isin(kind, (UNSTATED, UNKNOWN, GUARANTEE)) * np.isnan(eligible)
    by_type = eligible_part(kind, assets, of_property * np.where(np.isnan(value), assets, value))
    amounts = {
        "collateral": np.where((promised > 0) | (pledged > 0), assets + promised, collateral),
        "guaranteed": promised,
        "eligible_collateral": np.fmin(np.where(np.isnan(eligible), by_type, eligible), assets),
        "unknown_collateral": np.where(np.isnan(unknown), unsorted, unknown),
    }
    return {name: pa.array(amount, from_pandas=True) for name, amount in amounts.items()}


def _from_within(values: Values) -> Mask:
    """The rows whose guarantor is in the group of their debtor, or of one who owes with it."""
    client = pc.coalesce(values["group_id"], values["obligor_id"]).to_pylist()
    guarantor = pc.coalesce(values["guarantor_group_id"], values["guarantor_id"]).to_pylist()
    joint = pc.if_else(pc.greater(values["joint_liability"], 0), values["facility_id"], None)
    debts = [debt or row for row, debt in enumerate(joint.to_pylist())]
    owing = set(zip(debts, client, strict=True))
    return np.array([pair in owing for pair in zip(debts, guarantor, strict=True)], bool)
