"""Which rows are totals, and whether the other rows add up to them.

Amounts add up by chance, too. So a row is left out only if it also differs from the loans, and with
a mere note only if it has a total's label.
"""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from ....data.schema.findings import Severity
from ....data.schema.kinds import InputKind
from ....data.schema.messages import Message
from .declared import Chooser
from .looks import Looks
from .report import CheckedRows, Floats, Integers, Mask, name_lines
from .totals import Figures, adds, rounding, saying

# Chance is ruled out by so many significant digits, or by so many digits and parts together.
_DIGITS = 5


class Reconciliation:
    """Skips a table's totals and what they leave out. `stated` is its own total, if it has one.

    The `named` totals and the rows that settings have `declared` no data are skipped already.
    """

    def __init__(
        self,
        kind: InputKind,
        values: Mapping[str, pa.Array],
        rows: CheckedRows,
        chooser: Chooser,
        named: Mask,
        declared: Mask,
    ) -> None:
        self.kind, self.rows, self.chooser, self.declared = kind, rows, chooser, declared
        self.figures = Figures(kind, values)
        self.stated: float | None = None
        self.totals, self.labelled = named.copy(), named.copy()
        self.texts = [chooser.grid.columns[at].text for at in chooser.labels]
        self.open = ~rows.skipped & ~(named if kind.wide else chooser.rows("keep_rows"))
        if adds(kind) and kind.columns[0].type == "id" and self.figures.columns and len(named) > 1:
            self.amounts = np.nan_to_num(next(iter(self.figures.columns.values())))
            looks = Looks(kind, self.texts, values, self.open)
            if looks.odd.any() or named.any():
                self._judge(looks)
            if looks.firm.any():
                self._judge_firms(looks.firm & self.loans)
            if "exposure" in values and not self.totals.any():
                self._doubt_chain()
        if (self.totals | declared).any():
            mixed = "currency" in values and len(values["currency"].drop_null().unique()) > 1
            self._compare(mixed)

    @property
    def loans(self) -> Mask:
        return ~self.rows.skipped & ~self.totals

    def _judge(self, looks: Looks) -> None:
        self.labelled |= looks.labelled
        # Loans that merely look odd would hide the sums, so each look is also tried alone.
        last = looks.odd & _last(self.open)
        tried = [last, looks.strange, looks.labelled, looks.unlike, looks.bare, looks.odd]
        tried = list({marks.tobytes(): marks for marks in tried}.values())
        counts = [self.figures.parts_of(self.totals | m, self.loans & ~m) for m in tried]
        marks, parts = max(zip(tried, counts, strict=True), key=lambda t: np.count_nonzero(t[1]))
        fits = marks & (parts > 0)
        digits = _digits(self.amounts, fits)
        # What is no more than the rounding of its parts would agree with anything.
        sums = fits & (parts > 1) & (abs(self.amounts) > 10 * parts**0.5 * rounding(self.amounts))
        closing = last & (parts >= self.loans.sum() - 1)
        closing &= looks.label_as_id | looks.strange & (digits + parts > 3)
        self.totals |= fits & (looks.plainly | looks.labelled & looks.strange)
        self.totals |= looks.without_id & (sums | looks.strange & (digits > 2))
        self.totals |= sums & (closing | (digits + parts * looks.strange >= _DIGITS))

        # One sum can be chance. Most rows of one look being sums cannot.
        alike = marks & (looks.labelled | looks.unlike | looks.foreign)
        apart = looks.strange | looks.label_as_id
        proof = (digits - 1 + (parts - 1) * sums)[fits & alike].sum() + 3 * apart[alike].all()
        most = (fits & alike).sum() > max(1, alike.sum() / 2)
        proven = alike & bool(most and (proof >= _DIGITS or looks.labelled[alike].all()))
        self.totals |= fits & proven
        self._leave_outside(looks, marks, parts)
        self.totals |= self.loans & proven & apart

        last = _last(self.loans & self.open) & looks.odd
        if last.any() and (self.loans & ~looks.odd).any():
            unusual = (self.amounts >= 100) | (10 * self.amounts < np.median(self.amounts))
            counts_rows = self._counting(2 * (looks.unlike | looks.label_as_id))
            self.totals |= last & counts_rows & (apart | unusual)
        doubtful = looks.plainly | proven | fits & (looks.labelled | looks.strange & looks.lacking)
        doubtful = (doubtful | self._aside(looks)) & ~looks.without_id  # which is an error anyway
        self._say(self.loans & doubtful, "warning", "total-row.counted")

    def _judge_firms(self, firms: Mask) -> None:
        """A row such as Total Bank AG is a total only if it closes the file and sums all others."""
        parts = self.figures.parts_of(firms | self.totals, self.loans & ~firms)
        sums = firms & (parts > 0) & (_digits(self.amounts, firms) + parts >= _DIGITS)
        self.totals |= sums & _last(self.loans) & (parts == self.loans.sum() - 1)
        self._say(sums & self.loans, "warning", "total-row.sums")

    def _aside(self, looks: Looks) -> Mask:
        """An extract's strange rows at its edges or with prose for an id, if no loan is so."""
        usual = self.loans & ~looks.odd
        edges = (np.cumsum(usual) == 0) | (np.cumsum(usual[::-1])[::-1] == 0)
        aside = looks.strange & (looks.prose | edges) & (self.kind.name == "register")
        alone = usual.sum() > 1 and not (self.loans & looks.unlike & ~aside).any()
        return np.asarray(aside & (looks.labelled | alone))

    def _leave_outside(self, looks: Looks, marks: Mask, parts: Integers) -> None:
        """Odd rows without which a grand total agrees are no loans, nor is what follows it."""
        for loans in (self.loans, self.loans & ~marks):
            sums = self.figures.whole(self.totals, loans, above=True) & (np.cumsum(loans) > 0)
            if (grand := _last(sums)).any():
                break
        below = np.cumsum(grand) > grand
        # A later sum makes it a subtotal, unless that gives the same amount broken down otherwise.
        again = (
            np.isin(self.amounts, self.amounts[grand]) & (_digits(self.amounts, grand) > 2).any()
        )
        if not grand.any() or (self.totals & below & (parts > 0) & ~again).any():
            return
        after, line = self.loans & below & self.open, int(self.rows.lines[grand][0])
        of_part = np.any([saying(text, r"(?i)sub-?total|zwischen|^\*") for text in self.texts], 0)
        is_grand = (grand & ~looks.odd & ~of_part).any()
        if not is_grand and (after & ~looks.strange).any():
            return
        outside = self.loans & ~loans & ~below | after & looks.strange
        self._say(outside, "warning", "total-row.outside", total=line)
        if (usual := after & ~looks.strange).any():
            otherwise = self.chooser.advice("skip_rows", grand)
            self._say(usual, "error", "total-row.below", total=line, otherwise=otherwise)
        self.rows.skipped = self.rows.skipped | outside | after

    def _counting(self, surplus: Integers | int) -> Mask:
        """The rows that count those above, with or without totals, and up to `surplus` more."""
        counts = np.cumsum(self.loans) - self.loans, np.arange(len(self.amounts))
        more = np.array([self.amounts - count for count in counts])
        return np.asarray((np.isin(more, (0, 1, 2)) & (more <= surplus)).any(axis=0))

    def _doubt_chain(self) -> None:
        """Rows that look like loans, but each sum all rows since the one before."""
        loans, (found, missed) = np.flatnonzero(self.loans), np.zeros((2, len(self.amounts)), int)
        # Amounts that look rounded may miss their sum by a little, which proves a digit less.
        slack = rounding(self.amounts) * bool((self.amounts % 10).any())
        for order in (loans, loans[::-1]):
            while len(order) > 2 and np.count_nonzero(found) < 100:
                rest = self.amounts[order]
                miss = np.abs(np.cumsum(rest) - 2 * rest)
                sums = np.flatnonzero((miss <= 0.011 + slack * np.arange(len(rest)) ** 0.5)[2:]) + 2
                if not (hits := [at for at in sums[:9] if rest[at] > rest[:at].max()]):
                    break
                at = hits[0]
                found[order[at]], missed[order[at]], order = at, miss[at] > 0.011, order[at + 1 :]
        digits = np.maximum(_digits(self.amounts, self.open & (found > 0)) - missed, 0)
        proof = (digits + found - 2) * (digits > 0)
        beyond_chance = (proof >= _DIGITS) | (proof > 0) & (proof.sum() > _DIGITS)
        sure = (digits >= _DIGITS).sum() > 1
        self._say(beyond_chance, "error" if sure else "warning", "total-row.sums")

    def _compare(self, mixed: bool) -> None:
        """Hold each total against its rows, with or without those that settings leave out."""
        loans, failed = self.loans, bool((self.rows.failed & self.loans).any())
        totals, agrees = self.totals, np.zeros_like(loans)
        for parts in (loans, loans | self.declared) if self.declared.any() else (loans,):
            agrees |= self.figures.whole(totals, parts) | (self.figures.parts_of(totals, parts) > 0)
        self._say(totals & ~self.labelled, "warning", "total-row.by-value")
        own = CheckedRows(self.rows.report, self.rows.lines)
        for name, amounts, stating in self.figures.first(totals):
            self.amounts, total = amounts, amounts[loans].sum()
            own.skip(stating & agrees & self.labelled, Message("total-row.agrees", column=name))
            own.skip(stating & ~agrees & self._counting(0), Message("total-row.count"))
            wrong = stating & ~agrees & ~own.skipped
            own.skipped |= stating
            # A closing record may also count itself, and the header.
            for at in np.flatnonzero(loose := wrong & self._counting(2))[-1:]:
                say = Message("total-mismatch.count", stated=amounts[at], n=loans.sum())
                own.report.add("warning", say, int(own.lines[at]))
            wrong &= ~loose
            if name == "exposure" and not mixed:
                final = self.figures.whole(totals | self.declared, loans) | _last(wrong)
                self.stated = float(amounts[final][-1]) if final.any() else self.stated
            # An unreadable row has its own error, and a sum of several currencies proves nothing.
            if wrong.any() and not failed:
                severity: Severity = "error" if adds(self.kind) and not mixed else "warning"
                about = {"column": name, "stated": amounts[wrong][0], "sum": total}
                self._say(
                    wrong, severity, f"total-mismatch.{'mixed' if mixed else 'rows'}", **about
                )
        first_on_line = np.diff(np.where(totals, own.lines, 0), prepend=0) > 0
        own.skip(totals & first_on_line, Message("total-row"))
        self.rows.skipped = self.rows.skipped | totals

    def _say(self, where: Mask, severity: Severity, key: str, **values: object) -> None:
        """One finding on the rows `where`, with the settings that skip them and that keep them."""
        if where.any():
            lines = self.rows.lines[where]
            summing = key in ("total-row.by-value", "total-row.sums")
            advice = {"setting": "total_rows" if summing else "skip_rows", "otherwise": "keep_rows"}
            values = {name: self.chooser.advice(k, where) for name, k in advice.items()} | values
            message = Message(key, lines=name_lines(lines), **values)
            self.rows.report.add(severity, message, int(lines[0]))


def _last(where: Mask) -> Mask:
    return np.asarray(where & (np.cumsum(where[::-1])[::-1] == 1))


def _digits(amounts: Floats, where: Mask) -> Integers:
    """The significant digits of the amounts `where`, and 0 elsewhere."""
    digits = np.zeros(len(amounts), np.int64)
    digits[where] = [len(f"{a:.2f}".replace(".", "").strip("-0")) for a in amounts[where]]
    return digits
