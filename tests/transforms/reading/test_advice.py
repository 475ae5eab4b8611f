"""Advice gives the right figure, now and next quarter, and honest files need none."""

import pytest
from source_views import column, found, said

from tragkraft.data.quarter import Quarter
from tragkraft.data.schema.sources import SourceFile
from tragkraft.data.settings import Settings
from tragkraft.transforms.load.intake import read_source

HEADER = "obligor_id;name;exposure\n"
LOANS = "1001;Alpha;512345\n1002;Beta;423456\n1003;Gamma;611111\n"
NAMES = "obligor_id;exposure\nAlpha BV;500000\nBeta BV;400000\nGamma BV;600000\n"


def doubts(source):
    return [f"{f.severity} {f.rule}" for f in source.findings if f.severity != "note"]


@pytest.fixture
def in_quarter(tmp_path):
    def read(content, kind="register", **declared):
        (path := tmp_path / "file.csv").write_text(content)
        file = SourceFile(kind, path.name, (path,))
        return read_source(file, Settings(input=declared), Quarter(2025, 2))

    return read


@pytest.mark.parametrize(
    ("title", "setting"),
    [("Kredite und Sicherheiten in TEUR", "amount_unit"), ("Sicherheiten in TEUR", "column_units")],
)
def test_a_title_gives_one_column_its_unit_only_if_it_names_nothing_else(read, title, setting):
    message = said(read(f"{title}\nobligor_id;exposure;Sicherheiten\n1;500;12"), "amount-unit")
    assert message.partition(" set ")[2].startswith(setting)


@pytest.mark.parametrize(
    ("content", "declared", "expected"),
    [
        (HEADER + LOANS[18:] + "Kokku;;1546912", {"total_rows": {"obligor_id": "Kokku"}}, "error"),
        (HEADER + LOANS + ";Neu GmbH;900", {"total_rows": {"obligor_id": ""}}, "error"),
        ("name;obligor_id;exposure\nBank A; Wien;2;700", {"remarks": "Bank *"}, "error"),
        ("Stand 31.12.2024\n" + HEADER + LOANS, {"remarks": "Stand *"}, "warning"),
        ("obligor_id;exposure;Umsatz TEUR\n1;5;12", {"column_units": {"turnover": 1e6}}, "warning"),
        ("obligor_id;Saldo CHF\n1;500", {"columns": {"Saldo CHF": "exposure"}}, "warning"),
        ("obligor_id;exposure;Währung\n1;5;TEUR\n2;4200;EUR", {"amount_unit": 1000}, "error"),
        ("obligor_id;exposure;x\n1;5;TEUR\n2;4200;EUR", {"amount_unit": 1000}, "error"),
    ],
)
def test_a_setting_does_not_hide_another_fault(in_quarter, content, declared, expected):
    assert [doubt.split()[0] for doubt in doubts(in_quarter(content, **declared))] == [expected]


def test_another_date_is_settled_only_as_it_stands(in_quarter):
    content = "Loans since 01.01.2010\n" + HEADER + LOANS
    assert '["Loans since 01.01.2010"]' in said(in_quarter(content), "skipped-row")
    assert doubts(in_quarter(content, remarks="Loans since 01.01.2010")) == []


def test_each_bank_has_its_own_reporting_date(in_quarter):
    rows = "1,fx:USD,500,2025-06-30\n2,fx:USD,400,2025-06-27\n"
    content, dated = "bank_id,factor,amount,as of\n" + rows, {"as of": "reporting_date"}
    assert found(in_quarter(content, "positions"), "error") == []
    content += "2,fx:USD,390,2025-03-31\n3,fx:USD,7,2025-03-31"
    source = in_quarter(content, "positions", columns=dated)
    assert column(source, "amount") == [500, 400]
    assert [f.bank_id for f in source.findings if f.severity == "error"] == ["3"]


def test_a_history_has_many_reporting_dates(in_quarter):
    rows = "2023,1,500,5,31.12.2023\n2024,1,400,4,31.12.2024"
    source = in_quarter(
        "period,obligor_id,exposure,provision,Stichtag\n" + rows, "provision_history"
    )
    assert (source.rows_used, found(source, "error")) == (2, [])


