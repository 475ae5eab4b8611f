"""Which banks report lower PDs, more collateral or lower LGDs than the others do."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.schema.results.indicators import FEWEST_IN_GROUP
from ...data.settings.supervision import PeerSettings
from ...engine.arrays import Floats, Ints
from ...engine.peers import PdComparison, compare_pds, peer_range
from ..book.facilities import prepare_facilities
from ..book.obligors import join_obligors, joined_pd
from ..calibrate.inputs import BankInputs, RunInputs
from ..common.arrays import ratio, sums

# Where one borrower or one other bank has more of the comparison, the ratio would give that
# bank's PDs away.
_DOMINANT = 0.8
_OF_OBLIGORS = ("obligor_id", "name", "exposure", "net_exposure", "defaulted")
_SHARES = (
    ("optimistic-collateral", "cover", "collateral_cover"),
    ("optimistic-lgd", "lgd", "reported_lgd"),
)


def compare_with_peers(
    shared: pa.Table, totals: pd.DataFrame, banks: Sequence[BankInputs], run: RunInputs
) -> dict[str, pd.DataFrame]:
    """The tables `peers` and `defaulted_elsewhere`, from the store's `shared_facilities` and
    `extract_totals` of these banks."""
    options, bank_ids = run.settings.peers, np.array([bank.bank_id for bank in banks])
    obligors = _obligors(shared, banks, run)
    rated = obligors[~obligors.defaulted & obligors.pd.notna()]
    bank, borrower = rated.bank.to_numpy(), pd.factorize(rated.borrower)[0]
    net = rated.net_exposure.to_numpy()
    found = compare_pds(bank, borrower, rated.pd.to_numpy(), net, len(banks), options.confidence)
    compared = (np.bincount(borrower)[borrower] > 1) * (net > 0) * rated.exposure.to_numpy()
    share = ratio(sums(bank, compared, len(banks)), totals.exposure.to_numpy())
    group = pd.factorize(pd.Series([bank.record["peer_group"] for bank in banks]))[0]
    peers = {"bank_id": bank_ids, "peer_pd_share": share} | judge_pds(found, options)
    for name, column in (("cover", "collateral_cover"), ("lgd", "reported_lgd")):
        own = totals[column].to_numpy()
        peers |= {column: own} | judge_shares(name, own, group, options)
    return {
        "peers": pd.DataFrame(peers),
        "defaulted_elsewhere": _defaulted_elsewhere(obligors, bank_ids),
    }


def judge_pds(found: PdComparison, options: PeerSettings) -> dict[str, Any]:
    """The columns of `peers` on PDs. Optimism takes a gap that is both significant and large."""
    enough = (found.borrowers >= options.least_borrowers) & ~np.isnan(found.ratio)
    broad = enough & (np.maximum(found.largest_borrower, found.largest_peer) <= _DOMINANT)
    optimistic = broad & (found.upper < 1) & (found.ratio < options.optimistic_below)
    # One pessimist must not make the others look optimistic.
    optimistic &= found.mildest < options.optimistic_below
    # Two digits seldom change when another bank resubmits, so the bank's results stay valid.
    factors = [float(f"{factor:.2g}") for factor in found.factor]
    return {
        f"peer_pd_{name}": np.where(enough, getattr(found, name), np.nan)
        for name in ("ratio", "lower", "upper")
    } | {
        "peer_pd_borrowers": found.borrowers,
        "peer_pd_broad": broad,
        "pd_optimistic": optimistic,
        "peer_pd_factor": np.where(optimistic, np.maximum(factors, 1), 1.0),
    }


def judge_shares(name: str, own: Floats, group: Ints, options: PeerSettings) -> dict[str, Any]:
    """The columns of `peers` on "cover" or "lgd", from each bank's `own` share or NaN.

    A bank whose `group` is -1 or too small is compared with all banks.
    """
    known = np.flatnonzero(~np.isnan(own))
    median, low, high = figures = np.full((3, len(own)), np.nan)
    for members in (np.ones(len(known), dtype=np.int64), group[known] + 1):
        enough = (members > 0) & (np.bincount(members)[members] > options.least_peers)
        found = np.array(peer_range(members, own[known], options.confidence))
        figures[:, known[enough]] = found[:, enough]
    # What a default would lose: the LGD, or the part that collateral does not cover.
    lost, usual, least = (own, median, low) if name == "lgd" else (1 - own, 1 - median, 1 - high)
    return {
        f"peer_{name}": median,
        f"peer_{name}_ratio": ratio(own, median),
        f"peer_{name}_lower": ratio(own, high),
        f"peer_{name}_upper": ratio(own, low),
        f"{name}_optimistic": (lost < least) & (lost < options.optimistic_below * usual),
    }


def optimism_findings(
    peers: pd.DataFrame, banks: Sequence[BankInputs], options: PeerSettings
) -> Iterator[Finding]:
    """A warning for each kind of optimism. None names another bank or shows one's figures."""
    groups = {bank.bank_id: bank.record["peer_group"] for bank in banks}
    group = pd.factorize(peers.bank_id.map(groups))[0]
    for place, bank in enumerate(peers.to_dict("records")):
        messages = []
        if bank["pd_optimistic"]:
            names = ("ratio", "lower", "upper", "share")
            shown = {name: round(bank[f"peer_pd_{name}"], 2) for name in names}
            messages.append(Message("optimistic-pd", n=bank["peer_pd_borrowers"], **shown))
        for rule, kind, column in _SHARES:
            if bank[f"{kind}_optimistic"]:
                own, usual = round(bank[column], 2), round(bank[f"peer_{kind}"], 2)
                known = peers[column].notna()
                size = (known & (group == group[place])).sum() if group[place] >= 0 else 0
                few = (size if size > options.least_peers else known.sum()) < FEWEST_IN_GROUP
                messages.append(
                    Message(f"{rule}.few", own=own) if few else Message(rule, own=own, usual=usual)
                )
        yield from (Finding.of("warning", message, bank["bank_id"]) for message in messages)


