"""Who owes an instrument, in what share, and whether the bank is its creditor."""

import numpy as np
import pyarrow as pa

from ....data.schema.findings import Severity
from ....data.schema.messages import Message
from ....data.schema.register import GUARANTOR_COLUMNS
from ....data.settings import Settings
from ..groups import heads_of
from ..nace import SectorMap
from ..reading.arrays import matching
from ..reading.report import CheckedRows, Integers, Mask
from ..reading.text import read_countries, read_nace
from .datasets import (
    ACCOUNTING,
    COUNTERPARTIES,
    DATASETS,
    DEFAULTS,
    FINANCIAL,
    LIABILITIES,
    RISKS,
    ROLES,
)
from .frames import BLANK, Frame, largest, latest, positions, repeats, sums
from .records import Records

_CREDITOR, _DEBTOR, _ORIGINATOR, _SERVICER = 1, 2, 3, 7
_NAMES = {
    "creditor": _CREDITOR,
    "debtor": _DEBTOR,
    "originator": _ORIGINATOR,
    "servicer": _SERVICER,
}
_ROLES = _NAMES | {str(code): code for code in _NAMES.values()}


def roles_of(records: Records, day: float) -> Frame:
    """All role records up to a date. The `current` ones are an instrument's latest for a role."""
    roles = records.up_to(ROLES, day)
    codes = [_ROLES.get(text.lower(), 0) for text in records.spellings("role").to_pylist()]
    role = np.array(codes, np.int64)[roles["role"]]
    records.flag(roles, role == 0, "warning", Message("anacredit-debtor.role"))
    current = latest(roles, roles["instrument"] * (_SERVICER + 1) + role)
    return roles.assign(role=role, current=current)


def debtors_of(records: Records, roles: Frame, day: float) -> Frame:
    """Each instrument's debtors, with shares that sum to 1: by joint liability, else equal."""
    debtors = roles.where(roles["role"] == _DEBTOR)
    debtors = debtors.take(np.argsort(debtors["date"], kind="stable"))
    debtors = debtors.where(~repeats(debtors["key"], keep="last"))
    debtors = debtors.join(records.at(LIABILITIES, day), "key", "liability")
    replaced = ~debtors["current"] & np.isnan(debtors["liability"])
    records.flag(debtors, replaced, "warning", Message("anacredit-debtor.replaced"))
    debtors = debtors.where(~replaced)
    own = debtors["obligor_id"] == debtors["agent"]
    records.flag(debtors, own, "warning", Message("anacredit-debtor.itself"))
    instrument, liability = debtors["instrument"], debtors["liability"]
    total = sums(liability, instrument, records.instrument_count)[instrument]
    size = np.bincount(instrument)[instrument]
    stated = (total > 0) & ~np.isin(instrument, instrument[np.isnan(liability)])
    first_of_several = (size > 1) & ~repeats(instrument)
    for where, how in ((stated, "liabilities"), (~stated, "equally")):
        records.flag(debtors, where & first_of_several, "note", Message(f"anacredit-debtor.{how}"))
    share = np.divide(liability, total, out=1 / size, where=stated)
    return debtors.assign(share=share, joint=size > 1)


def within_bank(records: Records, debtors: Frame, day: float) -> Mask:
    """The debtors that are another part of the reporting bank, such as its foreign branch.

    The parts are the reporting agent, the observed agents, and all that share their head office.
    """
    financial, reference = records.all(FINANCIAL), records.up_to(COUNTERPARTIES, day)
    agents = np.concatenate([financial["reporter"], *(records.all(d)["agent"] for d in DATASETS)])
    parts = np.unique(agents[agents != BLANK])
    offices = reference.where(
        latest(reference, reference["obligor_id"]) & (reference["head_office"] != BLANK)
    )
    parts = np.r_[parts, offices["head_office"][np.isin(offices["obligor_id"], parts)]]
    parts = np.r_[parts, offices["obligor_id"][np.isin(offices["head_office"], parts)]]
    # An agent that owes itself is a mistaken role, which has its own warning.
    found: Mask = np.isin(debtors["obligor_id"], parts) & (
        debtors["obligor_id"] != debtors["agent"]
    )
    return found


def serviced_only(roles: Frame) -> Integers:
    """The instruments that the observed agent services for other creditors."""
    roles = roles.where(roles["current"])
    instrument, creditor = roles["instrument"], roles["role"] == _CREDITOR
    own = np.isin(roles["obligor_id"], roles["agent"])
    serviced = instrument[own & (roles["role"] == _SERVICER)]
    for_others = np.isin(serviced, instrument[~own & creditor])
    found: Integers = serviced[for_others & ~np.isin(serviced, instrument[own & creditor])]
    return found


