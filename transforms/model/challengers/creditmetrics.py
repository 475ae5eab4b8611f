"""A bank's loss in value under CreditMetrics."""

import numpy as np

from ....engine.arrays import Floats, Ints
from ....engine.challengers import migration_loss, migration_moments, migration_portfolio
from ...calibrate.challengers.migration_inputs import Migrations
from ...common.arrays import leaders, ratio
from ...common.missing import required
from .basel import NO_MATURITY, STANDARD_MATURITY
from .case import Answer, ChallengerCase

_GRADES_SHOWN = 6


def creditmetrics(subject: ChallengerCase) -> Answer:
    """Only the unsecured part of a loan is revalued: collateral is safe, as in the headline."""
    migrations, book = required(subject.basis.challengers.migrations), subject.book
    loans, rows, unsecured = book.facilities, book.obligors.random, subject.unsecured
    rating, notes = _ratings(subject, migrations)
    recovery, recovery_sd, unclassed = _recoveries(subject)
    transitions = migrations.transitions
    stressed, plain = (
        subject.total(book.net_exposure * p).sum() for p in (loans.pd, loans.base_pd)
    )
    if stressed != plain:
        transitions = transitions.shifted(stressed / plain)
        notes.append(
            f"The scenario shifts the whole matrix to {stressed / plain:.3g} times its PDs."
        )
    loadings = np.sqrt(subject.asset_correlations)
    between = subject.basis.settings.challengers.factor_correlation
    undated = np.isnan(loans.maturity_years)
    years = np.where(undated, STANDARD_MATURITY, loans.maturity_years)
    portfolio = migration_portfolio(
        subject.total(unsecured) / book.obligors.count[rows],
        rating,
        book.obligors.sector[rows],
        transitions=transitions,
        forward_curves=migrations.curves,
        correlation=between * np.outer(loadings, loadings) + (1 - between) * np.diag(loadings**2),
        recovery=recovery,
        recovery_sd=recovery_sd,
        maturity=subject.mean(years, unsecured, STANDARD_MATURITY),
        coupon=subject.mean(loans.coupon, unsecured, np.nan),
        count=book.obligors.count[rows],
    )
    notes += unclassed + subject.share(undated, NO_MATURITY)
    notes += subject.share(np.isnan(loans.coupon), "{} has no coupon and is priced at par.")
    loss = migration_loss(portfolio, subject.levels, **subject.simulation)
    notes = ["The loss includes changes of rating.", subject.correlation_note, *notes]
    return subject.simulated(loss, migration_moments(portfolio).expected_loss, notes)


def _ratings(subject: ChallengerCase, migrations: Migrations) -> tuple[Ints, list[str]]:
    """Each obligor's row of the matrix: that of its grade, else that nearest its PD."""
    book, scale = subject.book, subject.basis.scale
    loans, obligors = book.facilities, book.obligors
    if subject.basis.settings.credit.obligor_pd == "weighted":
        pds = subject.mean(loans.base_pd, book.net_exposure, 0.0)
    else:
        pds = loans.base_pd[leaders(book.row, loans.base_pd, len(obligors.pd))][obligors.random]
    named = np.append(migrations.row_of_grade, -1)[obligors.grade]
    rating = np.where(named[obligors.random] < 0, migrations.nearest(pds), named[obligors.random])
    ungraded, unmatched = obligors.grade < 0, (obligors.grade >= 0) & (named < 0)
    moved = unmatched[obligors.random]
    pairs = sorted(set(zip(obligors.grade[obligors.random][moved], rating[moved], strict=True)))
    shown = [f"{scale.grades[g]} as {migrations.ratings[r]}" for g, r in pairs[:_GRADES_SHOWN]]
    listing = ", ".join(shown) + (" and more" if len(pairs) > len(shown) else "")
    return rating, [
        *subject.share(ungraded[book.row], "{} has no grade and is rated by its PD."),
        *subject.share(
            unmatched[book.row],
            f"{{}} has grades that the matrix lacks and is rated by its PD: {listing}.",
        ),
    ]


def _recoveries(subject: ChallengerCase) -> tuple[Floats, Floats, list[str]]:
    """Mean and deviation by obligor: of the seniority class, else as in the headline."""
    loans, portfolio, unsecured = subject.book.facilities, subject.portfolio, subject.unsecured
    classes = subject.basis.settings.challengers.recoveries
    lgd, deviation = loans.lgd.copy(), np.full(len(loans.lgd), np.nan)
    for name, recovery in classes.items():
        members = loans.seniority == name
        stress = ratio(loans.lgd[members], loans.base_lgd[members], 1.0)
        lgd[members], deviation[members] = np.minimum((1 - recovery.mean) * stress, 1), recovery.sd
    mean = np.clip(1 - subject.mean(lgd, unsecured, 1.0), 0, 1)
    relative = ratio(portfolio.loss_second_moment, portfolio.exposure**2, 1.0) - 1
    sd = subject.mean(deviation, unsecured, np.nan)
    sd = np.where(np.isnan(sd), (1 - mean) * np.sqrt(np.maximum(relative, 0)), sd)
    notes = []
    if classes:
        notes = subject.share(np.isnan(deviation), "{} has no known seniority and keeps its LGD.")
    # Mixed facilities or a shock can leave a mean at which no beta law is that wide.
    return mean, np.minimum(sd, 0.999 * np.sqrt(mean * (1 - mean))), notes
