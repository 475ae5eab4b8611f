"""What the protections received are worth to each instrument, and who guarantees it."""

import numpy as np

from ....data.schema.messages import Message
from ..collateral import (
    GUARANTEE,
    UNKNOWN,
    UNSTATED,
    eligible_part,
    property_share,
    protection_kinds,
)
from ..reading.report import Floats, Integers, Mask
from .datasets import ALLOCATIONS, DEFAULTS, FINANCIAL, PROTECTIONS, PROVIDERS, RISKS
from .frames import BLANK, Frame, largest, latest, numbered, pairs, repeats, sums
from .records import Records

PROTECTED = ("collateral", "guaranteed", "eligible_collateral", "unknown_collateral")


def protection_of(
    records: Records, debtors: Frame, groups: Integers, day: float
) -> tuple[dict[str, Floats], Frame]:
    """The `PROTECTED` amounts of each instrument, and its guarantors, each with its `part`.

    A protection covers no more than it is worth. `groups` has each counterparty's, or a blank.
    """
    protections, shares = records.at(PROTECTIONS, day), records.at(ALLOCATIONS, day)
    protection, count = shares["protection"], records.count("protection")
    value = largest(protections["protection_value"], protections["protection"], count)[protection]
    allocated = sums(shares["collateral"], protection, count)[protection]
    excessive = allocated > value + 1
    records.flag(shares, excessive, "warning", Message("anacredit-protection"))
    amount = shares["collateral"] * np.divide(
        value, allocated, out=np.ones(len(shares)), where=excessive
    )
    kinds = protection_kinds(records.text(protections, "protection_type")).astype(float)
    kind = np.nan_to_num(largest(kinds, protections["protection"], count)[protection], nan=UNSTATED)
    shares = shares.assign(collateral=amount, kind=kind.astype(np.int64))
    void, row, guarantor = _guarantees(records, shares, debtors, groups, day)
    amount, guarantors = amount * ~void, np.bincount(row, minlength=len(shares))

    # A property's limit is what prior claims leave, shared among the instruments that it secures.
    limit = property_share(1970 + day / 365.25) * np.where(np.isnan(value), allocated, value)
    limit = (limit - np.nan_to_num(shares["prior_claims"])) * amount / np.fmax(allocated, 1e-9)
    unknown = np.isin(kind, (UNSTATED, UNKNOWN, GUARANTEE)) & (guarantors == 0)
    parts = amount, amount * (guarantors > 0), eligible_part(shares["kind"], amount, limit)
    totals = {
        name: sums(part, shares["instrument"], records.instrument_count)
        for name, part in zip(PROTECTED, (*parts, amount * unknown), strict=True)
    }

    instrument = shares["instrument"][row]
    pair = numbered(instrument, guarantor)
    promised, first = sums(amount[row] / guarantors[row], pair, len(pair))[pair], ~repeats(pair)
    part = promised / totals["guaranteed"][instrument]
    without = np.setdiff1d(np.arange(records.instrument_count), instrument)
    return totals, Frame(
        {
            "instrument": np.r_[instrument[first], without],
            "guarantor": np.r_[guarantor[first], np.full(len(without), BLANK)],
            "part": np.r_[part[first], np.ones(len(without))],
        }
    )


def _guarantees(
    records: Records, shares: Frame, debtors: Frame, groups: Integers, day: float
) -> tuple[Mask, Integers, Integers]:
    """The allocations whose guarantee is void, and the others' rows with each of their guarantors.

    A protection of no stated type counts as a guarantee, unless the debtor itself provides it.
    """
    providers = records.up_to(PROVIDERS, day)
    providers = providers.where(
        latest(providers, providers["key"]) & (providers["provider"] != BLANK)
    )
    row, found = pairs(shares["protection"], providers["protection"])
    provider, parties = providers["provider"][found], np.arange(len(groups))

    def owing(client: Integers) -> Mask:
        debts = debtors["instrument"] * len(groups) + client[debtors["obligor_id"]]
        return np.isin(shares["instrument"][row] * len(groups) + client[provider], debts)

    def among(chosen: Mask) -> Mask:
        return np.bincount(row[chosen], minlength=len(shares)) > 0

    untyped = (shares["kind"] == UNSTATED) & ~among(owing(parties))
    promise = (((shares["kind"] == GUARANTEE) | untyped) & (shares["collateral"] > 0))[row]
    sound = promise & ~np.isin(provider, _in_default(records, debtors, day))
    valid = sound & ~owing(np.where(groups == BLANK, parties, groups))
    void = among(promise) & ~among(valid)
    records.flag(shares, void & ~among(sound), "warning", Message("anacredit-protection.defaulted"))
    records.flag(shares, void & among(sound), "warning", Message("guarantee.own-group"))
    return void, row[valid], provider[valid]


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
