"""A bank's large exposures (CRR Articles 392 and 395), and its claims on other banks."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...data.errors import TragkraftError
from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.settings import Settings
from ...engine.arrays import Bools, Floats
from ..book.facilities import Facilities
from ..book.segments import segment_codes
from ..calibrate.inputs import BankInputs
from ..common.arrays import Strings, leaders, leading, ratio, sums, table_of
from ..load.nace import codes_within
from .assessment import Assessment
from .clients import ClientClaims, client_claims
from .section import Output

_INSTITUTION_EUROS = 150e6
_DIGITS = 12  # A share that is 25% on paper must not breach by its last bit.
_LISTED = 10  # of a bank without capital, to which every client is too large
# Property, the usual collateral, covers about half of a loan of its value. So from this multiple
# of the limit, collateral of unknown type will seldom be enough.
_LIKELY = 2
_SOVEREIGN = re.compile(r"(?i)(S[._ ]?)?(121|1311)(?!\d)|central.(bank|gov)|zentral(bank|staat)")
# The states whose central banks and governments have a risk weight of 0 (Article 114(4)).
_EEA = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK"


def interbank_claims(assessment: Assessment) -> Output:
    """The bank's claims on the other banks of the run."""
    loans, bank = assessment.book.facilities, assessment.bank
    return Output(tables={"interbank_claims": _claims(loans, bank)} if bank.institutions else {})


def large_exposures(assessment: Assessment) -> Output:
    """The table `large_exposures`, and warnings of the worst breach and the worst possible one."""
    bank, settings = assessment.bank, assessment.settings
    large = _large_exposures(client_claims(assessment.book.facilities), bank, settings)
    if without_capital := bank.record["tier1"] <= 0:
        large = large.sort_by([("limited_amount", "descending")])[:_LISTED]
    output = Output(tables={"large_exposures": large})
    breaches, possible = (large.filter(large[c]).to_pylist() for c in ("breach", "possible_breach"))
    messages = []
    if breaches and without_capital:
        client = _named(breaches[0], bank)
        messages.append(Message("large-exposure-breach.no-capital", client=client))
    elif breaches:
        messages.append(_worst("large-exposure-breach", breaches, "limited_share", bank))
        if any(row["institution"] for row in breaches) and not _institution_amount(settings):
            output.findings.append(Finding.of("note", Message("institution-limit-missing")))
    possible = [] if without_capital else possible
    if likely := [row for row in possible if row["possible_share"] > _LIKELY * row["limit_share"]]:
        messages.append(_worst("large-exposure-likely", likely, "possible_share", bank))
    elif possible:
        messages.append(_worst("large-exposure-possible", possible, "possible_share", bank))
    output.findings += [Finding.of("warning", message) for message in messages]
    return output


def _worst(key: str, rows: list[dict[str, Any]], share: str, bank: BankInputs) -> Message:
    row = max(rows, key=lambda row: row[share] - row["limit_share"])
    client = _named(row, bank)
    return Message(key, n=len(rows), client=client, share=row[share], limit=row["limit_share"])


def _named(row: dict[str, Any], bank: BankInputs) -> str:
    """A bank's report names no other supervised bank, so whatever may be one has only its id."""
    key, name = row["client_id"], row["name"]
    hidden = key in bank.institutions or (row["institution"] and row["kind"] == "group")
    return str(key) if hidden or name in (None, key) else f"{name} ({key})"


def _claims(loans: Facilities, bank: BankInputs) -> pa.Table:
    """What is drawn and not secured. A loan in default has had its loss already."""
    rows = _among(loans.obligor_id, bank.institutions) & ~loans.defaulted & ~loans.certain
    debtor, ids = pd.factorize(loans.obligor_id[rows])
    amounts = np.maximum(loans.exposure[rows] - loans.collateral[rows], 0)
    return table_of({"obligor_id": ids, "amount": sums(debtor, amounts, len(ids))})


