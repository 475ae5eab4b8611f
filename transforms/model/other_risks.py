"""A bank's market risk, operational risk and reserves. What is missing is NaN."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.schema.findings import Finding
from ...engine.arrays import Floats
from ...engine.market import MarketRisk, market_var
from ...engine.operational import (
    basic_indicator_charge,
    business_indicator_component,
    operational_var,
)
from ..calibrate.inputs import BankInputs, RunInputs
from ..scenarios.balance import market_loss, reserve


@dataclass(frozen=True)
class OtherRisks:
    """`moved` is the loss on each held position from a scenario's market moves."""

    market: MarketRisk | None
    moved: dict[str, float]
    operational_charge: float
    reserves: Floats
    capacity: float
    capital: float
    findings: tuple[Finding, ...]

    @property
    def market_sd(self) -> float:
        return self.market.sd if self.market else math.nan

    @property
    def moved_loss(self) -> float:
        return sum(self.moved.values())

    @property
    def missing(self) -> list[str]:
        amounts = {
            "market": self.market_sd,
            "operational": self.operational_charge,
            "reserves": self.reserves.sum(),
        }
        return [name for name, amount in amounts.items() if math.isnan(amount)]

    def market_var(self, level: float) -> float:
        return market_var(self.market_sd, level) + self.moved_loss

    def operational_var(self, level: float) -> float:
        known = not math.isnan(self.operational_charge)
        return operational_var(self.operational_charge, level) if known else math.nan

    def var(self, level: float) -> float:
        """Market and operational VaR, as far as known. The loss from moves needs no history."""
        market = self.market_var(level) if self.market else self.moved_loss
        return float(np.nansum([market, self.operational_var(level)]))

    def factor_rows(self, bank: BankInputs, level: float) -> dict[str, Any]:
        if self.market is None:
            return {}
        quantile, moved = market_var(1.0, level), np.array(list(self.moved.values()))
        return {
            "factor": list(self.moved),
            "amount": [bank.positions[factor] for factor in self.moved],
            "standalone_var": quantile * self.market.standalone_sd + moved,
            "var_contribution": quantile * self.market.sd_contribution + moved,
        }


def other_risks(bank: BankInputs, basis: RunInputs) -> OtherRisks:
    settings = basis.settings
    market, findings = basis.market.risk(bank.positions, settings.market)
    moved = {f: market_loss(bank, f) for f, amount in bank.positions.items() if amount}
    if market is None and any(moved.values()):
        message = f"Total VaR still includes the loss from the moves: {sum(moved.values()):,.0f}."
        findings.append(Finding("note", "market-missing", message))
    charge, needed = _operational_charge(bank, basis)
    if math.isnan(charge):
        message = f"Operational risk is missing. It needs {needed} in banks.csv."
        findings.append(Finding("warning", "operational-missing", message))
    ladder = settings.reserves.ladder
    reserves = np.array([reserve(bank, rung) for rung in ladder], dtype=float)
    if blank := [rung for rung, amount in zip(ladder, reserves, strict=True) if np.isnan(amount)]:
        message = f"banks.csv has no {', '.join(blank)}. Enter the amount, or 0 if there is none."
        findings.append(Finding("warning", "reserves-missing", message))
    return OtherRisks(
        market=market,
        moved=moved,
        operational_charge=charge,
        reserves=reserves,
        capacity=float(reserves.cumsum()[ladder.index(settings.reserves.utilisation_rung)]),
        capital=reserve(bank, "excess_equity") + reserve(bank, "minimum_capital"),
        findings=tuple(findings),
    )


def _operational_charge(bank: BankInputs, basis: RunInputs) -> tuple[float, str]:
    """The charge or NaN, and the columns it comes from."""
    options, record = basis.settings.operational, bank.record
    if options.method == "reported":
        return record["operational_charge"], "operational_charge"
    if options.method == "business-indicator":
        amount = record["business_indicator"]
        if not math.isnan(amount):
            amount = business_indicator_component(amount, euro=options.euro or 1.0)
        return amount, "business_indicator"
    incomes = [record[f"gross_income_{year}"] for year in (1, 2, 3)]
    charge = basic_indicator_charge(incomes, share=options.income_share)
    return math.nan if charge is None else charge, "a positive gross income"
