"""The evidence on a bank's first page: each test with its value, its limit and its direction."""

from bisect import bisect
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...data.shipped import shipped_table
from ...data.store.rows import Row
from ..language.formats import MISSING, Figure, change, ratio
from ..render.pages import SHAPES, Page
from ..render.rows import has_returns
from ..render.table import Cell
from .data import BankReport
from .stress import path_measure


class Test(NamedTuple):
    """A figure of the bank's row against a `limit`. `worse` is 1 if more is worse, else -1."""

    name: str
    figure: str
    show: Callable[[Figure], str]
    limit: Figure
    worse: int = 1


def evidence(report: BankReport, page: Page) -> list[list[Cell]]:
    """The rows of the table: test, value, limit, outcome, earlier value and direction."""
    t, bank, before = page.t, report.bank, report.comparable or {}
    views = {page.column("utilisation", view): view for view in (page.first, page.second)}
    rows = []
    for test in _tests(report, page):
        value, then = bank[test.figure], before.get(test.figure)
        if value is None or test.limit is None:
            outcome = Cell(t("test.not_made"), colour="grey")
        elif value >= test.limit if test.worse > 0 else value < test.limit:
            outcome = Cell(f"{SHAPES['red']}\u00a0{t('test.beyond')}", colour="red")
        else:
            outcome = Cell(t("test.within"))
        if test.figure in views:
            outcome = page.light(bank, views[test.figure])
        limit = t("test.below" if test.worse > 0 else "test.at_least", limit=test.show(test.limit))
        figures = test.name, test.show(value), MISSING if test.limit is None else limit
        earlier = (test.show(then), _direction(test, value, then, page)) if before else ("", "")
        rows.append([*map(Cell, figures), outcome, *map(Cell, earlier)])
    return rows


def _direction(test: Test, value: Figure, then: Figure, page: Page) -> str:
    if (moved := change(value, then)) is None:
        return ""
    if test.show(value) == test.show(then):
        return page.t("test.same")
    return page.t("test.worse" if moved * test.worse > 0 else "test.better")


def _tests(report: BankReport, page: Page) -> Iterator[Test]:
    t, f, bank, settings = page.t, page.f, report.bank, report.run.settings
    red, level = settings.reserves.red, f.level(settings.reserves.utilisation_level)
    yield Test(t("test.capacity", level=level), "utilisation", page.utilisation, red)
    second = page.column("utilisation", page.second)
    yield Test(t(f"test.{page.second}"), second, page.utilisation, red)
    if has_returns(bank):
        yield Test(t("test.room"), "requirement_room_ratio", f.percent, 0.0, -1)
        watch = settings.attention.watch_score
        yield Test(t("test.score"), "warning_score", lambda score: f.number(score, 2), watch)
        yield _path_test(report, page)
        yield Test(t("test.rates"), "rate_risk", f.percent, settings.rate_risk.outlier)
        if (bank["unrealised_share"] or 0) > 0:
            room = ratio(bank["capital_room"], bank["tier1"])
            yield Test(t("test.unrealised"), "unrealised_share", f.percent, room)
        yield Test(t("test.run"), "run_loss", f.percent, settings.attention.run_loss)


def _path_test(report: BankReport, page: Page) -> Test:
    t, percent = page.t, page.f.percent
    if not report.capital_path:
        return Test(t("test.path", name=t("path.cet1")), "adverse_ratio", percent, None, -1)
    name = t("test.path", name=path_measure(report, page))
    return Test(name, f"adverse_{report.path_ratio}", percent, report.path_limit("room"), -1)


def failure_shares(bank: Row, page: Page) -> str:
    """How many of the reference banks with such a warning score failed. It is no probability."""
    if bank["warning_score"] is None:
        return ""
    failed = shipped_table("warning")["failed"]
    band = bisect(failed["scores"], bank["warning_score"]) - 1
    return page.t("test.failed", **{n: page.f.rate(failed[n][band]) for n in ("calm", "crisis")})
