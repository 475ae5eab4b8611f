"""What the system report shows of optimists, large exposures and the joint year."""

import cmath
import math
from dataclasses import dataclass, field
from functools import partial

from ...data.store import Store
from ...data.store.reporting.supervision import supervision_rows
from ...data.store.rows import Row, grouped
from ...data.store.runs import Run
from ..language.formats import MISSING, SMALLEST_PROBABILITY, Figure, Formats
from ..render.chart import FULL, HALF, Chart, Scale
from ..render.font import fitted
from ..render.pages import Page, bank_name

_COUNTS_SHOWN, _CORE, _HEIGHT = 9, 12, 196
_RATIOS_SHOWN, _HIGHEST_RATIO = 25, 2.0
# Each kind of optimism, and the columns of its own and its peers' figure.
_KINDS = {
    "pd": ("", ""),
    "cover": ("collateral_cover", "peer_cover"),
    "lgd": ("reported_lgd", "peer_lgd"),
}


@dataclass(frozen=True)
class Supervision:
    """Rows of the store's views. `limits` and `joint` have one row, or none in an older run."""

    peers: list[Row] = field(default_factory=list)
    elsewhere: list[Row] = field(default_factory=list)
    limits: list[Row] = field(default_factory=list)
    breaches: list[Row] = field(default_factory=list)
    joint: list[Row] = field(default_factory=list)
    failures: list[Row] = field(default_factory=list)
    banks: list[Row] = field(default_factory=list)
    knock_on: list[Row] = field(default_factory=list)
    links: list[Row] = field(default_factory=list)
    possible: list[Row] = field(default_factory=list)

    @property
    def compared(self) -> list[Row]:
        """The banks whose PDs could be judged, the lowest first."""
        return [bank for bank in self.peers if bank["peer_pd_broad"]]

    @property
    def optimism(self) -> list[Row]:
        """One row for each bank and `kind` of optimism, with its figures under common names."""
        return [
            bank
            | {name: bank[f"peer_{kind}_{name}"] for name in ("ratio", "lower", "upper")}
            | {"kind": kind, "own": bank.get(own), "usual": bank.get(usual)}
            for kind, (own, usual) in _KINDS.items()
            for bank in self.peers
            if bank[f"{kind}_optimistic"]
        ]

    @property
    def optimists(self) -> list[Row]:
        """The banks that are optimistic in any way."""
        return [found[0] for found in grouped(self.optimism, "bank_id").values()]

    @property
    def breachers(self) -> list[Row]:
        """The banks that breach the large-exposure limit."""
        return [found[0] for found in grouped(self.breaches, "bank_id").values()]

    @property
    def counts(self) -> list[Row]:
        """The distribution of the number of failures, at evenly spread numbers from 1."""
        step = math.ceil(max(len(self.failures) - 1, 1) / _COUNTS_SHOWN)
        return self.failures[1:2] + self.failures[max(step, 2) :: step][: _COUNTS_SHOWN - 1]

    @property
    def causes(self) -> list[tuple[Row, list[Row]]]:
        """Each bank whose failure brings others down, with them. The most harmful comes first."""
        fallen = grouped(self.knock_on, "cause")
        pairs = [(bank, fallen[bank["bank_id"]]) for bank in self.banks if bank["brings_down"]]
        return sorted(pairs, key=lambda pair: -len(pair[1]))


def load_supervision(store: Store, run: Run) -> Supervision:
    """The rows of a stored run."""
    return Supervision(**supervision_rows(store, run))


@dataclass(frozen=True)
class SimulatedFormats:
    """Writes a figure from so many simulated `years` with its standard error."""

    formats: Formats
    years: int

    def number(self, value: float, error: float, scale: int = 1) -> str:
        """In multiples of `scale`, rounded at the error's first digit."""
        place = -math.floor(math.log10(error / scale)) if error else 0
        shown = (
            self.formats.number(round(x / scale, place), max(place, 0)) for x in (value, error)
        )
        return "\u00a0±\u00a0".join(shown)

    def money(self, amount: float, error: float) -> str:
        """An amount in a sentence: EUR 1.15 ± 0.06 million."""
        return self.formats.scaled(amount, partial(self.number, amount, error))

    def chance(self, value: Figure, error: Figure) -> str:
        """In percent. Fewer than three events in all the years support only a bound."""
        if value is None or error is None:
            return MISSING
        least = math.ceil(3 / self.years / SMALLEST_PROBABILITY - 1e-9) * SMALLEST_PROBABILITY
        if value < least:
            return f"<{self.formats.level(least)}"
        shown = self.number(100 * value, 100 * max(error, SMALLEST_PROBABILITY))
        return self.formats.texts("format.percent", number=shown)


