"""Extracts that are not one report of the quarter: of other dates, or for several parties."""

import re
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ....data.quarter import Quarter
from ....data.schema.findings import Severity
from ....data.schema.messages import Message
from .arrays import group_numbers
from .dates import days_meant
from .headings import folded
from .report import CheckedRows, Floats, Integers, shown
from .unread import Labels

# Loose, since it is the loans under two such values that decide.
_DATED = re.compile(
    r"(19|20)\d\d|\d[-/. ]\w+[-/. ]\d\d|^(\d?Q\d.*|[^\W\d]{3}[-/ ]\d\d|4\d{4}|2\d[01]\d[0-3]\d)$"
)
_MONTH_END = re.compile(
    r"(?<!\d)(2[89]|3[01])(?![\d:])|^20\d{4}(2[89]|3[01])$|^20\d\d[-/. ]?([QM]\d\d?|0\d|1[0-2])$"
    r"|^(Q\d|\d\d?|[^\W\d]{3,9}\.?)[-/. ]20\d\d$|^(Q\d|[^\W\d]{3})[-/ ]\d\d$"
)
# A heading only settles what the values leave open, in either direction.
_SAYS_SNAPSHOT = re.compile(
    r"^(melde|berichts)?stichtag$|meldetermin|re(porting|ference)date|dtrfrnc|^asof|snapshot"
)
_SAYS_TERM = re.compile(
    r"matur|mtrty|faellig|laufzeit|ablauf|expir|due|^enddat|start|beginn|origin|incept|incptn|"
    r"open|eroeffn|next|naechst|reset|review|rating|default|ausfall|zins|interest|vintage"
)
_SAYS_ROLE = re.compile(r"counterpartyrole|enttyrl")
_DEBTORS = {"debtor", "borrower", "obligor", "schuldner", "kreditnehmer"}
_OTHER_ROLES = {"creditor", "servicer", "originator", "guarantor", "glaeubiger", "buerge", "garant"}
_LIKE = 0.15  # by how much most loans move from one report to the next, at most


class _Recurrence(NamedTuple):
    """How many rows under one value come again under another, and their share of its rows.

    `alike` is the share that comes again with much the same amount.
    """

    pairs: int = 0
    share: float = 0
    alike: float = 0


def check_mixtures(
    columns: Sequence[Labels], values: Mapping[str, pa.Array], rows: CheckedRows
) -> None:
    """Report each of these unread `columns` whose values show that loans are listed again."""
    loans = None
    for labels in (labels for labels in columns if len(labels.values) > 1):
        heading, words = folded(labels.heading), {*map(folded, labels.values)}
        dated = all(map(_DATED.search, labels.values))
        severity: Severity | None = None
        if (words & _DEBTORS and words & _OTHER_ROLES) or _SAYS_ROLE.search(heading):
            severity = "error"
        elif dated or values["facility_id"].null_count:  # a repeated facility has its own error
            if loans is None:
                loans = group_numbers([values["obligor_id"], values["facility_id"]])
            places = np.where(rows.skipped, -1, labels.places)
            again = _recurrence(places, loans, np.asarray(values["exposure"]))
            if dated and not _SAYS_TERM.search(heading):
                severity = _judge_dates(labels, heading, again)
            elif again.pairs > 2 and again.alike >= 0.75:
                severity = "warning"
        if severity:
            key = "mixed-rows" if severity == "error" else "mixed-rows.perhaps"
            setting = rows.report.setting(f'columns = {{ "{labels.heading}" = "ignore" }}')
            say = Message(key, cells=[*map(shown, labels.values[:2])], setting=setting)
            line = int(rows.lines[labels.places == 1][0])
            rows.report.add(severity, say, line, labels.heading)


def check_quarter_named(columns: Sequence[Labels], quarter: Quarter, rows: CheckedRows) -> None:
    """Warn of a single reporting date that does not fit the quarter.

    It may be the last working day, or the day on which the extract was made.
    """
    first, last = (q.reporting_date - timedelta(days=7) for q in (quarter, quarter.shifted(1)))
    for labels in columns:
        if len(labels.values) == 1 and _SAYS_SNAPSHOT.search(folded(labels.heading)):
            days = days_meant(text := labels.values[0])
            if days and not any(first <= day < last for day in days):
                say = Message("other-quarter", cell=shown(text), quarter=str(quarter))
                rows.flag_once(labels.places == 0, "warning", labels.heading, say)


def _judge_dates(labels: Labels, heading: str, again: _Recurrence) -> Severity | None:
    ends, count = all(map(_MONTH_END.search, labels.values)), len(labels.values)
    few = 2 * count <= len(labels.places)
    # Obligors with several loans come under two dates by chance, but seldom nearly all of them.
    recurring = again.share >= 0.75
    alike = again.alike >= 0.5 and again.pairs > 1 and few
    if _SAYS_SNAPSHOT.search(heading) or alike or (ends and recurring and (few or count == 2)):
        return "error"
    return "warning" if few and (recurring or (ends and count <= 4)) else None


def _recurrence(places: Integers, loans: Integers, amounts: Floats) -> _Recurrence:
    """Pair the rows of the two most frequent values by their loan, and then by their size."""
    frequent = np.argsort(np.bincount(places + 1, minlength=3)[1:], kind="stable")[-2:]
    sides = [np.flatnonzero(places == place) for place in frequent]
    if 3 * np.isin(np.unique(loans[sides[0]]), loans[sides[1]]).sum() <= loans.max():
        return _Recurrence()  # a report holds a good part of all loans
    sides = [side[np.lexsort((-amounts[side], loans[side]))] for side in sides]
    keys = [
        loans[side] * len(loans) + np.arange(len(side)) - np.searchsorted(loans[side], loans[side])
        for side in sides
    ]
    _, here, there = np.intersect1d(keys[0], keys[1], assume_unique=True, return_indices=True)
    first, second = amounts[sides[0][here]], amounts[sides[1][there]]
    # Loans of one standard size are alike whatever they are.
    alike = np.unique(first[np.abs(first - second) <= _LIKE * np.abs(first)])
    return _Recurrence(len(here), len(here) / len(sides[1]), len(alike) / len(sides[1]))
