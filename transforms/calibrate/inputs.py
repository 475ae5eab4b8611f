"""What all banks of a run share, and what each bank brings of its own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...data.fingerprint import computing_hash, fingerprint
from ...data.quarter import Quarter
from ...data.scenario import Shock
from ...data.schema.inputs import BY_BANK, INPUT_KINDS
from ...data.settings import Settings
from ...data.store.inputs import FOLDER, StoredInputs
from ...engine.arrays import Floats
from ...engine.defaulted import BetaFactor
from .challengers.inputs import ChallengerInputs
from .factors import Factors
from .lgd_risk import LgdRisk
from .market import MarketHistory
from .prudence import Prudence
from .ratings import MasterScale

# Settings that change no figure of a bank, or only through its own `BankInputs`.
_NO_FIGURES = {"report", "schedule", "input", "synthetic", "peers", "joint_year", "attention"}
_NO_QUOTES = pd.DataFrame(columns=["date", "factor", "value"])


@dataclass(frozen=True)
class RunInputs:
    """What all banks of a run share: settings, master scale, calibration and market history.

    `variants` are the factors under each variance estimate, and `key` identifies all of it.
    A single file belongs to no quarter, and leaves all but the first three at their defaults.
    """

    settings: Settings
    scale: MasterScale
    factors: Factors
    key: str = ""
    quarter: Quarter | None = None
    variants: Mapping[str, Factors] = field(default_factory=dict)
    market: MarketHistory = field(default_factory=lambda: MarketHistory.of(_NO_QUOTES, date.min))
    lgd_risk: LgdRisk = field(default_factory=lambda: LgdRisk(BetaFactor(), (), None, None, ()))
    challengers: ChallengerInputs = field(default_factory=ChallengerInputs)
    prudence: Prudence = field(default_factory=Prudence)
    curves: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def parameters(self) -> list[tuple[str, float, str]]:
        """Name, value and origin of what was estimated besides the sectors' variances."""
        given = self.settings.credit.theta is not None
        theta = ("theta", self.factors.dependence.theta, "given" if given else "fitted")
        challengers = self.challengers.parameters(self.settings)
        return [theta, *self.lgd_risk.parameters, *challengers, *self.prudence.parameters]


@dataclass(frozen=True)
class BankInputs:
    """A bank's inputs apart from its extract's rows.

    `record` is its row of banks.csv, in which a blank is NaN, and `rows` are those of its other
    files by kind. `shocks` are those of a scenario that reach this bank, and `factors` the factors
    under them. `peer_pd_factor` brings an optimistic bank's PDs to its peers' level.
    `institutions` are those of its obligors that are banks of the run.
    """

    bank_id: str
    file: str = ""
    source_id: str = ""
    record: Mapping[str, Any] = field(default_factory=dict)
    rows: Mapping[str, Sequence[Mapping[str, Any]]] = field(default_factory=dict)
    shocks: tuple[Shock, ...] = ()
    factors: Factors | None = field(default=None, compare=False)
    peer_pd_factor: float = 1.0
    institutions: tuple[str, ...] = ()

    @property
    def small_loans(self) -> Sequence[Mapping[str, Any]]:
        """Its buckets of small loans."""
        return self.rows.get("small_loans", ())

    @property
    def small_loan_volume(self) -> float:
        """Their sum, or NaN if it reports none."""
        return sum(map(bucket_volume, self.small_loans)) if self.small_loans else math.nan

    @property
    def loan_book(self) -> Sequence[Mapping[str, Any]]:
        """Its whole loan book by segment."""
        return self.rows.get("loan_book", ())

    @cached_property
    def positions(self) -> dict[str, float]:
        """Its net position in each market factor."""
        positions: dict[str, float] = {}
        for row in self.rows.get("positions", ()):
            positions[row["factor"]] = positions.get(row["factor"], 0.0) + row["amount"]
        return positions

    @cached_property
    def own_scale(self) -> dict[str, str]:
        """The grade of each of its own ratings."""
        return {row["rating"]: row["grade"] for row in self.rows.get("rating_map", ())}

    def has(self, name: str) -> bool:
        """Whether it gives an `extract`, rows of this kind of file, or this column of banks.csv."""
        if name == "extract":
            return bool(self.source_id)
        return name in self.rows or not math.isnan(self.record.get(name, math.nan))

    def result_id(self, run: RunInputs) -> str:
        """A hash of all that this bank's results depend on."""
        return fingerprint(run.key, [getattr(self, f.name) for f in fields(self) if f.compare])


def run_key(inputs: StoredInputs, run: RunInputs) -> str:
    """A hash of the code, settings and shared files that can change any bank's results."""
    # Advisory files count only by what follows from them, as do earlier quarters.
    apart = [kind.name for kind in INPUT_KINDS.values() if kind.by_bank or kind.advisory]
    apart += ["register", FOLDER]
    return fingerprint(
        computing_hash(),
        inputs.quarter,
        run.settings.model_dump_json(exclude=_NO_FIGURES),
        sorted(inputs.sources[~inputs.sources.kind.isin(apart)].source_id),
        run.lgd_risk.parameters,
        run.prudence.own_variance,
    )


def banks_in(inputs: StoredInputs) -> dict[str, BankInputs]:
    """The banks of banks.csv, each with its own rows of every file.

    The cells of returns.csv have become columns by then.
    """
    tables = {
        kind.name: _by_bank(inputs.tables[kind.name]) for kind in BY_BANK if kind.name != "returns"
    }
    extracts: Mapping[Any, Any] = inputs.extracts.set_index("bank_id")[
        ["file", "source_id"]
    ].to_dict("index")
    return {
        bank_id: BankInputs(
            bank_id,
            record=records[0],
            rows={kind: rows[bank_id] for kind, rows in tables.items() if bank_id in rows},
            **extracts.get(bank_id, {}),
        )
        for bank_id, records in tables.pop("banks").items()
    }


def bucket_volume(bucket: Mapping[Any, Any]) -> float:
    """The volume of a bucket of small loans. Without one, all lie at the bucket's midpoint."""
    lower, upper, count, volume = (bucket[n] for n in ("lower", "upper", "count", "volume"))
    return float(count * (lower + upper) / 2 if np.isnan(volume) else volume) if count else 0.0


def _by_bank(table: pd.DataFrame) -> dict[str, list[dict[Any, Any]]]:
    rows: dict[str, list[dict[Any, Any]]] = {}
    for row in table.drop(columns="line").to_dict("records"):
        rows.setdefault(row["bank_id"], []).append(row)
    return rows
