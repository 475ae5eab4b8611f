"""Files that look right under a wrong reading, beside the right files that they resemble."""

import io
from datetime import date, timedelta

import openpyxl
import pytest
from source_views import column, found, said

MONDAY = date(2024, 1, 1)
ALL_DAYS = [MONDAY + timedelta(days) for days in range(45)]
WORKING_DAYS = [day for day in ALL_DAYS if day.weekday() < 5]


def doubts(source):
    return [(f.severity, f.rule, f.line, f.column) for f in source.findings if f.severity != "note"]


def history(read, headings, *rows, **declared):
    lines = (f"2025-01-0{day};{row}" for day, row in enumerate(rows, 1))
    return read("\n".join([f"date;{headings}", *lines]), "market_history", **declared)


@pytest.mark.parametrize(
    ("headings", "row", "values"),
    [
        ("fx:USD;ir:EUR:5Y", "1.0851;3.500", [1.0851, 3.5]),
        ("fx:USD;ir:EUR:5Y", "1,0851;3.500", [1.0851, 3.5]),
        ("fx:USD;eq:ATX", "1.0851;3.512,50", [1.0851, 3512.5]),
        ("fx:USD;eq:ATX", "1,0851;3.500", [1.0851, 3500]),
        ("fx:USD;eq:ATX", "1.085;3512.5", [1.085, 3512.5]),
        ("fx:USD;eq:ATX", "0.912;103.500", [0.912, 103.5]),
    ],
)
def test_each_series_has_its_own_decimal_mark(read, headings, row, values):
    source = history(read, headings, row)
    assert (column(source, "value"), doubts(source)) == (values, [])


@pytest.mark.parametrize(
    ("headings", "rows", "doubt"),
    [
        ("fx:USD;eq:ATX", ["1.0851;3.500"], ("warning", "ambiguous-number", 2, "eq:ATX")),
        ("fx:USD;eq:ATX", ["1.085;3512,5"], ("warning", "ambiguous-number", 2, "fx:USD")),
        ("fx:USD;eq:ATX", ["1.08;998", "1.09;1.002"], ("error", "ambiguous-number", 3, "eq:ATX")),
        ("ir:EUR:5Y;eq:ATX", ["3.500;3.500"], ("error", "ambiguous-number", 2, "eq:ATX")),
        ("ir:EUR:5Y", ["3,51", "3,5", "3.500"], ("error", "bad-number", 4, "ir:EUR:5Y")),
    ],
)
def test_a_series_does_not_borrow_an_unlikely_mark_in_silence(read, headings, rows, doubt):
    assert doubts(history(read, headings, *rows)) == [doubt]


def test_a_declared_mark_settles_a_series(read):
    assert doubts(history(read, "fx:USD;eq:ATX", "1.0851;3.500", decimal=".")) == []
    content = "period;series;value\n2024;gdp;3.500\n2024;rate;1.25"
    assert doubts(read(content, "macro")) == [("warning", "ambiguous-number", 2, "gdp")]


@pytest.mark.parametrize("mark", ["#N/A", "#NV", "#N/A N/A", "ND"])
def test_not_available_is_a_value_not_observed(read, mark):
    source = history(read, "fx:USD;ir:EUR:5Y", f"1,5;{mark}", f"{mark};{mark}", "1,6;2,5")
    assert source.table == history(read, "fx:USD;ir:EUR:5Y", "1,5;", ";", "1,6;2,5").table
    assert (found(source, "note"), doubts(source)) == ([("missing-value", n) for n in (2, 3)], [])
    assert (source.rows_read, source.rows_reported) == (6, 3)


def test_not_available_in_other_forms(read):
    long = f"date,factor,value\n{MONDAY},fx:USD,#N/A\n{MONDAY},fx:CHF,\n2024-01-02,fx:USD,1.5"
    source = read(long, "market_history")
    assert column(source, "value") == [1.5]
    assert doubts(source) == [("warning", "missing-value", 3, "fx:CHF")]
    book = openpyxl.Workbook()
    for row in (["date", "fx:USD"], *zip(ALL_DAYS, ["#N/A", 1.5, "#REF!"], strict=False)):
        book.active.append(row)
    book.save(stream := io.BytesIO())
    source = read(stream.getvalue(), "market_history")
    assert (column(source, "value"), found(source, "note")) == ([1.5], [("missing-value", 2)])
    assert doubts(source) == [("error", "bad-number", 4, "fx:USD")]


def dated(read, texts, **declared):
    return read("date;fx:USD\n" + ";1\n".join([*texts, ""]), "market_history", **declared)


