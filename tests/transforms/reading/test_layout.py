import pytest
from source_views import column, found, said

from tragkraft.transforms.load.reading import limits

HEADER = "obligor_id,name,exposure\n"
PLAIN = HEADER + "007,Müller,100.5\n008,Čapek,200\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.encode("utf-32"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\r\n") + "\x1a",
        PLAIN.replace(",", "|"),
        PLAIN.replace(",", " ,\u00a0"),
        PLAIN.replace("ü", "u\u0308"),
        PLAIN.replace("007", '"=""007"""').replace("008", "'008"),
        PLAIN.replace("Müller", ' "Müller"'),
        PLAIN.replace("\n", ",\n"),
        PLAIN.replace("\n", ",\n", 1),
        PLAIN.replace("5\n", "5,\n").replace("200", "200,"),
        "sep=#\n" + PLAIN.replace(",", "#"),
        "Loans; by customer\nStichtag,30.06.2025\n\n"
        + PLAIN
        + "\n,,\nPrinted by the back office\n",
        PLAIN.replace("008", HEADER + "# second part\n\n008"),
        PLAIN.replace("007", "----------,----,--------\n007"),
        PLAIN.replace("007", ",,EUR\n007"),
        PLAIN.replace(HEADER, 'Kunden-Nr.,Firma,"Ausnützung\n(in EUR)"\n'),
        PLAIN.replace(HEADER, "CP_ID,NM_ENTTY,OTSTNDNG_NMNL_AMNT\n"),
    ],
)
def test_an_ordinary_file_reads_like_a_clean_one(read, content):
    source = read(content)
    assert found(source, "error") == found(source, "warning") == []
    assert source.table.drop(["line"]) == read(PLAIN).table.drop(["line"])
    assert column(source, "name") == ["Müller", "Čapek"]


def test_the_code_page_follows_the_settings_then_the_country(read):
    content = PLAIN.encode("cp1250")
    assert column(read(content, country="CZ"), "name")[1] == "Čapek"
    assert read(content, encoding="cp1250").findings == ()
    assert "read as cp1252" in said(read(content), "encoding")
    assert found(read((HEADER + "1,Газпром,5").encode("cp1251")), "warning") == [("encoding", 2)]


def test_one_bad_byte_does_not_garble_a_utf8_file(read):
    assert found(read(PLAIN.encode() + b"9,L\xf6we,1\n"), "error") == [("encoding", 4)]


def test_lines_stay_exact_after_line_breaks_in_quotes(read):
    source = read("Title\n" + HEADER + '1,"two\r\nlines",5\n\n2,"a\n\nb",6\n3,c,x\n4,d,8')
    assert column(source, "line") == [3, 6, 10]
    assert found(source, "error") == [("bad-number", 9)]


@pytest.mark.parametrize(
    ("body", "line"),
    [
        ("1,a,5\n2,Huber, Josef,6\n", 3),
        ("1,a,5\n2,6\n", 3),
        ("1,a,5\n00012", 3),
        ("1,a,5\n2,7,6,\n", 3),
        ('1,a,5\n2,b,"12', 3),
        ('1,"a,5\n2,b",6\n', 2),
    ],
)
def test_a_row_that_does_not_fit_is_an_error(read, body, line):
    assert found(read(HEADER + body), "error") == [("ragged-row", line)]


def test_a_value_beyond_the_last_heading_is_a_shifted_row(read):
    source = read("obligor_id,exposure,\n1,5,\n2,6,50\n")
    assert found(source, "error") == [("ragged-row", 3)]


def test_rows_sorted_above_the_header_are_not_taken_for_titles(read):
    assert found(read("1,a,5\n2,b,6\n" + HEADER + "x,c,7\n"), "error") == [("skipped-row", 1)]


