import io
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from source_views import column, found

from tragkraft.transforms.load.reading import limits

HEADER = ["obligor_id", "exposure"]


def workbook(cells=None, formats=None, merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for address, value in (cells or {}).items():
        sheet[address] = value
    for address, code in (formats or {}).items():
        sheet[address].number_format = code
    for span in merged:
        sheet.merge_cells(span)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def parquet(**columns):
    pq.write_table(pa.table(columns), stream := io.BytesIO())
    return stream.getvalue()


def test_stored_numbers_are_exact_beside_written_ones(read):
    rows = [["Loans"], [], [None, *HEADER, "nace"], [None, 17, 2.155, 2.1], [None, "08", "1.250,5"]]
    source = read(workbook(Cover=[["Bank 1"]], Loans=rows))
    assert source.table.select(["line", *HEADER, "nace"]).to_pydict() == {
        "line": [4, 5],
        "obligor_id": ["17", "08"],
        "exposure": [2.155, 1250.5],
        "nace": ["02.10", None],
    }
    assert found(source, "note") == [("skipped-row", 1), ("sheet", None)]


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "=B2/2"])
def test_a_cell_without_a_value_is_not_a_blank(read, cell):
    source = read(workbook(Loans=[[*HEADER, "collateral"], ["a", 5, cell]]))
    assert found(source, "error") == [("bad-number", 2)]


def test_an_id_too_long_for_a_cell_is_refused(read):
    source = read(workbook(Loans=[HEADER, [12345678901234567, 5]]))
    assert found(source, "error") == [("damaged-id", 2)]


def test_a_percent_heading_over_stored_fractions_is_ambiguous(read):
    content = workbook(Loans=[[*HEADER, "PD (%)"], ["a", 5, 0.012]])
    assert found(read(content), "error") == [("ambiguous-number", 2)]
    assert column(read(content, percent=[]), "pd") == [0.012]


def test_two_sheets_of_loans_need_a_choice(read):
    content = workbook(March=[HEADER, ["a", 5]], June=[HEADER, ["a", 6]])
    assert found(read(content), "error") == found(read(content, sheet="May"), "error")
    assert found(read(content), "error") == [("sheet", None)]
    assert column(read(content, sheet="June"), "exposure") == [6]


def test_a_workbook_is_measured_before_it_is_expanded(read, monkeypatch):
    far_cell = workbook({"ALL1000000": 1}, Loans=[HEADER])
    assert found(read(far_cell), "error") == [("too-large", None)]
    monkeypatch.setattr(limits, "EXPANDED_BYTES", 1000)
    assert found(read(workbook(Loans=[HEADER])), "error") == [("too-large", None)]


def test_dates_keep_their_day(read):
    day = datetime(2025, 1, 2, 17)
    for content in (
        workbook(History=[["date", "fx:USD"], [day, 1.125]]),
        parquet(date=[day], **{"fx:USD": [1.125]}),
    ):
        source = read(content, "market_history", decimal=",")
        assert (column(source, "date"), column(source, "value")) == ([date(2025, 1, 2)], [1.125])


def test_parquet_types(read):
    source = read(
        parquet(
            obligor_id=[123456789012345.0, 7.0],
            exposure=[Decimal("2.155"), Decimal("7.000")],
            pd=pa.array([0.012, float("nan")], pa.float32()),
            rating=pa.array(["A", None]).dictionary_encode(),
            defaulted=[True, False],
            tags=[[1], [2]],
        )
    )
    assert source.table.select([*HEADER, "pd", "rating", "defaulted"]).to_pydict() == {
        "obligor_id": ["123456789012345", "7"],
        "exposure": [2.155, 7],
        "pd": [0.012, None],
        "rating": ["A", None],
        "defaulted": [True, False],
    }


def test_repeated_text_in_parquet_is_measured_before_it_is_expanded(read, monkeypatch):
    monkeypatch.setattr(limits, "EXPANDED_BYTES", 100_000)
    content = parquet(obligor_id=["x" * 1000] * 1000, exposure=[1] * 1000)
    assert found(read(content), "error") == [("too-large", None)]


@pytest.mark.parametrize(
    ("stored", "code"),
    [(0.02351, "0%"), (0.02351, "0.0\\ %;[Red]-0.0\\ %"), (2.351, '0.0"%"'), (2.351, "0.0_%")],
)
def test_a_yield_is_what_its_cell_shows(read, stored, code):
    rows = [["date", "ir:EUR:5Y"], [date(2025, 1, 2), stored]]
    source = read(workbook(formats={"B2": code}, Rates=rows), "market_history")
    assert (column(source, "value"), source.findings) == ([2.351], ())


@pytest.mark.parametrize("declared", [{}, {"percent": ["pd"]}, {"percent": []}, {"decimal": ","}])
def test_a_percent_cell_is_divided_only_once(read, declared):
    rows = [[*HEADER, "PD in %"], ["a", 5, 0.012], ["b", 5, 1e-7]]
    source = read(workbook(formats={"C2": "0.00%", "C3": "0.00%"}, Loans=rows), **declared)
    assert (column(source, "pd"), source.findings) == ([0.012, 1e-7], ())


def test_an_id_keeps_the_zeros_that_its_cell_shows(read):
    rows = [[*HEADER, "nace"], [42, 2.5, 141]]
    source = read(workbook(formats={"A2": "00000", "B2": "00", "C2": "0000"}, Loans=rows))
    assert [column(source, name) for name in (*HEADER, "nace")] == [["00042"], [2.5], ["01.41"]]


def test_a_cell_merged_over_several_loans_is_not_a_blank(read):
    rows = [["Loans"], [], [*HEADER, "defaulted", "memo"], ["a", 1, 1, "m"], ["b", 2], ["c", 4]]
    harmless = ["A1:D2", "D4:D6"]
    assert read(workbook(merged=harmless, Loans=rows)).rows_used == 3
    source = read(workbook(merged=[*harmless, "C4:C5"], Loans=rows))
    assert found(source, "error") == [("bad-value", 5)]


def test_a_decimals_scale_is_no_part_of_an_id_or_code(read):
    written = {
        "obligor_id": "120",
        "exposure": "0",
        "rating": "3",
        "nace": "10.71",
        "defaulted": "1",
    }
    source = read(
        parquet(**{k: pa.array([Decimal(v)], pa.decimal128(38, 10)) for k, v in written.items()})
    )
    assert [column(source, name)[0] for name in written] == ["120", 0, "3", "10.71", True]
