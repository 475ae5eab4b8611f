"""Faults that show in the values, whatever the headings say, beside right files like them."""

import pytest
from source_views import column, found, said

from tragkraft.data.quarter import Quarter
from tragkraft.data.schema.register import REGISTER
from tragkraft.data.schema.sources import SourceFile
from tragkraft.data.settings import Settings
from tragkraft.transforms.load.intake import read_source, read_table

HEADER = "obligor_id;name;exposure\n"


def doubts(source):
    return [(f.severity, f.rule, f.line) for f in source.findings if f.severity != "note"]


def beside(heading, values, ids="1234", amounts=(50, 70, 110, 20)):
    rows = zip(ids, amounts, values.split("|"), strict=False)
    return f"obligor_id;exposure;{heading}\n" + "".join(f"{i};{a};{v}\n" for i, a, v in rows)


BRANCHES = HEADER + "K1;a;500\nK2;b;250\n{};750\nK3;c;90\n{};90\nK4;d;30\nK5;e;40\n{};70\n{};910\n"


@pytest.mark.parametrize(
    "labels",
    [
        ("***;", "***;", "***;", "****;"),
        (";*", ";*", ";*", ";**"),
        (";", ";", ";", ";"),
        ("Kokku;Tartu", "Kokku;Narva", "Kokku;Pärnu", "Kokku;pank"),
        ("Filiale 1;Wien", "Filiale 2;Graz", "Filiale 3;Linz", "Alle Filialen;AT"),
        ("S1;", "S2;", "S3;", "G1;"),
        ("99999;Wien", "99999;Graz", "99999;Linz", "99999;AT"),
    ],
)
def test_subtotals_are_known_by_their_sums(read, labels):
    source = read(BRANCHES.format(*labels))
    by_value = [] if "*" in labels[0] else [("warning", "total-row", 4)]
    assert (column(source, "exposure"), doubts(source)) == ([500, 250, 90, 30, 40], by_value)


def test_subtotals_of_three_levels_and_above_their_rows(read):
    rows = "1;a;1|2;b;2|*;;3|3;c;4|*;;4|**;;7|4;d;8|*;;8|5;e;16|*;;16|**;;24|***;;31|"
    nested = read(HEADER + rows.replace("|", "00\n"))
    assert (nested.amount_used, doubts(nested)) == (3100, [])
    above = read(HEADER + "Nord;;750\nK1;a;500\nK2;b;250\nSüd;;70\nK4;d;30\nK5;e;40")
    assert (above.amount_used, doubts(above)) == (820, [("warning", "total-row", 2)])


@pytest.mark.parametrize("label", ["*;", "Nord;"])
def test_a_subtotal_shows_a_lost_row(read, label):
    content = (
        BRANCHES.format(*[label] * 4).rpartition(label)[0].replace("K5;e;40", "K5;e;20\nK6;f;5")
    )
    assert found(read(content), "error") == [("total-mismatch", 10)]


def test_subtotals_that_look_like_loans_are_not_added_in_silence(read):
    rows = "1;a;{}\n2;b;{}\n3;c;{}\n4;d;{}\n5;e;{}\n6;f;{}".format
    cents = read(HEADER + rows(5120.25, 310.5, 5430.75, 77.7, 9000.01, 9077.71))
    assert doubts(cents) == [("error", "total-row", 4)]
    one = read(HEADER + rows(5120.25, 310.5, 5430.75, 77.7, 9000.01, 12))
    assert (one.rows_used, doubts(one)) == (6, [("warning", "total-row", 4)])


@pytest.mark.parametrize(
    "rows",
    [
        "A1;a;100\nA2;b;200\nA3;c;300",
        "A1;a;500\nA2;b;500\nBIG;c;1000",
        "BUND;Republik;1000\nK1;a;100\nK2;b;200\nK3;c;300\nK4;d;400",
        "1;a;500\n2;b;300\n3;c;800\n4;d;70\n5;e;900\n6;f;970",
        "A1;a;100\nA2;b;200\nA3;;300\nA4;d;50\nA5;;70",
        "A1;a;100\nA2;b;250\nA3;c;70\nA4;d;3",
        "Alpha;;100\nBeta;;200\nGamma;;300\nDelta;;300",
    ],
)
def test_loans_that_add_up_by_chance_are_loans(read, rows):
    source = read(HEADER + rows)
    assert (source.rows_reported, doubts(source)) == (0, [])


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        ("EOF;;3", []),
        *(
            (last, [("warning", "total-row", 5)])
            for last in ("9;;3", "Z;;3", "99999999;Satzanzahl;3", "ENDE;;840")
        ),
        ("Trailer;;5", [("warning", "total-mismatch", 5)]),
        ("TRL;;17", [("error", "total-mismatch", 5)]),
    ],
)
def test_a_closing_record_is_no_loan(read, last, expected):
    source = read(HEADER + f"K1;a;500\nK2;b;250\nK3;c;90\n{last}")
    assert (source.amount_used, doubts(source)) == (840, expected)


