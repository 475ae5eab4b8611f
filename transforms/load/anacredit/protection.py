"""What the protections received are worth to each instrument."""

import numpy as np

from ....data.schema.messages import Message
from ..reading.report import Floats, Integers, Mask
from .datasets import ALLOCATIONS, DEFAULTS, FINANCIAL, PROTECTIONS, PROVIDERS, RISKS
from .frames import BLANK, Frame, largest, latest, sums
from .records import Records

# Credit derivatives and financial guarantees are only a promise. Any other type is an asset.
_PROMISES = ("4", "5")
_PROMISE_WORDS = ("guarantee", "derivative", "garantie", "bürgschaft", "derivat")


def collateral_of(records: Records, debtors: Frame, day: float) -> Floats:
    """The value allocated to each instrument. A protection covers no more than it is worth."""
    protections, shares = records.at(PROTECTIONS, day), records.at(ALLOCATIONS, day)
    protection, count = shares["protection"], records.count("protection")
    value = largest(protections["protection_value"], protections["protection"], count)[protection]
    allocated = sums(shares["collateral"], protection, count)[protection]
    excessive = allocated > value + 1
    records.flag(shares, excessive, "warning", Message("anacredit-protection"))
    scale = np.divide(value, allocated, out=np.ones(len(shares)), where=excessive)
    if PROVIDERS in records.attributes:
        void = _void(records, shares, protections, debtors, day)
        message = Message("anacredit-protection.defaulted")
        records.flag(shares, void & (shares["collateral"] > 0), "warning", message)
        scale[void] = 0
    return sums(shares["collateral"] * scale, shares["instrument"], records.instrument_count)


def _void(records: Records, shares: Frame, protections: Frame, debtors: Frame, day: float) -> Mask:
    """The allocations of a guarantee whose providers are all in default.

    A protection of no stated type counts as a guarantee, unless the debtor itself provides it.
    """
    providers, count = records.up_to(PROVIDERS, day), records.count("protection")
    providers = providers.where(
        latest(providers, providers["key"]) & (providers["provider"] != BLANK)
    )
    failed = np.isin(providers["provider"], _in_default(records, debtors, day))
    void = np.setdiff1d(providers["protection"][failed], providers["protection"][~failed])
    types = (text.lower() for text in records.spellings("protection_type").to_pylist())
    promises = [t in _PROMISES or any(word in t for word in _PROMISE_WORDS) for t in types]
    # 1 for a promise, 0 for an asset, and NaN where no type is stated.
    typed = np.array([*promises, np.nan], float)[protections["protection_type"]]
    promise = largest(typed, protections["protection"], count)[shares["protection"]]
    parties = records.count("obligor_id")
    provider = largest(providers["provider"].astype(float), providers["protection"], count)
    pairs = shares["instrument"] * parties + provider[shares["protection"]]
    own = np.isin(pairs, debtors["instrument"] * parties + debtors["obligor_id"])
    found: Mask = np.isin(shares["protection"], void) & ((promise == 1) | np.isnan(promise) & ~own)
    return found


def _in_default(records: Records, debtors: Frame, day: float) -> Integers:
    """The counterparties in default: by status, by a PD of 1, or with a defaulted instrument."""
    statuses, risks = records.up_to(DEFAULTS, day), records.up_to(RISKS, day)
    financial = records.up_to(FINANCIAL, day)
    failing = np.isin(debtors["instrument"], financial["instrument"][financial["defaulted"] == 1])
    return np.concatenate(
        [
            statuses["obligor_id"][statuses["in_default"] == 1],
            risks["obligor_id"][risks["pd"] == 1],
            debtors["obligor_id"][failing],
        ]
    )
