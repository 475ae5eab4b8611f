"""What all banks of a run share, and what each bank brings of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ...data.fingerprint import computing_hash, fingerprint
from ...data.quarter import Quarter
from ...data.scenario import Shock
from ...data.settings import Settings
from ...data.store.inputs import FOLDER, StoredInputs
from ...engine.defaulted import BetaFactor
from .challengers.inputs import ChallengerInputs
from .factors import Factors
from .lgd_risk import LgdRisk
from .market import MarketHistory
from .ratings import MasterScale

# Sections that change how results look or when they are made, but no figure.
_NO_FIGURES = {"report", "schedule", "input", "synthetic"}
# Files with a row per bank. A bank's results depend on its own rows only.
_BY_BANK = ("banks", "small_loans", "positions", "rating_map")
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

    @property
    def parameters(self) -> list[tuple[str, float, str]]:
        """Name, value and origin of what was estimated besides the sectors' variances."""
        given = self.settings.credit.theta is not None
        theta = ("theta", self.factors.dependence.theta, "given" if given else "fitted")
        return [theta, *self.lgd_risk.parameters, *self.challengers.parameters(self.settings)]


@dataclass(frozen=True)
class BankInputs:
    """A bank's inputs apart from its extract. A blank in `record` is NaN.

    `shocks` are those of a scenario that reach this bank, and `factors` the factors under them.
    """

    bank_id: str
    file: str
    source_id: str = ""
    record: Mapping[str, Any] = field(default_factory=dict)
    small_loans: tuple[Mapping[str, Any], ...] = ()
    positions: Mapping[str, float] = field(default_factory=dict)
    own_scale: Mapping[str, str] = field(default_factory=dict)
    shocks: tuple[Shock, ...] = ()
    factors: Factors | None = field(default=None, compare=False)

    def result_id(self, run: RunInputs) -> str:
        """A hash of all that this bank's results depend on."""
        return fingerprint(run.key, {**vars(self), "factors": None})


def run_key(inputs: StoredInputs, settings: Settings, lgd_risk: LgdRisk) -> str:
    """A hash of the code, settings and shared files that can change any bank's results."""
    shared = inputs.sources[~inputs.sources.kind.isin([*_BY_BANK, "register", FOLDER])]
    return fingerprint(
        computing_hash(),
        inputs.quarter,
        settings.model_dump_json(exclude=_NO_FIGURES),
        sorted(shared.source_id),
        lgd_risk.parameters,
    )


def banks_in(inputs: StoredInputs) -> dict[str, BankInputs]:
    """The banks that have both an extract and a row in banks.csv."""
    rows = {kind: _by_bank(inputs.tables[kind]) for kind in _BY_BANK}
    banks = {}
    for source in inputs.sources[inputs.sources.kind == "register"].to_dict("records"):
        bank_id = source["bank_id"]
        if bank_id not in rows["banks"]:
            continue
        positions: dict[str, float] = {}
        for row in rows["positions"].get(bank_id, []):
            positions[row["factor"]] = positions.get(row["factor"], 0.0) + row["amount"]
        banks[bank_id] = BankInputs(
            bank_id,
            source["file"],
            source["source_id"],
            rows["banks"][bank_id][0],
            tuple(rows["small_loans"].get(bank_id, [])),
            positions,
            {row["rating"]: row["grade"] for row in rows["rating_map"].get(bank_id, [])},
        )
    return banks


def bucket_volume(bucket: Mapping[Any, Any]) -> float:
    """The volume of a bucket of small loans. Without one, all lie at the bucket's midpoint."""
    lower, upper, count, volume = (bucket[n] for n in ("lower", "upper", "count", "volume"))
    return float(count * (lower + upper) / 2 if np.isnan(volume) else volume) if count else 0.0


def _by_bank(table: pd.DataFrame) -> dict[str, list[dict[Any, Any]]]:
    rows: dict[str, list[dict[Any, Any]]] = {}
    for row in table.drop(columns="line").to_dict("records"):
        rows.setdefault(row["bank_id"], []).append(row)
    return rows
