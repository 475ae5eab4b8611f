"""What a bank's report shows, read from the store for a batch of banks at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...data.schema.results.indicators import FEWEST_IN_GROUP
from ...data.store import Store
from ...data.store.reporting.pages import bank_rows, run_cautions, run_rules
from ...data.store.reporting.standings import earlier_runs, figures_in, reference_run, standings
from ...data.store.rows import Row, grouped
from ...data.store.runs import Run
from ..language.formats import Figure
from ..render.rows import (
    WITH_SHORTFALL,
    common_cautions,
    moved,
    reports_no_provisions,
    unlike,
    with_shares,
)

TREND_QUARTERS = 8
PEER_MEASURES = (
    *("utilisation", "oenb_utilisation", "prudent_utilisation", "npl_ratio", "texas_ratio"),
    *("mean_pd", "herfindahl", "coverage"),
)
FEWEST_FOR_PDS = 5  # the quartiles of fewer peers would list their mean PDs one by one


@dataclass(frozen=True)
class Peers:
    """The other banks of the peer group, or of the system. Nothing here identifies one."""

    group: str | None
    count: int
    utilisations: list[tuple[float, bool]]  # with whether the bank is complete
    quartiles: dict[str, list[float]]
    rank: int | None

    @property
    def ranked(self) -> int:
        """How many banks `rank` is among, this one included."""
        return len(self.utilisations) + 1


@dataclass(frozen=True)
class BankReport:
    """Rows of the store's views. `history` ends with this run; `before` is what it is compared
    with: the latest earlier quarter, or for a scenario its baseline."""

    run: Run
    bank: Row
    peers: Peers
    history: list[Row]
    before: Row | None
    run_rules: list[str]
    run_cautions: list[Row]
    levels: list[Row]
    rungs: list[Row]
    curve: list[Row]
    obligors: list[Row]
    breakdowns: list[Row]
    market_factors: list[Row]
    challengers: list[Row]
    sensitivities: list[Row]
    waterfall: list[Row]
    bridge: list[Row]
    reverse_stress: list[Row]
    findings: list[Row]
    peer_pds: list[Row]
    pools: list[Row] = field(default_factory=list)
    indicators: list[Row] = field(default_factory=list)
    capital_path: list[Row] = field(default_factory=list)
    rate_shocks: list[Row] = field(default_factory=list)
    common_cautions: list[str] = field(default_factory=list)
    over_limit: list[Row] = field(default_factory=list)
    reconciliation: list[Row] = field(default_factory=list)

    @property
    def bank_id(self) -> str:
        return str(self.bank["bank_id"])

    @property
    def headline(self) -> Row:
        """The figures at the utilisation level."""
        return self.levels[self.run.settings.level_position]

    @property
    def comparable(self) -> Row | None:
        """`before`, if its figures may be subtracted from this run's."""
        if not self.before or self.before["state"] != "comparable":
            return None
        # A supervisor's template may subtract these itself.
        return self.before | dict.fromkeys(WITH_SHORTFALL if self.unlike(self.before) else ())

    @property
    def has_extract(self) -> bool:
        """Whether the bank is known by more than its returns."""
        return self.bank["facilities"] is not None

    @property
    def contributions(self) -> float:
        """The sum of all ES contributions: the ES of the performing loans."""
        return math.fsum(row["es"] for row in self.by("sector"))

    @property
    def performing_loss(self) -> float:
        """The expected loss of the performing loans, whatever the headline includes."""
        return math.fsum(row["expected_loss"] for row in self.by("sector"))

    @property
    def challenged(self) -> list[Row]:
        """One row per challenger, each after the headline model's row at the same level.

        A challenger with several levels shows the utilisation level.
        """
        shown = [
            next((row for row in found if row["level"] == self.headline["level"]), found[-1])
            for found in grouped(self.challengers, "challenger").values()
        ]
        levels = {row["level"] for row in shown} | {self.headline["level"]}
        headlines = [
            dict.fromkeys(shown[0])
            | {
                "challenger": "headline",
                "level": row["level"],
                "expected_loss": self.bank["expected_loss"],
                "var": row["credit_var"],
                "es": row["credit_es"],
                "capital": row["economic_capital"],
            }
            | {key: self.bank[key] for key in ("light", "utilisation") if row is self.headline}
            for row in self.levels
            if shown and row["level"] in levels
        ]
        return sorted(
            headlines + shown,
            key=lambda row: (row["level"] or 1, row["capital"] is None and row["var"] is None),
        )

    @property
    def bin_width(self) -> float:
        """The step of the loss distribution's curve, as an amount."""
        return float(self.curve[-1]["loss"] - self.curve[-2]["loss"])

    @property
    def addon(self) -> str:
        """The key of the name of what total risk adds to total VaR."""
        if self.bank["provision_addon"] and reports_no_provisions(self.bank):
            return "unprovided"
        return "surplus" if self.run.settings.defaulted.headline else "shortfall"

    @property
    def adds_to_var(self) -> bool:
        """Whether total risk differs from total VaR, now or in a run that the report shows."""
        return any(row.get("provision_addon") for row in (*self.history, self.before or {}))

    @property
    def other_headline(self) -> bool:
        """Whether the headline differs from the OeNB method, which curve and contributions keep."""
        view = self.run.settings.prudent.headline
        return view == "prudent" or (view != "oenb" and bool(self.bank["single_default_light"]))

    def unlike(self, then: Row | None) -> bool:
        """Whether an earlier quarter's utilisation left out the shortfall that counts now."""
        return unlike(self.bank, then)

    def moved(self, figure: str) -> Figure:
        """The change of a headline figure against `comparable`."""
        return moved(self.bank, self.comparable, figure)

    def with_shares(self, parts: list[Row]) -> list[Row]:
        """Obligors or breakdowns with their shares of the bank's ES and net exposure."""
        return with_shares(parts, self.contributions, self.bank["net_exposure"])

    def path(self, name: str) -> list[Row]:
        """The years of the `baseline` or the `adverse` path."""
        return [row for row in self.capital_path if row["path"] == name]

    @property
    def capital_base(self) -> float:
        """What the path's ratio divides by: risk-weighted assets, or else total assets."""
        row = max(self.capital_path, key=lambda each: abs(each["capital"]))
        return float(row["capital"] / (row["ratio"] or row["leverage"] or 1)) or 1.0

    @property
    def path_ratio(self) -> str:
        """The column of the path that is shown: `ratio`, or `leverage` for want of that."""
        return "leverage" if self.bank["adverse_ratio"] is None else "ratio"

    def path_limit(self, room: str) -> float:
        """The `path_ratio` at which today's `room` or `buffer_room` is used up."""
        today = self.capital_path[0]
        return float((today["capital"] - today[room]) / self.capital_base)

    def by(self, dimension: str) -> list[Row]:
        """The breakdown by one dimension, such as `sector`, the largest ES first."""
        return [row for row in self.breakdowns if row["dimension"] == dimension]


