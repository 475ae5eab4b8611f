"""A grid of text to a checked table, with every row accounted for."""

from dataclasses import dataclass
from math import fsum

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from ....data.quarter import Quarter
from ....data.schema.kinds import Column, InputKind
from ....data.schema.messages import Message
from ....data.schema.sources import Source
from ....data.settings import Settings
from ....data.settings.reading import FileFormat
from .arrays import filled
from .balances import (
    Marks,
    currency_of_amounts,
    require_rates,
    settle_credit_balances,
    signed_by_marks,
)
from .checks import Values, check_rows, skip_other_templates
from .columns import NUMERIC, Converter, arrow_type
from .commas import find_split_numbers
from .grid import Cells, RawTable
from .groups import with_parents, without_fillers
from .headings import Vocabulary
from .layout import absorb_units, check_titles, data_rows
from .mixtures import check_mixtures, check_quarter_named
from .report import CheckedRows, Mask, Report, shown
from .series import skip_unobserved
from .sums import find_sums
from .text import unwrapped, without_blanks
from .totals import check_totals, find_totals
from .unread import Revealed, judge_unread
from .wide import melt


@dataclass
class Parsed:
    """Typed columns of all rows, good and bad. `set_aside` rows never fitted the columns."""

    values: Values
    rows: CheckedRows
    set_aside: int

    def table(self) -> pa.Table:
        """The rows that are used, each with its line."""
        table = pa.table({"line": pa.array(self.rows.lines, pa.int64()), **self.values})
        used = self.rows.used
        return table if used.all() else table.filter(pa.array(used))


def read_grid(
    grid: RawTable,
    vocabulary: Vocabulary,
    declared: FileFormat,
    settings: Settings,
    report: Report,
    quarter: Quarter | None = None,
) -> Source:
    """Convert and check a whole table, which stands in the folder of `quarter`."""
    parsed = parse(grid, vocabulary, declared, settings, report, quarter=quarter)
    check_rows(vocabulary.kind, parsed.values, parsed.rows)
    read = len(parsed.rows.lines) + parsed.set_aside
    if vocabulary.kind.name == "register":
        require_rates(parsed.values["currency"], settings.currency, parsed.rows)
        if not read:
            note_empty_book(report)
    return account(parsed)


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
    grid = absorb_units(grid, vocabulary)
    check_titles(grid, vocabulary, report)
    wide = kind.wide if vocabulary.is_wide(grid.headings) else None
    positions = _positions(grid, vocabulary, wide, report)
    if positions is None:
        return unread(kind, report, int((grid.filled_counts() > 0).sum()) + len(grid.misfits))
    grid, set_aside = data_rows(grid, positions, vocabulary, report)
    revealed = Revealed()
    if wide:
        cells, lines = melt(grid, next(iter(positions.items())), wide, vocabulary, report)
    else:
        if name_other_columns:
            revealed = judge_unread(grid, positions, vocabulary, report)
        if revealed.currency is not None:
            positions["currency"] = revealed.currency
        if declared.amount_currency:
            positions.pop("currency", None)
        cells, lines = {name: grid.columns[at] for name, at in positions.items()}, grid.lines

    own = {column.name for column in kind.columns}
    extra = sorted(set(cells) - own, key=positions.__getitem__)
    columns = [*kind.columns, *(Column(name, "fraction") for name in extra)]
    cells = {c.name: _cleaned(cells[c.name], c) for c in columns if c.name in cells}
    rows = CheckedRows(report, lines)
    rows.skipped = totals = find_totals(kind, cells)
    if kind.name == "returns":
        skip_other_templates(cells["template"].text, settings.returns.templates, rows)
    rows.banks = cells["bank_id"].text if "bank_id" in cells else None
    rows.headings = (wide[1], cells[wide[0]].text) if wide else None
    matched = (vocabulary.match(grid.headings[at]) for at in positions.values())
    percent = {heading.column for heading in matched if heading and heading.percent}
    series = cells[kind.wide[0]].text if kind.wide and "value" in cells else None
    if series is not None:
        cells["value"] = skip_unobserved(cells["value"], series, rows)
    numeric = {positions[c.name] for c in columns if c.type in NUMERIC and c.name in positions}
    sizes = kind.names("money") | kind.names("count") | {"value"}
    large = {at for name, at in positions.items() if name in sizes}
    if wide and series is not None:
        large = numeric = set(range(len(grid.columns))) - set(positions.values())
    if grid.delimiter == "," and declared.delimiter is None:
        split = find_split_numbers(grid, numeric, large, report)
        rows.failed |= np.isin(lines, grid.lines[split]) if wide else split
    converter = Converter(
        rows, settings, vocabulary.currency, declared, grid.delimiter, percent, series
    )
    values = converter.convert(columns, cells)
    if kind.name == "register":
        values["currency"] = currency_of_amounts(
            values["currency"], grid, positions, vocabulary, rows
        )
    others = (at for at in range(len(grid.columns)) if at not in numeric)
    texts = [(grid.headings[at], grid.columns[at].text) for at in others]
    _judge_rows(vocabulary, cells, texts, values, totals, revealed.marks, rows)
    if kind.name == "register" and "group_id" in positions:
        heading = grid.headings[positions["group_id"]]
        values["group_id"] = with_parents(values["group_id"], values["obligor_id"], heading)
    check_mixtures(revealed.others, values, rows)
    if quarter:
        check_quarter_named(revealed.others, quarter, rows)
    return Parsed(values, rows, set_aside)


