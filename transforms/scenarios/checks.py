"""Check that every shock of a scenario hits something."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import pyarrow as pa

from ...data.errors import TragkraftError
from ...data.scenario import (
    LOAN_EFFECTS,
    LOAN_TARGETS,
    MARKET_EFFECTS,
    PINNING_EFFECTS,
    Scenario,
    ScenarioError,
    Shock,
    ShockFault,
)
from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.settings.credit import CreditSettings
from ...engine.errors import ModelError
from ..book.facilities import prepare_facilities
from ..calibrate.inputs import BankInputs, RunInputs
from ..common.missing import required
from ..common.refusals import refusal_message
from ..load.nace.sectors import expand, moved_section
from .balance import moves
from .loans import hits_loans

# Gives the extracts that shocks can reach, lazily: the search stops once all have matched.
Extracts = Callable[[Sequence[Shock]], Iterable[tuple[BankInputs, pa.Table]]]
Fault = tuple[str, Message]  # the key of a shock, and what is wrong with it
# Beyond these, percent or basis points are the likelier meaning.
_LARGEST_MOVES = {"equity_move": 1, "currency_move": 1, "rate_move": 10, "concentrate": 0.5}
_MODEL_OF = {
    "covariance": "compound-gamma",
    "theta": "hidden-gamma",
    "one_factor_variance": "one-factor",
}


def check_shocks(
    scenario: Scenario,
    banks: Mapping[str, BankInputs],
    run: RunInputs,
    extracts: Extracts,
    resolved: Callable[[Shock], Shock],
) -> list[Finding]:
    """Refuse a scenario in which a shock, or any one name in it, matches nothing.

    `resolved` replaces a shock's groups by their members.
    """
    faults, findings = list[ShockFault](), list[Finding]()
    wanted: list[tuple[ShockFault, Shock]] = []
    named = {bank_id for shock in scenario.shock for bank_id in shock.banks or ()}
    models = {  # None stands for all the banks that no shock names
        bank_id: scenario.in_force(run.settings, bank_id).credit
        for bank_id in {bank_id if bank_id in named else None for bank_id in banks}
    }
    for number, shock in enumerate(scenario.shock, start=1):
        in_force = [credit for bank_id, credit in models.items() if shock.reaches(bank_id)]
        found = [*_unknown_names(shock, banks, run), *_idle_parameters(shock, in_force)]
        if shock.given & (LOAN_EFFECTS | PINNING_EFFECTS):
            if shock.given & LOAN_TARGETS and any(c.model == "buergisser" for c in in_force):
                findings.append(Finding.of("warning", Message("variance-rematched")))
            wanted += [(ShockFault(*fault, number), resolved(s)) for fault, s in _aims(shock)]
        if shock.macro_path:
            try:
                findings.append(_macro_effect(number, shock.macro_path, run))
            except ModelError as error:
                found.append(("macro_path", Message("shock.macro", why=refusal_message(error))))
        if shock.drawn_share and run.settings.credit.ccf == 1:
            message = Message("shock-without-effect.drawing", shock=number)
            findings.append(Finding.of("warning", message))
        if shock.deposit_outflow is not None:
            reached = [bank for bank in banks.values() if shock.reaches(bank.bank_id)]
            lacking = sum(not bank.has("deposits") for bank in reached)
            if lacking == len(reached):
                found.append(("deposit_outflow", Message("shock.no-deposits")))
            elif lacking:
                message = Message("shock-without-effect.deposits", n=lacking)
                findings.append(Finding.of("warning", message))
        for key, most in _LARGEST_MOVES.items():
            if abs(value := getattr(shock, key) or 0) > most:
                message = Message(f"move-implausible.{key}", shock=number, value=value)
                findings.append(Finding.of("warning", message))
        faults += [ShockFault(*fault, number) for fault in found]
    if not faults and wanted:
        for bank, extract in extracts([shock for _, shock in wanted]):
            loans, _ = prepare_facilities(extract, bank, run)
            wanted = [
                (fault, shock)
                for fault, shock in wanted
                if not (shock.reaches(bank.bank_id) and hits_loans(loans, bank, shock, run))
            ]
            if not wanted:
                break
        faults += [fault for fault, _ in wanted]
    if faults:
        raise ScenarioError(faults)
    return list(dict.fromkeys(findings))


def _aims(shock: Shock) -> Iterator[tuple[Fault, Shock]]:
    """What must match some loan, each with the fault if it does not."""
    loan = Message("shock.borrower" if shock.needs_borrower else "shock.loan")
    if not (shock.given & LOAN_TARGETS or shock.banks or shock.needs_borrower):
        return  # it takes every loan there is
    if shock.given & LOAN_EFFECTS or not shock.spill_over:  # else it acts through other sectors
        yield ("", Message("shock.no-match", loan=loan)), shock
    for target in ("obligors", "groups", "countries", "nace"):
        for name in getattr(shock, target) or ():
            alone = shock.model_copy(update=dict.fromkeys(LOAN_TARGETS) | {target: (name,)})
            yield (target, Message("shock.no-match-of", loan=loan, name=name, key=target)), alone


def _idle_parameters(shock: Shock, in_force: Sequence[CreditSettings]) -> Iterator[Fault]:
    """`in_force` are the settings of the banks that the shock reaches."""
    if not in_force:
        return
    for key in sorted(shock.given & _MODEL_OF.keys()):
        if all(credit.model != _MODEL_OF[key] for credit in in_force):
            yield key, Message("shock.idle", key=key, model=_MODEL_OF[key])
    if shock.variances and all(
        credit.model == "fixed"
        or (credit.model == "one-factor" and credit.one_factor_variance is not None)
        for credit in in_force
    ):
        yield "variances", Message("shock.idle-variances")


def _macro_effect(number: int, path: Mapping[str, Sequence[float]], run: RunInputs) -> Finding:
    economy = required(run.challengers.economy)
    year, multiples = economy.worst_year(path)
    pairs = zip(economy.sectors, multiples, strict=True)
    listing = [Message("macro-path.multiple", sector=s, multiple=m) for s, m in pairs]
    return Finding.of("note", Message("macro-path", shock=number, year=year, multiples=listing))


def _unknown_names(
    shock: Shock, banks: Mapping[str, BankInputs], run: RunInputs
) -> Iterator[Fault]:
    settings = run.settings
    for key, known in (
        ("banks", banks),
        ("sectors", settings.sector_names),
        ("variances", settings.sector_names),
        ("ratings", run.scale.grades),
        ("rungs", settings.reserves.ladder),
    ):
        for name in getattr(shock, key) or ():
            if name not in known:
                yield key, Message(f"shock.unknown-{key}", name=name)
    for name in shock.nace or ():
        try:
            expand(name, settings.revision)
        except TragkraftError:
            yield "nace", Message("shock.unknown-nace", name=name, revision=settings.revision)
        if moved := moved_section(name, settings):
            yield "nace", moved
    if shock.downgrade and (run.scale.pds < 1).sum() < 2:
        yield "downgrade", Message("shock.no-scale")
    held = {
        factor
        for bank in banks.values()
        for factor, amount in bank.positions.items()
        if amount and shock.reaches(bank.bank_id)
    }
    for effect in sorted(shock.given & MARKET_EFFECTS.keys()):
        kind = MARKET_EFFECTS[effect]
        if not (own := [factor for factor in held if factor.startswith(kind)]):
            yield effect, Message("shock.no-position", effect=effect)
        elif not any(f"{name}:".lower().startswith(kind) for name in shock.factors or own):
            yield effect, Message("shock.other-factors", effect=effect, kind=kind)
    for name in shock.factors or ():
        alone = shock.model_copy(update={"factors": (name,)})
        if not any(moves(alone, factor) for factor in held):
            yield "factors", Message("shock.not-moved", name=name)