def load_bank_reports(store: Store, run: Run, bank_ids: Sequence[str]) -> list[BankReport]:
    """The reports of these banks, in their order. Failed banks have none."""
    if not bank_ids:
        return []
    parts = bank_rows(store, run, bank_ids)
    system = [bank for bank in standings(store, run.run_id) if bank["status"] != "failed"]
    banks = {bank["bank_id"]: bank for bank in system if bank["bank_id"] in bank_ids}
    histories, befores = _histories(store, run, list(banks))
    rules, cautions = run_rules(store, run), run_cautions(store, run)
    common = common_cautions(store, run, system)
    return [
        BankReport(
            run,
            banks[bank_id],
            _peers(banks[bank_id], system),
            histories[bank_id],
            befores[bank_id],
            rules,
            cautions,
            common_cautions=common,
            **{name: part[bank_id] for name, part in parts.items()},
        )
        for bank_id in bank_ids
        if bank_id in banks
    ]


def _histories(
    store: Store, run: Run, bank_ids: list[str]
) -> tuple[dict[str, list[Row]], dict[str, Row | None]]:
    """Each bank's quarters, and the run that it is compared with."""
    now = {"run_id": run.run_id, "quarter": str(run.quarter), "comparable": True}
    quarters = [*earlier_runs(store, run), now][-TREND_QUARTERS:]
    before = reference_run(store, run)
    figures = figures_in(store, [each["run_id"] for each in (*quarters, before) if each], bank_ids)

    def entry(each: Row, bank_id: str) -> Row:
        row = figures.get((each["run_id"], bank_id))
        if row is None or row["status"] == "failed":
            state = "failed" if row else "absent"
            return {"quarter": each["quarter"], "state": state, "missing": None}
        state = "comparable" if each["comparable"] else "other_basis"
        return row | {"quarter": each["quarter"], "state": state}

    histories, befores = {}, {}
    for bank_id in bank_ids:
        history = [entry(each, bank_id) for each in quarters]
        first = next(i for i, row in enumerate(history) if row["state"] != "absent")
        histories[bank_id] = history[first:]
        befores[bank_id] = before and entry(before, bank_id)
    return histories, befores


def _peers(bank: Row, system: list[Row]) -> Peers:
    others = [other for other in system if other["bank_id"] != bank["bank_id"]]
    group = bank["peer_group"] or None
    peers = [other for other in others if group and other["peer_group"] == group]
    if not peers:
        group, peers = None, others
    if len(peers) + 1 < FEWEST_IN_GROUP:
        return Peers(group, len(peers), [], {}, None)
    quartiles = {}
    for measure in PEER_MEASURES:
        values = [peer[measure] for peer in peers if peer[measure] is not None]
        if len(values) >= (FEWEST_FOR_PDS if measure == "mean_pd" else FEWEST_IN_GROUP - 1):
            # Observed values, since interpolating towards an infinite utilisation has no meaning.
            found = np.quantile(values, (0.25, 0.5, 0.75), method="inverted_cdf")
            quartiles[measure] = found.tolist()
    known = [(p["utilisation"], p["status"] == "ok") for p in peers if p["utilisation"] is not None]
    known, own = known if "utilisation" in quartiles else [], bank["utilisation"]
    rank = (
        None if own is None or not known else 1 + sum(utilisation > own for utilisation, _ in known)
    )
    return Peers(group, len(peers), known, quartiles, rank)
