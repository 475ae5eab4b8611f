"""A bank's positions against the market history."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.settings.capacity import MarketSettings
from ...engine.arrays import Floats
from ...engine.market import MarketRisk, daily_changes, market_risk

# A deviation from fewer daily changes than this says too little to be shown.
_FEWEST_CHANGES = 20
# Weekends and holidays make trading days 1.4 calendar days apart; weekly data makes it 7.
_WIDEST_MEAN_GAP = 2.0


def tenor_years(factor: str) -> float:
    """The tenor of a yield factor such as ir:EUR:6M, and NaN for a price."""
    if not factor.startswith("ir:"):
        return np.nan
    tenor = factor.rsplit(":", 1)[1]
    return float(tenor[:-1]) / {"Y": 1, "M": 12, "W": 52, "D": 365}[tenor[-1]]


@dataclass(frozen=True)
class MarketHistory:
    """Levels (T, F) up to the reporting date, with NaN where a factor has no value."""

    reporting_date: date
    dates: NDArray[np.datetime64]
    factors: tuple[str, ...]
    levels: Floats

    @classmethod
    def of(cls, rows: pd.DataFrame, reporting_date: date) -> "MarketHistory":
        """The history in rows of date, factor and value, without the days after the date."""
        rows = rows[rows.date <= reporting_date] if len(rows) else rows
        wide = rows.pivot(index="date", columns="factor", values="value")
        dates = np.array(wide.index, dtype="datetime64[D]")
        return cls(reporting_date, dates, tuple(wide.columns), wide.to_numpy(dtype=float))

    def risk(
        self, positions: Mapping[str, float], options: MarketSettings
    ) -> tuple[MarketRisk | None, list[Finding]]:
        """The risk of the positions that are not 0, in their order; None if it is unknown."""
        held = [factor for factor, amount in positions.items() if amount]
        if not positions:
            return _unknown(Message("market-missing.positions"))
        if not held:
            return MarketRisk(0.0, np.zeros(0), np.zeros(0)), []
        if absent := [factor for factor in held if factor not in self.factors]:
            return _unknown(Message("market-missing.factors", factors=absent))
        levels = self.levels[:, [self.factors.index(factor) for factor in held]]
        days = np.flatnonzero(np.isfinite(levels).all(axis=1))[-options.window_days - 1 :]
        changes = len(days) - 1
        if changes < _FEWEST_CHANGES:
            counts = {"days": len(days), "fewest": _FEWEST_CHANGES + 1}
            return _unknown(Message("market-missing.days", date=self.reporting_date, **counts))
        first, last = self.dates[days[0]].item(), self.dates[days[-1]].item()
        gap = (last - first).days / changes
        doubts = []
        if changes < options.window_days:
            doubts.append(Message("market-history-short", days=changes, window=options.window_days))
        if (self.reporting_date - last).days > options.stale_after_days:
            doubts.append(Message("market-history-stale", date=last))
        if gap > _WIDEST_MEAN_GAP:
            doubts.append(Message("market-history-gaps", gap=gap))
        daily = daily_changes(levels[days], np.array([tenor_years(factor) for factor in held]))
        amounts = np.array([positions[factor] for factor in held])
        findings = [Finding.of("warning", doubt) for doubt in doubts]
        return market_risk(daily, amounts, days=options.horizon_days), findings


def _unknown(cause: Message) -> tuple[None, list[Finding]]:
    return None, [Finding.of("warning", cause)]