def supervision_context(report: Supervision, page: Page) -> dict[str, object]:
    """What the templates of these sections need beside the rows."""
    years = report.joint[0]["years"] if report.joint else 1
    return {
        "simulated": SimulatedFormats(page.f, years),
        "peer_chart": _draw_ratios(report.compared[:_RATIOS_SHOWN], page),
        "network_chart": _draw_network(report, page),
    }


def _draw_ratios(banks: list[Row], page: Page) -> Chart | None:
    """Each bank's expected loss over that at the others' PDs, with its interval."""
    if not banks:
        return None
    floor = 11.5 * len(banks) + 6
    chart, x = Chart(FULL, floor + 18), Scale.around((0, _HIGHEST_RATIO), 200, FULL - 14, 8)
    for number, bank in enumerate(banks):
        y, optimistic = 7 + 11.5 * number, bank["pd_optimistic"]
        name = fitted(bank_name(bank).text, 190, 9.5)
        chart.label(0, y, name, "start", strong=optimistic)
        chart.line("grid", (x.start, y), (x.end, y))
        chart.line("line-5", (x(bank["peer_pd_lower"]), y), (x(bank["peer_pd_upper"]), y))
        chart.dot("dot" if optimistic else "dot-hollow", x(bank["peer_pd_ratio"]), y, 3)
    for pen, share in (("line-mark", 1), ("line-limit", page.settings.peers.optimistic_below)):
        chart.line(pen, (x(share), 0), (x(share), floor))
    chart.x_axis(x, floor, page.f.level)
    pens = {"line-5": "interval", "dot": "optimistic", "line-limit": "threshold"}
    chart.legend(((pen, page.t(f"ratios.{key}")) for pen, key in pens.items()), x.start)
    return chart


def _draw_network(report: Supervision, page: Page) -> Chart | None:
    """The banks of the weightiest interbank loans on a ring, with arrows from lender to debtor."""
    fatal = {(row["bank_id"], row["cause"]) for row in report.knock_on}
    links = [(link["lender"], link["debtor"]) for link in report.links]
    core: list[str] = []
    for lender, debtor in sorted(links, key=lambda link: link not in fatal):
        if len({*core, lender, debtor}) <= _CORE:
            # A newcomer stands beside its counterparty, so that few arrows cross.
            for new, known in ((debtor, lender), (lender, debtor)):
                if new not in core:
                    core.insert(core.index(known) + len(core) % 2 if known in core else 0, new)
    if not core:
        return None
    chart, banks = Chart(HALF, _HEIGHT), {bank["bank_id"]: bank for bank in report.banks}
    volume = {key: banks[key]["interbank_assets"] + banks[key]["interbank_debts"] for key in core}
    radius = {key: 2.5 + 7.5 * math.sqrt(volume[key] / max(volume.values())) for key in core}
    place = {}
    for number, key in enumerate(core):
        way = cmath.rect(1, 2 * math.pi * (number + 0.5) / len(core) - math.pi / 2)
        place[key] = at = complex(HALF / 2 + 98 * way.real, _HEIGHT / 2 + 80 * way.imag)
        chart.dot(
            "dot" if banks[key]["brings_down"] else "dot-hollow", at.real, at.imag, radius[key]
        )
        side = math.copysign(radius[key] + 3, way.real)
        text = fitted(key, 52, 9.5)
        chart.label(at.real + side, at.imag + 6 * way.imag, text, "start" if side > 0 else "end")
    for lender, debtor in links:
        if lender in place and debtor in place:
            ends = ((place[key], radius[key]) for key in (lender, debtor))
            _arrow(chart, *ends, fatal=(lender, debtor) in fatal)
    pens = {"line-limit": "fatal", "dot": "cause"} if fatal else {}
    chart.legend((pen, page.t(f"network.{key}")) for pen, key in pens.items())
    return chart


def _arrow(
    chart: Chart, start: tuple[complex, float], end: tuple[complex, float], *, fatal: bool
) -> None:
    """From rim to rim, a little to the side so that a loan back has room."""
    way = (end[0] - start[0]) / abs(end[0] - start[0])
    tail = start[0] + way * (start[1] + 1.5 + 1.8j)
    tip = end[0] - way * (end[1] + (7 if end[1] > 7 else 2) - 1.8j)
    shaft, head = (tail, tip - 4 * way), (tip, tip - way * (6 + 2.2j), tip - way * (6 - 2.2j))
    chart.line("line-limit" if fatal else "axis", *((p.real, p.imag) for p in shaft))
    chart.area("red" if fatal else "tail", *((p.real, p.imag) for p in head))