def _obligors(shared: pa.Table, banks: Sequence[BankInputs], run: RunInputs) -> pd.DataFrame:
    """The obligors of each bank's model, with the PD that the bank reports: NaN if unrated."""
    settings = run.settings.with_credit(join_groups=False, scale_pd_by_sector=False)
    challengers = settings.challengers.model_copy(update={"kmv_pds": False})
    run = replace(run, settings=settings.model_copy(update={"challengers": challengers}))
    bounds, parts = np.searchsorted(shared["bank"].to_numpy(), np.arange(len(banks) + 1)), []
    for place, bank in enumerate(banks):
        own = replace(bank, rows={"rating_map": bank.rows.get("rating_map", ())})
        loans, _ = prepare_facilities(shared[bounds[place] : bounds[place + 1]], own, run)
        book, rated = join_obligors(loans, settings.credit), ~loans.unrated | loans.defaulted
        probability = joined_pd(
            book.row, np.where(rated, loans.pd, -1), book.net_exposure * rated, settings.credit
        )
        parts.append(
            {name: getattr(book.obligors, name) for name in _OF_OBLIGORS}
            | {"pd": np.where(probability < 0, np.nan, probability)}
            | {"bank": np.full(len(probability), place)}
        )
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return pd.DataFrame(columns | {"borrower": pd.factorize(columns["obligor_id"])[0]})


def _defaulted_elsewhere(obligors: pd.DataFrame, bank_ids: Any) -> pd.DataFrame:
    lenders = obligors.groupby("borrower").defaulted
    counted = obligors.assign(
        other_lenders=lenders.transform("size") - 1, in_default_at=lenders.transform("sum")
    )
    rows = counted[~counted.defaulted & (counted.in_default_at > 0)]
    named = rows.assign(bank_id=bank_ids[rows.bank.to_numpy()], name=rows.name.replace("", None))
    return named.drop(columns=["bank", "borrower", "defaulted"])
