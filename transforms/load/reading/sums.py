"""Rows whose amount is the sum or the count of others, though they have an id like a loan.

Amounts add up by chance, too. So a row is skipped only if it also differs from the loans, and is
otherwise counted with a finding.
"""

from collections.abc import Iterable, Mapping
from functools import partial, reduce

import numpy as np
import pyarrow as pa

from ....data.schema.kinds import InputKind
from ....data.schema.messages import Message
from .arrays import byte_from_end, ending_in_digit, filled, matching, raw_bytes
from .columns import NUMERIC
from .report import CheckedRows, Floats, Integers, Mask, name_lines, shown
from .totals import LOOSE_LABEL, Figures, adds, adds_up, may_hold_labels

# A borrower may be called Total, and a product Gesamtkredit, but neither is called so.
_PLAIN_LABEL = (
    r"(?i)^[*= ]*(sub-?totals?|grand totals?|(gesamt|zwischen|end)?summe)([\s:(*]|$)"
    r"|\s(sub-?total|(zwischen)?summe)$"
)
_UNLIKE_AN_ID = r"^\D*$|\s|\*|^9{3,}$"
_FEWEST_USUAL = 5  # rows, before another can be called unusual by its look alone
_Texts = list[tuple[str, pa.Array]]


def find_sums(
    kind: InputKind, texts: _Texts, values: Mapping[str, pa.Array], rows: CheckedRows
) -> Mask:
    """The rows that are totals by their values. Those that only may be get a finding.

    `texts` are the heading and cells of each column that holds no figures, read or not.
    """
    totals = np.zeros(len(rows.lines), bool)
    if not adds(kind) or kind.columns[0].type != "id" or (~rows.skipped).sum() < 2:
        return totals
    looks, loans = _Looks(kind, texts, values, ~rows.skipped), np.flatnonzero(~rows.skipped)
    amounts = np.nan_to_num(np.asarray(values["exposure"])) if "exposure" in values else None
    doubtful, totals = totals, totals if amounts is None else _closing(looks, amounts, loans)
    if odd := [look for look in (looks.labelled, looks.unlike, looks.bare) if look.any()]:
        totals, doubtful = _judge_odd(odd, looks, totals, Figures(kind, values), rows)
    if amounts is not None:
        footer = _footer(looks, amounts, loans) & ~totals & ~doubtful
        rows.flag(footer, "warning", "", Message("total-row.footer"))
        doubtful = doubtful | footer
    if amounts is not None and not totals.any():
        chain = loans[_chain(amounts[loans])]
        _doubt_chain(chain[~doubtful[chain]], amounts, rows)
    return totals


class _Looks:
    """The ways in which a row can differ from a loan, each as a mask."""

    def __init__(
        self, kind: InputKind, texts: _Texts, values: Mapping[str, pa.Array], among: Mask
    ) -> None:
        def anywhere(masks: Iterable[Mask]) -> Mask:
            return among & reduce(np.logical_or, masks, np.zeros_like(among))

        ids = values[kind.columns[0].name]
        words = (values[c.name] for c in kind.columns[1:] if c.type not in (*NUMERIC, "flag"))
        self.texts = [(heading, text) for heading, text in texts if may_hold_labels(text)]
        self.labels = [matching(text, LOOSE_LABEL) for _, text in self.texts]
        self.labelled = anywhere(self.labels)
        self.plainly = self.labelled & anywhere(matching(t, _PLAIN_LABEL) for _, t in self.texts)
        self.label_as_id = anywhere([matching(ids, LOOSE_LABEL)] if self.texts else [])
        self.without_id = among & ~filled(ids)
        self.unlike = among & _minority(_wordy(ids)) | self.without_id
        self.wordless = among & ~anywhere(filled(w) for w in words if w.null_count < len(w))
        self.bare = _minority(self.wordless)


def _judge_odd(
    odd: list[Mask], looks: _Looks, closing: Mask, figures: Figures, rows: CheckedRows
) -> tuple[Mask, Mask]:
    """Of the rows that look odd, those that are totals, and those that were warned of."""
    # Loans that merely look odd would hide the sums, so each look is also tried alone.
    kinds = [*odd, np.any(odd, axis=0)] if len(odd) > 1 else odd
    marks, above, below = max(((m, *figures.summing(m, rows.skipped)) for m in kinds), key=_score)
    no_loan = looks.without_id | looks.label_as_id & looks.wordless
    totals = closing | (above > 0) & looks.plainly | (above > 1) & no_loan
    doubtful = looks.plainly | looks.labelled & ((above > 1) | (below > 1))
    for counts in (above, below):
        fits = counts > 0
        # One sum can be chance. Most rows of one look being sums cannot.
        if fits.sum() > 1 and (counts > 1).any() and 2 * fits.sum() > marks.sum():
            totals |= fits | marks & (looks.label_as_id | looks.unlike) & looks.wordless
            doubtful |= marks
            break
    unsaid = doubtful & ~totals
    for (heading, text), labelled in zip(looks.texts, looks.labels, strict=True):
        rows.flag(unsaid & labelled, "warning", heading, partial(_describe, text, above, below))
        unsaid &= ~labelled
    rows.flag(unsaid, "warning", "", Message("total-row.alike"))
    return totals, doubtful


