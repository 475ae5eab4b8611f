"""Subtotals that could pass for data, because they have an id, a name or a code like a loan."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from ....data.schema.inputs import InputKind
from ....data.schema.messages import Message
from .arrays import group_numbers, matching
from .report import CheckedRows, Floats, Integers, Mask, shown
from .totals import LOOSE_LABEL, adds, may_hold_labels, rounding_slack, summed

# A borrower may be called Total, and a product Gesamtkredit, but neither is called so.
_PLAIN_LABEL = (
    r"(?i)^[*= ]*(sub-?totals?|grand totals?|(gesamt|zwischen|end)?summe)([\s:(*]|$)"
    r"|\s(sub-?total|(zwischen)?summe)$"
)


def skip_labelled_sums(
    kind: InputKind,
    texts: list[tuple[str, pa.Array]],
    values: Mapping[str, pa.Array],
    rows: CheckedRows,
) -> None:
    """Skip the rows that the file shows to be subtotals, and warn of those that may be.

    `texts` are the heading and cells of each column that holds no figures, read or not.
    """
    if not adds(kind) or kind.columns[0].type == "date":
        return
    texts = [(heading, text) for heading, text in texts if may_hold_labels(text)]
    labels = np.array([matching(text, LOOSE_LABEL) & rows.used for _, text in texts])
    if not labels.any():
        return
    labelled = labels.any(axis=0)
    plain = labelled & np.any([matching(text, _PLAIN_LABEL) for _, text in texts], axis=0)
    owner = next(column.name for column in kind.columns if column.type == "id")
    owners = group_numbers([values[owner]])
    above, below = np.zeros((2, len(owners)), np.int64)
    pending = labelled.copy()
    for name in summed(kind):  # each row is judged by its first figure
        amounts = np.nan_to_num(np.asarray(values[name]))
        own = pending & (amounts != 0)
        if own.any():
            parts = ~labelled & ~rows.skipped
            above[own] = _rows_summed(amounts, parts, owners)[own]
            below[own] = _rows_summed(amounts[::-1], parts[::-1], owners[::-1])[::-1][own]
        pending &= ~own
    # One sum can be chance. Most labelled rows being sums cannot.
    habit = (above > 1).sum() > 1 and 2 * (above > 0).sum() > labelled.sum()
    proven = (above > 0) & (plain | habit)
    # As a last row under the id Total, the sum of all others is no loan either.
    closing = (above > 1) & (above == (~labelled & ~rows.skipped).sum())
    proven |= closing & matching(values[owner], LOOSE_LABEL)
    rows.skip(proven, Message("total-row.subtotal"))

    doubtful = labelled & (plain | (above > 1) | (below > 1))
    for column, (heading, text) in enumerate(texts):

        def describe(row: int, text: pa.Array = text) -> Message:
            count = max(above[row], below[row])
            side = "above" if above[row] == count else "below"
            key = f"total-row.label-{side}" if count > 1 else "total-row.label"
            return Message(key, cell=shown(text[row]), n=count)

        rows.flag(doubtful & labels[column], "warning", heading, describe)
        doubtful &= ~labels[column]


def _rows_summed(amounts: Floats, parts: Mask, owners: Integers) -> Integers:
    """For each row that is no part, how many parts above it add up to it, or 0.

    They begin after the last such row, with the first row of the same owner, or at the top.
    """
    rows = np.arange(len(amounts))
    sums = np.r_[0, np.cumsum(np.where(parts, amounts, 0))]
    counts = np.r_[0, np.cumsum(parts)]
    whole = bool((amounts[parts] % 1 == 0).all())
    after_label = np.maximum.accumulate(np.where(np.r_[True, ~parts[:-1]], rows, 0))
    new_owner = np.r_[True, owners[1:] != owners[:-1]]
    of_owner = np.r_[0, np.maximum.accumulate(np.where(new_owner, rows, 0))[:-1]]
    found = np.zeros(len(rows), np.int64)
    for start in (after_label, of_owner, np.zeros_like(rows)):
        count = counts[:-1] - counts[start]
        slack = rounding_slack(amounts, count, whole=whole)
        fits = np.abs(sums[:-1] - sums[start] - amounts) <= slack
        found = np.maximum(found, count * fits)
    return found
