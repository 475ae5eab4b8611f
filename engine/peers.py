"""One bank's estimates against those of the others, on the same borrowers or in a peer group."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from .arrays import Floats, Ints

__all__ = ["PdComparison", "at_peer_level", "compare_pds", "others_median", "peer_range"]

# No multiple of 0 reaches the peers' level, so a PD counts as at least this when it is raised.
_LEAST_PD = 1e-6


@dataclass(frozen=True)
class PdComparison:
    """Each bank's PDs against the other lenders' on the same borrowers. All are (banks,).

    `ratio` is the bank's expected loss over that at the others' median PD, between `lower` and
    `upper`. `factor` is what `at_peer_level` needs to close the gap. `borrowers` counts those
    compared. `largest_borrower` and `largest_peer` are the shares that one borrower and one other
    bank have at most in the peers' expected loss. `mildest` is the ratio to the others' mean PD
    without the one bank that lowers it most. Without a comparison, the ratio is NaN.
    """

    ratio: Floats
    lower: Floats
    upper: Floats
    factor: Floats
    borrowers: Ints
    largest_borrower: Floats
    largest_peer: Floats
    mildest: Floats


def at_peer_level(pd: Floats, factor: float) -> Floats:
    """An optimistic bank's PDs (n,), raised by its `factor`. A factor of 1 changes nothing."""
    return pd if factor == 1 else np.minimum(np.maximum(pd, _LEAST_PD) * factor, 1.0)


def others_median(group: Ints, values: Floats) -> Floats:
    """For each row (n,), the median of the other rows of its group; NaN if it is alone."""
    order = np.lexsort((values, group))
    ranked, sizes = values[order], np.bincount(group)
    start, others = (np.cumsum(sizes) - sizes)[group], sizes[group] - 1
    own = np.empty_like(order)
    own[order] = np.arange(len(order))
    middle = (start + (others - 1) // 2, start + others // 2)
    below, above = (ranked.take(place + (place >= own), mode="clip") for place in middle)
    return np.where(others > 0, (below + above) / 2, np.nan)


def compare_pds(
    bank: Ints, borrower: Ints, pd: Floats, net_exposure: Floats, banks: int, confidence: float
) -> PdComparison:
    """Compare n rows, each one bank's PD and net exposure of one borrower.

    The interval is the jackknife's over borrowers, taken on the ratio's square root, which is
    less skewed than the ratio and, unlike its logarithm, exists for a bank that reports 0. Its t
    quantile has the effective number of borrowers, since a few large ones carry most of the sums.
    """
    median = others_median(borrower, pd)
    lenders, views = (
        sparse.csr_array((values, (borrower, bank)), (len(pd), banks))
        for values in (np.ones(len(pd)), pd)
    )
    rows = ~np.isnan(median) & (net_exposure > 0)
    others = np.bincount(borrower)[borrower[rows]] - 1
    bank, borrower, pd, net = bank[rows], borrower[rows], pd[rows], net_exposure[rows]
    own, theirs = net * pd, net * median[rows]

    def total(values: Floats) -> Floats:
        return np.bincount(bank, values, banks).astype(float)

    count, expected = np.bincount(bank, minlength=banks), total(theirs)
    expected[expected == 0] = np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio, weight = total(own) / expected, theirs / expected[bank]
        without = np.sqrt(np.maximum(ratio[bank] - own / expected[bank], 0) / (1 - weight))
        error = np.sqrt((count - 1) / count * total((without - np.sqrt(ratio[bank])) ** 2))
        freedom = np.maximum(1 / total(weight**2) - 1, 1)
        margin = special.stdtrit(freedom, (1 + confidence) / 2) * error
        factor = expected / total(net * np.maximum(pd, _LEAST_PD))
    largest = np.zeros(banks)
    np.fmax.at(largest, bank, weight)
    lower, upper = np.maximum([np.sqrt(ratio) - margin, np.sqrt(ratio) + margin], 0) ** 2

    def by_peer(values: Floats, of_peer: "sparse.csr_array[np.float64, tuple[int, int]]") -> Floats:
        """Sums (banks, banks) in which a borrower's other lenders have equal parts."""
        parts = sparse.csr_array((values / others, (bank, borrower)), lenders.shape[::-1])
        return (parts @ of_peer).toarray() * (1 - np.eye(banks))

    largest_peer = by_peer(weight, lenders).max(axis=1, initial=0)
    pairs = by_peer(own, lenders), by_peer(net, views)
    mine, rest = (pair.sum(axis=1, keepdims=True) - pair for pair in pairs)
    mildest = np.divide(mine, rest, out=np.full_like(rest, np.inf), where=rest > 0).max(axis=1)
    return PdComparison(ratio, lower, upper, factor, count, largest, largest_peer, mildest)


def peer_range(group: Ints, shares: Floats, confidence: float) -> tuple[Floats, Floats, Floats]:
    """The others' median share in each bank's group, and the range of a further bank like them.

    All are (banks,). The range is a normal prediction interval from the others' deviation, around
    their median and within 0 and 1. It is NaN with fewer than two others.
    """
    others = np.bincount(group)[group] - 1.0
    others[others < 2] = np.nan
    mean, square = ((np.bincount(group, s)[group] - s) / others for s in (shares, shares**2))
    spread = np.sqrt(np.maximum(square - mean**2, 0) * (others + 1) / (others - 1))
    margin = special.stdtrit(others - 1, (1 + confidence) / 2) * spread
    median = others_median(group, shares)
    return median, np.maximum(median - margin, 0), np.minimum(median + margin, 1)