@pytest.mark.parametrize(
    ("foot", "lines"),
    [
        ("Total loans;;9000", [8]),
        ("Portfolio;;9000", [8]),
        ("Summe;;1470\ndavon Ausland;;300", [9]),
        ("Portfolio;;1470", [8]),
        ("K9;;9000", []),
        ("REPUBLIC;Republic;9000", []),
    ],
)
def test_a_row_below_the_loans_that_is_neither_loan_nor_sum(read, foot, lines):
    body = "".join(f"K{n};Firm {n};{70 * n}\n" for n in range(1, 7))
    source = read(HEADER + body + foot)
    assert doubts(source) == [("warning", "total-row", line) for line in lines]


@pytest.mark.parametrize(("last", "by_value"), [("TRL0003;", True), ("K4;TOTAL", False)])
def test_a_last_row_with_an_id_that_sums_all_others_to_the_cent(read, last, by_value):
    source = read(HEADER + f"K1;a;500.25\nK2;b;250\nK3;c;90.5\n{last};840.75")
    assert (source.amount_used, doubts(source)) == (
        840.75,
        [("warning", "total-row", 5)] * by_value,
    )


@pytest.mark.parametrize(
    "dates",
    [
        *("31.03.2025|30.06.2025", "202503|202506", "2025Q1|2025Q2", "Mar-25|Jun-25", "2024|2025"),
        *("3/28/2025 0:00|6/27/2025 0:00", "31MAR2025|30JUN2025", "20250331|20250630"),
        *("31MAR2025:00:00:00|30JUN2025:00:00:00", "1Q25|2Q25", "Q1|Q2", "250331|250630"),
    ],
)
def test_the_same_loans_under_two_dates_are_an_error(read, dates):
    content = beside("per", f"{dates}|{dates}", "1122", (50, 48, 110, 111))
    assert doubts(read(content)) == [("error", "mixed-rows", 3)]
    assert doubts(read(content, columns={"per": "ignore"})) == []


ENDS = "2026-12-31|2030-12-31|2026-12-31|2030-12-31"


@pytest.mark.parametrize("heading", ["x", "Period end date"])
def test_the_same_loans_under_two_dates_are_an_error_under_any_heading(read, heading):
    assert doubts(read(beside(heading, ENDS, ids="1122"))) == [("error", "mixed-rows", 3)]


@pytest.mark.parametrize(
    ("heading", "values", "ids"),
    [
        ("Fälligkeit", ENDS, "1122"),
        ("x", ENDS, "1234"),
        ("x", "2021-03-04|2023-11-12|2021-03-05|2023-11-13", "1234"),
        ("Version", "Plan|Ist|Plan|Ist", "1122"),
        ("Filiale", "2001|2002|2001|2002", "1123"),
        ("Kundenart", "A|P|A", "123"),
    ],
)
def test_other_dates_and_kinds_are_shown_and_settled_once(read, heading, values, ids):
    content = beside(heading, values, ids)
    source = read(content)
    assert (source.rows_reported, doubts(source)) == (0, [("warning", "unknown-column", 1)])
    assert read(content, columns={heading: "ignore"}).findings == ()


def test_one_date_throughout_changes_no_row(read):
    assert doubts(read(beside("x", "2025-06-30|" * 4))) == []


def test_the_roles_of_several_parties_are_an_error(read):
    assert doubts(read(beside("Typ", "Schuldner|Bürge"))) == [("error", "mixed-rows", 3)]


@pytest.mark.parametrize(
    "marks", ["D|C|D", "Soll|Haben|Soll", "dr|cr|dr", "|CR|", "+|-|+", "A|P|A", "DEB|CRE|0"]
)
def test_a_balance_marked_as_credit_is_no_loan(read, marks):
    content = beside("Kz", marks)
    assert doubts(read(content)) == [("error", "negative-amount", 3)]
    assert 'credit_balances = "zero"' in said(read(content), "negative-amount")
    assert column(read(content, credit_balances="zero"), "exposure") == [50, 0, 110]
    assert column(read(content, credit_balances="skip"), "exposure") == [50, 110]


