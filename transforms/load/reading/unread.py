"""Columns that are not read. Their values may show that the amounts cannot simply be added up."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import pyarrow as pa

from ....data.schema.messages import Message
from .arrays import codes_of, filled, spread_mask
from .balances import Marks
from .grid import RawTable
from .headings import Vocabulary
from .report import CheckedRows, Integers, Mask, Report, shown
from .text import without_blanks
from .units import SCALE, check_scale, currency_of, is_common_currency

_FEW = 60  # a column with more different values than this is no label of its rows
# The marks of a debit balance, which is a loan, and of a credit balance.
_SIDES = [
    pair.split("/")
    for pair in re.split(
        r"\s",
        "s/h soll/haben d/c dr/cr db/cr dt/ct d/k debit/credit debet/credit debet/kredit dbit/crdt "
        "deb/cre deb/cred débit/crédit dare/avere debe/haber a/p aktiv/passiv aktiva/passiva "
        "asset/liability assets/liabilities a/l debitor/kreditor forderung/verbindlichkeit +/-",
    )
]
_CREDIT_ALONE = {"h", "haben", "cr", "crdt"}  # beside blanks
_NO_SIDE = {"0", "zero", "nil"}


@dataclass(frozen=True)
class Labels:
    """A column of few different `values`, with each row's place among them or -1."""

    position: int
    heading: str
    values: list[str]
    places: Integers


@dataclass
class Revealed:
    """What unread columns tell: the position of the `currency`, and `marks` of debit and credit.

    The `others` can only be judged beside the amounts.
    """

    currency: int | None = None
    marks: Marks | None = None
    others: list[Labels] = field(default_factory=list)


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
            revealed.marks = Marks(labels.heading, credit)
            harmless.add(labels.position)
        elif codes := _currencies(labels):
            currencies += [labels] if codes != {vocabulary.currency} else []
        else:
            revealed.others.append(labels)
    if currencies and "currency" not in positions and not vocabulary.declared.amount_currency:
        revealed.currency = _choose_currency(currencies, rows)
        harmless.add(revealed.currency)
    _name_unread(grid, [at for at in unread if at not in harmless], positions, vocabulary, report)
    return revealed


def _labelling(grid: RawTable, positions: list[int]) -> Iterator[Labels]:
    for position in positions:
        encoded = without_blanks(grid.columns[position].text).dictionary_encode()
        if 0 < len(encoded.dictionary) <= _FEW:
            values = encoded.dictionary.to_pylist()
            yield Labels(position, grid.headings[position], values, codes_of(encoded))


def _credit_side(labels: Labels, written: pa.Array) -> Mask | None:
    """The rows in credit, if the column holds marks of debit and credit."""
    encoded = written.dictionary_encode()  # as written, since a minus also means "no value"
    words = [word.lower().rstrip(".") for word in encoded.dictionary.to_pylist()]
    marks = {word.lower().rstrip(".") for word in labels.values} | ({"-"} & {*words})
    marks -= _NO_SIDE
    alone = written.null_count and marks <= _CREDIT_ALONE
    for debit, credit in _SIDES:
        if marks - ({"-"} - {credit}) == {debit, credit} or (alone and marks == {credit}):
            return spread_mask([word == credit for word in words], codes_of(encoded))
    return None


def _currencies(labels: Labels) -> set[str]:
    """The currencies that a column names, if most of its values are currencies."""
    codes = [currency_of(value) or ("¥" if value == "¥" else "") for value in labels.values]
    known = {code for code in codes if code}
    # Numbers such as 124 or 840 could be branches, unless every one of them is a currency's.
    if all(value.isdigit() for value in labels.values):
        return known if all(codes) and known & {"EUR", "USD", "CHF"} else set()
    most = 2 * sum(map(bool, codes)) >= len(codes)
    return known if most and (any(map(is_common_currency, known)) or len(known) > 1) else set()


def _choose_currency(columns: list[Labels], rows: CheckedRows) -> int:
    headings = [shown(labels.heading) for labels in columns]
    first = columns[0]
    setting = rows.report.setting(f'columns = {{ "{first.heading}" = "currency" }}')
    say = Message("currency.column", n=len(columns), headings=headings, setting=setting)
    rows.flag_once(
        first.places >= 0, "error" if len(columns) > 1 else "warning", first.heading, say
    )
    return first.position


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
