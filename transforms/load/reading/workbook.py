"""Workbooks. Cells keep their stored digits, however their format rounds them."""

import io
import zipfile
from datetime import date, datetime, time
from typing import NamedTuple, cast

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from ....data.schema.messages import Message
from . import limits
from .archives import open_zip
from .grid import MERGED, RawTable, cells_of, titles_of, trimmed
from .headings import Vocabulary
from .markup.binary import inspect_xls, inspect_xlsb
from .markup.ods import inspect_ods
from .markup.sheet import Markup
from .markup.styles import Formatted
from .markup.xlsx import inspect_xlsx, without_dimensions
from .report import Report, UnreadableError, shown

_XLSX, _XLSB, _ODS = "xl/workbook.xml", "xl/workbook.bin", "content.xml"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


class Sheet(NamedTuple):
    """A sheet's rows from line 1, with each cell as the library gives it."""

    name: str
    rows: list[list[object]]
    markup: Markup

    def fields(self, row: int) -> list[str]:
        return trimmed(map(_text, self.rows[row]))

    def is_blank(self, row: int) -> bool:
        return all(cell == "" for cell in self.rows[row])

    def head(self) -> range:
        return range(min(len(self.rows), limits.LINES_BEFORE_HEADER + 1))

    def grid(self, header: int, end: int | None = None, *, with_titles: bool = True) -> RawTable:
        body = self.rows[header + 1 : end]
        # Such a cell may hold for each of its rows, or be their sum. Either way it is no blank.
        for column, span in self.markup.merged:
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
        units: dict[int, dict[str, int]] = {}
        for row, column, style in self.markup.formats:
            filled = header < row <= header + len(body) and column < len(columns)
            if style.unit and filled and columns[column].typed[row - header - 1]:
                units.setdefault(column, {}).setdefault(style.unit, row + 1)
        return RawTable(headings, header + 1, columns, lines, titles, sheet=self.name, units=units)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether a zip archive is an .xlsx, .xlsm, .xlsb or .ods file."""
    return not {_XLSX, _XLSB, _ODS}.isdisjoint(archive.namelist())


def read_sheets(content: bytes, wanted: str | None, report: Report) -> list[Sheet]:
    """The sheets that hold anything, or only the one named in the settings."""
    try:
        markups = _inspect(content, wanted, report)
        try:
            return _filled(content, markups)
        except CalamineError:
            return _filled(without_dimensions(open_zip(content)), markups)
    except (UnreadableError, MemoryError):
        raise
    except BaseException as error:  # damage shows in any way, even as a panic of calamine's
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        case = "password" if _ENCRYPTED in content or "encrypted" in str(error) else "workbook"
        raise UnreadableError(Message(f"unreadable-file.{case}")) from None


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


def _inspect(content: bytes, wanted: str | None, report: Report) -> dict[str, Markup]:
    """Check the sizes before the library allocates anything. Gives each wanted sheet's markup."""
    if not content.startswith(b"PK"):
        markups = inspect_xls(content)
    elif _XLSX in (archive := open_zip(content)).namelist():
        markups = inspect_xlsx(archive, wanted)
    else:
        markups = inspect_xlsb(archive) if _XLSB in archive.namelist() else inspect_ods(archive)
    limits.enforce(max((m.width for m in markups.values()), default=0), limits.COLUMNS, "columns")
    cells = sum(markup.height * markup.width for markup in markups.values())
    limits.enforce(cells, limits.WORKBOOK_CELLS, "sheet-cells")
    if wanted is not None and wanted not in markups:
        sheets, setting = [*map(shown, markups)], report.setting(Message("sheet.another"))
        message = Message("sheet.absent", sheet=shown(wanted), sheets=sheets, setting=setting)
        raise UnreadableError(message)
    return markups if wanted is None else {wanted: markups[wanted]}


def _filled(content: bytes, markups: dict[str, Markup]) -> list[Sheet]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = []
    for name, markup in markups.items():
        cells = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        rows: list[list[object]] = [list(row) for row in cells]
        _mark(rows, markup.valueless)
        for row, column, (spell, _) in markup.formats:
            cell = rows[row][column] if row < len(rows) and column < len(rows[row]) else None
            number = isinstance(cell, int | float) and not isinstance(cell, bool)
            if spell and number and (text := spell(cast(float, cell))):
                rows[row][column] = Formatted(text)
        sheets.append(Sheet(name, rows, markup))
    return [sheet for sheet in sheets if sheet.rows]


def _mark(rows: list[list[object]], faults: dict[tuple[int, int], str]) -> None:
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
