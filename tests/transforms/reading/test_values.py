from datetime import date

import pytest
from source_views import column, found, said


def amounts(read, *cells, **declared):
    rows = "".join(f"B{i};fx:USD;{cell}\n" for i, cell in enumerate(cells))
    return read("bank_id;factor;amount\n" + rows, "positions", **declared)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.234.567,89", 1234567.89),
        ("1,234,567.89", 1234567.89),
        ("1 234 567,89", 1234567.89),
        ("1\u202f234", 1234),
        ("1'234'567.89", 1234567.89),
        ("1.234.567", 1234567),
        ("1234,567", 1234.567),
        ("0,123", 0.123),
        ("1,5E+06", 1.5e6),
        ("+5", 5),
        (".5", 0.5),
        ("12,5-", -12.5),
        ("125-", -125),
        ("(1,250.00)", -1250),
        ("−7", -7),
        ("-€ 1.250,50", -1250.5),
        ("1.250,50 EUR", 1250.5),
        ("250,-", 250),
    ],
)
def test_spellings_of_a_number(read, text, value):
    assert column(amounts(read, text), "amount") == [value]


@pytest.mark.parametrize(
    "text",
    ["1.2.3", "12,34,56", "1 2", "inf", "1e999", "5 USD", "5%", "0x10", "--5", "1-2", "#N/A", "€"],
)
def test_what_is_not_a_number(read, text):
    assert found(amounts(read, "5", text), "error") == [("bad-number", 3)]


def test_an_undecided_number_follows_its_column_then_the_file(read):
    assert column(amounts(read, "2.155", "7,5"), "amount") == [2155, 7.5]
    assert column(amounts(read, "2.155", "7.5"), "amount") == [2.155, 7.5]
    assert column(read("obligor_id;exposure;pd\n1;2.155;0,01\n"), "exposure") == [2155]
    decimals = read("obligor_id;exposure;pd\n1;2.155;0.01\n")
    assert column(decimals, "exposure") == [2.155]
    assert found(decimals, "warning") == [("ambiguous-number", 2)]


def test_an_undecided_number_is_refused_until_declared(read):
    refused = amounts(read, "2.155", "40")
    assert [(f.rule, f.bank_id) for f in refused.findings] == [("ambiguous-number", "")]
    assert "[input.files.positions]" in said(refused, "ambiguous-number")
    assert column(amounts(read, "2.155", decimal=","), "amount") == [2155]
    assert column(amounts(read, "2.155", decimal="."), "amount") == [2.155]
    assert found(read('obligor_id,exposure\n1,"2,155"\n'), "error") == [("ambiguous-number", 2)]


def test_one_slip_does_not_decide_a_column(read):
    source = read("obligor_id;exposure;pd\n1;2.155;0,01\n2;7.300;0,01\n3;12.5;0,02\n")
    assert found(source, "error") == [("ambiguous-number", 2)]
    assert found(amounts(read, "1,5", "2,5", "3.5"), "error") == [("bad-number", 4)]


def test_percentages(read):
    def pds(heading, *cells, **declared):
        rows = "".join(f"{i};5;{cell}\n" for i, cell in enumerate(cells))
        return read(f"obligor_id;exposure;{heading}\n{rows}", **declared)

    assert column(pds("pd", "1,1 %", "0", "2,125%"), "pd") == [0.011, 0, 0.02125]
    assert column(pds("PD in %", "1.1", "0.4"), "pd") == [0.011, 0.004]
    assert column(pds("pd", "1.1", percent=["pd"]), "pd") == [0.011]
    assert column(pds("PD (%)", "0.011", percent=[]), "pd") == [0.011]
    assert column(pds("pd", "1.000"), "pd") == [1]
    assert found(pds("pd", "1.1%", "0.4"), "error") == [("ambiguous-number", 3)]
    assert found(pds("pd", "0.012", percent=["pd"]), "warning") == [("ambiguous-number", 2)]
    assert found(pds("pd", "120%"), "error") == [("out-of-range", 2)]