@pytest.mark.parametrize(
    "total", ["Total,,,600", ",Summe,,600", ",,,600", "GESAMT:,,12,600", "Total of 3 loans,,,600"]
)
def test_a_total_row_is_skipped_and_compared(read, total):
    source = read(f"obligor_id,name,rating,exposure\n1,a,3,100\n2,b,4,200\n3,c,5,300\n{total}\n")
    assert column(source, "exposure") == [100, 200, 300]
    assert (source.amount_used, source.amount_reported) == (600, 600)
    assert "agrees" in said(source, "total-row")


def test_subtotals_agree_with_their_own_rows(read):
    source = read(HEADER + "1,a,10\nSumme,,10\n2,b,20\n3,c,40\nSumme,,60\nGesamtsumme,,70\n")
    assert found(source, "note") == [("total-row", 3), ("total-row", 6), ("total-row", 7)]
    assert source.amount_used == 70


def test_a_total_that_disagrees_shows_a_lost_row(read):
    assert found(read(PLAIN + "Total,,900\n"), "error") == [("total-mismatch", 4)]


def test_a_borrower_named_total_stays_a_loan(read):
    source = read(HEADER + "1,Total,100\nTOTAL,TotalEnergies SE,250\n")
    assert (source.amount_used, source.findings) == (350, ())


@pytest.mark.parametrize(
    "content",
    [
        "Beträge in Tsd. EUR\nobligor_id,exposure\n1,5\n",
        "obligor_id,Exposure (TEUR)\n1,5\n",
        "obligor_id,exposure\n,TEUR\n1,5\n",
    ],
)
def test_amounts_in_thousands_must_be_declared(read, content):
    assert [rule for rule, _ in found(read(content), "error")] == ["amount-unit"]
    declared = read(content, amount_unit=1000)
    assert (found(declared, "error"), column(declared, "exposure")) == ([], [5000])


def test_a_misspelt_column_is_a_warning_and_a_foreign_one_a_note(read):
    content = "obligor_id,exposure,colateral,branch office\n1,5,3,x\n"
    source = read(content)
    assert found(source, "warning") == found(source, "note") == [("unknown-column", 1)]
    assert '"colateral" = "collateral"' in said(source, "unknown-column")
    mapped = read(content, columns={"Colateral": "collateral", "branch office": "ignore"})
    assert (column(mapped, "collateral"), mapped.findings) == ([3], ())


def test_two_headings_for_one_column(read):
    assert found(read("obligor_id,Saldo,Obligo\n1,5,6\n"), "error") == [("duplicate-column", 1)]
    own_name_wins = read("obligor_id,Saldo,exposure\n1,5,6\n")
    assert column(own_name_wins, "exposure") == [6]
    assert found(own_name_wins, "warning") == [("duplicate-column", 1)]


def test_a_missing_column_reports_every_row(read):
    source = read("obligor_id,exposur\n1,5\n2,6\n")
    assert (source.rows_reported, source.table.num_columns) == (2, 37)
    assert '"exposur" = "exposure"' in said(source, "missing-column")


def test_a_heading_that_says_reporting_date_allows_only_one(read):
    source = read("obligor_id,exposure,Stichtag\n1,5,2025-05-31\n2,6,2025-06-30\n")
    assert found(source, "error") == [("mixed-rows", 3)]


@pytest.mark.parametrize(
    "content",
    [b"", b"\n \n", b"\xd0\xcf\x11\xe0abc", b"PK\x03\x04abc", b"PAR1abc", b"a,b\n1,\0" * 9],
)
def test_what_is_no_table_is_refused(read, content):
    assert [rule for rule, _ in found(read(content), "error")] == ["unreadable-file"]


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "1," + "x" * 10_001 + ",5\n",
        "obligor_id,exposure" + ",x" * 2_000 + "\n",
        "x" * 300_000,
    ],
    ids=["field", "columns", "line"],
)
def test_limits_are_refused(read, content):
    assert [rule for rule, _ in found(read(content), "error")] == ["too-large"]


@pytest.mark.parametrize("limit", ["FILE_BYTES", "ROWS", "CELLS"])
def test_limits_of_size_are_refused(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    assert found(read(PLAIN), "error") == [("too-large", None)]
