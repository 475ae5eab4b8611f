"""Columns that are not read. Their values may show that the amounts cannot simply be added up."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ....data.schema.findings import Severity
from ....data.schema.messages import Message
from .arrays import codes_of, filled, group_numbers, spread_mask
from .grid import RawTable
from .headings import Vocabulary, folded
from .report import CheckedRows, Integers, Mask, Report, shown
from .text import without_blanks
from .units import SCALE, check_scale, currency_of, is_common_currency

_FEW = 60  # a column with more different values than this is no label of its rows
_MONTH = r"[^\W\d]{3,9}\.?"
_PERIOD = re.compile(
    rf"(?i)(19|20)\d\d[-/. ]?([QM]\d\d?|0[1-9]|1[0-2])|(Q[1-4]|\d\d?|{_MONTH})[-/. ]?(19|20)\d\d"
    rf"|(Q[1-4]|{_MONTH})[-/ ]\d\d"
)
_DAY = re.compile(
    rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ]*(\d\d?[-/.]|{_MONTH})[-/. ]*\d\d(\d\d)?"
    rf"|{_MONTH} \d\d?,? \d{{4}}|20\d\d[01]\d[0-3]\d|[0-3]\d[01]\d20\d\d|20\d\d|4[2-9]\d{{3}})"
    r"([ T]\d\d?:.*)?"
)
_MONTH_END = re.compile(r"(?<!\d)(2[89]|3[01])(?![\d:])|^20\d{4}(2[89]|3[01])$")
# The values decide. A heading only settles what they leave open, in either direction.
_SAYS_SNAPSHOT = re.compile(r"re(porting|ference)date|dtrfrnc|stichtag|meldetermin|asof|snapshot")
_SAYS_TERM = re.compile(
    r"matur|mtrty|faellig|laufzeit|ablauf|expir|due|enddat|start|beginn|origin|incept|incptn|"
    r"open|eroeffn|next|naechst|reset|review|rating|default|ausfall|zins|interest|vintage"
)
_SAYS_ROLE = re.compile(r"counterpartyrole|enttyrl")
_DEBTORS = {"debtor", "borrower", "obligor", "schuldner", "kreditnehmer"}
_OTHER_ROLES = {"creditor", "servicer", "originator", "guarantor", "glaeubiger", "buerge", "garant"}
# The marks of a debit balance, which is a loan, and of a credit balance.
_SIDES = [
    pair.split("/")
    for pair in re.split(
        r"\s",
        "s/h soll/haben d/c dr/cr db/cr dt/ct d/k debit/credit debet/credit debet/kredit dbit/crdt "
        "débit/crédit dare/avere aktiv/passiv aktiva/passiva asset/liability +/-",
    )
]
_CREDIT_ALONE = {"h", "haben", "cr", "crdt"}


@dataclass
class Revealed:
    """What unread columns tell: the position of the `currency`, and which rows are in `credit`."""

    currency: int | None = None
    credit: Mask | None = None


@dataclass(frozen=True)
class _Labels:
    """A column of few different `values`, with each row's place among them or -1."""

    position: int
    heading: str
    values: list[str]
    places: Integers


def judge_unread(
    grid: RawTable, positions: Mapping[str, int], vocabulary: Vocabulary, report: Report
) -> Revealed:
    """Report the columns that are not read, and act on those that change what an amount means."""
    unread = [
        position
        for position, heading in enumerate(grid.headings)
        if not vocabulary.match(heading) and (heading or filled(grid.columns[position].text).any())
    ]
    rows, revealed, currencies = CheckedRows(report, grid.lines), Revealed(), []
    harmless: set[int] = set()
    has_money = not vocabulary.kind.names("money").isdisjoint(positions)
    for labels in _labelling(grid, unread) if has_money else ():
        for place, value in enumerate(labels.values):
            if re.fullmatch(rf"(?i)(in )?(?:{SCALE})", value):
                line = int(grid.lines[labels.places == place][0])
                check_scale(value, line, vocabulary.declared, report)
        if vocabulary.kind.name != "register":
            continue
        if (credit := _credit_side(labels, grid.columns[labels.position].text)) is not None:
            revealed.credit = credit
            harmless.add(labels.position)
            say = Message("negative-amount.marks", heading=shown(labels.heading))
            rows.flag_once(credit, "note", labels.heading, say)
        elif codes := _currencies(labels):
            currencies += [labels] if codes != {vocabulary.currency} else []
        else:
            _check_mixture(labels, grid, positions, rows)
    if currencies and "currency" not in positions and not vocabulary.declared.amount_currency:
        revealed.currency = _choose_currency(currencies, rows)
        harmless.add(revealed.currency)
    _name_unread(grid, [at for at in unread if at not in harmless], positions, vocabulary, report)
    return revealed


