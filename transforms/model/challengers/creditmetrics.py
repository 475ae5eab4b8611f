"""A bank's loss in value under CreditMetrics."""

import numpy as np

from ....data.schema.messages import Message
from ....engine.arrays import Floats, Ints
from ....engine.challengers import migration_loss, migration_moments, migration_portfolio
from ...calibrate.challengers.migration_inputs import Migrations
from ...common.arrays import leaders, ratio
from ...common.missing import required
from .basel import STANDARD_MATURITY
from .case import Answer, ChallengerCase

_GRADES_SHOWN = 6


def creditmetrics(case: ChallengerCase) -> Answer:
    """The loss in value. Only a loan's unsecured part is revalued: collateral is safe."""
    migrations, book = required(case.run.challengers.migrations), case.book
    loans, rows, unsecured = book.facilities, book.obligors.random, case.unsecured
    rating, notes = _ratings(case, migrations)
    recovery, recovery_sd, unclassed = _recoveries(case)
    transitions = migrations.transitions
    stressed, plain = (case.total(book.net_exposure * p).sum() for p in (loans.pd, loans.base_pd))
    if stressed != plain:
        transitions = transitions.shifted(stressed / plain)
        notes.append(Message("note.shifted", multiple=stressed / plain))
    loadings = np.sqrt(case.asset_correlations)
    between = case.run.settings.challengers.factor_correlation
    undated = np.isnan(loans.maturity_years)
    years = np.where(undated, STANDARD_MATURITY, loans.maturity_years)
    portfolio = migration_portfolio(
        case.total(unsecured) / book.obligors.count[rows],
        rating,
        book.obligors.sector[rows],
        transitions=transitions,
        forward_curves=migrations.curves,
        correlation=between * np.outer(loadings, loadings) + (1 - between) * np.diag(loadings**2),
        recovery=recovery,
        recovery_sd=recovery_sd,
        maturity=case.mean(years, unsecured, STANDARD_MATURITY),
        coupon=case.mean(loans.coupon, unsecured, np.nan),
        count=book.obligors.count[rows],
    )
    notes += unclassed + case.note_on(undated, "note.no-maturity")
    notes += case.note_on(np.isnan(loans.coupon), "note.no-coupon")
    loss = migration_loss(portfolio, case.levels, **case.simulation)
    notes = [Message("note.migrations"), case.correlation_note, *notes]
    return case.simulated(loss, migration_moments(portfolio).expected_loss, notes)


def _ratings(case: ChallengerCase, migrations: Migrations) -> tuple[Ints, list[Message]]:
    """Each obligor's row of the matrix: that of its grade, else that nearest its PD."""
    book, scale = case.book, case.run.scale
    loans, obligors = book.facilities, book.obligors
    if case.run.settings.credit.obligor_pd == "weighted":
        pds = case.mean(loans.base_pd, book.net_exposure, 0.0)
    else:
        pds = loans.base_pd[leaders(book.row, loans.base_pd, len(obligors.pd))][obligors.random]
    named = np.append(migrations.row_of_grade, -1)[obligors.grade]
    rating = np.where(named[obligors.random] < 0, migrations.nearest(pds), named[obligors.random])
    ungraded, unmatched = obligors.grade < 0, (obligors.grade >= 0) & (named < 0)
    moved = unmatched[obligors.random]
    pairs = sorted(set(zip(obligors.grade[obligors.random][moved], rating[moved], strict=True)))
    shown = [
        Message("note.grade-as", grade=scale.grades[grade], rating=migrations.ratings[row])
        for grade, row in pairs[:_GRADES_SHOWN]
    ]
    listing = Message("note.grades-more", shown=shown) if pairs[_GRADES_SHOWN:] else shown
    return rating, [
        *case.note_on(ungraded[book.row], "note.no-grade"),
        *case.note_on(unmatched[book.row], "note.other-grades", listing=listing),
    ]


def _recoveries(case: ChallengerCase) -> tuple[Floats, Floats, list[Message]]:
    """Mean and deviation by obligor: of the seniority class, else as in the headline."""
    loans, portfolio, unsecured = case.book.facilities, case.portfolio, case.unsecured
    classes = case.run.settings.challengers.recoveries
    lgd, deviation = loans.lgd.copy(), np.full(len(loans.lgd), np.nan)
    for name, recovery in classes.items():
        members = loans.seniority == name
        stress = ratio(loans.lgd[members], loans.base_lgd[members], 1.0)
        lgd[members], deviation[members] = np.minimum((1 - recovery.mean) * stress, 1), recovery.sd
    mean = np.clip(1 - case.mean(lgd, unsecured, 1.0), 0, 1)
    relative = ratio(portfolio.loss_second_moment, portfolio.exposure**2, 1.0) - 1
    sd = case.mean(deviation, unsecured, np.nan)
    sd = np.where(np.isnan(sd), (1 - mean) * np.sqrt(np.maximum(relative, 0)), sd)
    notes = []
    if classes:
        notes = case.note_on(np.isnan(deviation), "note.no-seniority")
    # Mixed facilities or a shock can leave a mean at which no beta law is that wide.
    return mean, np.minimum(sd, 0.999 * np.sqrt(mean * (1 - mean))), notes
