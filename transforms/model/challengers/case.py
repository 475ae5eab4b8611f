"""The book that a challenger looks at, and the rows that it answers with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ....engine.arrays import Bools, Floats
from ....engine.challengers import Precision, SimulatedLoss
from ....engine.credit import Model, Portfolio
from ....engine.errors import ModelError
from ...book.obligors import Book
from ...calibrate.inputs import BankInputs, RunInputs
from ...common.arrays import ratio, sums

Row = dict[str, Any]


@dataclass(frozen=True)
class Answer:
    """A row of figures for each level, and the sentences of the note."""

    rows: list[Row]
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ChallengerCase:
    """`portfolio` and `model` are the headline's."""

    bank: BankInputs
    basis: RunInputs
    book: Book
    portfolio: Portfolio
    model: Model
    levels: Sequence[float]

    @cached_property
    def open(self) -> Bools:
        """The facilities of the obligors whose default is still open."""
        return self.book.obligors.random[self.book.row]

    @cached_property
    def unsecured(self) -> Floats:
        """By facility: the exposure at default less collateral, before the LGD."""
        return self.book.facilities.unsecured(self.basis.settings.credit.ccf)

    @property
    def simulation(self) -> Mapping[str, Any]:
        precision = Precision(self.basis.settings.challengers.relative_error)
        return {"key": self.bank.bank_id, "precision": precision}

    @property
    def asset_correlations(self) -> Floats:
        """By sector."""
        options, sectors = self.basis.settings.challengers, self.basis.settings.sector_names
        if unknown := sorted(options.asset_correlations.keys() - set(sectors)):
            raise ModelError(
                f"challengers.asset_correlations names {unknown[0]!r}, but the sectors are "
                f"{', '.join(sectors)}."
            )
        given = options.asset_correlations
        return np.array([given.get(sector, options.asset_correlation) for sector in sectors])

    @property
    def correlation_note(self) -> str:
        """The assumption that most sets CreditMetrics and KMV apart from the headline."""
        used = self.asset_correlations[self.book.facilities.sector[self.open]]
        span = " to ".join(f"{value:g}" for value in sorted({used.min(), used.max()}))
        return f"The asset correlation is set to {span}."

    def total(self, values: Floats) -> Floats:
        """Facilities' values, summed for each row of the portfolio."""
        rows = self.book.obligors.random
        return sums(self.book.row, values, len(rows))[rows]

    def mean(self, values: Floats, weights: Floats, otherwise: float) -> Floats:
        """For each row of the portfolio, the mean of those of its facilities that have a value."""
        weights = np.where(np.isnan(values), 0.0, weights)
        return ratio(self.total(weights * np.nan_to_num(values)), self.total(weights), otherwise)

    def share(self, facilities: Bools, sentence: str) -> list[str]:
        """The sentence with these facilities' share of net exposure for {}, if they have any."""
        net = self.book.net_exposure
        part, whole = net[facilities & self.open].sum(), net[self.open].sum()
        if not part:
            return []
        shown = f"{part / whole:.0%}"
        if part < whole:
            shown = {"0%": "under 1%", "100%": "over 99%"}.get(shown, shown)
        text = sentence.replace("{}", f"{shown} of net exposure", 1)
        return [text[0].upper() + text[1:]]

    def row(self, level: float, expected: float, var: float, es: float | None) -> Row:
        """As in the headline, a scenario's certain losses are part of every loss figure."""
        certain = self.book.obligors.certain_loss
        return {
            "level": float(level),
            "expected_loss": float(expected + certain),
            "var": float(var + certain),
            "es": None if es is None else float(es + certain),
            "capital": float(var - expected),
        }

    def simulated(self, loss: SimulatedLoss, expected: float, notes: list[str]) -> Answer:
        rows = [
            self.row(level, expected, var, es) | {"standard_error": float(error)}
            for level, var, es, error in zip(
                loss.levels, loss.var, loss.es, loss.var_error, strict=True
            )
        ]
        if not loss.converged:
            notes = [*notes, "The simulation stopped short of the wanted precision."]
        return Answer(rows, notes)
