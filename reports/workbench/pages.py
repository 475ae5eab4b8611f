"""The workbench's pages on one bank, on borrowers, and on what a run does not have."""

from ...data.store import Store
from ...data.store.reporting import borrowers
from ...data.store.reporting.absent import failed_banks, quarters_with, unseen_lenders
from ...data.store.reporting.decisions import records_of
from ...data.store.reporting.standings import standings
from ...data.store.reporting.words import has_words
from ...data.store.rows import Row, grouped
from ...data.store.runs import Run
from ..bank.data import load_bank_reports
from ..bank.report import bank_context
from .names import SHORTEST_SEARCH
from .screen import NoSuchPageError, Screen, Visit


def bank_page(store: Store, visit: Visit, run: Run) -> str:
    """A bank's report, or why it has none."""
    screen = Screen(store, visit, run, "supervision", "bank")
    decisions = grouped(records_of(store, run)["decisions"], "bank_id")[visit["bank"]]
    for report in load_bank_reports(store, run, [visit["bank"]]):
        return screen.html("bank", **bank_context(report, screen.page), decisions=decisions)
    bank = _bank(store, visit, run)
    last = next(b["last"] for b in failed_banks(store, run) if b["bank_id"] == bank["bank_id"])
    findings = borrowers.bank_findings(store, run, bank["bank_id"])
    return screen.html("failed", bank=bank | {"last": last}, findings=findings, decisions=decisions)


def obligors_page(store: Store, visit: Visit, run: Run) -> str:
    """A bank's obligors with their contributions, a page at a time."""
    screen, bank = Screen(store, visit, run, "bank"), _bank(store, visit, run)
    if bank["status"] == "failed":
        return bank_page(store, visit, run)
    order = visit["order"] if visit["order"] in borrowers.ORDERS else borrowers.ORDERS[0]
    number = max(int(visit["page"][:6]), 1) if visit["page"].isdecimal() else 1
    wanted = {key: visit[key].strip() for key in (*borrowers.FILTERS, "q")}
    found = borrowers.obligor_page(store, run, bank["bank_id"], wanted, order, number)
    return screen.html(
        "obligors",
        bank=bank,
        obligors=found,
        keys=borrowers.obligor_keys(store, run, bank["bank_id"]),
        order=order,
        page=number,
        first=(number - 1) * borrowers.PAGE + 1,
        last=(number - 1) * borrowers.PAGE + len(found),
        unit=screen.page.f.unit(*(row["expected_loss"] or row["net_exposure"] for row in found)),
    )


def search_page(store: Store, visit: Visit, run: Run) -> str:
    """The banks, borrowers and groups that match some words."""
    screen, text = Screen(store, visit, run), visit["q"].strip()
    unseen, found, banks = unseen_lenders(store, run), {}, []
    if len(text) >= SHORTEST_SEARCH:
        found = borrowers.search(store, run, text, _sources(unseen))
    if text:
        banks = standings(store, run.run_id)
    amounts = [row["exposure"] or row["unseen"] for rows in found.values() for row in rows]
    return screen.html(
        "search",
        text=text,
        found=found,
        banks=[bank for bank in banks if has_words(f"{bank['bank_id']} {bank['name']}", text)],
        unseen=unseen,
        unit=screen.page.f.unit(*amounts),
    )


def borrower_page(store: Store, visit: Visit, run: Run) -> str:
    """What each bank has lent to one borrower or group."""
    screen, kind, key = Screen(store, visit, run, "bank"), visit.path.strip("/"), visit["id"]
    bank_id = None if run.settings.credit.shared_obligor_ids else visit["bank"]
    unseen = [bank for bank in unseen_lenders(store, run) if bank_id in (None, bank["bank_id"])]
    loans, obligors = borrowers.borrower_rows(store, run, kind, key, bank_id, _sources(unseen))
    if not loans:
        raise NoSuchPageError(key, quarters_with(store, kind, key, bank_id))
    facilities, stale = (grouped(loans, "stale")[each] for each in (False, True))
    lending, lenders = grouped(obligors, "bank_id").values(), grouped(facilities, "bank_id")
    members = grouped(loans, "obligor_id").values() if kind == "group" else ()
    lent = grouped(stale, "bank_id")
    return screen.html(
        "borrower",
        kind=kind,
        key=key,
        bank_id=bank_id,
        name=next((row["name"] for row in loans if row["name"] and kind == "obligor"), ""),
        groups=[group for group in grouped(loans, "group_id") if group and kind == "obligor"],
        members=sorted((_member(own, key) for own in members), key=lambda m: -(m["exposure"] or 0)),
        lenders=len(lenders),
        facilities=facilities,
        obligors=obligors,
        lending=sorted(lending, key=lambda own: -sum(row["net_exposure"] for row in own)),
        failed=[bank for bank in failed_banks(store, run) if bank["bank_id"] in lenders],
        unseen=[bank | {"lent": _exposure(lent[bank["bank_id"]])} for bank in unseen],
        most=borrowers.MOST_LISTED,
        unit=screen.page.f.unit(loans[0]["exposure"]),
    )


def missing_page(store: Store, visit: Visit, run: Run, error: NoSuchPageError) -> str:
    """What this run does not have, and the quarters that do."""
    unseen = unseen_lenders(store, run) if visit["id"] else []
    return Screen(store, visit, run).html("missing", error=error, unseen=unseen)


def _bank(store: Store, visit: Visit, run: Run) -> Row:
    if bank := borrowers.bank_row(store, run, visit["bank"]):
        return bank
    raise NoSuchPageError(visit["bank"], quarters_with(store, "bank", visit["bank"], None))


def _sources(unseen: list[Row]) -> list[str]:
    return [bank["source_id"] for bank in unseen if bank["source_id"]]


def _exposure(loans: list[Row]) -> float | None:
    return sum(row["exposure"] for row in loans) if loans else None


def _member(loans: list[Row], group_id: str) -> Row:
    """`grouping` counts the lenders that put it into the group themselves."""
    now = grouped(loans, "stale")[False]
    return loans[0] | {
        "kind": "obligor",
        "name": next((row["name"] for row in loans if row["name"]), None),
        "exposure": _exposure(now),
        "lenders": len(grouped(now, "bank_id")),
        "grouping": len({row["bank_id"] for row in now if row["group_id"] == group_id}),
    }
