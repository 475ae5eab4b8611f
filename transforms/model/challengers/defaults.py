"""A bank's default losses with Bernoulli defaults, under KMV and under CreditPortfolioView."""

from dataclasses import replace

import numpy as np

from ....data.schema.messages import Message
from ....engine.challengers import bernoulli_loss, limiting_var
from ....engine.credit import sector_weights
from ...book.obligors import join_obligors
from ...common.missing import required
from ...common.refusals import RefusalError
from .case import Answer, ChallengerCase


def bernoulli(case: ChallengerCase) -> Answer:
    """The headline's model, simulated with each borrower defaulting at most once."""
    loss = bernoulli_loss(case.portfolio, case.model, case.levels, **case.simulation)
    return case.simulated(loss, loss.expected_loss, [])


def kmv(case: ChallengerCase) -> Answer:
    """The limiting loss of the whole book, with the listed borrowers at their frequencies."""
    listed, settings = required(case.run.challengers.listed), case.run.settings
    loans, obligors = case.book.facilities, case.book.obligors
    frequency = listed.frequency(loans.obligor_id)
    known = ~np.isnan(frequency) & case.open
    notes = case.note_on(known, "note.listed")
    if not notes:
        raise RefusalError(Message("note.none-listed"))
    if not settings.challengers.kmv_pds:
        stressed = np.minimum(frequency * loans.pd_factor, 1.0)
        marked = replace(loans, pd=np.where(known, stressed, loans.pd))
        obligors = join_obligors(marked, settings.credit).obligors
    if (case.open & ~known).any():
        notes.append(Message("note.unlisted"))
    notes += [case.correlation_note, Message("note.limiting")]
    rows = obligors.random
    net, pds = obligors.net_exposure[rows], obligors.pd[rows]
    correlation = case.asset_correlations[obligors.sector[rows]]
    # ES is the mean VaR over the tail. Cubed nodes crowd towards its steep far end.
    nodes, weights = np.polynomial.legendre.leggauss(24)
    nodes = (nodes + 1) / 2
    answers = []
    for level in case.levels:
        tail = np.minimum(1 - (1 - level) * nodes**3, np.nextafter(1, 0))
        var = limiting_var(net, pds, correlation, [level, *tail])
        es = float(var[1:] @ (1.5 * weights * nodes**2))
        answers.append(case.row(level, float(net @ pds), var[0], es))
    return Answer(answers, notes if listed.empirical else [*notes, Message("kmv-pds.normal")])


def creditportfolioview(case: ChallengerCase) -> Answer:
    """Each PD is multiplied by its sector's simulated default rate over the average one."""
    economy, obligors = required(case.run.challengers.economy), case.book.obligors
    if any(shock.macro_path for shock in case.bank.shocks):
        raise RefusalError(Message("note.macro-path"))
    sector = obligors.sector[obligors.random]
    pinned = ~np.isnan((case.bank.factors or case.run.factors).pinned)
    weights = sector_weights(np.where(pinned[sector], -1, sector), len(economy.sectors))
    portfolio = replace(case.portfolio, weights=weights)
    loss = bernoulli_loss(portfolio, economy.model, case.levels, **case.simulation)
    notes = [Message("note.forecast", year=economy.last_year + 1, first=economy.first_year)]
    notes += case.note_on(economy.pooled[obligors.sector][case.book.row], "note.pooled")
    return case.simulated(loss, loss.expected_loss, notes)