def _large_exposures(claims: ClientClaims, bank: BankInputs, settings: Settings) -> pa.Table:
    options, tier1 = settings.large_exposures, bank.record["tier1"]
    amounts = sums(claims.client, claims.amount, 0)

    def of_tier1(amount: Floats) -> Floats:
        """Without capital, any amount is beyond every share."""
        return np.round(amount / tier1, _DIGITS) if tier1 > 0 else np.where(amount > 0, np.inf, 0)

    large = np.flatnonzero(of_tier1(amounts) >= options.large_from)
    large = large[np.argsort(-amounts[large], kind="stable")]
    claims = claims.take(np.flatnonzero(np.isin(claims.client, large)))
    client, size = pd.Index(large).get_indexer(pd.Index(claims.client)), len(large)

    def total(values: Floats, where: Bools) -> Floats:
        return np.maximum(sums(client, values * where, size), 0)

    sovereign = np.array([bool(code and _SOVEREIGN.match(code)) for code in claims.esa_code], bool)
    sovereign |= claims.nace == ("65.11" if settings.revision == "1.1" else "64.11")
    exempt, banking = _exempt(claims, sovereign, settings), options.institution_nace
    if banking is None:
        banking = (segment_codes(settings.revision)["banks"],)
    institution = _among(claims.obligor_id, bank.institutions)
    institution |= _among(claims.nace, _codes(banking, settings.revision)) & ~sovereign
    has_institution = sums(client, institution, size) > 0
    higher = min(ratio(_institution_amount(settings), tier1, 0.0), options.institution_limit)

    def limit_on(values: Floats) -> Floats:
        """An institution's higher limit holds while the rest of its group keeps the usual one."""
        others = of_tier1(total(values, ~exempt & ~institution))
        relieved = has_institution & (others <= options.limit)
        return np.where(relieved, max(higher, options.limit), options.limit).round(_DIGITS)

    unproven = claims.limited + claims.unknown
    limited, possible = total(claims.limited, ~exempt), total(unproven, ~exempt)
    breach = of_tier1(limited) > (limit := limit_on(claims.limited))
    # A group bears the name of its head where that is a client, else of its largest member.
    rank = np.where(claims.obligor_id == claims.group_id, np.inf, np.maximum(claims.amount, 0))
    leader, capital = claims.take(leaders(client, rank, size)), tier1 if tier1 > 0 else np.nan
    return table_of(
        {
            "client_id": np.where(leader.group_id != "", leader.group_id, leader.obligor_id),
            "kind": np.where(leader.group_id != "", "group", "obligor"),
            "name": [name or None for name in leading(client, rank, claims.name, size)],
            "amount": amounts[large],
            "share_of_tier1": amounts[large] / capital,
            "breach": breach,
            "exempt_amount": total(claims.amount, exempt),
            "limited_amount": limited,
            "limited_share": limited / capital,
            "limit_share": limit,
            "institution": has_institution,
            "guaranteed_amount": total(claims.amount, claims.as_guarantor),
            "unknown_collateral": total(claims.unknown, ~exempt),
            "possible_share": possible / capital,
            "possible_breach": ~breach & (of_tier1(possible) > limit_on(unproven)),
        }
    )


def _exempt(claims: ClientClaims, sovereign: Bools, settings: Settings) -> Bools:
    """What the settings name, and the central banks and governments of Article 400(1)(a)."""
    options, revision = settings.large_exposures, settings.revision
    exempt: Bools = (
        (sovereign & _among(claims.country, ("", settings.country, *_EEA.split())))
        | _among(claims.obligor_id, options.exempt_clients)
        | _among(claims.group_id, options.exempt_clients)
        | _among(claims.facility_type, options.exempt_facility_types)
        | _among(claims.nace, _codes(options.exempt_nace, revision))
    )
    return exempt


def _institution_amount(settings: Settings) -> float:
    """The amount up to which an institution may exceed the usual limit. 0 if it is unknown."""
    if (given := settings.large_exposures.institution_amount) is not None:
        return given
    return _INSTITUTION_EUROS * (settings.operational.euro or settings.currency == "EUR")


def _among(values: Strings, names: tuple[str, ...]) -> Bools:
    return pd.Index(values, dtype=object).isin(names) if names else np.zeros(len(values), bool)


def _codes(patterns: tuple[str, ...], revision: str) -> tuple[str, ...]:
    try:
        return codes_within(patterns, revision)
    except TragkraftError as error:
        raise TragkraftError(f"[large_exposures] {error}") from None
