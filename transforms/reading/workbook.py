"""Excel workbooks. Cells keep their stored values, whatever format displays them."""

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

from . import limits
from .grid import Grid, cells_of, titles_of, trimmed
from .headings import Vocabulary
from .report import Report, UnreadableError, shown

_ADDRESS = rb"""\br=["']([A-Z]+)(\d+)["']"""
_CELL = rb"<(?:\w+:)?c\s[^>]*?" + _ADDRESS
# The library gives an empty cell for an error and for a formula that was never calculated.
_ERROR = re.compile(rb"""<(?:\w+:)?c(?=\s[^>]*?\bt=["']e["'])[^>]*?""" + _ADDRESS)
_UNCALCULATED = re.compile(
    rb"""<c(?![^>]*\bt="str")\s[^>]*?"""
    + _ADDRESS
    + rb"[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>"
)
_Valueless = dict[tuple[int, int], str]


class Sheet(NamedTuple):
    """A sheet's rows from line 1, with each cell as the library gives it."""

    name: str
    rows: list[list[object]]

    def fields(self, row: int) -> list[str]:
        return trimmed(map(_text, self.rows[row]))

    def is_blank(self, row: int) -> bool:
        return all(cell == "" for cell in self.rows[row])

    def head(self) -> range:
        return range(min(len(self.rows), limits.LINES_BEFORE_HEADER + 1))

    def grid(self, header: int, end: int | None = None, *, with_titles: bool = True) -> Grid:
        body = self.rows[header + 1 : end]
        headings = self.fields(header)
        lines = np.arange(header + 2, header + 2 + len(body))
        columns = []
        for cells in zip(*body, strict=True) if body else [()] * len(headings):
            typed = np.array([type(cell) in (int, float) for cell in cells], bool)
            columns.append(cells_of(pa.array(map(_text, cells), pa.string()), lines, typed))
        titles = titles_of([self.fields(row) for row in range(header * with_titles)], 1)
        return Grid(headings, header + 1, columns, lines, titles, sheet=self.name)


def read_sheets(content: bytes, wanted: str | None, report: Report) -> list[Sheet]:
    """The sheets that hold anything, or only the one named in the settings."""
    try:
        faults = _inspect(content, wanted, report)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = []
        for name, valueless in faults.items():
            cells = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows: list[list[object]] = [list(row) for row in cells]
            _mark(rows, valueless)
            sheets.append(Sheet(name, rows))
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
        raise UnreadableError(
            "unreadable-file",
            "The file is damaged, or an archive but no .xlsx workbook. Save it again as .xlsx "
            "or CSV.",
        ) from None
    return [sheet for sheet in sheets if sheet.rows]


def choose_grid(sheets: list[Sheet], vocabulary: Vocabulary, report: Report) -> Grid:
    """The one table of a workbook that has the required columns."""
    ranked = []
    for sheet in sheets:
        rows = [sheet.fields(row) for row in sheet.head()]
        scores = [(vocabulary.is_header(row), vocabulary.likeness(row)) for row in rows]
        ranked.append((max(scores), scores.index(max(scores)), sheet))
    complete = [shown(sheet.name) for (is_header, _), _, sheet in ranked if is_header]
    if len(complete) > 1:
        setting = report.setting('sheet = "its name"')
        raise UnreadableError(
            "sheet",
            f"The sheets {', '.join(complete)} each hold such a table. Put all rows on one "
            f"sheet, or to read only one, {setting}.",
        )
    if not any(any(score) for score, _, _ in ranked):
        raise vocabulary.no_header(report)
    _, header, chosen = max(ranked, key=lambda entry: entry[0])
    for sheet in sheets:
        if sheet is not chosen:
            # One as wide as the table may be its continuation, without a header.
            alike = len(sheet.rows[0]) == len(chosen.rows[0])
            message = (
                f"The sheet {shown(sheet.name)} lacks the required headings and was not read. "
                f"Only {shown(chosen.name)} was."
            )
            report.add("warning" if alike else "note", "sheet", message)
    # A header that is repeated further down may score higher only by chance: take the first.
    first = (row for row in range(header) if vocabulary.kind.wide is None)
    return chosen.grid(next((r for r in first if vocabulary.is_header(chosen.fields(r))), header))


def _inspect(content: bytes, wanted: str | None, report: Report) -> dict[str, _Valueless]:
    """Check the sizes before anything is expanded. Gives each sheet's cells without value."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        expanded = sum(member.file_size for member in archive.infolist())
        limits.enforce(expanded, limits.EXPANDED_BYTES, "bytes when unpacked")
        members = _sheet_members(archive)
        if wanted is not None and wanted not in members:
            raise UnreadableError(
                "sheet",
                f"The workbook has no sheet {shown(wanted)}, only "
                f"{', '.join(map(shown, members))}. Rename it, or "
                f"{report.setting('another sheet')}.",
            )
        faults, cells = {}, 0
        for name in members if wanted is None else [wanted]:
            xml = archive.read(members[name])
            if b"sheetData" in xml:  # and not a chart
                cells += _extent(xml)
                limits.enforce(cells, limits.WORKBOOK_CELLS, "cells up to its last filled one")
                faults[name] = _valueless(xml)
    return faults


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
        (_UNCALCULATED, "#UNCALCULATED!", b"<f" in xml),
    )
    return {
        (int(row) - 1, _column_number(letters) - 1): label
        for pattern, label, possible in searches
        if possible
        for letters, row in pattern.findall(xml)
    }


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
