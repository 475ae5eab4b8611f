"""A bank's default losses with Bernoulli defaults, under KMV and under CreditPortfolioView."""

from dataclasses import replace

import numpy as np

from ....engine.challengers import bernoulli_loss, limiting_var
from ....engine.credit import sector_weights
from ....engine.errors import ModelError
from ...book.obligors import join_obligors
from ...calibrate.challengers.listed import NORMAL_MAPPING
from ...common.arrays import ratio
from ...common.missing import required
from .case import Answer, ChallengerCase


def bernoulli(subject: ChallengerCase) -> Answer:
    loss = bernoulli_loss(subject.portfolio, subject.model, subject.levels, **subject.simulation)
    return subject.simulated(loss, loss.expected_loss, [])


def kmv(subject: ChallengerCase) -> Answer:
    """The limiting loss of the whole book, with the listed borrowers at their frequencies."""
    listed, settings = required(subject.basis.challengers.listed), subject.basis.settings
    loans, obligors = subject.book.facilities, subject.book.obligors
    frequency = listed.frequency(loans.obligor_id)
    known = ~np.isnan(frequency) & subject.open
    notes = subject.share(known, "Listed borrowers hold {}.")
    if not notes:
        raise ModelError("No performing net exposure is to a borrower in listed_borrowers.csv.")
    if not settings.challengers.kmv_pds:
        stressed = np.minimum(frequency * ratio(loans.pd, loans.base_pd, 1.0), 1.0)
        marked = replace(loans, pd=np.where(known, stressed, loans.pd))
        obligors = join_obligors(marked, settings.credit).obligors
    if (subject.open & ~known).any():
        notes.append("The others keep their PDs.")
    notes += [subject.correlation_note, "The limiting distribution ignores name concentration."]
    rows = obligors.random
    net, pds = obligors.net_exposure[rows], obligors.pd[rows]
    correlation = subject.asset_correlations[obligors.sector[rows]]
    # ES is the mean VaR over the tail. Cubed nodes crowd towards its steep far end.
    nodes, weights = np.polynomial.legendre.leggauss(24)
    nodes = (nodes + 1) / 2
    answers = []
    for level in subject.levels:
        tail = np.minimum(1 - (1 - level) * nodes**3, np.nextafter(1, 0))
        var = limiting_var(net, pds, correlation, [level, *tail])
        es = float(var[1:] @ (1.5 * weights * nodes**2))
        answers.append(subject.row(level, float(net @ pds), var[0], es))
    return Answer(answers, notes if listed.empirical else [*notes, NORMAL_MAPPING])


def creditportfolioview(subject: ChallengerCase) -> Answer:
    """Each PD is multiplied by its sector's simulated default rate over the average one."""
    economy, obligors = required(subject.basis.challengers.economy), subject.book.obligors
    if any(shock.macro_path for shock in subject.bank.shocks):
        raise ModelError("The scenario's macro_path fixes the economy that it would simulate.")
    sector = obligors.sector[obligors.random]
    pinned = ~np.isnan((subject.bank.factors or subject.basis.factors).pinned)
    weights = sector_weights(np.where(pinned[sector], -1, sector), len(economy.sectors))
    portfolio = replace(subject.portfolio, weights=weights)
    loss = bernoulli_loss(portfolio, economy.model, subject.levels, **subject.simulation)
    notes = [f"A forecast for {economy.last_year + 1}, fitted from {economy.first_year}."]
    notes += subject.share(
        economy.pooled[obligors.sector][subject.book.row],
        "{} has no sector history and follows the whole economy.",
    )
    return subject.simulated(loss, loss.expected_loss, notes)
