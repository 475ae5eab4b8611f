"""Check that every shock of a scenario hits something."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import pyarrow as pa

from ...data.errors import TragkraftError
from ...data.scenario import (
    LOAN_EFFECTS,
    LOAN_TARGETS,
    MARKET_EFFECTS,
    PINNING_EFFECTS,
    Scenario,
    Shock,
)
from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.settings.credit import CreditSettings
from ...engine.errors import ModelError
from ..book.facilities import Facilities, prepare_facilities
from ..calibrate.inputs import BankInputs, RunInputs
from ..common.missing import required
from .balance import moves
from .loans import targeted

# Gives the extracts of banks lazily, so that the search can stop once everything has matched.
Extracts = Callable[[list[BankInputs]], Iterable[tuple[BankInputs, pa.Table]]]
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
    faults, findings = [], []
    wanted: dict[str, Shock] = {}
    models = {bank_id: scenario.in_force(run.settings, bank_id).credit for bank_id in banks}
    for number, shock in enumerate(scenario.shock, start=1):
        label = f"shock {number}"
        faults += [f"{label}: {fault}" for fault in _unknown_names(shock, banks, run)]
        in_force = [credit for bank_id, credit in models.items() if shock.reaches(bank_id)]
        faults += [f"{label}: {fault}" for fault in _idle_parameters(shock, in_force)]
        if shock.given & (LOAN_EFFECTS | PINNING_EFFECTS):
            if shock.given & LOAN_TARGETS and any(c.model == "buergisser" for c in in_force):
                findings.append(Finding.of("warning", Message("variance-rematched")))
            loan = "performing major loan" if _needs_borrower(shock) else "loan"
            wanted[f"{label}: no {loan} matches all its targets"] = resolved(shock)
            for target in ("obligors", "groups", "countries", "nace"):
                for name in getattr(shock, target) or ():
                    alone = dict.fromkeys(LOAN_TARGETS) | {target: (name,)}
                    text = f"{label}: no {loan} matches {name!r} in {target}"
                    wanted[text] = resolved(shock.model_copy(update=alone))
        if shock.macro_path:
            try:
                findings.append(_macro_effect(number, shock.macro_path, run))
            except ModelError as error:
                faults.append(f"{label}: macro_path cannot be used. {error}".removesuffix("."))
        if shock.drawn_share and run.settings.credit.ccf == 1:
            message = Message("shock-without-effect.drawing", shock=number)
            findings.append(Finding.of("warning", message))
    if not faults and wanted:
        reached = [b for b in banks.values() if any(s.reaches(b.bank_id) for s in wanted.values())]
        for bank, extract in extracts(reached):
            loans, _ = prepare_facilities(extract, bank, run)
            wanted = {
                text: shock
                for text, shock in wanted.items()
                if not (shock.reaches(bank.bank_id) and _hits(loans, shock, run))
            }
            if not wanted:
                break
        faults += wanted
    if faults:
        lines = "\n".join(f"  {fault}." for fault in faults)
        raise TragkraftError(f"The scenario cannot run. Correct or remove these:\n{lines}")
    return list(dict.fromkeys(findings))


def _idle_parameters(shock: Shock, in_force: Sequence[CreditSettings]) -> Iterable[str]:
    """`in_force` are the settings of the banks that the shock reaches."""
    if not in_force:
        return
    for parameter in sorted(shock.given & _MODEL_OF.keys()):
        if all(credit.model != _MODEL_OF[parameter] for credit in in_force):
            yield f'{parameter} has no effect unless model = "{_MODEL_OF[parameter]}"'
    if shock.variances and all(
        credit.model == "fixed"
        or (credit.model == "one-factor" and credit.one_factor_variance is not None)
        for credit in in_force
    ):
        yield 'variances has no effect with model = "fixed" or a given one_factor_variance'


def _needs_borrower(shock: Shock) -> bool:
    """Neither a borrower in default nor the small loans can default by name or receive loans."""
    return bool(shock.default or shock.concentrate)


def _hits(loans: Facilities, shock: Shock, run: RunInputs) -> bool:
    rows = targeted(loans, shock, run)
    return bool((rows & ~loans.defaulted & ~loans.small if _needs_borrower(shock) else rows).any())


def _macro_effect(number: int, path: Mapping[str, Sequence[float]], run: RunInputs) -> Finding:
    economy = required(run.challengers.economy)
    year, multiples = economy.worst_year(path)
    pairs = zip(economy.sectors, multiples, strict=True)
    listing = [Message("macro-path.multiple", sector=s, multiple=m) for s, m in pairs]
    return Finding.of("note", Message("macro-path", shock=number, year=year, multiples=listing))


def _unknown_names(shock: Shock, banks: Mapping[str, BankInputs], run: RunInputs) -> Iterable[str]:
    settings = run.settings
    for what, names, known in (
        ("bank with results", shock.banks, banks),
        ("sector", [*(shock.sectors or ()), *(shock.variances or ())], settings.sector_names),
        ("grade of the master scale", shock.ratings, run.scale.grades),
        ("rung of the ladder", shock.rungs, settings.reserves.ladder),
    ):
        yield from (f"{name!r} is not a {what}" for name in names or () if name not in known)
    if shock.downgrade and (run.scale.pds < 1).sum() < 2:
        yield "a downgrade needs a master scale with two or more performing grades"
    held = {
        factor
        for bank in banks.values()
        for factor, amount in bank.positions.items()
        if amount and shock.reaches(bank.bank_id)
    }
    for effect in sorted(shock.given & MARKET_EFFECTS.keys()):
        if not any(moves(shock, f) for f in held if f.startswith(MARKET_EFFECTS[effect])):
            yield f"no bank holds a position that {effect} moves"
    for name in shock.factors or ():
        alone = shock.model_copy(update={"factors": (name,)})
        if not any(moves(alone, factor) for factor in held):
            yield f"no position in {name!r} is moved"
