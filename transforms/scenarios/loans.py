"""Shocks to loans."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ...data.scenario import LOAN_EFFECTS, LOAN_TARGETS, Shock
from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.schema.returns import SEGMENTS
from ...engine.arrays import Bools, Floats, Ints
from ..book.facilities import Facilities
from ..book.obligors import join_obligors
from ..book.pools import pools_beyond, segment_places
from ..book.segments import SECURED
from ..calibrate.factors import Factors
from ..calibrate.inputs import BankInputs, RunInputs
from ..calibrate.ratings import MasterScale
from ..common.arrays import Strings, sums
from ..common.missing import required
from ..load.nace import matches


def targeted(loans: Facilities, shock: Shock, run: RunInputs) -> Bools:
    """The facilities that match every target of the shock. Obligors and groups are one target."""
    rows = np.ones(len(loans.owner), dtype=bool)
    if not shock.given & LOAN_TARGETS:
        return rows
    if shock.nace:
        codes = pa.array(loans.nace, pa.string(), loans.nace == "")
        rows &= matches(codes, shock.nace, run.settings.revision)
    if shock.segments:
        rows &= np.isin(SEGMENTS, shock.segments)[segment_places(loans, run.settings.revision)]
    values: Strings
    for names, values in (
        (shock.sectors, np.array(run.settings.sector_names, dtype=object)[loans.sector]),
        (shock.countries, loans.country),
        (shock.ratings, run.scale.grade_at(loans.grade)),
    ):
        if names is not None:
            rows &= pd.Index(values).isin(names)
    if shock.obligors is not None or shock.groups is not None:
        named = pd.Index(loans.obligor_id).isin(shock.obligors or ()) & ~loans.small
        rows &= named | pd.Index(loans.group_id).isin(shock.groups or ())
    return rows


def hits_loans(loans: Facilities, bank: BankInputs, shock: Shock, run: RunInputs) -> bool:
    """Whether the shock finds a loan that it can act on, among these or in the bank's pools."""
    rows = targeted(loans, shock, run)
    if shock.needs_borrower:
        return bool((rows & ~loans.defaulted & ~loans.small).any())
    if rows.any():
        return True
    pools = pools_beyond(loans, bank, run)
    return any(targeted(own, shock, run).any() for own in (pools.loans, pools.trial))


def shock_loans(
    loans: Facilities, bank: BankInputs, run: RunInputs
) -> tuple[Facilities, list[Finding]]:
    """The facilities under the bank's shocks, and notes on the limits that they reached.

    Targets are judged on the baseline, and the order of shocks is moot.
    """
    aimed = [(s, targeted(loans, s, run)) for s in bank.shocks if s.given & LOAN_EFFECTS]

    def product(effect: str, complement: bool = False) -> Floats:
        result = np.ones(len(loans.owner))
        for shock, rows in aimed:
            if (value := getattr(shock, effect)) is not None:
                result[rows] *= 1 - value if complement else value
        return result

    notches = np.zeros(len(loans.owner), dtype=np.int64)
    certain = loans.certain.copy()
    for shock, rows in aimed:
        notches[rows] += shock.downgrade or 0
        certain |= rows & bool(shock.default) & ~loans.defaulted
    grade, base_pd = _downgraded(loans, np.where(loans.defaulted, 0, notches), run.scale)
    pd_factor = product("pd_factor")
    for shock, rows in aimed:
        if shock.macro_path:
            _, multiples = required(run.challengers.economy).worst_year(shock.macro_path)
            pd_factor[rows] *= multiples[loans.sector[rows]]
    kept = product("collateral_haircut", complement=True)
    # A pool has no collateral of its own. What one secured by property recovers stands for it.
    secured = loans.small & SECURED[segment_places(loans, run.settings.revision)]
    lgd = (loans.lgd + secured * (1 - kept) * (1 - loans.lgd)) * product("lgd_factor")
    drawn = loans.undrawn * (1 - product("drawn_share", complement=True))
    shocked = replace(
        loans,
        grade=grade,
        certain=certain,
        base_pd=base_pd,
        lgd=np.minimum(lgd, 1.0),
        exposure=loans.exposure + drawn,
        undrawn=loans.undrawn - drawn,
        collateral=loans.collateral * kept,
    )
    for shock, rows in aimed:
        if shock.concentrate:
            shocked = _concentrated(shocked, rows, shock.concentrate, run.settings.credit.ccf)
    pd_factor *= _pinned_pd_factor(shocked, bank.factors or run.factors, run)
    probability = base_pd * pd_factor
    capped = np.where(loans.defaulted, 1.0, np.minimum(probability, 1.0))
    shocked = replace(shocked, pd=capped, pd_factor=pd_factor)
    return shocked, _limits_reached(
        [("PD", (probability > 1) & ~loans.defaulted), ("LGD", lgd > 1)]
    )


def _pinned_pd_factor(loans: Facilities, factors: Factors, run: RunInputs) -> Floats:
    """A joined group follows the factor of one sector, whatever the sectors of its members."""
    sector = loans.sector
    if run.settings.credit.join_groups and not np.isnan(factors.pinned).all():
        book = join_obligors(loans, run.settings.credit)
        sector = book.obligors.sector[book.row]
    return factors.pinned_pd_factor[sector]


def _downgraded(loans: Facilities, notches: Ints, scale: MasterScale) -> tuple[Ints, Floats]:
    """A PD moves as its grade's does. A loan without a grade goes by the one nearest its PD."""
    rows = np.flatnonzero(notches)
    grade, probability = loans.grade.copy(), loans.pd.copy()
    if len(rows):
        performing = scale.pds[scale.pds < 1]
        own = probability[rows]
        nearest = np.searchsorted(np.sqrt(performing[1:] * performing[:-1]), own)
        old = np.minimum(np.where(grade[rows] < 0, nearest, grade[rows]), len(performing) - 1)
        new = np.minimum(old + notches[rows], len(performing) - 1)
        before, after = performing[old], performing[new]
        moved = np.divide(own, before, out=np.ones(len(rows)), where=before > 0) * after
        probability[rows] = np.maximum(own, np.minimum(moved, performing[-1]))
        grade[rows] = np.where(grade[rows] < 0, -1, np.maximum(new, grade[rows]))
    return grade, probability


def _concentrated(loans: Facilities, rows: Bools, share: float, ccf: float) -> Facilities:
    """Loans move with the collateral that covers them, so the unsecured total stays the same."""
    candidates = rows & ~loans.small & ~loans.defaulted
    if not candidates.any():
        return loans
    size = sums(loans.owner, loans.exposure, 0)[loans.owner]
    receiver = int(np.lexsort((-loans.exposure, -size, ~candidates))[0])
    givers = ~loans.defaulted & (loans.owner != loans.owner[receiver])
    cover = np.minimum(loans.collateral, loans.exposure + ccf * loans.undrawn)
    amounts = {"exposure": loans.exposure, "undrawn": loans.undrawn, "collateral": cover}
    moved = {}
    for name, amount in amounts.items():
        moved[name] = np.where(givers, (1 - share) * amount, amount)
        moved[name][receiver] += share * amount[givers].sum()
    return replace(loans, **moved)


def _limits_reached(limits: Sequence[tuple[str, Bools]]) -> list[Finding]:
    return [
        Finding.of("note", Message("shock-capped", name=name, n=rows.sum()))
        for name, rows in limits
        if rows.any()
    ]
