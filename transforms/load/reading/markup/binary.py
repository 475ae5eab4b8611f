"""The markup of Excel's binary workbooks, .xls and .xlsb."""

import io
import zipfile
from collections.abc import Iterator
from struct import unpack_from

import xlrd

from ..archives import read_member
from .sheet import Markup, error_label
from .styles import BUILT_IN
from .xlsx import related_paths

# The numbers of records in [MS-XLSB]. Those from 2 to 11 are filled cells.
_ROW, _FORMAT, _STYLE, _SHEET, _MERGED, _CELL_STYLES = 0, 44, 47, 156, 176, 617
_CELLS, _ERRORS = range(2, 12), (3, 11)


def inspect_xls(content: bytes) -> dict[str, Markup]:
    """Each sheet's markup."""
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    formats = {key: entry.format_str for key, entry in book.format_map.items()}
    codes = [formats.get(style.format_key, "") for style in book.xf_list]
    markups = {}
    for sheet in book.sheets():
        spans = [
            (left, range(top, end)) for top, end, left, _ in sheet.merged_cells if end > top + 1
        ]
        markups[sheet.name] = markup = Markup(merged=spans)
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    error = error_label(cell.value) if cell.ctype == xlrd.XL_CELL_ERROR else ""
                    markup.add(row, column, codes[cell.xf_index], error)
    return markups


def inspect_xlsb(archive: zipfile.ZipFile) -> dict[str, Markup]:
    """Each sheet's markup."""
    paths, codes = related_paths(archive, "xl/_rels/workbook.bin.rels"), _format_codes(archive)
    markups = {}
    for kind, record in _records(read_member(archive, "xl/workbook.bin")):
        if kind == _SHEET and "worksheets/" in paths.get(relation := _string(record, 8), ""):
            name = _string(record, 12 + 2 * len(relation))
            markups[name] = _sheet(read_member(archive, paths[relation]), codes)
    return markups


def _sheet(content: bytes, codes: dict[int, str]) -> Markup:
    markup, row = Markup(), 0
    for kind, record in _records(content):
        if kind == _ROW:
            (row,) = unpack_from("<I", record)
        elif kind in _CELLS:
            column, style = unpack_from("<IH", record)
            error = error_label(record[8]) if kind in _ERRORS else ""
            markup.add(row, column, codes.get(style, ""), error)
        elif kind == _MERGED:
            top, bottom, left = unpack_from("<III", record)
            markup.merged.append((left, range(top, bottom + 1)))
    return markup


def _format_codes(archive: zipfile.ZipFile) -> dict[int, str]:
    """The number format of each style that cells can have."""
    if "xl/styles.bin" not in archive.namelist():
        return {}
    formats, codes = dict(BUILT_IN), list[str]()
    for kind, record in _records(read_member(archive, "xl/styles.bin")):
        if kind == _FORMAT:
            formats[unpack_from("<H", record)[0]] = _string(record, 2)
        elif kind == _CELL_STYLES:
            codes.clear()  # those before were the named styles
        elif kind == _STYLE:
            codes.append(formats.get(unpack_from("<H", record, 2)[0], ""))
    return dict(enumerate(codes))


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(content):
        kind, at = _number(content, at)
        size, at = _number(content, at)
        yield kind, content[at : at + size]
        at += size


def _number(content: bytes, start: int) -> tuple[int, int]:
    """A number written seven bits to the byte, and the place after it."""
    number = 0
    for place in range(4):
        number |= (content[start + place] & 0x7F) << 7 * place
        if content[start + place] < 0x80:
            break
    return number, start + place + 1


def _string(record: bytes, at: int) -> str:
    (length,) = unpack_from("<i", record, at)
    return record[at + 4 : at + 4 + 2 * max(length, 0)].decode("utf-16-le")
