"""Check that every shock of a scenario hits something, and hand each bank its shocks."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from ...data.errors import TragkraftError
from ...data.findings import Finding
from ...data.scenario import (
    LOAN_EFFECTS,
    LOAN_TARGETS,
    MARKET_EFFECTS,
    PINNING_EFFECTS,
    Scenario,
    Shock,
)
from ...engine.errors import ModelError
from ..basis import Bank, Basis
from ..calibration.estimates import Estimates
from ..challengers.inputs import required
from ..facilities import prepare_facilities
from ..factors import Factors
from .balance import moves
from .factors import factor_shocks, shocked_factors
from .loans import targeted

# Gives the extracts of banks lazily, so that the search can stop once everything has matched.
Extracts = Callable[[list[Bank]], Iterable[tuple[Bank, pa.Table]]]


def aim_shocks(
    scenario: Scenario, banks: Mapping[str, Bank], basis: Basis, estimates: Estimates
) -> tuple[dict[str, Bank], Factors]:
    """The banks with their shocks, and the factors under the shocks that are aimed at no bank."""
    variants: dict[str, Factors] = {}

    def factors_under(shocks: Iterable[Shock]) -> Factors | None:
        if (own := factor_shocks(list(shocks))) and repr(own) not in variants:
            variants[repr(own)] = shocked_factors(own, estimates, basis.settings, background=True)
        return variants.get(repr(own))

    aimed = {}
    for bank_id, bank in banks.items():
        shocks = tuple(shock for shock in scenario.shock if _reaches(shock, bank))
        aimed[bank_id] = replace(bank, shocks=shocks, factors=factors_under(shocks))
    general = factors_under(shock for shock in scenario.shock if shock.banks is None)
    return aimed, general or basis.factors


def check_shocks(
    scenario: Scenario, banks: Mapping[str, Bank], basis: Basis, extracts: Extracts
) -> list[Finding]:
    """Refuse a scenario in which a shock, or any one name in it, matches nothing."""
    faults, findings = [], []
    wanted: dict[str, Shock] = {}
    for number, shock in enumerate(scenario.shock, start=1):
        label = f"shock {number}"
        faults += [f"{label}: {fault}" for fault in _unknown_names(shock, banks, basis)]
        if shock.given & (LOAN_EFFECTS | PINNING_EFFECTS):
            wanted[f"{label}: no loan matches all its targets"] = shock
            for target in ("obligors", "groups", "countries", "nace"):
                for name in getattr(shock, target) or ():
                    alone = dict.fromkeys(LOAN_TARGETS) | {target: (name,)}
                    text = f"{label}: no loan matches {name!r} in {target}"
                    wanted[text] = shock.model_copy(update=alone)
        if shock.macro_path:
            try:
                findings.append(_macro_effect(label, shock.macro_path, basis))
            except ModelError as error:
                faults.append(f"{label}: macro_path cannot be used. {error}".removesuffix("."))
        if shock.drawn_share and basis.settings.credit.ccf == 1:
            message = f"In {label}, drawing changes no loss: credit.ccf = 1 counts lines in full."
            findings.append(Finding("warning", "shock-without-effect", message))
    if not faults and wanted:
        reached = [b for b in banks.values() if any(_reaches(s, b) for s in wanted.values())]
        for bank, register in extracts(reached):
            loans, _ = prepare_facilities(register, bank, basis)
            wanted = {
                text: shock
                for text, shock in wanted.items()
                if not (_reaches(shock, bank) and targeted(loans, shock, basis).any())
            }
            if not wanted:
                break
        faults += wanted
    if faults:
        lines = "\n".join(f"  {fault}." for fault in faults)
        raise TragkraftError(f"The scenario cannot run. Correct or remove these:\n{lines}")
    return findings


def _macro_effect(label: str, path: Mapping[str, Sequence[float]], basis: Basis) -> Finding:
    economy = required(basis.challengers.economy)
    year, multiples = economy.worst_year(path)
    listing = ", ".join(f"{m:.3g} in {s}" for s, m in zip(economy.sectors, multiples, strict=True))
    message = f"In {label}, the path's worst year is {year}. It multiplies PDs by {listing}."
    return Finding("note", "macro-path", message)


def _reaches(shock: Shock, bank: Bank) -> bool:
    return shock.banks is None or bank.bank_id in shock.banks


def _unknown_names(shock: Shock, banks: Mapping[str, Bank], basis: Basis) -> Iterable[str]:
    settings = basis.settings
    for what, names, known in (
        ("bank with results", shock.banks, banks),
        ("sector", [*(shock.sectors or ()), *(shock.variances or ())], settings.sector_names),
        ("grade of the master scale", shock.ratings, basis.scale.grades),
        ("rung of the ladder", shock.rungs, settings.reserves.ladder),
    ):
        yield from (f"{name!r} is not a {what}" for name in names or () if name not in known)
    if shock.downgrade and (basis.scale.pds < 1).sum() < 2:
        yield "a downgrade needs a master scale with two or more performing grades"
    held = {
        factor
        for bank in banks.values()
        for factor, amount in bank.positions.items()
        if amount and _reaches(shock, bank)
    }
    for effect in sorted(shock.given & MARKET_EFFECTS.keys()):
        if not any(moves(shock, f) for f in held if f.startswith(MARKET_EFFECTS[effect])):
            yield f"no bank holds a position that {effect} moves"
    for name in shock.factors or ():
        alone = shock.model_copy(update={"factors": (name,)})
        if not any(moves(alone, factor) for factor in held):
            yield f"no position in {name!r} is moved"
    model = shock.model or basis.factors.model
    users = {
        "covariance": "compound-gamma",
        "theta": "hidden-gamma",
        "one_factor_variance": "one-factor",
    }
    for parameter in sorted(shock.given & users.keys()):
        if model != users[parameter]:
            yield f'{parameter} has no effect unless the shock has model = "{users[parameter]}"'
