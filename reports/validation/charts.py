"""The charts of the validation report. Each is None where there is nothing to draw."""

import math
from collections.abc import Callable

from ..language.formats import Unit
from ..render.chart import FULL, HALF, Chart, Scale
from ..render.pages import Page
from ..render.rows import Row, grouped

_QUARTERS = (0, 0.25, 0.5, 0.75, 1)
_LAW_PENS = {"beta": "line-2", "gamma": "line-3", "log-normal": "line-4", "weibull": "line-5"}


def profile(points: list[Row], pooled: Row, page: Page) -> Chart | None:
    """The cumulative accuracy profiles, between a random and a perfect ranking of all banks."""
    if not points:
        return None
    chart, bottom = Chart(HALF, 200), 182
    x, y = Scale(0, 1, 38, HALF - 14, _QUARTERS), Scale(0, 1, bottom, 8, _QUARTERS)
    chart.y_axis(y, x.start, x.end, page.f.level)
    corner = pooled["problem_observations"] / pooled["observations"]
    chart.line("line-5", (x(0), y(0)), (x(corner), y(1)), (x(1), y(1)))
    chart.line("line-mark", (x(0), y(0)), (x(1), y(1)))
    legend = []
    for sample, own in grouped(points, "sample").items():
        pen = "line-1" if sample == "all" else "line-2"
        chart.line(pen, *((x(p["share_of_all"]), y(p["share_of_problems"])) for p in own))
        legend.append((pen, page.t(f"sample.{sample}")))
    chart.x_axis(x, bottom, page.f.level)
    bounds = [("line-5", page.t("ranking.perfect")), ("line-mark", page.t("ranking.random"))]
    chart.legend([*legend, *bounds], left=x.start)
    return chart


def bands(periods: list[Row], page: Page, tick: Callable[[float], str]) -> Chart | None:
    """What was realised in each period, on the predicted 95% range."""
    shown = [row for row in periods if row["followed"]]
    if not shown:
        return None
    chart, bottom = Chart(HALF, 138), 120
    x = Scale(-0.5, len(shown) - 0.5, 42, HALF - 4, range(len(shown)))
    ends = (row[key] for row in shown for key in ("upper", "realised", "expected"))
    y = Scale.around([0, *ends], bottom, 8, 4)
    chart.y_axis(y, x.start, x.end, tick)
    half = min(0.3 * (x.end - x.start) / len(shown), 12)
    for place, row in enumerate(shown):
        left, right = x(place) - half, x(place) + half
        chart.box("body", left, y(row["lower"]), right, y(row["upper"]))
        chart.line("line-1", (left, y(row["expected"])), (right, y(row["expected"])))
        chart.dot("dot-accent", x(place), y(row["realised"]), 3)
    chart.x_axis(x, bottom, lambda place: shown[int(place)]["quarter"])
    names = {"dot-accent": "realised", "line-1": "expected", "body": "range"}
    chart.legend(((pen, page.t(f"outcomes.{key}")) for pen, key in names.items()), left=x.start)
    return chart


def tails(rows: list[Row], page: Page, unit: Unit) -> Chart | None:
    """VaR by level, on an axis that gives each further nine the same room."""
    if not rows:
        return None
    laws, chart, bottom = grouped(rows, "law"), Chart(FULL, 150), 132
    first, top = next(iter(laws.values())), max(row["model_var"] for row in rows)
    places = [-math.log10(1 - row["level"]) for row in first]
    x = Scale(places[0], places[-1], 46, FULL - 20, [places[0], 1, 2, 3, 4])
    # A law that is far off must not squash the rest: its line ends at the frame.
    y = Scale.around([0, top, *(min(row["law_var"], 2 * top) for row in rows)], bottom, 8, 4)
    chart.y_axis(y, x.start, x.end, unit.tick)
    lines = [("line-1", page.t("laws.model"), [row["model_var"] for row in first])]
    lines += [
        (_LAW_PENS[law], page.t(f"law.{law}"), [row["law_var"] for row in own])
        for law, own in laws.items()
    ]
    for pen, _, values in lines:
        inside = sum(value <= y.high for value in values)
        points = [(x(place), y(value)) for place, value in zip(places, values, strict=True)]
        chart.line(pen, *points[: inside + 1])
    chart.x_axis(x, bottom, lambda place: page.f.level(round(1 - 10**-place, 6)))
    chart.legend(((pen, name) for pen, name, _ in lines), left=x.start)
    return chart


def forecasts(rows: list[Row], page: Page) -> Chart:
    """One sector's default rates, under the 99% quantiles forecast for them."""
    methods = grouped((row for row in rows if row["level"] == 0.99), "method")
    lines = {"line-1": methods["headline"], "line-2": methods["outlook"]}
    years, chart, bottom = [row["year"] for row in lines["line-1"]], Chart(HALF, 132), 114
    ticks = range(years[0], years[-1] + 1, (years[-1] - years[0]) // 6 + 1)
    x = Scale(years[0] - 0.5, years[-1] + 0.5, 42, HALF - 4, ticks)
    ends = (row[key] for own in lines.values() for row in own for key in ("rate", "quantile"))
    y = Scale.around([0, *ends], bottom, 8, 4)
    chart.y_axis(y, x.start, x.end, page.f.level)
    for pen, own in lines.items():
        steps = ((row["year"] + side, row["quantile"]) for row in own for side in (-0.5, 0.5))
        chart.line(pen, *((x(year), y(quantile)) for year, quantile in steps))
    for row in lines["line-1"]:
        chart.dot("dot-accent", x(row["year"]), y(row["rate"]), 2.5)
    chart.x_axis(x, bottom, lambda year: f"{year:.0f}")
    names = {
        "dot-accent": "outcomes.realised",
        "line-1": "method.headline",
        "line-2": "method.outlook",
    }
    chart.legend(((pen, page.t(key)) for pen, key in names.items()), left=x.start)
    return chart
