"""No amount is added or dropped in silence, and a message's advice gives the right figure."""

import random
import re
import tomllib
from collections import Counter

import pytest
import xlwt
from source_views import column, found, said

HEADER = "obligor_id;name;exposure\n"


def doubts(source):
    return [(f.severity, f.rule) for f in source.findings if f.severity != "note"]


def advice(source, key):
    """The settings that the findings spell out under these keys, pasted into one section."""
    text = " ".join(finding.message for finding in source.findings)
    lines = dict.fromkeys(re.findall(rf"set ((?:{key})[. ].*?) under \[", text))
    assert lines, text
    return tomllib.loads("\n".join(lines))


@pytest.mark.parametrize(
    ("case", "right", "key"),
    [
        ("thousands-with-subtotals", 1_298_000, "total_rows"),
        ("rows-below-total", 3_420_000, "skip_rows"),
        ("opening-closing-balance", 1_530_000.60, "skip_rows|total_rows"),
        ("column-number-row", 2_920_000, "remarks"),
        ("title-1000-eur", 920_000, "amount_unit(?= = 1000)"),
        ("loan-repeated-per-collateral", 932_345.67, 'repeated_loans(?= = "once")'),
        ("loans-dropped-as-subtotals", 4_450_000, None),
        ("company-called-total", 2_450_000, None),
        ("first-loan-as-unit-row", 1_420_000, None),
    ],
)
def test_a_known_misread_is_right_once_its_advice_is_followed(read, shared, case, right, key):
    folder = shared / "misreads" / case
    content, written = (folder / "loans.csv").read_bytes(), folder / "tragkraft.toml"
    declared = tomllib.loads(written.read_text()).get("input", {}) if written.exists() else {}
    if key:
        first = read(content, **declared)
        assert doubts(first)
        declared |= advice(first, key)
    source = read(content, **declared)
    assert (source.amount_used, doubts(source)) == (pytest.approx(right, abs=0.001), [])


def test_a_sign_in_unknown_words_is_shown_and_can_be_declared(read):
    content = "obligor_id;exposure;Af Bij\n1;500;Af\n2;420;Af\n3;610;Bij"
    assert doubts(read(content)) == [("warning", "unknown-column")]
    assert found(read(content, minus={"Af Bij": "Bij"}), "error") == [("negative-amount", 4)]
    for declared in ({"minus": {"Af Bij": "Bij"}}, {"only": {"Af Bij": "Af"}}):
        source = read(content, credit_balances="skip", **declared)
        assert (source.amount_used, doubts(source)) == (920, [])
    with pytest.raises(ValueError, match="in place of the dots"):
        read(content, **advice(read(content), "minus"))


def test_grades_c_and_d_are_no_signs(read):
    source = read("obligor_id,exposure,Risikoklasse\n1,500,C\n2,420,D\n3,610,C")
    assert (source.amount_used, found(source, "error")) == (1530, [])


def test_a_second_quarter_below_the_first_is_refused_however_it_is_tidied(read):
    first, second = "obligor_id;exposure\n1;500\n2;420\n", "1;510\n2;430\n"
    for between in ("Stand 31.03.2025;\nobligor_id;exposure\n", "obligor_id;exposure\n", ";\n"):
        assert ("error", "mixed-rows") in doubts(read(first + between + second))


def test_a_column_of_reporting_dates_can_choose_the_rows(read):
    content = (
        "obligor_id;exposure;per\n1;50;31.03.2025\n1;48;30.06.2025\n2;7;30.06.2025\n2;8;31.03.2025"
    )
    source = read(content, columns={"per": "reporting_date"})
    assert '"per" = "reporting_date"' in said(read(content), "mixed-rows")
    assert (column(source, "exposure"), doubts(source)) == ([48, 7], [])


def test_one_column_has_its_own_unit(read):
    content = "obligor_id;exposure;Umsatz Mio. EUR\n1;500000;12\n2;420000;4"
    assert "amount_unit" not in said(read(content), "amount-unit")
    source = read(content, column_units={"turnover": 1e6})
    assert (source.amount_used, column(source, "turnover")) == (920_000, [12e6, 4e6])
    assert source.findings == ()


def test_a_loan_for_each_item_of_collateral_keeps_all_the_collateral(read):
    content = "obligor_id;exposure;collateral\n1;512.67;200\n1;512.67;100\n2;420;"
    once = read(content, repeated_loans="once")
    assert (column(once, "exposure"), column(once, "collateral")) == ([512.67, 420], [300, None])
    assert read(content, repeated_loans="each").findings == ()


