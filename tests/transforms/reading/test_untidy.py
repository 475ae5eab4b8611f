"""Ordinary habits that would change figures if they went unnoticed."""

import pytest
from source_views import column, found

HEADER = "obligor_id;exposure\n"


@pytest.mark.parametrize(
    "title",
    [
        *(";TEUR", "Kredite (TEUR)", "Bank 12;TEUR", "Stand 30.06.2025 TEUR", "in TEuro"),
        *("Amounts in EUR m", "EUR thousands", "Einheit: 1.000 EUR", "en milliers d'euros"),
    ],
)
def test_a_unit_in_a_title_must_be_declared(read, title):
    content = f"{title}\n{HEADER}a;5"
    assert found(read(content), "error") == [("amount-unit", 1)]
    assert found(read(content, amount_unit=1000), "error") == []


@pytest.mark.parametrize(
    "title", ["Kredite ab 350 TEUR", "Kredite ab TEUR 350", "Bank: 1000", "Loans above EUR 1,000"]
)
def test_a_threshold_in_a_title_is_no_unit(read, title):
    assert found(read(f"{title}\n{HEADER}a;5"), "error") == []


def test_units_elsewhere(read):
    assert found(read("obligor_id;exposure;Einheit\na;5;TEUR"), "error") == [("amount-unit", 2)]
    assert found(read(f"Amounts in USD\n{HEADER}a;5"), "warning") == [("amount-unit", 1)]
    assert found(read(f"Beträge in Euro\n{HEADER}a;5"), "warning") == []
    assert found(read("obligor_id;exposure ($)\na;5"), "error") == [("missing-column", 1)]
    assert column(read("obligor_id;exposure (€);pd (‰)\na;5;0,5"), "pd") == [None]
    history = read("date;ir:EUR:5Y (%)\n2025-01-02;2,1", "market_history")
    assert (column(history, "factor"), column(history, "value")) == (["ir:EUR:5Y"], [2.1])


def test_percent_in_a_title_must_be_declared(read):
    content = "PD in %\nobligor_id;exposure;pd\na;5;0,5"
    assert found(read(content), "error") == [("ambiguous-number", 1)]
    assert column(read(content, percent=["pd"]), "pd") == [0.005]
    assert found(read(content + "%"), "error") == []


@pytest.mark.parametrize("labels", [("Summe Filiale 1", "Summe Filiale 2"), ("a Total", "b Total")])
def test_subtotals_are_not_loans(read, labels):
    content = HEADER + "a;100\na;200\n{};300\nb;400\n{};400\nGesamtobligo;700".format(*labels)
    source = read(content)
    assert (column(source, "exposure"), found(source, "error")) == ([100, 200, 400], [])
    short = read(content + "\nc;50\nSumme Filiale 3;90")
    assert found(short, "error") == [("total-mismatch", 9)]


def test_a_borrower_that_only_sounds_like_a_total_is_a_loan(read):
    assert read(HEADER + "a;100\nTotal SA;100\nb;50\nSUMMER1;150\nc;7").rows_used == 5


def test_a_total_is_not_a_bank(read):
    source = read("bank_id;profit\na;10\nb;20\nTotal banks;30", "banks")
    assert column(source, "bank_id") == ["a", "b"]


def test_group_0_does_not_join_all_borrowers(read):
    source = read("obligor_id;exposure;group_id\na;1;0\nb;2;0\nc;4;10")
    assert column(source, "group_id") == [None, None, "10"]
    assert found(source, "warning") == [("bad-value", 2)]


def test_the_ultimate_parents_short_code_gives_the_group(read):
    source = read("CP_ID;OTSTNDNG_NMNL_AMNT;ULTMT_PRNT_UNDRT_ID\na;1;g")
    assert column(source, "group_id") == ["g"]


def test_codes_saved_with_decimals(read):
    source = read("obligor_id;exposure;rating;defaulted\n12,00;5;3,00;1,00\n13,00;6;2,5;14.0")
    assert column(source, "obligor_id") == ["12", "13"]
    assert (column(source, "rating"), column(source, "defaulted")) == (["3", "2,5"], [True, False])


def test_the_accounting_formats_zero(read):
    assert column(read(HEADER + "a; -   € \nb;€ -\nc;5,00 €"), "exposure") == [0, 0, 5]


def test_a_count_with_three_decimals_is_doubted(read):
    source = read("period,nace,firms,insolvencies\n2020,C,12.000,5", "insolvencies")
    assert found(source, "warning") == [("ambiguous-number", 2)]
