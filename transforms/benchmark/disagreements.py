"""Borrowers whom banks see differently."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from ...data.schema.findings import Finding, Severity
from ...data.schema.messages import Message
from ...engine.arrays import Bools, Floats
from .portfolio import SystemBook

_IDS_SHOWN = 3


def disagreements(book: SystemBook, bank_ids: Sequence[str]) -> list[Finding]:
    """One finding for each bank and kind of disagreement. None names another bank."""
    shared = np.flatnonzero(np.bincount(book.borrower)[book.borrower] > 1)
    if not len(shared):
        return []
    net = book.column("net_exposure")[shared]
    _, starts, borrower = np.unique(book.borrower[shared], return_index=True, return_inverse=True)
    bank, texts = book.bank[shared], book.rows.select(["obligor_id", "rating"]).take(shared)

    def differing(values: Floats) -> Bools:
        lowest, highest = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        rows: Bools = (lowest < highest)[borrower] & ~np.isnan(values)
        return rows

    defaulted = book.rows["defaulted"].to_numpy()[shared]
    ratings = texts["rating"]
    rating = pc.index_in(ratings, pc.unique(ratings).drop_null()).cast("float32").to_numpy()
    default = differing(defaulted.astype(np.float32))
    kinds: tuple[tuple[str, Bools, Severity], ...] = (
        ("default-disagreement.performing", default & ~defaulted, "warning"),
        ("default-disagreement.defaulted", default & defaulted, "note"),
        ("sector-disagreement", differing(book.sector[shared].astype(np.float32)), "note"),
        ("rating-disagreement", differing(np.where(defaulted, np.nan, rating)), "note"),
    )
    findings = []
    for key, rows, severity in kinds:
        found = np.flatnonzero(rows)
        found = found[np.lexsort((-net[found], bank[found]))]
        owners, firsts, counts = np.unique(bank[found], return_index=True, return_counts=True)
        for owner, first, count in zip(owners, firsts, counts, strict=True):
            largest = found[first : first + min(count, _IDS_SHOWN)]
            ids = [texts["obligor_id"][int(row)].as_py() for row in largest]
            findings.append(Finding.of(severity, Message(key, n=count, ids=ids), bank_ids[owner]))
    return findings