@pytest.mark.parametrize(
    "values", ["A|B|C", "C|C|C", "H|H|H", "H|M|L", "Kredit|Kredit", "ALL|ALL", "124|36"]
)
def test_other_short_codes_mean_nothing(read, values):
    source = read(beside("Kz", values))
    assert (source.rows_reported, doubts(source)) == (0, [])


def test_a_ledger_with_the_opposite_sign(read):
    content = "obligor_id;exposure;S/H\n1;500-;S\n2;(250);S\n3;40;H\nSumme;710-;S"
    assert 'reversed_sign = ["exposure"]' in said(read(content), "negative-amount")
    source = read(content, reversed_sign=["exposure"], credit_balances="zero")
    assert (column(source, "exposure"), doubts(source)) == ([500, 250, 0], [])


def test_zeroing_credit_balances_does_not_hide_a_reversed_sign(read):
    assert found(read(HEADER + "1;a;-500\n2;b;-250", credit_balances="zero"), "error")
    mostly = read(HEADER + "1;a;-500\n2;b;-250\n3;c;9", credit_balances="zero")
    assert doubts(mostly) == [("warning", "negative-amount", 2)]


def test_only_what_rounds_to_nothing_is_dust(read):
    source = read("obligor_id;exposure;collateral;pd\n1;-0,004;-3e-12;-1e-17\n2;-0,01;1;0\n3;9;1;0")
    assert [column(source, name)[0] for name in ("exposure", "collateral", "pd")] == [0, 0, 0]
    assert doubts(source) == [("error", "negative-amount", 3)]
    assert found(read(HEADER + "1;a;-0,0004", amount_unit=1000), "error")


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Whg.", "eur|chf"),
        ("Devise", "€|Fr."),
        ("K7", "978|756"),
        ("", "Euro|Franken"),
        ("M", "Euro (EUR)|CHF - Swiss Franc"),
    ],
)
def test_amounts_in_several_currencies_are_never_just_added(read, heading, values):
    content = beside(f"{heading};x", values.replace("|", ";x|") + ";x")
    assert column(read(content), "currency") == ["EUR", "CHF"]
    assert found(read(content), "error") == [("currency", 3)]
    assert doubts(read(content, amount_currency="eur")) == []


def test_which_column_gives_the_currency(read):
    assert doubts(read(beside("Devise", "EUR|EUR"))) == []
    assert ("error", "currency", 2) in doubts(read(beside("a;b", "EUR;USD|CHF;USD")))
    assert doubts(read(beside("currency", "EUR|¥"))) == [("error", "currency", 3)]
    # Beside amounts that say they are in euro, the column only tells the denomination.
    stated = read("obligor_id;Saldo in EUR;Währung\n1;5;CHF")
    assert (column(stated, "currency"), doubts(stated)) == ([None], [("warning", "amount-unit", 2)])


@pytest.mark.parametrize(
    "title",
    [
        "(000)",
        "Balances, EUR '000",
        "$000s",
        "Bedragen x 1.000",
        "Figures: thousands",
        "in T€",
        "v tis. CZK",
    ],
)
def test_a_multiple_in_a_title(read, title):
    assert found(read(f"{title}\n{HEADER}1;a;5"), "error") == [("amount-unit", 1)]


@pytest.mark.parametrize(
    "title", ["Old Mill Bank", "Bank of Thousand Oaks", "Kredite über 1,5 Mio", "Ab 350'000 Euro"]
)
def test_no_multiple_in_a_title(read, title):
    numbered = [("warning", "skipped-row", 1)] * any(map(str.isdigit, title))
    assert doubts(read(f"{title}\n{HEADER}1;a;5")) == numbered


@pytest.mark.parametrize("heading", ["Dim", "Währung"])
def test_a_multiple_in_a_column(read, heading):
    assert doubts(read(beside(heading, "TEUR|TEUR"))) == [("error", "amount-unit", 2)]
    assert doubts(read(beside(heading, "TEUR|TEUR"), amount_unit=1000)) == []


@pytest.mark.parametrize("filler", ["ohne Gruppe", "UNKNOWN", "999999", "???", "XXX", "žádná"])
def test_a_filler_is_no_group(read, filler):
    source = read(beside("group_id", f"{filler}|G1|{filler}|{filler}"))
    assert column(source, "group_id") == [None, "G1", None, None]
    assert doubts(source) == [("warning", "bad-value", 2)]