def retained(records: Records, passed_on: Frame, day: float) -> Integers:
    """The instruments of the financial records `passed_on` that are still on the balance sheet."""
    accounts = records.at(ACCOUNTING, day)
    accounts = accounts.where(np.isin(accounts["instrument"], passed_on["instrument"]))
    status = records.text(accounts, "recognition")
    stated = matching(status, ".")
    silent = ~np.isin(passed_on["instrument"], accounts["instrument"][stated])
    message = Message("anacredit-transfer.unstated")
    records.flag(passed_on, silent & (passed_on["transferred"] > 0), "warning", message)
    kept = stated & ~matching(status, r"(?i)^3$|de-?recogni|ausgebucht")
    entirely = matching(status, r"(?i)^1$|^(entirely|fully).recogni|^vollständig.erfasst")
    current = accounts["date"] == day
    cases: tuple[tuple[Mask, Severity, str], ...] = (
        (current & entirely, "note", "retained"),
        (current & kept & ~entirely, "warning", "involved"),
        (~current & kept, "warning", "stale"),
    )
    for where, severity, case in cases:
        records.flag(accounts, where, severity, Message(f"anacredit-transfer.{case}"))
    found: Integers = accounts["instrument"][current & kept]
    return found


def reference_of(records: Records, day: float) -> Frame:
    """One record for each counterparty: its latest."""
    reference = records.at(COUNTERPARTIES, day)
    order = records.order(reference, "date", "agent")
    return reference.take(np.sort(order[~repeats(reference["obligor_id"][order], "last")]))


def groups_of(records: Records, reference: Frame) -> Integers:
    """The head of each counterparty's group, through head offices and parents, or a blank."""
    links: list[tuple[int, int]] = []
    for above in ("head_office", "parent", "group_id"):
        linked = reference.where(reference[above] != BLANK)
        if above != "group_id":  # to be its own head office makes no group
            linked = linked.where(linked[above] != linked["obligor_id"])
        linked = linked.take(records.order(linked, "obligor_id"))
        links += zip(linked["obligor_id"].tolist(), linked[above].tolist(), strict=True)
    heads, groups = heads_of(links), np.full(records.count("obligor_id"), BLANK)
    groups[[*heads]] = [*heads.values()]
    return groups


def described(
    records: Records, facilities: Frame, reference: Frame, day: float, settings: Settings
) -> tuple[Frame, dict[str, pa.Array]]:
    """The facilities with their debtors' figures, and the texts on each debtor and guarantor.

    Where observed agents differ, the worse PD and status count.
    """
    debtor, guarantor = facilities["obligor_id"], facilities["guarantor"]
    reference = reference.where(np.isin(reference["obligor_id"], np.r_[debtor, guarantor]))
    rows, theirs = (positions(party, reference["obligor_id"]) for party in (debtor, guarantor))
    if COUNTERPARTIES in records.attributes:
        records.flag(facilities, rows < 0, "warning", Message("anacredit-debtor.unknown"))
    known = _checked_codes(records, reference, settings)
    known |= {name: records.text(reference, name) for name in ("name", "esa_code")}
    facilities = facilities.join(reference, "obligor_id", "turnover")
    for dataset, name in ((RISKS, "pd"), (DEFAULTS, "in_default")):
        given = records.at(dataset, day)
        worst = largest(given[name], given["obligor_id"], records.count("obligor_id"))
        facilities = facilities.assign(**{name: worst[debtor]})
    texts = {}
    for name, values in known.items():
        texts[name] = values.take(pa.array(rows, mask=rows < 0))
        texts[GUARANTOR_COLUMNS[name]] = values.take(pa.array(theirs, mask=theirs < 0))
    return facilities, texts


def _checked_codes(records: Records, reference: Frame, settings: Settings) -> dict[str, pa.Array]:
    nothing = pa.array([], pa.string())
    nace, country, order = [nothing], [nothing], [np.zeros(0, np.int64)]
    revision, sectors = settings.revision, SectorMap(settings)
    for report, chosen in records.by_file(reference, reference["ok"]):
        part = reference.take(chosen)
        rows = CheckedRows(report, part["line"])
        written = records.text(part, "nace")
        nace.append(read_nace(written, "nace", rows, revision, sectors, strict=False))
        country.append(read_countries(records.text(part, "country"), "country", rows))
        order.append(chosen)
    back = np.argsort(np.concatenate(order))
    return {
        "nace": pa.concat_arrays(nace).take(back),
        "country": pa.concat_arrays(country).take(back),
    }
