"""What a bank's loans lose in each year of the baseline and of the adverse path."""

import numpy as np

from ...data.schema.returns import SEGMENTS
from ...data.settings import Settings
from ...engine.arrays import Floats
from ...engine.capital_path import YEARS, default_losses, implied_multiples
from ..book.facilities import Facilities
from ..book.pools import segment_places
from ..common.arrays import ratio, sums
from ..common.missing import required
from ..scenarios.loans import targeted
from .assessment import Assessment

FIRST_YEAR = np.eye(YEARS)[0]
# By path: the loans' PDs by year, and the factors on their LGDs.
_Paths = dict[str, tuple[Floats, Floats | float]]


def credit_losses(assessment: Assessment, settings: Settings) -> dict[str, Floats]:
    """The losses (years,) by path. `settings` are those in force under the bank's shocks."""
    book, pools, record = assessment.book, assessment.pools, assessment.bank.record
    by_segment = (settings.pools.pd, settings.pools.lgd, settings.stress.rates)
    pd, lgd, rates = (np.array([own[segment] for segment in SEGMENTS]) for own in by_segment)
    yearly_rates = np.tile(rates / YEARS, (YEARS, 1))

    # On a static balance sheet a pool's bad loans are replaced, so more of them spare no loss.
    place, performing = segment_places(pools.loans, settings.revision), ~pools.loans.defaulted
    whole, left = (sums(place, pools.loans.exposure * w, len(SEGMENTS)) for w in (1, performing))
    replaced = pools.net_exposure * performing * ratio(whole, left, 0.0)[place]

    def by_path(loans: Facilities, chances: Floats, pooled: bool = True) -> _Paths:
        usual = chances * _macro_years(loans, assessment)
        multiples, deeper = _adverse(loans, yearly_rates, pd, lgd, assessment)
        return {"baseline": (usual, 1.0), "adverse": (usual * multiples, deeper if pooled else 1.0)}

    parts = [_lost(replaced, by_path(pools.loans, pools.loans.pd))]
    if len(book.row):
        net = book.net_exposure * book.obligors.random[book.row]
        chances = book.obligors.pd[book.row]
        parts.append(_lost(net, by_path(assessment.reported, chances, pooled=False)))
    if unseen := pools.unseen + whole[left == 0].sum():
        paths = by_path(pools.trial, pools.trial.pd)
        tried = [_lost(net, paths) for net in np.diag(unseen * pools.trial.lgd)]
        parts.append({path: max((own[path] for own in tried), key=np.sum) for path in paths})
    losses = {path: sum(part[path] for part in parts) for path in parts[0]}

    held, stress = assessment.case.provisions.in_full(), settings.stress
    deeper = np.maximum(stress.share("bad_loan_loss") - pools.loans.lgd, 0) * pools.loans.exposure
    late = stress.share("past_due_loss") * np.nan_to_num(record["past_due"])
    at_once = {
        "baseline": held.shortfall,
        "adverse": max(held.net_exposure + deeper[~performing].sum() - held.specific, 0) + late,
    }
    certain = book.obligors.certain_loss
    return {path: own + (at_once[path] + certain) * FIRST_YEAR for path, own in losses.items()}


def _lost(net_exposure: Floats, paths: _Paths) -> dict[str, Floats]:
    return {path: default_losses(net_exposure * lgds, pds) for path, (pds, lgds) in paths.items()}


def _macro_years(loans: Facilities, assessment: Assessment) -> Floats:
    """By year and loan: what turns a PD of a `macro_path`'s worst year into that year's."""
    factors, run = np.ones((YEARS, len(loans.pd))), assessment.run
    for shock in assessment.bank.shocks:
        if shock.macro_path:
            economy, rows = required(run.challengers.economy), targeted(loans, shock, run)
            years = economy.multiples(shock.macro_path, YEARS)[:YEARS]
            factors[:, rows] *= (years / economy.worst_year(shock.macro_path)[1])[
                :, loans.sector[rows]
            ]
    return factors


def _adverse(
    loans: Facilities, rates: Floats, pd: Floats, lgd: Floats, assessment: Assessment
) -> tuple[Floats, Floats]:
    """The factors on PDs by year and loan, and on a pool's LGD by loan.

    They follow from the segment's loss `rates`, or from the last shock that sets them for the loan.
    """

    def implied(own: Floats) -> tuple[Floats, Floats]:
        # To lose more than its LGD, a pool must recover less.
        deep = np.maximum(lgd, own.sum(axis=0))
        return implied_multiples(own, pd, deep)[:, place], (deep / lgd)[place]

    place = segment_places(loans, assessment.settings.revision)
    multiples, deeper = implied(rates)
    multiples = np.maximum(multiples, 1)  # an adverse year is never better than a usual one
    for shock in assessment.bank.shocks:
        if path := shock.pd_path or shock.loss_path:
            own, rows = np.outer(path, np.ones(len(pd))), targeted(loans, shock, assessment.run)
            given = implied(own) if shock.loss_path else (own[:, place], np.ones(len(place)))
            multiples[:, rows], deeper[rows] = given[0][:, rows], given[1][rows]
    return multiples, deeper
