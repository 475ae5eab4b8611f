"""A bank's capital under the IRB formula and under standardised risk weights."""

import numpy as np

from ....engine.arrays import Floats
from ....engine.challengers import irb_capital
from ....engine.challengers.basel import CAPITAL_RATIO
from ...common.missing import required
from .case import Answer, ChallengerCase

_LEVEL = 0.999
STANDARD_MATURITY = 2.5
NO_MATURITY = "{} has no maturity and takes 2.5 years."


def irb(subject: ChallengerCase) -> Answer:
    """By obligor, since the granularity adjustment depends on what defaults as one."""
    book, portfolio, settings = subject.book, subject.portfolio, subject.basis.settings
    loans, options = book.facilities, settings.challengers
    undated = np.isnan(loans.maturity_years)
    # Capital is linear in maturity within the bounds, so the mean gives the facilities' sum.
    years = np.where(undated, STANDARD_MATURITY, np.clip(loans.maturity_years, 1, 5))
    turnover, notes = _turnover(subject)
    result = irb_capital(
        portfolio.exposure,
        1.0,
        portfolio.pd,
        count=portfolio.count,
        maturity=subject.mean(years, book.net_exposure, STANDARD_MATURITY),
        turnover_millions=turnover,
        pd_floor=options.irb_pd_floor,
        scaling=options.irb_scaling,
    )
    var = result.expected_loss + result.capital + result.granularity
    row = subject.row(_LEVEL, result.expected_loss, var, None) | {
        "capital": result.capital,
        "granularity_adjustment": result.granularity,
        "risk_weighted_assets": result.risk_weighted_assets,
    }
    notes += subject.share(loans.small, "Small loans, {}, count as corporates.")
    notes += subject.share(undated, NO_MATURITY)
    if result.granularity_capped:
        notes.append("The book is too lumpy for the granularity adjustment, which is capped.")
    return Answer([row], ["VaR includes the adjustment, and capital does not.", *notes])


def _turnover(subject: ChallengerCase) -> tuple[Floats | None, list[str]]:
    """In millions of euro. A joined group has the sum of its members', if all report one."""
    loans, settings = subject.book.facilities, subject.basis.settings
    reported = ~np.isnan(loans.turnover)
    if not reported.any():
        return None, []
    euro = 1.0 if settings.currency == "EUR" else settings.operational.euro
    if euro is None:
        return None, subject.share(reported, "Without operational.euro, {} gets no SME relief.")
    highest = np.full(loans.owner.max() + 1, np.nan)
    np.fmax.at(highest, loans.owner, loans.turnover)
    once = np.diff(loans.owner, prepend=-1) != 0
    return subject.total(np.where(once, highest[loans.owner], 0.0)) / euro / 1e6, []


def standardised(subject: ChallengerCase) -> Answer:
    table, loans = required(subject.basis.challengers.risk_weights), subject.book.facilities
    assets = float((table.weights[loans.grade] * subject.unsecured)[subject.open].sum())
    notes = ["The grades are read as agency ratings."] if table.own_letters else []
    notes += subject.share(
        ~table.rated[loans.grade],
        f"{{}} has no external rating and weighs {table.weights[-1]:.0%}.",
    )
    if loans.collateral[subject.open].any():
        notes.append("All collateral is deducted.")
    if subject.book.obligors.certain.any():
        notes.append("The scenario's named defaults are left out.")
    return Answer([{"capital": CAPITAL_RATIO * assets, "risk_weighted_assets": assets}], notes)
