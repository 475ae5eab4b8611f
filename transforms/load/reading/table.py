"""A grid of text to a checked table, with every row accounted for."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from ....data.quarter import Quarter
from ....data.schema.kinds import Column, InputKind
from ....data.schema.messages import Message
from ....data.schema.returns import template_name
from ....data.schema.sources import Source
from ....data.settings import Settings
from ....data.settings.reading import FileFormat
from .arrays import distinct, filled, spread_mask
from .balances import currency_of_amounts, settle_credit_balances, with_minus
from .columns import NUMERIC, Converter, arrow_type
from .commas import find_split_numbers
from .declared import Chooser
from .grid import Cells, RawTable
from .headings import Vocabulary
from .layout import absorb_units, check_titles, data_rows, without_numbering
from .mixtures import check_mixtures
from .reconcile import Reconciliation
from .report import CheckedRows, Report, shown
from .series import skip_unobserved
from .text import unwrapped, without_blanks
from .totals import named_totals
from .unread import SIGNED, Unread
from .wide import melt

Values = dict[str, pa.Array]


@dataclass
class Parsed:
    """Typed columns of all rows, good and bad. `set_aside` rows never fitted the columns."""

    values: Values
    rows: CheckedRows
    set_aside: int
    stated: float | None = None  # the exposure in its own total row

    def table(self) -> pa.Table:
        """The rows that are used, each with its line."""
        table = pa.table({"line": pa.array(self.rows.lines, pa.int64()), **self.values})
        used = self.rows.used
        return table if used.all() else table.filter(pa.array(used))


def note_empty_book(report: Report) -> None:
    """Say that an extract has no loans, unless an error explains it."""
    if not any(finding.severity == "error" for finding in report.findings):
        report.add("note", Message("empty-extract"))


def parse(
    grid: RawTable,
    vocabulary: Vocabulary,
    declared: FileFormat,
    settings: Settings,
    report: Report,
    *,
    name_other_columns: bool = True,
    quarter: Quarter | None = None,
) -> Parsed:
    """Find the columns and the rows of data, and convert each cell to its column's type."""
    kind = vocabulary.kind
    wide = kind.wide if vocabulary.is_wide(grid.headings) else None
    grid = absorb_units(grid if wide else without_numbering(grid), vocabulary)
    check_titles(grid, vocabulary, report, quarter)
    positions = _positions(grid, vocabulary, wide, report)
    if positions is None:
        return unread(kind, report, int((grid.filled_counts() > 0).sum()) + len(grid.misfits))
    grid, set_aside = data_rows(grid, positions, vocabulary, report, quarter)
    if declared.amount_currency and kind.name != "repricing":
        positions.pop("currency", None)
    figures = {at for n, at in positions.items() if _column(kind, n).type in NUMERIC}
    ids = positions.get(kind.columns[0].name)
    labels = sorted({*range(len(grid.columns))} - figures, key=lambda at: at != ids)
    chooser = Chooser(grid, vocabulary, labels, report)
    if wide:
        figures = set(range(len(grid.columns))) - set(positions.values())
        kept = grid.keep(~chooser.leave_out(CheckedRows(report, grid.lines), quarter))
        set_aside += len(grid.lines) - len(kept.lines)
        chooser.grid = grid = kept
        cells, lines = melt(grid, next(iter(positions.items())), wide, vocabulary, report)
    else:
        cells, lines = {name: grid.columns[at] for name, at in positions.items()}, grid.lines
    cells = {name: _cleaned(own, _column(kind, name)) for name, own in cells.items()}
    rows = CheckedRows(report, lines)
    rows.banks = cells["bank_id"].text if "bank_id" in cells else None
    rows.headings = (wide[1], cells[wide[0]].text) if wide else None
    rows.skipped = named = named_totals(kind, cells)
    left_out = np.zeros_like(named)
    if not wide:
        named = named | chooser.rows("total_rows")
        rows.skipped = named = named & ~chooser.rows("keep_rows") & ~chooser.rows("skip_rows")
        left_out = chooser.leave_out(rows, quarter)
    if kind.name == "returns":
        _skip_other_templates(cells["template"].text, settings.returns.templates, rows)
    others = Unread(chooser, rows, wanted=name_other_columns and not wide)
    if (at := others.currency(positions)) is not None:
        positions["currency"] = at
        cells["currency"] = _cleaned(grid.columns[at], _column(kind, "currency"))

    values = _convert(grid, cells, positions, figures, vocabulary, declared, settings, rows)
    minus = others.minus()
    if kind.name in SIGNED:
        minus = minus | chooser.rows("minus")
        values[SIGNED[kind.name]] = with_minus(values[SIGNED[kind.name]], minus)
    stated = Reconciliation(kind, values, rows, chooser, named, left_out).stated
    for name in kind.names("money").intersection(cells):
        values[name] = pc.multiply(values[name], declared.unit_of(name))
    for name in (c.name for c in kind.columns if c.required and c.name in cells):
        rows.flag(~filled(cells[name].text), "error", name, Message("missing-value"))
    if "exposure" in cells:  # only now, since a total nets the credit balances
        written = cells["exposure"].text
        values["exposure"] = settle_credit_balances(
            values["exposure"], written, minus, rows, declared
        )
    check_mixtures(others, values, quarter)
    others.name_the_rest(positions)
    return Parsed(values, rows, set_aside, stated and stated * declared.unit_of("exposure"))


