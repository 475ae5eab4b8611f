"""Excel workbooks. Cells keep their stored digits, however their format rounds them."""

import io
import re
import zipfile
import zlib
from datetime import date, datetime, time
from posixpath import join, normpath
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from ....data.schema.messages import Message
from . import limits
from .grid import MERGED, RawTable, cells_of, titles_of, trimmed
from .headings import Vocabulary
from .report import Report, UnreadableError, shown
from .styles import Formatted, Style, telling_styles

_ADDRESS = rb"""\br=["']([A-Z]+)(\d+)["']"""
_CELL = rb"<(?:\w+:)?c\s[^>]*?" + _ADDRESS
# The library gives an empty cell for an error and for a formula that was never calculated.
_ERROR = re.compile(rb"""<(?:\w+:)?c(?=\s[^>]*?\bt=["']e["'])[^>]*?""" + _ADDRESS)
_NOT_AVAILABLE = re.compile(
    _ERROR.pattern + rb"[^>]*(?<!/)>(?:<(?:\w+:)?f[^<]*(?:</(?:\w+:)?f>)?)?<(?:\w+:)?v>#N/A<"
)
_UNCALCULATED = re.compile(
    rb"""<c(?![^>]*\bt="str")\s[^>]*?"""
    + _ADDRESS
    + rb"[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>"
)
_MERGED_RANGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)["']""")
_Valueless = dict[tuple[int, int], str]


class _Markup(NamedTuple):
    """What the library does not tell about a sheet's cells. Rows and columns count from 0."""

    valueless: _Valueless
    styled: list[tuple[int, int, Style]]
    merged: list[tuple[int, range]]


class Sheet(NamedTuple):
    """A sheet's rows from line 1, with each cell as the library gives it.

    `merged` has the column and the rows of each cell that spans several rows.
    """

    name: str
    rows: list[list[object]]
    merged: list[tuple[int, range]]

    def fields(self, row: int) -> list[str]:
        return trimmed(map(_text, self.rows[row]))

    def is_blank(self, row: int) -> bool:
        return all(cell == "" for cell in self.rows[row])

    def head(self) -> range:
        return range(min(len(self.rows), limits.LINES_BEFORE_HEADER + 1))

    def grid(self, header: int, end: int | None = None, *, with_titles: bool = True) -> RawTable:
        body = self.rows[header + 1 : end]
        # Such a cell may hold for each of its rows, or be their sum. Either way it is no blank.
        for column, span in self.merged:
            for row in range(span.start - header, min(span.stop - header - 1, len(body))):
                if span.start <= header or column >= len(body[row]):
                    break
                if self.rows[span.start][column] != "" and not self.is_blank(header + 1 + row):
                    body[row] = [*body[row][:column], MERGED, *body[row][column + 1 :]]
        headings = self.fields(header)
        lines = np.arange(header + 2, header + 2 + len(body))
        columns = []
        for cells in zip(*body, strict=True) if body else [()] * len(headings):
            typed = np.array([type(cell) in (int, float, Formatted) for cell in cells], bool)
            columns.append(cells_of(pa.array(map(_text, cells), pa.string()), lines, typed))
        titles = titles_of([self.fields(row) for row in range(header * with_titles)], 1)
        return RawTable(headings, header + 1, columns, lines, titles, sheet=self.name)


def read_sheets(content: bytes, wanted: str | None, report: Report) -> list[Sheet]:
    """The sheets that hold anything, or only the one named in the settings."""
    try:
        markups = _inspect(content, wanted, report)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = []
        for name, markup in markups.items():
            cells = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows: list[list[object]] = [list(row) for row in cells]
            _mark(rows, markup.valueless)
            _spell(rows, markup.styled)
            sheets.append(Sheet(name, rows, markup.merged))
    except (
        CalamineError,
        ElementTree.ParseError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        OSError,
        OverflowError,
        RuntimeError,
        ValueError,
    ):
        raise UnreadableError(Message("unreadable-file.workbook")) from None
    return [sheet for sheet in sheets if sheet.rows]


def choose_grid(sheets: list[Sheet], vocabulary: Vocabulary, report: Report) -> RawTable:
    """The one table of a workbook that has the required columns."""
    ranked = []
    for sheet in sheets:
        rows = [sheet.fields(row) for row in sheet.head()]
        scores = [(vocabulary.is_header(row), vocabulary.likeness(row)) for row in rows]
        ranked.append((max(scores), scores.index(max(scores)), sheet))
    complete = [shown(sheet.name) for (is_header, _), _, sheet in ranked if is_header]
    if len(complete) > 1:
        setting = report.setting('sheet = "its name"')
        raise UnreadableError(Message("sheet.several", sheets=complete, setting=setting))
    if not any(any(score) for score, _, _ in ranked):
        raise vocabulary.no_header(report)
    _, header, chosen = max(ranked, key=lambda entry: entry[0])
    for sheet in sheets:
        if sheet is not chosen:
            # One as wide as the table may be its continuation, without a header.
            alike = len(sheet.rows[0]) == len(chosen.rows[0])
            message = Message("sheet.unread", sheet=shown(sheet.name), read=shown(chosen.name))
            report.add("warning" if alike else "note", message)
    # A header that is repeated further down may score higher only by chance: take the first.
    first = (row for row in range(header) if vocabulary.kind.wide is None)
    return chosen.grid(next((r for r in first if vocabulary.is_header(chosen.fields(r))), header))


