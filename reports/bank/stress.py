"""What a bank's report says and draws of the three years, the rate shocks and the run."""

import math
from collections.abc import Iterator

from ...data.store.rows import Row
from ..language.formats import Unit
from ..render.chart import FULL, HALF, Chart, Scale
from ..render.pages import Page
from .data import BankReport

NOTABLE_RUN = 0.1  # a smaller share of Tier 1 gets no sentence in the verdict


def path_sentences(report: BankReport, page: Page) -> Iterator[str]:
    """Where the adverse path leads."""
    t, f, bank = page.t, page.f, report.bank
    if not report.capital_path:
        return
    measure = report.path_ratio
    lowest = {"name": path_measure(report, page), "low": f.percent(bank[f"adverse_{measure}"])}
    yield t("path.lowest", **lowest)
    if (year := bank["requirement_breach_year"]) is not None:
        amount = f.money(bank["capital_shortfall"])
        yield t("path.short" if year else "path.short_today", year=year, amount=amount)
    elif (year := bank["buffer_breach_year"]) is not None:
        yield t("path.in_buffer" if year else "path.in_buffer_today", year=year)
    else:
        yield t("path.passes")


def rate_sentences(report: BankReport, page: Page) -> Iterator[str]:
    """The outlier test and the run, where they single the bank out."""
    t, f, bank = page.t, page.f, report.bank
    if bank["rate_outlier"]:
        yield t("rates.outlier", share=f.percent(bank["rate_risk"], 0))
    if (bank["run_loss"] or 0) >= NOTABLE_RUN:
        yield t("run.costs", share=f.percent(bank["run_loss"], 0))
        if bank["run_loss_amount"] > (bank["capital_room"] or math.inf) > 0:
            yield t("run.breaches")


def draw(report: BankReport, page: Page, unit: Unit) -> dict[str, Chart | None]:
    """The three charts by name."""
    bank = report.bank
    return {
        "path": _path(report, page) if report.capital_path else None,
        "rates": _rates(report, page) if math.isfinite(_or_nan(bank["rate_risk"])) else None,
        "run": _run(bank, page, unit) if bank["run_loss"] is not None and bank["tier1"] else None,
    }


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value


def path_measure(report: BankReport, page: Page) -> str:
    """The name of the ratio that the path shows."""
    tier = "tier1" if report.bank["cet1_ratio"] is None else "cet1"
    return page.t("path.leverage" if report.path_ratio == "leverage" else f"path.{tier}")


def _path(report: BankReport, page: Page) -> Chart:
    t, f, measure, today = page.t, page.f, report.path_ratio, report.capital_path[0]
    limits = {
        pen: report.path_limit(room)
        for pen, room in (("line-limit", "room"), ("line-4", "buffer_room"))
        if today[room] is not None and (pen == "line-limit" or today[room] < today["room"])
    }
    chart, bottom = Chart(FULL, 158), 140
    values = [row[measure] for row in report.capital_path]
    y = Scale.around([0, *values, *limits.values(), 1.1 * max(values)], bottom, 8, 4)
    x = Scale(0, 3, 70, FULL - 110, range(4))
    chart.y_axis(y, 40, x.end, f.level)
    for pen, level in limits.items():
        chart.line(pen, (40, y(level)), (x.end, y(level)))
    for path, pen, side in (("adverse", "line-1", 9), ("baseline", "line-5", -9)):
        points = [(x(row["year"]), y(row[measure])) for row in report.path(path)]
        chart.line(pen, *points)
        for row, (at, height) in zip(report.path(path), points, strict=True):
            chart.dot("dot" if path == "adverse" else "dot-hollow", at, height)
            if row["year"] or path == "baseline":
                chart.label(at, height + side, f.percent(row[measure]), strong=path == "adverse")
    names = {"line-limit": "path.minimum", "line-4": "path.buffers"}
    for pen, level in limits.items():
        text = f"{t(names[pen])} {f.percent(level)}"
        chart.label(x.end + 18, y(level), text, "start", dodge=(0, -11))
    chart.x_axis(
        x, bottom, lambda year: t("path.year", year=year) if year else str(report.run.quarter)
    )
    chart.legend([("line-5", t("baseline")), ("line-1", t("path.adverse"))], left=40)
    chart.note = path_measure(report, page)
    return chart


def _rates(report: BankReport, page: Page) -> Chart:
    """A loss points to the right, towards the limit."""
    f, limit, pitch = page.f, report.run.settings.rate_risk.outlier, 19
    losses = [-(row["share_of_tier1"] or 0) for row in report.rate_shocks]
    bottom = 14 + pitch * len(losses)
    chart, x = Chart(HALF, bottom + 18), Scale.around([0, 1.2 * limit, *losses], 166, HALF - 12, 4)
    for place, (row, loss) in enumerate(zip(report.rate_shocks, losses, strict=True)):
        y = 22 + pitch * place
        chart.label(0, y, page.t.messages[f"rate_shock.{row['shock']}"], "start")
        chart.label(x.start - 10, y, f.percent(loss), "end", strong=loss == max(losses))
        chart.box(
            "red" if loss > limit else "tail" if loss > 0 else "body", x(0), y - 6, x(loss), y + 6
        )
    chart.line("axis", (x(0), 13), (x(0), bottom))
    chart.line("line-limit", (x(limit), 13), (x(limit), bottom))
    chart.label(x(limit), 6, page.t("rates.limit", limit=f.level(limit)))
    chart.x_axis(x, bottom, f.level)
    return chart


def _run(bank: Row, page: Page, unit: Unit) -> Chart:
    """Tier 1 as the uninsured deposits leave."""
    t, tier1, cash, whole = page.t, bank["tier1"], bank["cash"], bank["uninsured_deposits"]
    end, chart, bottom = tier1 - bank["run_loss_amount"], Chart(HALF, 146), 128
    limits = {} if bank["capital_room"] is None else {"line-limit": tier1 - bank["capital_room"]}
    y = Scale.around([0, 1.15 * tier1, end, *limits.values()], bottom, 8, 4)
    x = Scale(0, 1, 44, HALF - 14, (0, 0.25, 0.5, 0.75, 1))
    chart.y_axis(y, x.start, x.end, unit.tick)
    for pen, level in limits.items():
        chart.line(pen, (x.start, y(level)), (x.end, y(level)))
    start = min(cash / whole, 1) if whole else 1
    # The loss stops growing once everything is sold.
    left = bank["total_assets"] - bank["run_loss_amount"] if start < 1 else whole
    sold_out = min(left / whole, 1) if whole else 1
    chart.line(
        "line-1",
        *((x(a), y(b)) for a, b in ((0, tier1), (start, tier1), (sold_out, end), (1, end))),
    )
    if start < 1:
        chart.dot("dot-accent", x(start), y(tier1), 3)
        chart.label(x(start), y(tier1) - 9, t("run.starts"), "start")
    chart.x_axis(x, bottom, page.f.level)
    chart.legend(
        [("line-1", "Tier 1"), *((pen, t("path.minimum")) for pen in limits)], left=x.start
    )
    return chart