def _skip_other_templates(text: pa.Array, used: Sequence[str], rows: CheckedRows) -> None:
    """A whole export has texts, lists and repeated cells in templates that no figure needs."""
    values, positions = distinct(text)
    names = [template_name(value) for value in values]
    other = spread_mask([name is not None and name not in used for name in names], positions)
    message = Message(
        "templates-unused", n=other.sum(), names=sorted({*filter(None, names)} - {*used})[:8]
    )
    rows.flag_once(other, "note", "template", message)
    rows.skipped = rows.skipped | other


def _column(kind: InputKind, name: str) -> Column:
    """A column of this kind of file, or else a sector's weight."""
    return next((c for c in kind.columns if c.name == name), Column(name, "fraction"))


def _convert(
    grid: RawTable,
    cells: dict[str, Cells],
    positions: dict[str, int],
    figures: set[int],
    vocabulary: Vocabulary,
    declared: FileFormat,
    settings: Settings,
    rows: CheckedRows,
) -> Values:
    """Each column in its type and in the file's units. `figures` are the positions of numbers."""
    kind, wide = vocabulary.kind, rows.headings is not None
    matched = (vocabulary.match(grid.headings[at]) for at in positions.values())
    percent = {heading.column for heading in matched if heading and heading.percent}
    series = cells[kind.wide[0]].text if kind.wide and "value" in cells else None
    if series is not None:
        cells["value"] = skip_unobserved(cells["value"], series, rows)
    if grid.delimiter == "," and declared.delimiter is None and (series is not None or not wide):
        sizes = kind.names("money") | kind.names("count") | {"value"}
        large = figures if wide else {at for name, at in positions.items() if name in sizes}
        split = find_split_numbers(grid, figures, large, rows.report)
        rows.failed |= np.isin(rows.lines, grid.lines[split]) if wide else split
    weights = sorted(cells.keys() - {c.name for c in kind.columns}, key=positions.__getitem__)
    converter = Converter(
        rows, settings, vocabulary.currency, declared, grid.delimiter, percent, series
    )
    values = converter.convert([*kind.columns, *(_column(kind, name) for name in weights)], cells)
    if kind.name == "register":
        codes = values["currency"]
        values["currency"] = currency_of_amounts(codes, grid, positions, vocabulary, rows)
    return values


def _positions(
    grid: RawTable, vocabulary: Vocabulary, wide: tuple[str, str] | None, report: Report
) -> dict[str, int] | None:
    """Where each column stands, or None if a required one is absent."""
    if wide:
        index = next(name for name in vocabulary.required if name not in wide)
        named = (at for at, text in enumerate(grid.headings) if index in vocabulary.found([text]))
        if any(grid.headings):
            return {index: next(named, 0)}
    positions = vocabulary.assign(grid.headings, grid.header_line, report)
    missing = [name for name in vocabulary.required if name not in positions]
    unknown = [text for text in grid.headings if text and not vocabulary.match(text)]
    for name in missing:
        likely = (text for text in unknown if vocabulary.resembled(text, {name}))
        setting = report.entry("columns", next(likely, "heading in the file"), name)
        found = [shown(text) for text in grid.headings[:30] if text]
        message = Message("missing-column", column=name, headings=found, setting=setting)
        report.add("error", message, grid.header_line, name)
    return None if missing else positions


def _cleaned(cells: Cells, column: Column) -> Cells:
    text = cells.text if column.name == "name" else unwrapped(cells.text)
    keep = "NA" if column.name == "country" else ""
    own_id = column.type == "id" and column.name != "group_id"
    return Cells(without_blanks(text, keep=keep, codes=not own_id), cells.typed)


def unread(kind: InputKind, report: Report, rows: int = 0) -> Parsed:
    """A table of which no row could be used."""
    values = {column.name: pa.array([], arrow_type(column)) for column in kind.columns}
    return Parsed(values, CheckedRows(report, np.zeros(0, np.int64)), rows)


def account(parsed: Parsed) -> Source:
    """The source, with its rows and amounts as read, used and reported."""
    table, left_out = parsed.table(), ~parsed.rows.used
    read = np.asarray(parsed.values.get("exposure", np.zeros(len(left_out))))
    return Source(
        table,
        parsed.rows.report.in_order(),
        len(parsed.rows.lines) + parsed.set_aside,
        table.num_rows,
        int(left_out.sum()) + parsed.set_aside,
        *(exact_sum(read), exact_sum(read[~left_out]), exact_sum(read[left_out])),
        parsed.stated,
    )


def exact_sum(amounts: ArrayLike) -> float:
    """Of the known amounts, exactly rounded, so that the order of the rows does not matter."""
    values = np.asarray(amounts, dtype=np.float64)
    return fsum(values[~np.isnan(values)].tolist())
