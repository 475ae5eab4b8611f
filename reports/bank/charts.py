"""The charts of a bank's report. One that has nothing to show is None."""

import math
from collections.abc import Iterator
from itertools import accumulate, groupby, pairwise, zip_longest

from ...data.store.rows import Row
from ..language.formats import SMALLEST_PROBABILITY, Unit
from ..render.chart import FULL, HALF, LABEL_SIZE, LINE, Anchor, Chart, Scale
from ..render.font import text_width
from ..render.pages import Page
from .data import BankReport
from .steps import bridge, waterfall
from .verdict import RISKS

ADDON = "red"  # the pen of a loss that is certain
LADDER_REACH = 2  # beyond this multiple of the highest VaR, rungs would squash the bars


def draw(report: BankReport, page: Page, unit: Unit) -> dict[str, Chart | None]:
    """The charts by name, with amounts in `unit`."""
    losses = len(report.curve) > 1 and report.performing_loss > 0
    quarters = sum(row["state"] == "comparable" for row in report.history)
    return {
        "ladder": _ladder(report, page, unit),
        "distribution": _distribution(report, page, unit) if losses else None,
        "tail": _tail(report, page, unit) if losses else None,
        "trend": _trend(report, page, unit) if quarters > 1 else None,
        "peers": _peers(report, page) if report.peers.utilisations else None,
        "waterfall": waterfall(report, page, unit) if report.waterfall else None,
        "bridge": bridge(report, page, unit) if report.bridge else None,
    }


def _stack(row: Row) -> Iterator[tuple[str, float, float]]:
    """The pen, start and end of each part of total risk."""
    start = 0.0
    for pen, key in (*((risk, f"{risk}_var") for risk in RISKS), (ADDON, "provision_addon")):
        if amount := row[key]:
            yield pen, start, start + amount
            start += amount


def _ladder(report: BankReport, page: Page, unit: Unit) -> Chart:
    t, reserves = page.t, report.run.settings.reserves
    levels = report.levels if len(report.levels) <= 4 else [report.headline]
    rungs = [rung for rung in report.rungs if rung["cumulative"] is not None]
    bank, addon = report.bank, report.bank["provision_addon"] or 0
    names = [t("total_at", level=page.f.level(row["level"])) for row in levels]
    totals = [row["total_var"] + addon for row in levels]
    if report.bridge:
        level = page.f.level(reserves.utilisation_level)
        names.append(f"{t(f'view.{page.second}')} {level}")
        totals.append(report.bridge[-1 if page.second == "prudent" else 0]["total_risk"])
    highest, margin = max(totals), 12 + max(text_width(name, LABEL_SIZE, True) for name in names)
    lowest = min(row["credit_var"] for row in levels)  # net of provisions, it can be negative
    ends = [rung["cumulative"] for rung in rungs]
    reach = max(LADDER_REACH * highest, report.bank["capacity"] or 0) or math.inf
    x = Scale.around(
        [0, lowest, highest * 1.1, *(e for e in ends if e <= reach)], margin, FULL - 8, 8
    )
    bars_top = 50 if rungs else 4
    bottom = bars_top + 25 * len(totals)
    chart = Chart(FULL, bottom + 18)

    for i, (name, total, row) in enumerate(zip_longest(names, totals, levels)):
        y, main = bars_top + 25 * i + 11, row is report.headline
        parts = list(_stack(row | {"provision_addon": addon})) if row else [("hollow", 0, total)]
        for pen, start, end in parts:
            chart.box(pen, x(start), y - 8, x(end), y + 8)
        chart.label(0, y, name, "start", strong=main)
        chart.label(x(max(total, 0)) + 4, y, unit(total), "start", strong=main)

    if rungs:
        chart.label(0, 30, t("reserves"), "start")
    # A negative rung eats into those before it, so each reaches only as far as all later ones.
    reached = list(accumulate(reversed(ends), min))[::-1]
    for i, (rung, (start, end)) in enumerate(zip(rungs, pairwise([0, *reached]), strict=False)):
        left, right = x(start), x(end)
        if right - left > 0.5:
            chart.box("rung", left, 19, right, 41)
            name = f"{i + 1} {t.name('rung', rung['rung'])}{' →' if end > x.high else ''}"
            for text in (name, str(i + 1)):
                if text_width(text, LABEL_SIZE) + 3 < right - left:
                    chart.label((left + right) / 2, 30, text)
                    break
    if (capacity := report.bank["capacity"]) is not None:
        # The line leaves a gap where it would strike through a bar's figure.
        at, top = x(capacity), 13.0
        for label in chart.labels:
            if label.top > 41 and label.left - 2 < at < label.left + label.width + 2:
                chart.line("line-limit", (at, top), (at, label.top))
                top = label.top + LINE
        chart.line("line-limit", (at, top), (at, bottom))
        rung_name = t.name("rung_in_text", reserves.utilisation_rung)
        chart.label(at, 6, t("ladder.limit", rung=rung_name, amount=unit(capacity)), strong=True)
    chart.x_axis(x, bottom, unit.tick)
    legend = [
        (risk, t(f"risk.{risk}") + f" ({t('missing_value')})" * (bank[f"{risk}_var"] is None))
        for risk in RISKS
    ]
    chart.legend(legend + [(ADDON, t(f"addon.{report.addon}"))] * bool(addon), left=margin)
    return chart