def test_a_blank_is_null_and_never_zero(read):
    source = read("obligor_id,exposure,collateral,group_id\n1,5,,n/a\n2,5,-,NULL\n3,n.a.,0,\n")
    assert column(source, "collateral") == column(source, "group_id") == [None, None]
    assert found(source, "error") == [("missing-value", 4)]


def test_ids_stay_text(read):
    ids = ["007", "7", "12E45", "1.10", "a b", "=1+1"]
    source = read("obligor_id,exposure\n" + "".join(f"{i},{len(i)}0\n" for i in ids))
    assert column(source, "obligor_id") == ids
    assert found(read("obligor_id;exposure\n1,23E+11;5\n"), "error") == [("damaged-id", 2)]
    assert found(read("obligor_id,exposure\n#REF!,5\n"), "error") == [("bad-value", 2)]
    floats = read("obligor_id,exposure,rating\n12.0,5,3.0\n")
    assert (column(floats, "obligor_id"), column(floats, "rating")) == (["12"], ["3"])


def test_flags(read):
    words = [
        "ja",
        "FALSE",
        "14",
        "19",
        "Not in default",
        "Default because unlikely to pay",
        "",
        "2",
    ]
    source = read("obligor_id,exposure,defaulted\n" + "".join(f"{w}_,0,{w}\n" for w in words))
    assert column(source, "defaulted") == [True, False, False, True, False, True, None]
    assert found(source, "error") == [("bad-value", 9)]


def test_countries(read):
    names = ["at", "AUT", "Österreich", "Switzerland", "EL", "Atlantis", "NA", ""]
    source = read("obligor_id,exposure,country\n" + "".join(f"{n}_,0,{n}\n" for n in names))
    assert column(source, "country") == ["AT", "AT", "AT", "CH", "GR", "ZZ", "NA", None]
    assert found(source, "warning") == [("unknown-country", 7), ("unknown-country", 8)]


def history(read, *days, **declared):
    return read(
        "date;fx:USD\n" + "".join(f"{day};1\n" for day in days), "market_history", **declared
    )


@pytest.mark.parametrize(
    "text",
    [
        *("2025-06-30", "2025/6/30", "20250630", "30.06.2025", "30.6.25", "30/06/2025", "45838"),
        *("6/30/2025", "30 Jun 2025", "30. Juni 2025", "June 30th, 2025", "2025-06-30T17:00:00Z"),
    ],
)
def test_spellings_of_a_date(read, text):
    assert column(history(read, text), "date") == [date(2025, 6, 30)]


def test_the_order_of_day_and_month_is_never_guessed(read):
    assert column(history(read, "01/02/2024", "13/02/2024"), "date")[0] == date(2024, 2, 1)
    assert column(history(read, "01/02/2024", "01/13/2024"), "date")[0] == date(2024, 1, 2)
    assert found(history(read, "01/02/2024"), "error") == [("ambiguous-date", 2)]
    assert column(history(read, "01/02/2024", date_order="mdy"), "date") == [date(2024, 1, 2)]
    assert found(history(read, "2024-02-30"), "error") == [("bad-date", 2)]


@pytest.mark.parametrize(
    ("texts", "period"),
    [
        (["2024"], "2024"),
        *(([t], "2024Q3") for t in ("2024-q3", "Q3/2024", "3. Quartal 2024", "3Q24", "2024 Q3")),
        *(([t], "2024-07") for t in ("2024-07", "2024M7", "07/2024", "Juli 2024", "202407")),
        (["2024-12-31", "2023-12-31"], "2024"),
        (["31.12.2024", "30.09.2024"], "2024Q4"),
        (["2024-07-01", "2024-08-01"], "2024-07"),
    ],
)
def test_spellings_of_a_period(read, texts, period):
    source = read("period;gdp\n" + "".join(f"{text};1\n" for text in texts), "macro")
    assert column(source, "period")[0] == period


def test_a_period_that_may_be_month_or_quarter_is_refused(read):
    assert found(read("period;gdp\n2024-3;1\n", "macro"), "error") == [("bad-date", 2)]


def test_an_ambiguous_number_does_not_hide_a_bad_one(read):
    assert found(amounts(read, "2.155", "x"), "error") == [
        ("ambiguous-number", 2),
        ("bad-number", 3),
    ]
