"""A bank's positions against the market history."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from ...data.factor_names import tenor_years
from ...data.schema.findings import Finding, Severity
from ...data.schema.messages import Message
from ...data.settings import Settings
from ...data.settings.capacity import MarketSettings
from ...engine.arrays import Floats, Ints
from ...engine.market import MarketRisk, daily_changes, market_risk, market_var
from ..common.plausibility import Days, Doubt, screen

# A deviation from fewer daily changes than this says too little to be shown.
_FEWEST_CHANGES = 20
# Weekends and holidays make trading days 1.4 calendar days apart; weekly data makes it 7.
_WIDEST_MEAN_GAP = 2.0
_YEARS_BACK = 10  # how far a search for the worst year goes
_DATES_NAMED = 5


@dataclass(frozen=True)
class MarketHistory:
    """Levels (T, F) up to the reporting date, with NaN where a factor has no usable value.

    `doubts` are those about each factor's values, and tell their effect on the VaR at `level`.
    """

    reporting_date: date
    dates: Days
    factors: tuple[str, ...]
    levels: Floats
    doubts: Mapping[str, list[Doubt]] = field(default_factory=dict)
    level: float = 0.99

    @classmethod
    def of(
        cls, rows: pd.DataFrame, reporting_date: date, settings: Settings | None = None
    ) -> "MarketHistory":
        """The history in rows of date, factor and value, screened for implausible values.

        Later days are left out first, so that a quarter's figures never depend on them.
        """
        settings = settings or Settings()
        rows = rows[rows.date <= reporting_date] if len(rows) else rows
        wide = rows.pivot(index="date", columns="factor", values="value")
        dates = np.array(wide.index, dtype="datetime64[D]")
        levels, doubts = np.array(wide, dtype=float, order="F"), {}
        for place, factor in enumerate(wide.columns):
            series = screen(factor, dates, levels[:, place].copy(), settings)
            levels[:, place], doubts[factor] = series.values, series.doubts
        level = settings.reserves.utilisation_level
        return cls(reporting_date, dates, tuple(wide.columns), levels, doubts, level)

    def risk(
        self, positions: Mapping[str, float], options: MarketSettings
    ) -> tuple[MarketRisk | None, list[Finding]]:
        """The risk of the positions that are not 0, in their order; None if it is unknown."""
        held = {factor: amount for factor, amount in positions.items() if amount}
        if not positions:
            return _unknown(Message("market-missing.positions"))
        if not held:
            return MarketRisk(0.0, np.zeros(0), np.zeros(0)), []
        if absent := [factor for factor in held if factor not in self.factors]:
            return _unknown(Message("market-missing.factors", factors=absent))
        days, risk = _risk(self._levels_of(held), held, options)
        if risk is None:
            counts = {"days": len(days), "fewest": _FEWEST_CHANGES + 1}
            return _unknown(Message("market-missing.days", date=self.reporting_date, **counts))
        first, last = self.dates[days[0]].item(), self.dates[days[-1]].item()
        changes, faults = len(days) - 1, []
        if changes < options.window_days:
            faults.append(Message("market-history-short", days=changes, window=options.window_days))
        if (self.reporting_date - last).days > options.stale_after_days:
            faults.append(Message("market-history-stale", date=last))
        if (gap := (last - first).days / changes) > _WIDEST_MEAN_GAP:
            faults.append(Message("market-history-gaps", gap=gap))
        findings = [Finding.of("warning", fault) for fault in faults]
        start = days[0] if changes == options.window_days else 0
        return risk, [*findings, *self._doubted(held, options, start, risk)]

    def daily_results(
        self, positions: Mapping[str, float], years: int = _YEARS_BACK
    ) -> tuple[Days, Floats]:
        """The days (T,) of the last years that have all factors held, and the profit on each.

        Both are empty for a bank that holds nothing, or a factor without a history.
        """
        held = {factor: amount for factor, amount in positions.items() if amount}
        if not held or not held.keys() <= set(self.factors):
            return self.dates[:0], np.zeros(0)
        start = self._years_back(years)
        levels = self._levels_of(held)[start:]
        days = np.flatnonzero(np.isfinite(levels).all(axis=1))
        changes = daily_changes(levels[days], np.array([tenor_years(factor) for factor in held]))
        return self.dates[start + days[1:]], changes @ np.array(list(held.values()))

    def _levels_of(self, held: Mapping[str, float]) -> Floats:
        return self.levels[:, [self.factors.index(factor) for factor in held]]

    def _years_back(self, years: int) -> int:
        since = np.datetime64(self.reporting_date) - np.timedelta64(round(365.25 * years), "D")
        return int(np.searchsorted(self.dates, since))

    def _doubted(
        self, held: Mapping[str, float], options: MarketSettings, start: int, risk: MarketRisk
    ) -> Iterator[Finding]:
        """The doubts about the days from `start` on, each with its effect on this bank's VaR."""
        for place, factor in enumerate(held):
            for doubt in self.doubts.get(factor, ()):
                days = np.flatnonzero(doubt.where)
                if days[-1] < start:
                    days = days[days >= self._years_back(_YEARS_BACK)]
                    if len(days) and doubt.case in ("spike", "break"):
                        message = Message("market-implausible.old", **self._named(factor, days))
                        yield Finding.of("note", message, column=factor)
                    continue
                days, levels = days[days >= start], self._levels_of(held)
                value = np.nan_to_num(levels[days[0], place], nan=doubt.other[days[0]])
                levels[:, place] = doubt.other
                # Without a stuck factor's days, the window must not reach back to other years.
                other = _risk(levels[start if doubt.case == "stuck" else 0 :], held, options)[1]
                effect = self._effect(risk, other)
                named = self._named(factor, days) | {"value": value, "given": doubt.other[days[0]]}
                message = Message(f"market-implausible.{doubt.case}", effect=effect, **named)
                severity: Severity = "note" if doubt.case == "maybe-inverted" else "warning"
                yield Finding.of(severity, message, column=factor)

    def _effect(self, risk: MarketRisk, other: MarketRisk | None) -> Message:
        var = market_var(risk.sd, self.level)
        if other is None:
            return Message("market-implausible.no-figure", var=var)
        changed = market_var(other.sd, self.level)
        key = "no-effect" if round(changed) == round(var) else "effect"
        return Message(f"market-implausible.{key}", level=100 * self.level, var=var, other=changed)

    def _named(self, factor: str, days: Ints) -> dict[str, object]:
        dates: list[object] = [str(day) for day in self.dates[days[:_DATES_NAMED]]]
        if len(days) > _DATES_NAMED:
            dates.append(Message("market-implausible.more-days", n=len(days) - _DATES_NAMED))
        span = {"first": dates[0], "last": str(self.dates[days[-1]])}
        return {"factor": factor, "dates": dates, "n": len(days), **span}


def _risk(
    levels: Floats, held: Mapping[str, float], options: MarketSettings
) -> tuple[Ints, MarketRisk | None]:
    """The days of the window, which are the last that have all factors, and the risk over them."""
    days = np.flatnonzero(np.isfinite(levels).all(axis=1))[-options.window_days - 1 :]
    if len(days) <= _FEWEST_CHANGES:
        return days, None
    changes = daily_changes(levels[days], np.array([tenor_years(factor) for factor in held]))
    return days, market_risk(changes, np.array(list(held.values())), days=options.horizon_days)


def _unknown(cause: Message) -> tuple[None, list[Finding]]:
    return None, [Finding.of("warning", cause)]
