"""Files that are not one report of the quarter: with other dates, parties or tables in them."""

import re
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from ....data.quarter import Quarter
from ....data.schema.messages import Message
from ....data.settings.reading import IGNORE, REPORTING_DATE
from .arrays import first_in_group, group_numbers
from .dates import days_meant, is_of
from .headings import folded
from .report import Integers, shown
from .unread import SIGNED, Labels, Unread

# Loose, since it is the loans under two such values that decide.
_DATED = re.compile(
    r"(19|20)\d\d|\d[-/. ]\w+[-/. ]\d\d|^(\d?Q\d.*|[^\W\d]{3}[-/ ]\d\d|4\d{4}|2\d[01]\d[0-3]\d)$"
)
_SAYS_SNAPSHOT = re.compile(
    r"^(melde|berichts)?stichtag$|meldetermin|re(porting|ference)date|dtrfrnc|^asof|snapshot"
)
_SAYS_TERM = re.compile(
    r"matur|mtrty|faellig|laufzeit|ablauf|expir|due|^enddat|start|beginn|origin|incept|incptn|"
    r"open|eroeffn|next|naechst|reset|review|rating|default|ausfall|zins|interest|vintage"
)
_DEBTORS = {"debtor", "borrower", "obligor", "schuldner", "kreditnehmer"}
_OTHER_ROLES = {"creditor", "servicer", "originator", "guarantor", "glaeubiger", "buerge", "garant"}
_LIKE = 0.15  # by how much most loans move from one report to the next, at most


def check_mixtures(unread: Unread, values: Mapping[str, pa.Array], quarter: Quarter | None) -> None:
    """Report columns of other dates or parties, and rows that come again in a second table."""
    rows, report, again = unread.rows, unread.rows.report, _Recurrence(unread, values)
    for labels in [labels for labels in unread.columns if labels.values]:
        heading, words = folded(labels.heading), {folded(v): v for v in labels.values}
        dated = all(map(_DATED.search, labels.values)) and not _SAYS_TERM.search(heading)
        ignore = report.entry("columns", labels.heading, IGNORE)
        about = {"cells": [*map(shown, labels.values[:2])], "otherwise": ignore}
        if single := len(labels.values) == 1:
            text = labels.values[0]
            if not (dated and quarter and days_meant(text)) or is_of(text, quarter):
                continue
            say = Message("other-quarter.column", quarter=quarter, **about)
        elif (debtors := sorted(_DEBTORS & {*words})) and _OTHER_ROLES & {*words}:
            known = {*words} <= _DEBTORS | _OTHER_ROLES
            setting = report.entry(
                "only", labels.heading, [words[w] if known else "…" for w in debtors]
            )
            say = Message("mixed-rows.roles", setting=setting, **about)
        elif dated and (
            again.by_date(labels) or (_SAYS_SNAPSHOT.search(heading) and again.differ(labels))
        ):
            setting = report.entry("columns", labels.heading, REPORTING_DATE)
            say = Message("mixed-rows.dates", setting=setting, **about)
        else:
            continue
        line = rows.lines[labels.places == (not single)][0]
        report.add("warning" if single else "error", say, int(line), labels.heading)
        unread.columns.remove(labels)
    if unread.vocabulary.declared.repeated_loans != "each":
        again.check_blocks()


class _Recurrence:
    """Whether the same loans or positions stand in two parts of a table that has no key."""

    def __init__(self, unread: Unread, values: Mapping[str, pa.Array]) -> None:
        self.rows, kind = unread.rows, unread.vocabulary.kind
        self.amounts = np.asarray(values[SIGNED[kind.name]]) if kind.name in SIGNED else None
        names = ("obligor_id", "facility_id", "bank_id", "factor", "item", "years")
        self.is_history = kind.scope == "system"
        self.keys = [values[name] for name in names if name in values]

    def differ(self, labels: Labels) -> bool:
        """Whether any bank's rows of the quarter have several values."""
        used, banks = ~self.rows.skipped & (labels.places >= 0), self.rows.bank_numbers()
        pairs = {*zip(banks[used].tolist(), labels.places[used].tolist(), strict=True)}
        return not self.is_history and len(pairs) > len(np.unique(banks[used]))

    def by_date(self, labels: Labels) -> bool:
        """Obligors with several loans come under two dates by chance, but seldom nearly all."""
        often, alike = self._paired(labels.places)
        ends = all(any(day.day > 27 for day in days_meant(text)) for text in labels.values)
        return alike or (often and ends)

    def check_blocks(self) -> None:
        """Lines that are no data part a table into blocks. A second report begins with one."""
        rows, used = self.rows, np.flatnonzero(~self.rows.skipped)
        if self.amounts is not None and len(starts := used[1:][np.diff(rows.lines[used]) > 1]):
            first = first_in_group(group_numbers(self.keys), ~rows.skipped)
            block = np.searchsorted(starts, np.arange(len(first)), "right")
            second = block >= block[(block[first] < block).argmax()]
            often, alike = self._paired(second.astype(np.int64))
            if often or alike:
                setting = rows.report.setting('repeated_loans = "each"')
                say = Message("mixed-rows.tables", setting=setting)
                rows.flag_once(second, "error" if alike else "warning", "", say)

    def _paired(self, places: Integers) -> tuple[bool, bool]:
        """Of the two largest parts: whether most loans are in both, and half with like amounts."""
        if self.amounts is None:
            return False, False
        loans, places = group_numbers(self.keys), np.where(self.rows.skipped, -1, places)
        largest = np.argsort(np.bincount(places + 1, minlength=3)[1:], kind="stable")[-2:]
        one, other = (np.bincount(loans, self.amounts * (places == at)) for at in largest)
        both, size = (one != 0) & (other != 0), np.count_nonzero(other)
        if 3 * both.sum() <= len(np.unique(loans[~self.rows.skipped])):
            return False, False  # a report holds a good part of all loans
        # Loans of one standard size are alike whatever they are.
        alike = len(np.unique(one[both & (np.abs(one - other) <= _LIKE * np.abs(one))]))
        return bool(both.sum() >= 0.75 * size), alike >= max(2, size / 2)