def _describe(text: pa.Array, above: Integers, below: Integers, row: int) -> Message:
    count = max(above[row], below[row])
    side = "above" if above[row] == count else "below"
    key = f"total-row.label-{side}" if count > 1 else "total-row.label"
    return Message(key, cell=shown(text[row]), n=count)


def _closing(looks: _Looks, amounts: Floats, loans: Integers) -> Mask:
    """A first or last row that looks odd and sums all others, or a last one that counts them."""
    found = np.zeros(len(amounts), bool)
    for end in loans[[0, -1]].tolist() if len(loans) > 2 else ():
        odd_id, bare = looks.label_as_id[end] or looks.unlike[end], looks.bare[end]
        if odd_id or bare or looks.labelled[end]:
            others = amounts[loans[loans != end]]
            # The less odd the row, the less likely its amount must be to fit by chance.
            closes = end == loans[-1] or looks.wordless[end]
            varied = closes and len(np.unique(others)) > 3
            sure = looks.label_as_id[end] or (odd_id and (bare or varied))
            found[end] = adds_up(amounts[end], others) and (sure or _many_digits(amounts[[end]])[0])
    # The count may include the closing record itself, and the header.
    last = loans[-1]
    surplus = amounts[last] - (len(loans) - 1)
    found[last] |= (looks.unlike[last] and surplus in (0, 1, 2)) or (
        looks.bare[last] and not surplus
    )
    return found


def _footer(looks: _Looks, amounts: Floats, loans: Integers) -> Mask:
    """Rows below the last loan with an odd id and no text, such as the total of a longer file."""
    odd = (looks.unlike | looks.label_as_id) & looks.wordless
    usual = loans[~odd[loans]]
    if len(usual) < _FEWEST_USUAL:
        return np.zeros(len(amounts), bool)
    below = np.arange(len(amounts)) > usual[-1]
    footer: Mask = odd & below & (looks.bare | (amounts > amounts[usual].max()))
    return footer


def _wordy(ids: pa.Array) -> Mask:
    """The ids that have no digit, a space or a star, or are all nines."""
    content = raw_bytes(ids)
    if b" " in content or b"*" in content:
        return matching(ids, _UNLIKE_AN_ID)
    wordy = ~ending_in_digit(ids)
    if b"999" in content:
        wordy |= np.all([byte_from_end(ids, place) == ord("9") for place in (1, 2, 3)], axis=0)
    if wordy.any():
        wordy[wordy] = matching(ids.filter(wordy), _UNLIKE_AN_ID)
    return wordy


def _minority(where: Mask) -> Mask:
    """The rows `where`, if they are few enough to stand out."""
    few = 2 * where.sum() <= len(where) + 1 and not where.all()
    return where if few else np.zeros_like(where)


def _score(tried: tuple[Mask, Integers, Integers]) -> int:
    return max(int((counts > 0).sum()) for counts in tried[1:])


def _many_digits(amounts: Floats) -> Mask:
    """Amounts of five significant digits or more, which a sum hardly meets by chance."""
    return np.array(
        [len(f"{amount:.2f}".replace(".", "").strip("-0")) > 4 for amount in amounts], bool
    )


def _chain(amounts: Floats) -> Integers:
    """The first few rows that each sum all rows since the one before, if chance is unlikely.

    The chain may begin at either end. A first or last row that sums all others is one, too.
    """
    size = len(amounts)
    for order in (np.arange(size), np.arange(size)[::-1]):
        ordered, links, start = amounts[order], list[int](), 0
        if size > 2 and ordered[-1] > ordered[:-1].max() and adds_up(ordered[-1], ordered[:-1]):
            return order[-1:]
        while len(links) < 3 and start < size - 2:
            rest = ordered[start:]
            hits = np.flatnonzero(np.abs(np.cumsum(rest) - 2 * rest)[2:] < 0.011) + 2
            hit = next((at for at in hits[:9].tolist() if rest[at] > rest[:at].max()), None)
            if hit is None:
                break
            links.append(start + hit)
            start += hit + 1
        complete = len(links) == 3 or (len(links) == 2 and start >= size - 1)
        if complete or _many_digits(ordered[links]).any():
            return np.sort(order[links])
    return np.zeros(0, np.int64)


def _doubt_chain(chain: Integers, amounts: Floats, rows: CheckedRows) -> None:
    where, sure = np.isin(np.arange(len(amounts)), chain), _many_digits(amounts[chain])
    counted = np.flatnonzero(~rows.skipped)
    if not len(chain) or (len(chain) == 1 and len(counted) < 5 and not sure.all()):
        return
    if chain.tolist() == [counted[-1]]:
        rows.flag(where, "warning", "exposure", Message("total-row.last"))
    elif sure.sum() > 1:
        message = Message("total-row.unlabelled", lines=name_lines(rows.lines[chain]))
        rows.flag_once(where, "error", "exposure", message)
    else:
        rows.flag(where, "warning", "exposure", Message("total-row.sum"))