def _inspect(content: bytes, wanted: str | None, report: Report) -> dict[str, _Markup]:
    """Check the sizes before anything is expanded. Gives each sheet's markup."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        expanded = sum(member.file_size for member in archive.infolist())
        limits.enforce(expanded, limits.EXPANDED_BYTES, "unpacked-bytes")
        members = _sheet_members(archive)
        if wanted is not None and wanted not in members:
            sheets, setting = [*map(shown, members)], report.setting(Message("sheet.another"))
            message = Message("sheet.absent", sheet=shown(wanted), sheets=sheets, setting=setting)
            raise UnreadableError(message)
        styles = telling_styles(archive)
        markups, cells = {}, 0
        for name in members if wanted is None else [wanted]:
            xml = archive.read(members[name])
            if b"sheetData" in xml:  # and not a chart
                cells += _extent(xml)
                limits.enforce(cells, limits.WORKBOOK_CELLS, "sheet-cells")
                markups[name] = _Markup(_valueless(xml), _styled(xml, styles), _merged(xml))
    return markups


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """Where each sheet is kept in the archive."""
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {relation.get("Id"): relation.get("Target", "") for relation in relations}
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    return {
        sheet.get("name", ""): normpath(join("/xl", targets[identity])).lstrip("/")
        for sheet in book.iterfind(".//{*}sheet")
        for key, identity in sheet.items()
        if key.endswith("}id")
    }


def _extent(xml: bytes) -> int:
    """The cells of the rectangle that the library will allocate. Empty ones do not widen it."""
    rows = 0
    letters = set()
    for match in re.finditer(_CELL + rb"[^>]*(?<!/)>", xml):
        letters.add(match[1])
        rows = max(rows, int(match[2]))
    columns = max(map(_column_number, letters), default=0)
    limits.enforce(columns, limits.COLUMNS, "columns")
    return rows * columns


def _valueless(xml: bytes) -> _Valueless:
    searches = (
        (_ERROR, "#ERROR!", b'"e"' in xml or b"'e'" in xml),
        (_NOT_AVAILABLE, "#N/A", b">#N/A<" in xml),
        (_UNCALCULATED, "#UNCALCULATED!", b"<f" in xml),
    )
    return {
        (int(row) - 1, _column_number(letters) - 1): label
        for pattern, label, possible in searches
        if possible
        for letters, row in pattern.findall(xml)
    }


def _styled(xml: bytes, styles: dict[bytes, Style]) -> list[tuple[int, int, Style]]:
    if not styles:
        return []
    style = rb"""<(?:\w+:)?c(?=\s[^>]*?\bs=["'](%b)["'])[^>]*?""" % b"|".join(styles)
    return [
        (int(row) - 1, _column_number(letters) - 1, styles[number])
        for number, letters, row in re.findall(style + _ADDRESS, xml)
    ]


def _merged(xml: bytes) -> list[tuple[int, range]]:
    return [
        (_column_number(letters) - 1, range(int(top) - 1, int(bottom)))
        for letters, top, bottom in _MERGED_RANGE.findall(xml)
        if top != bottom
    ]


def _spell(rows: list[list[object]], styled: list[tuple[int, int, Style]]) -> None:
    for row, column, style in styled:
        cell = rows[row][column] if row < len(rows) and column < len(rows[row]) else None
        if isinstance(cell, int | float) and not isinstance(cell, bool) and (text := style(cell)):
            rows[row][column] = Formatted(text)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _mark(rows: list[list[object]], faults: _Valueless) -> None:
    if faults:
        width = max(len(rows[0]) if rows else 0, 1 + max(column for _, column in faults))
        rows.extend([] for _ in range(len(rows), 1 + max(row for row, _ in faults)))
        for cells in rows:
            cells.extend([""] * (width - len(cells)))
        for (row, column), label in faults.items():
            rows[row][column] = label


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float) and cell.is_integer():
        # Excel keeps 15 digits: a longer id has lost its end, and is refused in this spelling.
        return str(int(cell)) if abs(cell) < 1e15 else f"{cell:.16E}"
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    return cell.isoformat() if isinstance(cell, date) else str(cell)
