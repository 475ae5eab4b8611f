"""The rows that settings name by their values, and the setting that would name any others."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow.compute as pc

from ....data.quarter import Quarter
from ....data.schema.messages import Message
from ....data.settings.reading import REPORTING_DATE
from .arrays import distinct, matching
from .dates import days_meant, is_of
from .grid import Cells, RawTable
from .headings import Vocabulary, folded
from .report import CheckedRows, Mask, Report, name_lines

_MOST_NAMED = 100


def any_of(patterns: Iterable[str]) -> str:
    """A regular expression for whole texts, in which tabs part the fields.

    A star is any text within a field, but stars alone are a label.
    """
    each = (re.escape(p).replace(r"\*", r"[^\t]*" if p.strip("* ") else r"\*") for p in patterns)
    return f"(?i)^(?:{'|'.join(each)})$".replace(r"\ ", r"\s")


@dataclass
class Chooser:
    """Picks rows for the settings `skip_rows`, `total_rows`, `keep_rows`, `only` and `minus`.

    `labels` are the positions of the columns without figures, the ids first.
    """

    grid: RawTable
    vocabulary: Vocabulary
    labels: list[int]
    report: Report

    def columns(self, key: str) -> Iterator[tuple[int, tuple[str, ...]]]:
        """Each column of the file that a setting names, with its values."""
        for name, patterns in getattr(self.vocabulary.declared, key).items():
            for at, heading in enumerate(self.grid.headings):
                if patterns and folded(name) in {folded(heading), folded(self._name(at))}:
                    yield at, patterns

    def each(self, key: str) -> list[Mask]:
        """The rows that each entry of a setting names."""
        texts = ((self.grid.columns[at].text, patterns) for at, patterns in self.columns(key))
        return [matching(text.fill_null(""), any_of(patterns)) for text, patterns in texts]

    def rows(self, key: str) -> Mask:
        """The rows that any entry of a setting names."""
        return np.asarray(np.any([np.zeros(len(self.grid.lines), bool), *self.each(key)], axis=0))

    def leave_out(self, rows: CheckedRows, quarter: Quarter | None) -> Mask:
        """Skip the rows that settings exclude, and give them."""
        columns, wanted = self.vocabulary.declared.columns, self.each("only")
        dates = {folded(heading) for heading, name in columns.items() if name == REPORTING_DATE}
        for heading, cells in zip(self.grid.headings, self.grid.columns, strict=True):
            wanted += [_of_date(cells, quarter, rows)] if folded(heading) in dates else []
        out = ~np.all([~self.rows("skip_rows"), *wanted], axis=0) & ~rows.skipped
        if out.any():
            key = "skipped-row.by-setting" if (rows.used & ~out).any() else "skipped-row.all"
            say = Message(key, n=out.sum(), lines=name_lines(rows.lines[out]))
            rows.flag_once(out, "note" if key.endswith("setting") else "error", "", say)
        rows.skipped = rows.skipped | out
        return np.asarray(out)

    def advice(self, key: str, where: Mask) -> Message:
        """The setting for the rows `where`, by a column in which no other row has their values."""
        for at in self.labels:
            text = self.grid.columns[at].text.fill_null("")
            own = distinct(text.filter(where))[0][:_MOST_NAMED]
            # A blank tells nothing of a row, unless it is a total's id, whose sum is still checked.
            blank = "" in own and (at != self.labels[0] or key == "skip_rows")
            others = pc.match_substring_regex(text.filter(~where), any_of(own))
            if key == "keep_rows" or not (blank or pc.any(others).as_py()):
                before = [p for place, listed in self.columns(key) if place == at for p in listed]
                return self.report.entry(key, self._name(at), [*before, *own])
        return Message("reading.own-label")

    def _name(self, at: int) -> str:
        match = self.vocabulary.match(heading := self.grid.headings[at])
        return match.column if match and self.vocabulary.found([heading]) else heading


def _of_date(cells: Cells, quarter: Quarter | None, rows: CheckedRows) -> Mask:
    """Each bank's rows of the date that is nearest to the quarter's end, or else of its latest.

    A row without a date is kept, since nothing says that it is of another.
    """
    (values, places), banks = distinct(cells.text), rows.bank_numbers()
    end = quarter.reporting_date if quarter else date.max
    days = (days_meant(v) if is_of(v, quarter) else () for v in values)
    away = np.array([*(min((abs(end - d).days for d in own), default=np.inf) for own in days), -1])
    nearest = np.full(len(banks), np.inf)
    np.minimum.at(nearest, banks[places >= 0], away[places[places >= 0]])
    if (lost := np.isinf(nearest[banks]) & (places >= 0)).any():
        rows.flag(lost, "error", "", Message("skipped-row.all", lines=name_lines(rows.lines[lost])))
    return np.asarray(away[places] <= nearest[banks])