def test_groups_that_are_no_fillers(read):
    assert doubts(read(beside("group_id", "Huber|Huber|Keiner & Co|Nokia"))) == []
    assert doubts(read(beside("group_id", "Huber|Huber|Huber|G1", ids="1112"))) == []
    everyone = read(beside("group_id", "1|" * 12, ids=range(12), amounts=[7] * 12))
    assert (column(everyone, "group_id"), doubts(everyone)) == (
        ["1"] * 12,
        [("warning", "bad-value", 2)],
    )


@pytest.mark.parametrize("heading", ["Ultimate parent undertaking identifier", "group_id"])
def test_a_parent_need_not_name_itself(read, heading):
    source = read(beside(heading, "|P||", ids="PSXY"))
    assert column(source, "group_id") == ["P", "P", None, None]


def test_one_amount_cannot_be_in_another_currency_than_its_row(read):
    source = read("obligor_id;exposure;currency;collateral (EUR)\n1;50;EUR;5\n2;7000;JPY;5\n")
    assert "'collateral (EUR)' says EUR" in str(source.findings)


@pytest.mark.parametrize(
    ("text", "doubted"),
    [
        *((text, True) for text in ("2024-12-31", "31.03.2025", "2025Q1", "2025-09", "20240630")),
        *((text, False) for text in ("30.06.2025", "6/27/25", "2025-07-15", "2025Q2", "2025", "x")),
    ],
)
def test_an_extract_of_another_quarter(tmp_path, text, doubted):
    (path := tmp_path / "A.csv").write_text(beside("Stichtag", f"{text}|{text}"))
    file = SourceFile("register", "A.csv", (path,), "A")
    source = read_source(file, Settings(), Quarter(2025, 2))
    assert doubts(source) == [("warning", "other-quarter", 2)] * doubted


def test_esmas_codes_are_no_value_but_may_be_an_id(read):
    source = read("obligor_id;exposure;rating;lgd;group_id\nND1;5;ND2;ND,5;ND4-2026-01-31")
    values = [column(source, name)[0] for name in ("obligor_id", "rating", "lgd", "group_id")]
    assert (values, source.findings) == (["ND1", None, None, None], ())
    assert doubts(read(HEADER + "1;a;ND3")) == [("error", "missing-value", 2)]


@pytest.mark.parametrize(
    "line", ["Seite 1 von 2;;", "Firmenkunden", "Anzahl Kredite: 2", "*** Ende ***"]
)
def test_words_alone_on_a_line_are_a_remark(read, line):
    source = read(f"{HEADER}K1;a;5\n{line}\nK2;b;7\n{line}")
    severity = "warning" if "2" in line else "note"
    assert (source.amount_used, source.rows_reported) == (12, 2)
    assert {(f.severity, f.rule) for f in source.findings} == {(severity, "skipped-row")}


@pytest.mark.parametrize(
    "line", ["KDN", "KDN3 Gamma KG 9", "Neu3,Gamma KG,9", "Neu,Gamma KG,9", "KDN3;;"]
)
def test_a_damaged_row_is_no_remark(read, line):
    assert found(read(f"{HEADER}KDN1;a;5\nKDN2;b;7\n{line}"), "error")


def test_a_heading_can_be_mapped_to_a_sector_weight(tmp_path):
    (path := tmp_path / "p.csv").write_text("obligor_id,exposure,Bau\na,5,40%")
    settings = Settings(input={"columns": {"Bau": "w_construction"}})
    assert column(read_table(path, REGISTER, settings, extra_prefix="w_"), "w_construction") == [
        0.4
    ]


@pytest.mark.parametrize(
    ("name", "outcome"),
    {
        "star-subtotals.csv": 1_327_000.5,
        "trailer-record.csv": 1_250_000,
        "two-dates.csv": "mixed-rows",
        "currency-code.csv": "currency",
        "title-000s.csv": "amount-unit",
        "format-teur.xlsx": "amount-unit",
        "debit-credit-column.csv": "negative-amount",
        "group-placeholder.csv": 950_000,
        "negative-dust.csv": 750_000,
        "all-negative.csv": "negative-amount",
        "esma-nd.csv": 750_000,
        "report-footer.csv": 750_000,
        "section-line.csv": 15_000,
        "dimension-a0.xlsx": 750_000.5,
        "loans.zip": 750_000,
        "loans.csv.gz": 750_000,
        "html.xls": "unreadable-file",
        "stata.dta": "unreadable-file",
    }.items(),
)
def test_the_files_from_the_field(read, shared, name, outcome):
    source = read((shared / "field" / name).read_bytes())
    assert ({rule for rule, _ in found(source, "error")} or {source.amount_used}) == {outcome}
