"""A bank's inputs without their comforts: its obligors step by step, and its market risk."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...engine.peers import at_peer_level
from ...engine.prudent import worst_deviation
from ..book.obligors import Book, Obligors, in_groups
from ..calibrate.inputs import BankInputs, RunInputs
from ..common.arrays import leaders, ratio, sums

_WORST_DAYS = 250
_LUMP = 0.3  # In 500 random books, joining groups below this share of VaR lowered it by under 0.5%.


def prudent_obligors(
    book: Book, bank: BankInputs, run: RunInputs
) -> Iterator[tuple[str, Obligors]]:
    """Each step's name and the obligors after it. A step that changes nothing passes them on."""
    obligors = book.obligors
    for name, step in _STEPS.items():
        obligors = step(obligors, book, bank, run)
        yield name, obligors


def prudent_market_sd(today: float, bank: BankInputs, run: RunInputs) -> float:
    """The higher of today's deviation and that of the bank's worst days, over the horizon."""
    settings = run.settings
    if not (today > 0 and settings.prudent.market_years):
        return today
    _, results = run.market.daily_results(bank.positions, settings.prudent.market_years)
    return max(
        today, worst_deviation(results, _WORST_DAYS) * math.sqrt(settings.market.horizon_days)
    )


def joining_can_lower(joined: Obligors, var: float) -> bool:
    """Whether a group's default may be too rare for this `var`, while its members' were not."""
    groups = joined.net_exposure[joined.kind == "group"]
    return bool(groups.max(initial=0.0) > _LUMP * var)


def _at_peer_level(obligors: Obligors, book: Book, bank: BankInputs, run: RunInputs) -> Obligors:
    if bank.peer_pd_factor == 1 or not run.settings.prudent.peers:
        return obligors
    rated = sums(book.row, ~book.facilities.unrated, len(obligors.pd)) > 0
    raised = at_peer_level(obligors.pd, bank.peer_pd_factor)
    return replace(obligors, pd=np.where(rated, raised, obligors.pd))


def _floored(obligors: Obligors, book: Book, _: BankInputs, run: RunInputs) -> Obligors:
    options, loans, size = run.settings.prudent, book.facilities, len(obligors.pd)
    floor = np.fmax(options.pd_floor, options.grade_share * run.scale.pd_at(obligors.grade))
    # A scenario moves the floor as it moved the PD, or the lowest PDs would escape it.
    floor *= loans.pd_factor[leaders(book.row, loans.pd_factor, size)]
    if not (floor > obligors.pd)[obligors.random].any():
        return obligors
    return replace(obligors, pd=np.clip(floor, obligors.pd, 1.0))


def _cut(obligors: Obligors, book: Book, _: BankInputs, run: RunInputs) -> Obligors:
    haircut, loans, size = (
        run.settings.prudent.collateral_haircut,
        book.facilities,
        len(obligors.pd),
    )
    if not (haircut and loans.collateral.any()):
        return obligors
    cut = replace(loans, collateral=(1 - haircut) * loans.collateral)
    bare = cut.unsecured(run.settings.credit.ccf)
    unsecured, net = sums(book.row, bare, size), sums(book.row, bare * loans.lgd, size)
    lgd = ratio(net, unsecured, obligors.lgd)
    return replace(obligors, unsecured=unsecured, net_exposure=net, lgd=lgd)


def _grouped(obligors: Obligors, _book: Book, _bank: BankInputs, run: RunInputs) -> Obligors:
    settings = run.settings
    if settings.credit.join_groups or not settings.prudent.join_groups:
        return obligors
    joined, _ = in_groups(obligors, settings.with_credit(join_groups=True).credit)
    return joined if len(joined.pd) < len(obligors.pd) else obligors


# The peers' level comes before the floors, or both would raise the same low PD.
_STEPS: dict[str, Callable[[Obligors, Book, BankInputs, RunInputs], Obligors]] = {
    "peers": _at_peer_level,
    "pd_floors": _floored,
    "collateral": _cut,
    "groups": _grouped,
}
