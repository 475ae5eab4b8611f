"""The workbench's first page: all banks, filtered and sorted as its address says."""

from typing import cast

from ...data.schema.attention import CALLS
from ...data.store import Store
from ...data.store.reporting.absent import failed_banks
from ...data.store.reporting.decisions import records_of
from ...data.store.reporting.words import folded, has_words
from ...data.store.rows import Row
from ...data.store.runs import Run
from ...data.store.signings import signed_quarters
from ..render.pages import SHAPES, Page
from ..system.columns import BankColumn
from ..system.index import index_context
from .screen import Screen, Visit


def list_page(store: Store, visit: Visit, run: Run) -> str:
    """The inspection list with its reasons, or with `view=ranking` the banks' figures."""
    screen = Screen(store, visit, run, "index")
    page = screen.page
    context = index_context(store, run, page, by_priority=visit["view"] != "ranking")
    banks, columns = cast(list[Row], context["banks"]), cast(list[BankColumn], context["columns"])
    listed = cast(list[Row], context["in_list_order"]) or banks
    shown = [bank for bank in listed if _passes(bank, visit, page)]
    if not context["by_priority"]:
        shown = _sorted(shown, visit, {column.key: column for column in columns})
    signing = signed_quarters(store).get(str(run.quarter))
    return screen.html(
        "ranking",
        **context,
        **records_of(store, run),
        signing=signing if signing and signing.run_id == run.run_id else None,
        shown=shown,
        filters=_filters(banks, page),
        failed={bank["bank_id"]: bank for bank in failed_banks(store, run)},
        links={bank["bank_id"]: screen.url("/bank", bank=bank["bank_id"]) for bank in banks},
    )


def _filters(banks: list[Row], page: Page) -> dict[str, tuple[str, dict[str, str]]]:
    """By its name in the address, each filter's label and choices."""
    t = page.t
    lights = {light: t(f"light.{light}") for light in SHAPES} | {"failed": t("no_result")}
    groups = sorted({bank["peer_group"] for bank in banks if bank["peer_group"]}, key=folded)
    return {
        "call": (t("call.title"), {call: t(f"call.{call}") for call in CALLS}),
        "peer_group": (t("peer_group"), {group: group for group in groups}),
        **{view: (t(f"view.{view}"), lights) for view in (page.first, page.second)},
    }


def _passes(bank: Row, visit: Visit, page: Page) -> bool:
    own = {"call": [bank["attention"], bank["override"]], "peer_group": [bank["peer_group"]]}
    for view in (page.first, page.second):
        own[view] = ["failed" if bank["status"] == "failed" else bank[page.column("light", view)]]
    chosen = all(visit[name] in ("", *values) for name, values in own.items())
    return chosen and has_words(f"{bank['bank_id']} {bank['name']}", visit["q"])


def _sorted(banks: list[Row], visit: Visit, columns: dict[str, BankColumn]) -> list[Row]:
    """Banks without figures stay on top, where they cannot pass for the safest."""
    sign = 1 if visit["up"] else -1
    if column := columns.get(visit["order"]):
        banks.sort(key=lambda b: (column.order(b) is None, sign * (column.order(b) or 0)))
    elif visit["order"] in ("bank_id", "name"):
        banks.sort(key=lambda bank: folded(bank[visit["order"]]), reverse=not visit["up"])
    return sorted(banks, key=lambda bank: bank["status"] != "failed")