@pytest.mark.parametrize("form", ["%d.%m.%y", "%y.%m.%d", "%m/%d/%y", "%y-%m-%d"])
@pytest.mark.parametrize("days", [WORKING_DAYS, ALL_DAYS])
def test_a_daily_history_shows_where_its_year_is(read, form, days):
    source = dated(read, [day.strftime(form) for day in days])
    assert (column(source, "date"), doubts(source)) == (days, [])


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["25.06.02"], [("warning", "ambiguous-date", 2, "date")]),
        (["31.03.24", "30.06.24"], []),
        (["25.06.02", "25.06.99"], []),
        (["24.03.31", "24.05.31"], [("error", "ambiguous-date", 2, "date")]),
        (["29/06/25", "31/06/25"], [("error", "ambiguous-date", 2, "date")]),
    ],
)
def test_other_short_years(read, texts, expected):
    assert doubts(dated(read, texts)) == expected


@pytest.mark.parametrize("text", ["25.06.02", "25-Jun-02"])
def test_a_declared_order_places_the_year(read, text):
    source = dated(read, [text], date_order="ymd")
    assert (column(source, "date"), doubts(source)) == ([date(2025, 6, 2)], [])


@pytest.mark.parametrize(
    ("rows", "severity"),
    [
        ("a,5000,\nb,1,234\nc,7000,2000", "warning"),
        ("a,5000,\nb,1,234.50", "warning"),
        ("a,50,7\nb,12,000", "error"),
        ("a,50,7\nb,1234,05", "error"),
        ("\nb,1,234,\nc,56,789,", "error"),
        ("\nb,1234,56,\nc,789,10,", "warning"),
    ],
)
def test_a_number_split_at_its_comma(read, rows, severity):
    content = f"obligor_id,exposure,collateral\n{rows}"
    assert doubts(read(content)) == [(severity, "ambiguous-number", 3, "exposure")]
    assert doubts(read(content, delimiter=",")) == doubts(read(content.replace(",", ";"))) == []


@pytest.mark.parametrize("rows", ["a,500,200\nb,40,0", "a,500,200\nb,9000,300", "a,5,0.05"])
def test_small_amounts_side_by_side_are_no_split_number(read, rows):
    assert doubts(read(f"obligor_id,exposure,collateral\n{rows}")) == []


def test_a_split_number_in_other_columns(read):
    share = read("obligor_id,exposure,pd,undrawn\na,5000,0,012")
    assert doubts(share) == [("error", "ambiguous-number", 2, "pd")]
    source = read(f"date,eq:ATX,eq:DAX\n{MONDAY},3,012.5", "market_history")
    assert (doubts(source), source.rows_used) == ([("error", "ambiguous-number", 2, "eq:ATX")], 0)


LOANS = "obligor_id;name;exposure;office\na;A GmbH;100;x\na;A GmbH;210;x\n{}\n"
LOANS += "b;B;400;y\nb;B;50;y\n{}\nc;C;7;"


@pytest.mark.parametrize(
    "subtotals",
    [
        ("Summe Filiale 1;Wien;310;", "Summe Filiale 2;Graz;450;"),
        ("Total;Wien;310;", "Total;Graz;450;"),
        ("a;A GmbH Total;310;", "b;B Total;450;"),
        ("a;A GmbH;310;x Ergebnis", "b;B;450;y Ergebnis"),
        ("a;Zwischensumme;310;", ""),
        ("a;A GmbH Ergebnis;310;", "b;Total B;450;"),
    ],
)
def test_a_subtotal_with_text_is_no_loan(read, subtotals):
    source = read(LOANS.format(*subtotals) + "\nTotal;;767;", columns={"office": "ignore"})
    assert (column(source, "exposure"), doubts(source)) == ([100, 210, 400, 50, 7], [])


@pytest.mark.parametrize("row", ["t;Total Wien;310;", "t;Total Wien;457;", "t;Summe Wien;300;"])
def test_what_may_be_a_subtotal_is_counted_with_a_warning(read, row):
    source = read(LOANS.format(row, ""), columns={"office": "ignore"})
    assert (source.rows_used, doubts(source)) == (6, [("warning", "total-row", 4, "")])
    assert "counted" in said(source, "total-row")


def test_a_borrower_named_total_is_a_loan(read):
    source = read(LOANS.format("t;Total SA;310;", "t;Total SA;99;"), columns={"office": "ignore"})
    assert (source.rows_used, doubts(source)) == (7, [])