def test_an_unknown_role_is_not_left_out_by_advice(read):
    content = "obligor_id;exposure;Rolle\n1;500;Schuldner\n2;500;Bürge\n4;200;Hauptschuldner"
    assert 'only."Rolle" = ["…"]' in said(read(content), "mixed-rows")


@pytest.mark.parametrize(
    ("content", "exposure"),
    [
        ("obligor_id;exposure;Rahmen alt\n1;500000;1000000\n2;420000;500000", 920_000),
        ("obligor_id;exposure;Buchungskreis\n1;500000;1000\n2;420000;1000", 920_000),
        ("obligor_id;exposure\n0001;000000350\n0002;000920000", 920_350),
        ("obligor_id;nace;exposure\n1000;F;300000\nOENB;;750000\n1002;F;50000", 1_100_000),
        (NAMES + "Sous-total;1500000", 1_500_000),
    ],
)
def test_an_honest_file_needs_no_setting(read, content, exposure):
    source = read(content)
    assert (source.amount_used, doubts(source)) == (exposure, [])


@pytest.mark.parametrize(
    ("content", "exposure"),
    [
        (NAMES + "Total Musterbank AG;1500000", 1_500_000),
        (HEADER + "0;Saldovortrag;1490000\n" + LOANS + "9999;Endsaldo;1546912", 1_546_912),
        (HEADER + LOANS + "Summe;;1546912\n01;N;935801\n02;S;611111\nSumme;;1546912", 1_546_912),
        (HEADER + "10;30;60\n" + LOANS, 1_546_912),
        ("obligor_id;nace;exposure\n1001;F;500000\n1002;G;300000\nOENB;;800000", 1_600_000),
        ("obligor_id;exposure\n1;512\ndavon besichert;200\n2;423\n3;611", None),
        (HEADER + "1;a;501\n2;b;388\n10;Nord;888\n3;c;1207\n4;d;333\n5;e;75\n20;Süd;1616", None),
        ("obligor_id;exposure;collateral;lgd\n1;512.67;200;0.2\n1;512.67;100;0.4", None),
        ("obligor_id;exposure;Beträge in TEUR\n1;500;\n2;420;", None),
        *(
            (f"{title}\n{HEADER}{LOANS}", None)
            for title in ("Stand 30.06.25 TEUR", "v tisících EUR", "Belopp i tkr", "Currency: CZK")
        ),
    ],
)
def test_what_may_be_wrong_is_more_than_a_note(read, content, exposure):
    source = read(content)
    assert doubts(source)
    assert exposure in (None, source.amount_used)


def test_a_currency_is_known_by_its_heading_too(read):
    assert doubts(read("bank_id,profit,currency\n1,500,koruna", "banks")) == ["error currency"]


@pytest.mark.parametrize(
    ("heading", "rows", "amounts", "expected"),
    [
        ("side", "1,5,long|1,-4,short|2,1,short|2,0,flat", [5, -4, -1, 0], []),
        ("side", "1,5,Sell", [-5], []),
        ("side", "1,5,Verkauft", [5], ["warning unknown-column"]),
        ("Trend", "1,5,+|2,4,-|3,1,+", [5, 4, 1], ["warning unknown-column"]),
    ],
)
def test_the_signs_of_positions(read, heading, rows, amounts, expected):
    content = f"factor,bank_id,amount,{heading}" + f"|{rows}".replace("|", "\nfx:USD,")
    source = read(content, "positions")
    assert (column(source, "amount"), doubts(source)) == (amounts, expected)


@pytest.mark.parametrize(("heading", "marks"), [("Tendenz", "+-"), ("Kennzeichen Risiko", "DC")])
def test_no_loan_is_dropped_on_a_guessed_sign_without_a_warning(read, heading, marks):
    content = "obligor_id;exposure;{}\n1;500;{}\n2;420;{}".format(heading, *marks)
    assert doubts(read(content, credit_balances="skip"))
