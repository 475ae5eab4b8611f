"""The markup of .xlsx and .xlsm. Patterns find it many times faster than an XML parser."""

import io
import re
import zipfile
from posixpath import join, normpath
from xml.etree import ElementTree

from ..archives import read_member
from .sheet import ERROR, NOT_AVAILABLE, UNCALCULATED, Markup
from .styles import BUILT_IN, NumberFormat, number_format

_ADDRESS = rb"""\br=["']([A-Z]+)(\d+)["']"""
_CELL = rb"<(?:\w+:)?c\s[^>]*?" + _ADDRESS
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
_DIMENSION = re.compile(rb"<(?:\w+:)?dimension\b[^>]*>(?:</(?:\w+:)?dimension>)?")


def inspect_xlsx(archive: zipfile.ZipFile, wanted: str | None) -> dict[str, Markup]:
    """Each sheet's markup. That of a sheet which is not `wanted` is left empty."""
    paths, formats = related_paths(archive, "xl/_rels/workbook.xml.rels"), _formats(archive)
    book = ElementTree.fromstring(read_member(archive, "xl/workbook.xml"))
    markups = {}
    for sheet in book.iterfind(".//{*}sheet"):
        name = sheet.get("name", "")
        path = next(paths[value] for key, value in sheet.items() if key.endswith("}id"))
        if wanted not in (None, name):
            markups[name] = Markup()
        elif b"sheetData" in (xml := read_member(archive, path)):  # and not a chart
            markups[name] = Markup(
                *_extent(xml), _valueless(xml), _styled(xml, formats), _merged(xml)
            )
    return markups


def related_paths(archive: zipfile.ZipFile, relations: str) -> dict[str, str]:
    """Where in the archive each part of a workbook is kept, by the id of its relation."""
    return {
        relation.get("Id", ""): normpath(join("/xl", relation.get("Target", ""))).lstrip("/")
        for relation in ElementTree.fromstring(read_member(archive, relations))
    }


def without_dimensions(archive: zipfile.ZipFile) -> bytes:
    """The workbook without the range that each sheet claims to fill. Exporters get it wrong."""
    with zipfile.ZipFile(mended := io.BytesIO(), "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            content = read_member(archive, name)
            copy.writestr(
                name, _DIMENSION.sub(b"", content, 1) if name.endswith(".xml") else content
            )
    return mended.getvalue()


def _formats(archive: zipfile.ZipFile) -> dict[bytes, NumberFormat]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = ElementTree.fromstring(read_member(archive, "xl/styles.xml"))
    codes = {str(number): code for number, code in BUILT_IN.items()} | {
        entry.get("numFmtId", ""): entry.get("formatCode", "")
        for entry in root.iterfind("{*}numFmts/{*}numFmt")
    }
    used = (codes.get(xf.get("numFmtId", ""), "") for xf in root.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % at: found for at, code in enumerate(used) if (found := number_format(code))}


def _extent(xml: bytes) -> tuple[int, int]:
    rows, letters = 0, set()
    for match in re.finditer(_CELL + rb"[^>]*(?<!/)>", xml):
        letters.add(match[1])
        rows = max(rows, int(match[2]))
    return rows, max(map(_column_number, letters), default=0)


def _valueless(xml: bytes) -> dict[tuple[int, int], str]:
    searches = (
        (_ERROR, ERROR, b'"e"' in xml or b"'e'" in xml),
        (_NOT_AVAILABLE, NOT_AVAILABLE, b">#N/A<" in xml),
        (_UNCALCULATED, UNCALCULATED, b"<f" in xml),
    )
    return {
        (int(row) - 1, _column_number(letters) - 1): label
        for pattern, label, possible in searches
        if possible
        for letters, row in pattern.findall(xml)
    }


def _styled(xml: bytes, formats: dict[bytes, NumberFormat]) -> list[tuple[int, int, NumberFormat]]:
    if not formats:
        return []
    style = rb"""<(?:\w+:)?c(?=\s[^>]*?\bs=["'](%b)["'])[^>]*?""" % b"|".join(formats)
    return [
        (int(row) - 1, _column_number(letters) - 1, formats[number])
        for number, letters, row in re.findall(style + _ADDRESS, xml)
    ]


def _merged(xml: bytes) -> list[tuple[int, range]]:
    return [
        (_column_number(letters) - 1, range(int(top) - 1, int(bottom)))
        for letters, top, bottom in _MERGED_RANGE.findall(xml)
        if top != bottom
    ]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
