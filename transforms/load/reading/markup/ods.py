"""The markup of OpenDocument spreadsheets. Each cell's displayed text shows its format."""

import io
import re
import zipfile
from itertools import product
from xml.etree import ElementTree

from .. import limits
from ..archives import read_member
from .sheet import ERROR, NOT_AVAILABLE, UNCALCULATED, Markup

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def inspect_ods(archive: zipfile.ZipFile) -> dict[str, Markup]:
    """Each sheet's markup."""
    markups: dict[str, Markup] = {}
    markup, row = Markup(), 0
    for _, element in ElementTree.iterparse(io.BytesIO(read_member(archive, "content.xml"))):
        if element.tag == _TABLE + "table-row":
            rows = range(row, row + _count(element, "rows-repeated"))
            _add_row(markup, element, rows)
            row = rows.stop
            element.clear()
        elif element.tag == _TABLE + "table":
            markups[element.get(_TABLE + "name", "")] = markup
            markup, row = Markup(), 0
    return markups


def _add_row(markup: Markup, cells: ElementTree.Element, rows: range) -> None:
    columns = range(0)
    for cell in cells:
        columns = range(columns.stop, columns.stop + _count(cell, "columns-repeated"))
        if (span := _count(cell, "rows-spanned")) > 1:
            markup.merged.append((columns.start, range(rows.start, rows.start + span)))
        if len(cell) or cell.get(_OFFICE + "value-type") or cell.get(_TABLE + "formula"):
            # One element may stand for a million cells.
            limits.enforce(rows.stop * columns.stop, limits.WORKBOOK_CELLS, "sheet-cells")
            text = "".join(part for line in cell.iterfind("{*}p") for part in line.itertext())
            code, error = _format_code(cell, text), _error(cell, text)
            for row, column in product(rows, columns):
                markup.add(row, column, code, error)


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _error(cell: ElementTree.Element, text: str) -> str:
    if cell.get(_CALC_TYPE) == "error":
        return NOT_AVAILABLE if text in (NOT_AVAILABLE, "#NV") else ERROR
    valueless = (
        cell.get(_TABLE + "formula") and not len(cell) and not cell.get(_OFFICE + "value-type")
    )
    return UNCALCULATED if valueless else ""


def _format_code(cell: ElementTree.Element, text: str) -> str:
    """The code of Excel's format that would show the cell's number as `text`."""
    if cell.get(_OFFICE + "value-type") == "percentage":
        return "0%"
    if (value := cell.get(_OFFICE + "value")) is None:
        return ""
    if re.fullmatch(r"0\d+", text):
        return "0" * len(text)
    whole = re.sub(r"\D", "", re.sub(r"[.,]\d\d?(?!\d)", "", text))
    scaled = "," if len(whole) < len(value.lstrip("-").partition(".")[0]) else ""
    return '0{}"{}"'.format(scaled, re.sub(r"[-(]?\d([\d.,'\s]*\d)?\)?", "", text))
