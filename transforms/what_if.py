"""A bank's figures under shocks, without the contributions and tables of a stored run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import pyarrow as pa

from ..data.scenario import LOAN_EFFECTS, PATH_EFFECTS, Shock
from ..data.schema.findings import Finding
from ..data.settings import Settings, level_label
from .book.facilities import Facilities, prepare_facilities
from .calibrate.inputs import BankInputs, RunInputs
from .model.assessment import assess
from .model.bank import SECTIONS, recorded
from .model.capital_path import capital_path
from .model.figures import light, other_views, rungs
from .model.indicators import asset_quality, business, capital
from .model.large_exposures import large_exposures
from .model.limits import breach_warnings
from .model.rates import rates_and_run
from .model.section import BankSection, gather
from .scenarios.balance import moves
from .scenarios.loans import hits_loans

_FIGURES = (
    *("status", "light", "utilisation", "expected_loss", "capacity", "total_risk"),
    *("provision_shortfall", "npl_ratio", "texas_ratio"),
    *("adverse_ratio", "adverse_leverage", "capital_shortfall", "run_loss"),
)
_BY_LEVEL = ("credit_var", "credit_es", "market_var", "operational_var", "total_var")
_PRUDENT = ("prudent_light", "prudent_utilisation")
_PRUDENT_BY_LEVEL = ("prudent_credit_var", "single_default_var")


@dataclass(frozen=True)
class Wanted:
    """What to compute.

    `rungs` asks for the probabilities of exhausting each rung, and `prudent` for the prudent view.
    `untouched` asks for the banks that no shock hits, too, and `calls` for what a call rests on.
    """

    rungs: bool = True
    prudent: bool = False
    untouched: bool = False
    calls: bool = False

    @property
    def sections(self) -> list[BankSection]:
        """Those sections of a run that give the wanted figures."""
        wanted = [
            light,
            asset_quality,
            capital_path,
            *[rungs] * self.rungs,
            *[other_views] * self.prudent,
        ]
        return [section for section in SECTIONS if section.compute in wanted]

    @property
    def further_sections(self) -> list[BankSection]:
        """Those whose warnings can be reasons for a call, and say nothing about the what-if."""
        wanted = [rates_and_run, *[capital, business, large_exposures] * self.calls]
        return [section for section in SECTIONS if section.compute in wanted]

    @property
    def by_level(self) -> tuple[str, ...]:
        """The wanted columns of the view `levels`."""
        return (*_BY_LEVEL, *_PRUDENT_BY_LEVEL * self.prudent)

    def row(self, figures: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
        """The wanted figures as results.csv names them. Those by level or rung come as lists."""
        row = {name: figures.get(name) for name in (*_FIGURES, *_PRUDENT * self.prudent)}
        levels = [level_label(level) for level in settings.all_levels]
        suffixes: dict[str, Sequence[str]] = dict.fromkeys(self.by_level, levels)
        if self.rungs:
            suffixes["p_exceed"] = settings.reserves.ladder
        for name, own in suffixes.items():
            values = () if figures.get(name) is None else figures[name]
            row.update(zip_longest((f"{name}_{suffix}" for suffix in own), values))
        return row


@dataclass(frozen=True)
class BankAnswer:
    """A bank's figures under the scenario at place `variant`, named as in results.csv.

    `facts` are all that was computed, as the view `banks` names it, and `warnings` may be reasons.
    """

    bank_id: str
    variant: int
    figures: dict[str, Any]
    findings: Sequence[Finding]
    facts: Mapping[str, Any]
    warnings: Sequence[Finding]


def answer_bank(
    run: RunInputs, wanted: Wanted, variants: Sequence[BankInputs], extract: pa.Table
) -> Iterator[BankAnswer]:
    """A bank's answers to the scenarios that hit it. `variants` are its inputs under each."""
    unread = ["name", "seniority"] + ([] if run.settings.credit.lgd else ["facility_type"])
    # Large exposures, and so the calls, depend on columns that no loss does.
    loans, _ = prepare_facilities(extract, variants[0], run, [] if wanted.calls else unread)
    for place, bank in enumerate(variants):
        if wanted.untouched or any(_hits(shock, loans, bank, run) for shock in bank.shocks):
            result = recorded("", bank, _figures, loans, bank, run, wanted)
            facts: dict[str, Any] = {"status": "failed"} if result.failure else {**result.tables}
            warnings = [replace(each, bank_id=bank.bank_id) for each in facts.pop("warnings", ())]
            row = wanted.row(facts, run.settings)
            yield BankAnswer(bank.bank_id, place, row, result.findings, facts, warnings)


def _hits(shock: Shock, loans: Facilities, bank: BankInputs, run: RunInputs) -> bool:
    return bool(
        bank.factors
        or shock.reserve_factor is not None
        or (shock.deposit_outflow is not None and bank.has("deposits"))
        or shock.given & PATH_EFFECTS
        or any(moves(shock, factor) for factor, amount in bank.positions.items() if amount)
        or (shock.given & LOAN_EFFECTS and hits_loans(loans, bank, shock, run))
    )


def _figures(
    loans: Facilities, bank: BankInputs, run: RunInputs, wanted: Wanted
) -> tuple[dict[str, Any], list[Finding]]:
    assessment, findings = assess(loans, bank, run, "tail" if wanted.rungs else "levels")
    output = gather(assessment, wanted.sections)
    further = gather(assessment, wanted.further_sections)
    figures = output.figures | further.figures | output.levels
    figures["warnings"] = further.findings + breach_warnings(assessment.bank, run.settings)
    figures["status"] = "incomplete" if figures["missing"] else "ok"
    figures["p_exceed"] = [row["p_exceed"] for row in output.tables.get("rungs", ())]
    return figures, findings + output.findings
