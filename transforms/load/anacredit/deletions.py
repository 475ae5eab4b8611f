"""Records that withdraw a record. Neither counts."""

import numpy as np

from ....data.schema.messages import Message
from .datasets import ALLOCATIONS, FINANCIAL, INSTRUMENT, PROTECTIONS, Dataset
from .frames import BLANK, pairs
from .records import Records
from .tables import DELETES, saying


def apply_deletions(records: Records, day: float) -> None:
    """Set aside the deletions and what they withdraw, and report what still refers to that."""
    for dataset in records.attributes:
        _delete(records, dataset, day)
    for deleted, link, dataset in (
        (PROTECTIONS, "protection", ALLOCATIONS),
        (INSTRUMENT, "instrument", FINANCIAL),
    ):
        given, frame = records.all(deleted), records.all(dataset)
        if not given["ok"].all():  # deleted, or left out by a setting
            ids = np.setdiff1d(given[link][~given["ok"]], records.up_to(deleted, day)[link])
            orphans = frame["ok"] & np.isin(frame[link], ids)
            records.flag(frame, orphans, "warning", Message(f"anacredit-action.{link}"))
            if dataset is ALLOCATIONS:
                frame["ok"][orphans] = False


def _delete(records: Records, dataset: Dataset, day: float) -> None:
    """A deletion withdraws what came before it. Of two files, nothing says which came first."""
    frame = records.all(dataset)
    deleting = frame["ok"] & saying(records.text(frame, "action"), DELETES)
    if not deleting.any():
        return
    date = np.where(np.isnan(frame["date"]), day, frame["date"])
    due, others = np.flatnonzero(deleting & (date <= day)), np.flatnonzero(frame["ok"] & ~deleting)
    by, hit = pairs(frame["key"][due], frame["key"][others])
    by, hit = due[by], others[hit]
    same_day, same_file = date[hit] == date[by], frame["file"][hit] == frame["file"][by]
    withdrawn = same_day & (~same_file | (frame["line"][hit] < frame["line"][by]))
    withdrawn |= dataset.standing & (date[hit] < date[by])
    for name in {"role", "provider"} & frame.columns.keys():  # one key has several of these
        withdrawn &= (frame[name][by] == BLANK) | (frame[name][by] == frame[name][hit])
    rows = np.arange(len(frame))
    doubtful = np.isin(rows, hit[withdrawn & same_day & ~same_file])
    records.flag(frame, doubtful, "warning", Message("anacredit-action.other-file"))
    gone = deleting | np.isin(rows, hit[withdrawn])
    records.flag(frame, gone & ~doubtful, "note", Message("anacredit-action"))
    frame["ok"][gone] = False
