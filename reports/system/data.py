"""What the system report shows, read from the store."""

import math
from dataclasses import dataclass, field
from itertools import product

from ...data.schema.attention import CALLS, INSPECT, list_place, reason_kinds
from ...data.store import Store
from ...data.store.reporting.decisions import records_of
from ...data.store.reporting.pages import system_rows
from ...data.store.reporting.standings import calls_in
from ...data.store.rows import Row, grouped
from ...data.store.runs import Run
from ..language.formats import ratio
from ..render.rows import (
    common_cautions,
    reports_no_provisions,
    standings_and_changes,
    summed,
    with_shares,
)
from .supervision import Supervision, load_supervision

MOVERS, SHARES = 5, 25


@dataclass(frozen=True)
class SystemReport:
    """Rows of the store's views. `banks` are by rank, and paired with the run `before`."""

    run: Run
    banks: list[Row]
    before: Row | None
    benchmark: list[Row]
    curves: list[Row]
    shares: list[Row]
    borrowers: list[Row]
    calibration: list[Row]
    default_rates: list[Row]
    profiles: list[Row]
    model_fits: list[Row]
    parameters: list[Row]
    findings: list[Row]
    run_cautions: list[Row]
    supervision: Supervision
    indicators: list[Row] = field(default_factory=list)
    capital_path: list[Row] = field(default_factory=list)
    earlier_calls: list[Row] = field(default_factory=list)
    common_cautions: list[str] = field(default_factory=list)
    decisions: list[Row] = field(default_factory=list)
    departures: list[Row] = field(default_factory=list)
    unapplied: list[Row] = field(default_factory=list)

    def called(self, attention: str) -> list[Row]:
        """The banks with this call, in the order in which to look."""
        found = (bank for bank in self.banks if bank["attention"] == attention)
        return sorted(found, key=lambda bank: bank["priority"])

    def listed(self, attention: str) -> list[Row]:
        """The banks that stand under this call on the list, by computation or by decision."""
        found = (bank for bank in self.banks if CALLS[list_place(bank)[0]] == attention)
        return sorted(found, key=list_place)

    def overridden(self, direction: int) -> list[Row]:
        """The banks that an analyst calls more (1) or less (-1) urgently than computed."""
        return [
            bank
            for bank in sorted(self.banks, key=list_place)
            if bank["override"]
            and direction * (CALLS.index(bank["attention"]) - CALLS.index(bank["override"])) > 0
        ]

    @property
    def breaching(self) -> list[Row]:
        """The banks below a legal minimum, with or without a result."""
        return [bank for bank in self.banks if "breach" in reason_kinds(bank["reasons_wording"])]

    @property
    def entered(self) -> list[Row]:
        """The banks to inspect that were not so before."""
        return [bank for bank in self.called(INSPECT) if bank["earlier_attention"] != INSPECT]

    @property
    def left(self) -> list[Row]:
        """The banks that were to be inspected, and now have another call."""
        return [b for b in self.banks if b["earlier_attention"] == INSPECT != b["attention"]]

    @property
    def ranked(self) -> list[Row]:
        return [bank for bank in self.banks if bank["status"] != "failed"]

    @property
    def new_reds(self) -> list[Row]:
        return [
            bank
            for bank in self.ranked
            if bank["light"] == "red" and bank["before"] and bank["before"]["light"] != "red"
        ]

    @property
    def in_breach(self) -> list[Row]:
        """The banks below a legal minimum, the one that lacks most capital first."""
        found = [bank for bank in self.ranked if bank["breach"]]
        return sorted(found, key=lambda bank: -(bank["capital_lacking"] or 0))

    def worst(self, figure: str) -> list[Row]:
        """The banks with a figure above 0, the highest first."""
        return sorted((b for b in self.ranked if (b[figure] or 0) > 0), key=lambda b: -b[figure])

    def total(self, figure: str) -> float:
        """A figure's sum over the banks that have it."""
        return math.fsum(bank[figure] or 0 for bank in self.ranked)

    @property
    def beyond_reserves(self) -> float:
        """By how much total risk exceeds the reserves, summed over the banks where it does."""
        known = (bank for bank in self.ranked if bank["capacity"] is not None)
        return math.fsum(max(bank["total_risk"] - bank["capacity"], 0) for bank in known)

    def red_only_in(self, column: str) -> list[Row]:
        """The banks whose headline is not red, while their light in this column is."""
        return [bank for bank in self.ranked if bank[column] == "red" and bank["light"] != "red"]

    @property
    def milder(self) -> list[Row]:
        """The banks whose prudent light is better than the OeNB method's."""
        better = {("red", "amber"), *product(("red", "amber"), ("grey", "green"))}
        return [
            bank for bank in self.ranked if (bank["oenb_light"], bank["prudent_light"]) in better
        ]

    @property
    def asset_quality(self) -> Row:
        """The system's defaulted loans, and the banks that they weigh on."""

        loans = (b["register_exposure" if b["npl"] is None else "total_loans"] for b in self.ranked)
        return {
            "npl_ratio": ratio(self.total("defaulted_exposure"), math.fsum(filter(None, loans))),
            "whole_banks": any(bank["npl"] is not None for bank in self.ranked),
            "shortfall": self.total("provision_shortfall"),
            "unreported": list(filter(reports_no_provisions, self.ranked)),
            "texas": [bank for bank in self.ranked if (bank["texas_ratio"] or 0) >= 1],
        }

    def movers(self, direction: int) -> list[Row]:
        """The banks whose utilisation rose (1) or fell (-1) most."""
        moved = [bank for bank in self.ranked if (bank["moved"] or 0) * direction >= 0.0005]
        return sorted(moved, key=lambda bank: -abs(bank["moved"]))[:MOVERS]

    @property
    def headline(self) -> list[Row]:
        """The benchmark portfolio under the run's own settings, by level."""
        return [row for row in self.benchmark if row["series"] == "headline"]

    @property
    def portfolio(self) -> Row | None:
        """The row of `headline` at the utilisation level."""
        level = self.run.settings.reserves.utilisation_level
        return next((row for row in self.headline if row["level"] == level), None)

    def with_shares(self, parts: list[Row]) -> list[Row]:
        """Banks or borrowers with their shares of the benchmark's ES and net exposure."""
        whole = self.portfolio or {}
        return with_shares(parts, whole.get("credit_es"), whole.get("net_exposure"))

    @property
    def leading_shares(self) -> list[Row]:
        """The banks' parts of the benchmark. Many small ones are a single row without bars."""
        if len(self.shares) <= SHARES + 5:
            return self.with_shares(self.shares)
        (rest,) = self.with_shares([summed(self.shares[SHARES:])])
        return [*self.with_shares(self.shares[:SHARES]), rest | {"bars": ()}]

    @property
    def variants(self) -> list[list[Row]]:
        """The benchmark portfolio under each calibration, each by level."""
        keyed = (row | {"key": (row["series"], row["variant"])} for row in self.benchmark)
        return list(grouped(keyed, "key").values())


def load_system_report(store: Store, run: Run) -> SystemReport:
    """The system report of a stored run."""
    banks, before = standings_and_changes(store, run)
    supervision = load_supervision(store, run)
    return SystemReport(
        run,
        banks,
        before,
        **system_rows(store, run),
        **records_of(store, run),
        supervision=supervision,
        earlier_calls=calls_in(store, before["run_id"]) if before else [],
        common_cautions=common_cautions(store, run, [b for b in banks if b["status"] != "failed"]),
    )