def _distribution(report: BankReport, page: Page, unit: Unit) -> Chart:
    t, f, curve = page.t, page.f, report.curve
    level = f.level(report.headline["level"])
    var = report.headline["performing_var"]
    marks: list[tuple[str, float, Anchor]] = [
        (t("es_at", level=level), report.contributions, "start"),
        (t("var_at", level=level), var, "end"),
        (t("expected_loss"), report.performing_loss, "middle"),
    ]
    # The far tail is invisible here, and has the next chart to itself.
    end = max(report.contributions * 1.25, var * 1.4, report.performing_loss * 2)
    shown = [row for row in curve if row["loss"] <= end] or curve[:1]
    chart, top, bottom = Chart(FULL, 218), 30, 200
    x = Scale.around([0, min(end, curve[-1]["loss"]), report.contributions], 38, FULL - 8, 8)
    shown = [row for row in curve if row["loss"] <= x.high] or shown

    # Where no loss at all is the usual outcome, its bar would flatten the rest.
    tallest, *rest = sorted((row["probability"] for row in shown), reverse=True)
    cut = bool(rest) and tallest > 5 * rest[0] > 0
    y = Scale.around([0, 1.3 * rest[0] if cut else tallest], bottom, top, 4)
    chart.y_axis(y, x.start, x.end, f.probability_tick)
    width = report.bin_width
    for beyond, bins in groupby(shown[1:], lambda row: row["loss"] >= var):
        outline = [
            (x(loss), y(row["probability"]))
            for row in bins
            for loss in (row["loss"] - width, row["loss"])
        ]
        corners = (outline[0][0], bottom), *outline, (outline[-1][0], bottom)
        chart.area("tail" if beyond else "body", *corners)
    # The first point is the chance that nobody defaults, which has no width.
    start = x(curve[0]["loss"])
    chart.box("body", start, bottom, start + 3, y(curve[0]["probability"]))
    if cut:
        peak = next(row["loss"] for row in shown if row["probability"] == tallest)
        chart.note = t("distribution.cut", loss=f.money(peak), probability=f.probability(tallest))
    for name, loss, anchor in marks:
        chart.label(x(loss), 20, f"{name}: {unit(loss)}", anchor, strong=True, dodge=(0, -12, 16))
        chart.line("line-mark", (x(loss), top - 2), (x(loss), bottom))
    chart.x_axis(x, bottom, unit.tick)
    return chart