def _judge_rows(
    vocabulary: Vocabulary,
    cells: dict[str, Cells],
    texts: list[tuple[str, pa.Array]],
    values: Values,
    totals: Mask,
    marks: Marks | None,
    rows: CheckedRows,
) -> None:
    """Set the totals apart, and settle what they must not be blamed for. Changes `values`."""
    kind, credit = vocabulary.kind, marks.credit if marks else None
    if marks:
        values["exposure"] = signed_by_marks(values["exposure"], marks, rows, vocabulary.declared)
    sums = find_sums(kind, texts, values, rows)
    rows.skipped, totals = rows.skipped | sums, totals | sums
    for name in (c.name for c in kind.columns if c.required and c.name in cells):
        rows.flag(~filled(cells[name].text), "error", name, Message("missing-value"))
    if totals.any():
        check_totals(totals, kind, values, rows)
    if "exposure" in cells:  # only now, since a total nets the credit balances
        values["exposure"] = settle_credit_balances(
            values["exposure"], cells["exposure"].text, credit, rows, vocabulary.declared
        )
    if "group_id" in cells:
        obligors = values["obligor_id"] if kind.name == "register" else None
        values["group_id"] = without_fillers(values["group_id"], obligors, rows)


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
        setting = report.setting(
            f'columns = {{ "{next(likely, "heading in the file")}" = "{name}" }}'
        )
        found = [shown(text) for text in grid.headings[:30] if text]
        message = Message("missing-column", column=name, headings=found, setting=setting)
        report.add("error", message, grid.header_line, name)
    return None if missing else positions


def _cleaned(cells: Cells, column: Column) -> Cells:
    text = cells.text if column.name == "name" else unwrapped(cells.text)
    keep, own_id = (
        "NA" if column.name == "country" else "",
        column.type == "id" and column.name != "group_id",
    )
    return Cells(without_blanks(text, keep=keep, codes=not own_id), cells.typed)


def unread(kind: InputKind, report: Report, rows: int = 0) -> Parsed:
    """A table of which no row could be used."""
    values = {column.name: pa.array([], arrow_type(column)) for column in kind.columns}
    return Parsed(values, CheckedRows(report, np.zeros(0, np.int64)), rows)


def account(parsed: Parsed) -> Source:
    """The source. What was read and reported is counted from the rows, not from its table."""
    table, left_out = parsed.table(), ~parsed.rows.used
    amounts = [0.0] * 3
    if "exposure" in parsed.values:
        read = np.asarray(parsed.values["exposure"])
        amounts = [exact_sum(read), exact_sum(table["exposure"]), exact_sum(read[left_out])]
    return Source(
        table,
        parsed.rows.report.in_order(),
        len(parsed.rows.lines) + parsed.set_aside,
        table.num_rows,
        int(left_out.sum()) + parsed.set_aside,
        *amounts,
    )


def exact_sum(amounts: ArrayLike) -> float:
    """Of the known amounts, exactly rounded, so that the order of the rows does not matter."""
    values = np.asarray(amounts, dtype=np.float64)
    return fsum(values[~np.isnan(values)].tolist())