def test_a_row_can_be_declared_a_loan(read):
    content = HEADER + "K1;a;500.25\nK2;b;250.5\nNord;;750.75"
    kept = read(content, **advice(read(content), "keep_rows"))
    assert (read(content).rows_used, kept.rows_used, kept.findings) == (2, 3, ())


def test_loans_after_a_grand_total_are_neither_added_nor_dropped(read):
    source = read(HEADER + "K1;a;500\nK2;b;250\nGesamtsumme;;750\nK3;c;90")
    assert doubts(source) == [("error", "total-row")]


def test_the_files_own_total_is_kept_in_the_reporting_unit(read):
    source = read(HEADER + "K1;a;501\nK2;b;250\nK3;c;118\nTotal;;868", amount_unit=1000)
    assert (source.amount_used, source.amount_stated, doubts(source)) == (869e3, 868e3, [])
    assert read(HEADER + "K1;a;501").amount_stated is None


@pytest.mark.parametrize(
    ("kind", "content", "severity"),
    [
        ("positions", "bank_id,factor,amount,Typ\nA,fx:USD,5,lang\nA,fx:CHF,7,kurz", "warning"),
        ("positions", "bank_id,factor,amount,as of\nA,fx:USD,5,2025Q1\nA,fx:USD,6,2025Q2", "error"),
        ("banks", "bank_id,profit,Whg\nA,5,CZK\nB,7,CZK", "error"),
        ("banks", "bank_id,profit,Basis\nA,5,solo\nB,7,group\nC,1,solo", "warning"),
        ("small_loans", "Page 1\nbank_id,lower,upper,count,volume\nA,0,100,2,50", "warning"),
    ],
)
def test_what_is_not_understood_is_shown_in_every_kind_of_file(read, kind, content, severity):
    assert {found for found, _ in doubts(read(content, kind))} == {severity}


def test_a_short_position_is_negative(read):
    content = "bank_id,factor,amount,Long/Short\nA,fx:USD,5,Long\nA,fx:CHF,7,Short"
    assert column(read(content, "positions"), "amount") == [5, -7]


def test_ordinary_small_books_with_round_amounts_pass_without_a_finding(read):
    rng, names = random.Random(7), ["Alpha GmbH", "Total Bau AG", "Summer KG", "Nord GmbH", ""]
    for _ in range(150):
        step, top = rng.choice([1000, 50_000, 500_000]), rng.choice([4, 10, 40])
        rows = [
            f"{1001 + n};{rng.choice(names)};{step * rng.randint(1, top)};{rng.choice('CFG ')}"
            for n in range(rng.randint(2, 20))
        ]
        source = read("obligor_id;name;exposure;nace\n" + "\n".join(rows))
        assert (source.rows_used, source.findings) == (len(rows), ()), rows


@pytest.mark.parametrize("label", ["Summe {};", ";{} Total", "{};", ";"])
def test_rounded_subtotals_in_thousands_are_never_loans(read, label):
    rng, outcomes = random.Random(3), Counter()
    for _ in range(30):
        rows, exact, shown = [], 0, 0
        for branch in ("Wien", "Graz", "Linz")[: rng.randint(2, 3)]:
            amounts = [rng.lognormvariate(6, 1) for _ in range(rng.randint(2, 9))]
            rows += [f"K{len(rows) + n};Firm;{a:.0f}" for n, a in enumerate(amounts)]
            rows.append(f"{label.format(branch)};{sum(amounts):.0f}")
            exact, shown = exact + sum(amounts), shown + sum(map(round, amounts))
        source = read(HEADER + "\n".join([*rows, f"Gesamt;;{exact:.0f}"]), amount_unit=1000)
        assert source.amount_used == 1000 * shown, rows
        outcomes.update(doubts(source))
    worded = "Summe" in label or "Total" in label
    assert outcomes == ({} if worded else {("warning", "total-row"): 30})


def test_a_row_of_very_many_commas_is_refused_before_it_is_split(read):
    source = read("obligor_id,exposure\n1,5\n" + "," * 3_000_000 + "\n2,6")
    assert found(source, "error") == [("too-large", 3)]


def test_a_header_too_far_down_names_the_limit(read):
    assert "at most 100 lines" in said(read("x\n" * 101 + HEADER + "1;a;5"), "missing-column")


def test_a_sheet_that_is_full_may_be_cut_off(read, tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("loans")
    for row, cells in ((0, ("obligor_id", "exposure")), (1, ("a1", 5)), (65_535, ("a2", 7))):
        for at, cell in enumerate(cells):
            sheet.write(row, at, cell)
    book.save(tmp_path / "full.xls")
    assert found(read((tmp_path / "full.xls").read_bytes()), "warning") == [("too-large", 65_536)]
