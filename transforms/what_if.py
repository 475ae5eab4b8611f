"""A bank's figures under shocks, without the contributions and tables of a stored run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import pyarrow as pa

from ..data.scenario import LOAN_EFFECTS, Shock
from ..data.schema.findings import Finding, errors_among
from ..data.settings import Settings, level_label
from ..engine.credit import credit_risk
from .book.facilities import Facilities, prepare_facilities
from .book.obligors import join_obligors
from .calibrate.inputs import BankInputs, RunInputs
from .model.bank import recorded
from .model.figures import level_figures, rung_figures
from .model.prudence import views_of
from .model.statistics import asset_quality
from .model.warnings import unit_findings
from .scenarios.balance import moves
from .scenarios.loans import shock_loans, targeted

_FIGURES = (
    *("status", "light", "utilisation", "expected_loss", "capacity", "total_risk"),
    *("provision_shortfall", "npl_ratio", "texas_ratio"),
)
_BY_LEVEL = ("credit_var", "credit_es", "market_var", "operational_var", "total_var")
_PRUDENT = ("prudent_light", "prudent_utilisation")
_PRUDENT_BY_LEVEL = ("prudent_credit_var", "single_default_var")


@dataclass(frozen=True)
class Wanted:
    """What to compute.

    `rungs` asks for the probabilities of exhausting each rung, and `prudent` for the prudent view.
    `untouched` asks for the banks that no shock hits, too.
    """

    rungs: bool = True
    prudent: bool = False
    untouched: bool = False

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
    """A bank's figures under the scenario at place `variant`, named as in results.csv."""

    bank_id: str
    variant: int
    figures: dict[str, Any]
    findings: Sequence[Finding]


def answer_bank(
    run: RunInputs, wanted: Wanted, variants: Sequence[BankInputs], extract: pa.Table
) -> Iterator[BankAnswer]:
    """A bank's answers to the scenarios that hit it. `variants` are its inputs under each."""
    unread = ["name", "seniority"] + ([] if run.settings.credit.lgd else ["facility_type"])
    loans, _ = prepare_facilities(extract, variants[0], run, unread)
    for place, bank in enumerate(variants):
        if wanted.untouched or any(_hits(shock, loans, bank, run) for shock in bank.shocks):
            result = recorded("", bank, _figures, loans, bank, run, wanted)
            figures = {"status": "failed"} if result.failure else result.tables
            row = wanted.row(figures, run.settings)
            yield BankAnswer(bank.bank_id, place, row, result.findings)


def _hits(shock: Shock, loans: Facilities, bank: BankInputs, run: RunInputs) -> bool:
    return bool(
        bank.factors
        or shock.reserve_factor is not None
        or any(moves(shock, factor) for factor, amount in bank.positions.items() if amount)
        or (shock.given & LOAN_EFFECTS and targeted(loans, shock, run).any())
    )


def _figures(
    loans: Facilities, bank: BankInputs, run: RunInputs, wanted: Wanted
) -> tuple[dict[str, Any], list[Finding]]:
    credit, levels = run.settings.credit, run.settings.all_levels
    loans, findings = shock_loans(loans, bank, run)
    book = join_obligors(loans, credit)
    views = views_of(book, bank, run, whole=wanted.rungs)
    if credit.loss_unit is not None:
        portfolio, model = views.oenb.case.portfolio, views.oenb.case.model
        risk = credit_risk(
            portfolio, model, levels, loss_unit=credit.loss_unit, rounding=credit.rounding
        )
        findings += errors_among(unit_findings(portfolio, model, risk))
    view = views.headline
    figures = vars(view.verdict) | asset_quality(book, bank, view.others.capital)
    figures["status"] = "incomplete" if view.verdict.missing else "ok"
    figures["expected_loss"] = view.loss.expected
    figures |= level_figures(view.loss, view.others, levels)
    if wanted.prudent:
        prudent, by_level, _, missing = views.stored()
        figures |= vars(prudent) | by_level
        findings += missing
    if wanted.rungs:
        figures["p_exceed"] = rung_figures(view.loss, view.others, view.standing)["p_exceed"]
    return figures, findings
