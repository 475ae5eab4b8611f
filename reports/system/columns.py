"""What the ranking, the index and the comparison share: their columns and counts of lights."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ...data.schema.attention import CALLS
from ...data.store.rows import Row
from ..language.formats import Figure, Unit
from ..render.pages import Page
from ..render.rows import light_counts, unlike
from ..render.table import Cell

_MOST_ANNEXED = 1000  # which are some 17 pages
_SEVERITY = ("green", "grey", "amber", "red")


@dataclass(frozen=True)
class BankColumn:
    """One figure of each bank. `kind` is `number`, `call`, `earlier`, `light` or `second`."""

    key: str
    head: str
    cell: Callable[[Row], Cell]
    kind: str = "number"

    @property
    def title(self) -> Cell:
        """The head for a table of figures."""
        return Cell(self.head, left=self.kind != "number")

    def order(self, bank: Row) -> Figure:
        """What the bank's cell sorts by."""
        value = bank[self.key]
        if value in CALLS:
            return -CALLS.index(value)
        return _SEVERITY.index(value) if value in _SEVERITY else value


def bank_columns(
    page: Page, banks: list[Row], unit: Unit, names: Iterable[str]
) -> list[BankColumn]:
    """The named columns, without those that an older run has for no bank."""
    t, f, view = page.t, page.f, page.second

    def figure(key: str, head: str, written: Callable[[Figure], str] = unit) -> BankColumn:
        return BankColumn(key, t(head), lambda bank: Cell(written(bank[key])))

    known = {
        "call": BankColumn(
            "attention", t("call.title"), lambda b: page.call(b["attention"]), "call"
        ),
        "override": BankColumn(
            "override", t("decision.analyst"), lambda b: page.call(b["override"]), "call"
        ),
        "earlier_call": BankColumn(
            "earlier_attention",
            t("call.earlier"),
            lambda b: Cell(page.call(b["earlier_attention"]).text),
            "earlier",
        ),
        "light": BankColumn("light", t("traffic_light"), page.light, "light"),
        "utilisation": figure("utilisation", "utilisation", page.utilisation),
        "moved": figure("moved", "points", f.points),
        "second_light": BankColumn(
            f"{view}_light", t(f"view.{view}"), lambda bank: page.light(bank, view), "second"
        ),
        "second": figure(f"{view}_utilisation", f"view_utilisation.{view}", page.utilisation),
        **{
            risk: figure(f"{risk}_var", f"risk_short.{risk}")
            for risk in ("credit", "market", "operational")
        },
        "total_var": figure("total_var", "total_var"),
        "shortfall": figure("provision_shortfall", "shortfall_short"),
        "capacity": figure("capacity", "reserves"),
        "adverse": figure("adverse_ratio", "adverse_ratio", f.percent),
        "capital_shortfall": figure("capital_shortfall", "capital_shortfall"),
        "run": figure("run_loss", "run_loss", f.percent),
        "npl": figure("npl_ratio", "npl_ratio", f.percent),
        "texas": figure("texas_ratio", "texas_ratio", lambda share: f.percent(share, 0)),
    }
    absent = set()
    if not any(bank["counts_shortfall"] for bank in banks):
        absent |= {"second_light", "second", "shortfall", "npl", "texas"}
    for name in (
        "call",
        "override",
        "earlier_call",
        "moved",
        "adverse",
        "capital_shortfall",
        "run",
    ):
        if all(bank[known[name].key] is None for bank in banks):
            absent.add(name)
    return [known[name] for name in names if name not in absent]


def cells(columns: Iterable[BankColumn], bank: Row) -> list[Cell]:
    """A bank's row of a table."""
    return [column.cell(bank) for column in columns]


def changes(page: Page, columns: list[BankColumn], bank: Row) -> Iterator[Cell]:
    """A bank's row, in which each cell that differs from `before` shows both values."""
    before = bank["before"] or dict.fromkeys(bank)
    for old, new in zip(cells(columns, before), cells(columns, bank), strict=True):
        if old == new:
            yield new
        elif old.colour:
            yield replace(new, text=f"{new.text} ({page.t(f'was.{old.colour}')})")
        else:
            yield replace(new, text=f"{old.text} → {new.text}")


def banks_context(page: Page, banks: list[Row]) -> dict[str, Any]:
    """What every report on all banks gets: the counts of lights, and how to name its totals."""
    ranked = [bank for bank in banks if bank["status"] != "failed"]
    counts_shortfall = any(bank["counts_shortfall"] for bank in ranked)
    if counts_shortfall:
        page.t.prefer("with_shortfall")
    befores, second = [bank["before"] for bank in banks], f"{page.second}_light"
    return {
        "ranked": ranked,
        "listed": len(ranked) if len(ranked) <= 60 else 40,  # the rest is in an annex or a file
        "annexed": len(ranked) <= _MOST_ANNEXED,
        "counts": light_counts(banks),
        "counts_before": light_counts(befores),
        "second_counts": light_counts(banks, second) if counts_shortfall else None,
        "second_before": any(b and b[second] for b in befores) and light_counts(befores, second),
        "counts_shortfall": counts_shortfall,
        "omits_shortfall": any(bank["omits_shortfall"] for bank in ranked),
        "unlike": any(unlike(bank, bank["before"]) for bank in ranked),
        "bank_columns": partial(bank_columns, page),
        "cells": cells,
        "changes": partial(changes, page),
    }
