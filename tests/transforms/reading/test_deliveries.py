"""Archives, the other kinds of workbook, and formats that are refused by name."""

import bz2
import gzip
import io
import lzma
import pickle
import sqlite3
import struct
import tarfile
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlwt
from source_views import column, found, said

from tragkraft.transforms.load.reading import limits

LOANS = b"obligor_id,exposure\na,5\nb,7\n"
ERROR = object()  # stands for a cell that shows #DIV/0!


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def xlsx(cells):
    """Each of these four writes a sheet from {(row, column): (value, number format)}."""
    book = openpyxl.Workbook()
    for (row, at), (value, code) in cells.items():
        cell = book.active.cell(row + 1, at + 1, "#DIV/0!" if value is ERROR else value)
        cell.number_format = code
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def xls(cells):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Loans")
    for (row, at), (value, code) in cells.items():
        if value is ERROR:
            sheet.row(row).set_cell_error(at, "#DIV/0!")
        else:
            sheet.write(row, at, value, xlwt.easyxf(num_format_str=code))
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def xlsb(cells):
    def record(kind, body=b""):
        numbers = (bytes([n] if n < 128 else [n % 128 + 128, n // 128]) for n in (kind, len(body)))
        return b"".join(numbers) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    codes = sorted({code for _, code in cells.values()})
    count = struct.pack("<I", len(codes))
    styles = [record(615, count)]
    styles += [record(44, struct.pack("<H", 164 + n) + text(code)) for n, code in enumerate(codes)]
    styles += [record(617, count)]
    styles += [record(47, struct.pack("<HH12x", 0, 164 + n)) for n in range(len(codes))]
    sheet = [record(129), record(148, bytes(16)), record(145)]
    for (row, at), (value, code) in sorted(cells.items()):
        head = struct.pack("<II", at, codes.index(code))
        sheet.append(record(0, struct.pack("<I13x", row)))
        if isinstance(value, str):
            sheet.append(record(6, head + text(value)))
        else:
            sheet.append(
                record(3, head + b"\7")
                if value is ERROR
                else record(5, head + struct.pack("<d", value))
            )
    relation = '<Relationship Id="r1" Target="worksheets/sheet1.bin"/>'
    book = record(156, bytes(8) + text("r1") + text("Loans")) + record(144) + record(132)
    return zipped({
        "xl/workbook.bin": book + record(157),
        "xl/_rels/workbook.bin.rels": f"<Relationships>{relation}</Relationships>",
        "xl/styles.bin": b"".join(styles),
        "xl/worksheets/sheet1.bin": b"".join(sheet) + record(146),
    })  # fmt: skip


def ods(cells):
    def cell(value, code):
        kind, shown = "percentage" if "%" in code else "float", SHOWN.get(code, "{}").format(value)
        about = f'office:value-type="{kind}" office:value="{value}"'
        if value is ERROR:
            about, shown = (
                'office:value-type="string" office:string-value="" c:value-type="error"',
                "#DIV/0!",
            )
        elif isinstance(value, str):
            about = 'office:value-type="string"'
        return f"<table:table-cell {about}><text:p>{shown}</text:p></table:table-cell>"

    rows, last = "", (-1, -1)
    for (row, at), content in sorted(cells.items()):
        if row > last[0]:
            gap = f'<table:table-row table:number-rows-repeated="{row - last[0] - 1}">'
            gap += "<table:table-cell/></table:table-row>"
            rows += (
                "</table:table-row>" * bool(rows) + gap * (row > last[0] + 1) + "<table:table-row>"
            )
            last = row, -1
        rows += f'<table:table-cell table:number-columns-repeated="{at - last[1] - 1}"/>' * (
            at > last[1] + 1
        )
        rows, last = rows + cell(*content), (row, at)
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    spaces += ' xmlns:c="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    table = f'<table:table table:name="Loans">{rows}</table:table-row></table:table>'
    return zipped({
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f"<office:document-content {spaces}>{table}</office:document-content>",
    })  # fmt: skip


LOCKED = "<manifest:file-entry><manifest:encryption-data/></manifest:file-entry>"
THOUSANDS, SCALED, FRANCS, EURO = '#,##0 "Tsd. €"', '0.0,"kEUR"', "[$CHF] 0", "0\\ [$€-407]"
SHOWN = {
    "00000": "{:05}",
    THOUSANDS: "{} Tsd. €",
    SCALED: "5.0kEUR",
    FRANCS: "CHF {}",
    EURO: "{} €",
}
every_workbook = pytest.mark.parametrize("write", [xlsx, xls, xlsb, ods])


def sheet(*rows):
    return {
        (row, at): cell if isinstance(cell, tuple) else (cell, "General")
        for row, cells in enumerate([["obligor_id", "exposure", "pd"], *rows])
        for at, cell in enumerate(cells)
    }


@every_workbook
def test_a_workbook_reads_as_its_cells_show(read, write):
    source = read(write(sheet([(42, "00000"), 2.155, (0.012, "0.0%")], ["b", (5000, SCALED)])))
    assert source.table.select(["line", "obligor_id", "exposure", "pd"]).to_pydict() == {
        "line": [2, 3],
        "obligor_id": ["00042", "b"],
        "exposure": [2.155, 5000],
        "pd": [0.012, None],
    }
    assert source.findings == ()


@every_workbook
def test_an_error_cell_is_no_blank(read, write):
    assert found(read(write(sheet(["a", 5, 0.01], ["b", 7, ERROR]))), "error") == [
        ("bad-number", 3)
    ]


@every_workbook
def test_a_unit_in_a_number_format_must_be_declared(read, write):
    content = write(sheet(["a", (5, THOUSANDS)]))
    assert found(read(content), "error") == [("amount-unit", 2)]
    declared = read(content, amount_unit=1000)
    assert (column(declared, "exposure"), declared.findings) == ([5000], ())


@every_workbook
def test_currencies_in_number_formats_are_not_added(read, write):
    assert read(write(sheet(["a", (5, EURO)]))).findings == ()
    mixed = read(write(sheet(["a", (5, EURO)], ["b", (7, FRANCS)])))
    assert found(mixed, "error") == [("currency", 3)]


@every_workbook
def test_every_workbook_is_measured_before_it_is_expanded(read, write, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 1_000_000)
    far = sheet(["a", 5]) | {(60_000, 200): (1, "General")}
    assert found(read(write(far)), "error") == [("too-large", None)]


@every_workbook
def test_a_workbook_that_is_cut_off_is_refused(read, write):
    content = write(sheet(["a", 5]))
    assert found(read(content[: len(content) // 3]), "error") == [("unreadable-file", None)]


@pytest.mark.parametrize("claim", ["A0:C2", "A1:", "A1:XFD1048576", "A1"])
def test_the_range_that_a_sheet_claims_does_not_count(read, claim):
    archive = zipfile.ZipFile(io.BytesIO(xlsx(sheet(["a", 5]))))
    members = {
        n: archive.read(n).replace(b'"A1:C2"', b'"%b"' % claim.encode()) for n in archive.namelist()
    }
    assert column(read(zipped(members)), "exposure") == [5]


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(LOANS),
        gzip.compress(LOANS[:22]) + gzip.compress(LOANS[22:]),
        gzip.compress(xlsx(sheet(["a", 5], ["b", 7]))),
        zipped({"out/KREDITE.DAT": LOANS, "__MACOSX/out/._KREDITE.DAT": b"\0\5", "out/": b""}),
        zipped({"loans.xls": xls(sheet(["a", 5], ["b", 7])), "Liesmich.txt": "Hallo", "a.pdf": ""}),
    ],
    ids=range(5),
)
def test_a_packed_table_reads_like_a_plain_one(read, content):
    source = read(content)
    assert source.table == read(LOANS).table
    assert found(source, "error") == found(source, "warning") == []


def test_two_tables_in_an_archive_need_a_choice(read):
    content = zipped({"q/march.csv": LOANS, "q/june.csv": LOANS + b"c,1"})
    assert "member = " in said(read(content), "sheet")
    assert found(read(content), "error") == found(read(content, member="may"), "error")
    assert read(content, member="june.csv").amount_used == 13


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(LOANS)[:-9], "cut off"),
        (zipped({"a.csv": LOANS * 9})[:-30], "cut off"),
        (zipped({}), "no table"),
        (zipped({"a.zip": zipped({"a.csv": LOANS})}), "another archive"),
        (zipped({"a.csv": LOANS}).replace(b"\x14\0\0\0\x08", b"\x14\0\1\0\x08"), "password"),
        (zipped({"content.xml": "?", "META-INF/manifest.xml": LOCKED}), "password"),
    ],
    ids=range(6),
)
def test_a_bad_archive_is_refused(read, content, words):
    assert words in said(read(content), "unreadable-file")


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a.csv": content})])
def test_the_size_limit_holds_for_what_is_unpacked(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    assert found(read(pack(LOANS * 100)), "error") == [("too-large", None)]


def test_an_oversized_file_is_refused_unread(read, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", len(LOANS) - 1)
    monkeypatch.setattr(Path, "read_bytes", lambda _: pytest.fail("the file was read"))
    assert found(read(LOANS), "error") == [("too-large", None)]


def saved(method, **options):
    getattr(pd.read_csv(io.BytesIO(LOANS)), method)(stream := io.BytesIO(), **options)
    return stream.getvalue()


def tarred():
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("loans.csv"))
    return stream.getvalue()


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("CREATE TABLE loans (exposure)")
    return connection.serialize()


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("Stata", lambda: saved("to_stata", version=114)),
        ("Stata", lambda: saved("to_stata", version=118)),
        ("Feather", lambda: saved("to_feather")),
        ("JSON", lambda: saved("to_json", orient="records", indent=2)),
        ("XML", lambda: saved("to_xml", parser="etree")),
        ("HTML", lambda: pd.DataFrame({"exposure": [5]}).to_html().encode("utf-16")),
        ("HTML", lambda: b"\xef\xbb\xbf\r\n<!DOCTYPE html>\n<HTML>"),
        ("pickle", lambda: pickle.dumps({"exposure": [5]}, 4)),
        ("bzip2", lambda: bz2.compress(LOANS)),
        ("xz", lambda: lzma.compress(LOANS)),
        ("tar", tarred),
        ("SQLite", database),
        ("Word", lambda: zipped({"word/document.xml": ""})),
    ],
)
def test_another_format_is_refused_by_its_name(read, name, make):
    assert f"{name}, which is not read" in said(read(make()), "unreadable-file")


@pytest.mark.parametrize("start", ["ID;Product;", "<Nr>;x;", "[Nr];[x];", "0;1;"])
def test_a_table_is_not_taken_for_another_format(read, start):
    assert read(f"{start}obligor_id;exposure\n1;x;a;5\n").amount_used == 5