def _labelling(grid: RawTable, positions: list[int]) -> Iterator[_Labels]:
    for position in positions:
        encoded = without_blanks(grid.columns[position].text).dictionary_encode()
        if 0 < len(encoded.dictionary) <= _FEW:
            values = encoded.dictionary.to_pylist()
            yield _Labels(position, grid.headings[position], values, codes_of(encoded))


def _credit_side(labels: _Labels, written: pa.Array) -> Mask | None:
    """The rows in credit, if the column holds marks of debit and credit."""
    encoded = written.dictionary_encode()  # as written, since a minus also means "no value"
    words = [word.lower().rstrip(".") for word in encoded.dictionary.to_pylist()]
    marks = {word.lower().rstrip(".") for word in labels.values} | ({"-"} & {*words})
    for debit, credit in _SIDES:
        if marks - ({"-"} - {credit}) == {debit, credit} or marks == {credit} & _CREDIT_ALONE:
            return spread_mask([word == credit for word in words], codes_of(encoded))
    return None


def _currencies(labels: _Labels) -> set[str]:
    """The currencies that a column names, if most of its values are currencies."""
    codes = [currency_of(value) or ("¥" if value == "¥" else "") for value in labels.values]
    known = {code for code in codes if code}
    # Numbers such as 124 or 840 could be branches, unless every one of them is a currency's.
    if all(value.isdigit() for value in labels.values):
        return known if all(codes) and known & {"EUR", "USD", "CHF"} else set()
    most = 2 * sum(map(bool, codes)) >= len(codes)
    return known if most and (any(map(is_common_currency, known)) or len(known) > 1) else set()


def _choose_currency(columns: list[_Labels], rows: CheckedRows) -> int:
    headings = [shown(labels.heading) for labels in columns]
    first = columns[0]
    setting = rows.report.setting(f'columns = {{ "{first.heading}" = "currency" }}')
    say = Message("currency.column", n=len(columns), headings=headings, setting=setting)
    rows.flag_once(
        first.places >= 0, "error" if len(columns) > 1 else "warning", first.heading, say
    )
    return first.position


def _check_mixture(
    labels: _Labels, grid: RawTable, positions: Mapping[str, int], rows: CheckedRows
) -> None:
    """Several reporting dates, or the roles of several parties, list each loan more than once."""
    values, heading = labels.values, folded(labels.heading)
    if len(values) < 2:
        return
    words = {folded(value) for value in values}
    severity: Severity | None = None
    dated = all(_PERIOD.fullmatch(value) or _DAY.fullmatch(value) for value in values)
    if (words & _DEBTORS and words & _OTHER_ROLES) or _SAYS_ROLE.search(heading):
        severity = "error"
    elif dated and not _SAYS_TERM.search(heading):
        ends = all(_PERIOD.fullmatch(value) or _MONTH_END.search(value) for value in values)
        if _SAYS_SNAPSHOT.search(heading) or _recurring(labels, grid, positions, fewest=2 - ends):
            severity = "error"
        elif ends and len(values) <= min(4, len(labels.places) // 2):
            severity = "warning"
    if severity:
        key = "mixed-rows" if severity == "error" else "mixed-rows.perhaps"
        setting = rows.report.setting(f'columns = {{ "{labels.heading}" = "ignore" }}')
        say = Message(key, cells=[*map(shown, values[:2])], setting=setting)
        rows.flag_once(labels.places == 1, severity, labels.heading, say)


def _recurring(labels: _Labels, grid: RawTable, positions: Mapping[str, int], fewest: int) -> bool:
    """Whether the two most frequent values stand beside mostly the same loans."""
    keys = (positions[name] for name in ("obligor_id", "facility_id") if name in positions)
    loans = group_numbers([grid.columns[position].text for position in keys])
    frequent = np.argsort(np.bincount(labels.places[labels.places >= 0]), kind="stable")[-2:]
    first, second = (np.unique(loans[labels.places == place]) for place in frequent)
    shared = len(np.intersect1d(first, second, assume_unique=True))
    return shared >= max(fewest, max(len(first), len(second)) / 2)


def _name_unread(
    grid: RawTable,
    unread: list[int],
    positions: Mapping[str, int],
    vocabulary: Vocabulary,
    report: Report,
) -> None:
    # A column of currencies is known by its values, whatever its heading resembles.
    absent = {column.name for column in vocabulary.kind.columns} - {*positions, "currency"}
    names = []
    for position in unread:
        heading = grid.headings[position]
        if name := vocabulary.resembled(heading, absent):
            setting = report.setting(f'columns = {{ "{heading}" = "{name}" }}')
            message = Message(
                "unknown-column.resembles", heading=shown(heading), column=name, setting=setting
            )
            report.add("warning", message, grid.header_line, heading)
        else:
            unnamed = Message("unknown-column.number", number=position + 1)
            names.append(shown(heading) if heading else unnamed)
    if names:
        key = "unknown-column.many" if len(names) > 20 else "unknown-column"
        report.add("note", Message(key, names=names[:20], more=len(names) - 20), grid.header_line)