def _tail(report: BankReport, page: Page, unit: Unit) -> Chart:
    f = page.f
    rarest = max((1 - report.levels[-1]["level"]) / 10, SMALLEST_PROBABILITY)
    lowest = math.floor(math.log10(rarest) + 1e-9)
    levels = [row for row in report.levels if 1 - row["level"] > 0.999 * rarest]
    below = (i for i, row in enumerate(report.curve) if row["exceedance"] < 10**lowest)
    shown = report.curve[: next(below, len(report.curve)) + 1]
    chart, bottom = Chart(HALF, 188), 170
    losses = [0, shown[-1]["loss"], *(row["performing_var"] for row in levels)]
    x = Scale.around(losses, 44, HALF - 8, 5)
    y = Scale(lowest, 0, bottom, 6, range(lowest, 1))
    chart.y_axis(y, x.start, x.end, lambda power: f.level(10**power))
    points = ((x(row["loss"]), y(math.log10(max(row["exceedance"], 1e-30)))) for row in shown)
    chart.line("line-1", *points)
    for row in levels:
        at = x(row["performing_var"]), y(math.log10(1 - row["level"]))
        chart.dot("dot-accent", *at, 3)
        text = page.t("var_at", level=f.level(row["level"]))
        if at[0] > HALF - 62:
            chart.label(at[0] - 6, at[1] + 6, text, "end", dodge=(0,))
        else:
            chart.label(at[0] + 6, at[1] - 6, text, "start", dodge=(0,))
    chart.x_axis(x, bottom, unit.tick)
    return chart


def _trend(report: BankReport, page: Page, unit: Unit) -> Chart:
    t, history = page.t, report.history
    known = [row for row in history if row["state"] == "comparable"]
    chart, left, bottom = Chart(HALF, 140), 36, 122
    amounts = [row[key] or 0 for row in known for key in ("credit_var", "total_risk", "capacity")]
    y = Scale.around([0, *amounts], bottom, 6, 4)
    chart.y_axis(y, left, HALF, unit.tick)
    step = (HALF - left) / len(history)
    half = min(step * 0.3, 16)
    for i, row in reversed(list(enumerate(history))):
        middle = left + step * (i + 0.5)
        chart.label(middle, bottom + 10, row["quarter"] + "‡" * report.unlike(row), dodge=(0,))
        if row["state"] != "comparable":
            chart.label(middle, y(0) - 7, "–")
            continue
        for pen, start, end in _stack(row):
            chart.box(pen, middle - half, y(start), middle + half, y(end))
        if row["capacity"] is not None:
            at = y(row["capacity"])
            chart.line("line-limit", (middle - half - 5, at), (middle + half + 5, at))
    chart.line("axis", (left, y(0)), (HALF, y(0)))
    legend = [(risk, t(f"risk_short.{risk}")) for risk in RISKS]
    legend += [(ADDON, t(f"addon.{report.addon}"))] * (ADDON in chart.paths)
    chart.legend([*legend, ("line-limit", t("reserves"))])
    return chart


def _peers(report: BankReport, page: Page) -> Chart:
    """Every peer's utilisation as a column, highest first, with this bank's among them."""
    t, reserves, own = page.t, report.run.settings.reserves, report.bank["utilisation"]
    columns = [(u, "body" if complete else "hollow") for u, complete in report.peers.utilisations]
    if own is not None:
        columns.insert(0, (own, "credit"))
    columns.sort(key=lambda column: -column[0])
    chart, left, bottom = Chart(HALF, 124), 38, 120
    # A few extreme peers must not squash the rest.
    usual = (own or 0, report.peers.quartiles["utilisation"][-1], 2 * reserves.red)
    cap = min(max(value for value in usual if math.isfinite(value)), 20 * reserves.red)
    y = Scale.around([0, reserves.red, *(min(u, cap) for u, _ in columns)], bottom, 16, 4)
    chart.y_axis(y, left, HALF, page.f.level)
    step = min((HALF - left) / len(columns), 40)
    for i, (utilisation, pen) in enumerate(columns):
        middle, mine = left + step * (i + 0.5), pen == "credit"
        half = max(step * 0.36, 1 if mine else 0) if step > 3 or mine else step / 2
        chart.box(
            pen if step > 3 or mine else "body", middle - half, y(0), middle + half, y(utilisation)
        )
        if mine:
            chart.line("axis", (middle, 13), (middle, y(utilisation)))
            chart.label(middle, 6, f"{t('peers.own')}: {page.utilisation(own)}", strong=True)
    chart.line("line-limit", (left, y(reserves.red)), (HALF, y(reserves.red)))
    chart.line("axis", (left, bottom), (HALF, bottom))
    if columns[0][0] > y.high:
        chart.note = t("peers.cut")
    pens = {"body": t("peers.others"), "hollow": t("peers.incomplete")}
    limit = ("line-limit", t("red_from", level=page.f.level(reserves.red)))
    chart.legend([*(entry for entry in pens.items() if entry[0] in chart.paths), limit])
    return chart
