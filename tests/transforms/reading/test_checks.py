import pytest
from source_views import column, found, said


def test_all_faults_are_reported_together_and_good_rows_kept(read):
    source = read("obligor_id,exposure,lgd\n1,-5,0.4\n2,x,0.4\n3,7,1.4\n,8,0.4\n5,9,0.4\n")
    assert found(source, "error") == [
        ("negative-amount", 2), ("bad-number", 3), ("out-of-range", 4), ("missing-value", 5),
    ]  # fmt: skip
    assert (source.amount_read, source.amount_used, source.amount_reported) == (19, 9, 10)


def test_findings_are_capped_but_name_the_other_lines(read):
    source = read("obligor_id,exposure\n" + "".join(f"{i},-1\n" for i in range(500)))
    assert (len(source.findings), source.rows_reported) == (21, 500)
    assert source.findings[-1].message == "480 more like this, on lines 22-501."


def test_repeated_facilities(read):
    source = read("obligor_id,facility_id,exposure\n1,a,5\n1,a,6\n2,a,7\n3,,8\n3,,8\n3,,9\n")
    assert found(source, "error") == [("duplicate-facility", 3)]
    assert found(source, "warning") == [("duplicate-facility", 4), ("duplicate-row", 6)]
    assert source.amount_used == 37


def test_conflicting_attributes_of_one_obligor(read):
    source = read(
        "obligor_id,exposure,nace,country\n1,5,,AT\n1,6,10.71,AUT\n1,7,41.20,\n2,8,01,DE\n"
    )
    assert [(f.rule, f.line, f.column) for f in source.findings] == [
        ("obligor-conflict", 4, "nace")
    ]
    assert "'10.71' on line 3" in said(source, "obligor-conflict")


def test_a_bad_row_fails_only_its_own_bank(read):
    rows = "A,a,x\nB,b,1\nC,c,1\nC,c,2\nD,Bank, Ltd,3\n" + "".join(f"E{i},e,x\n" for i in range(30))
    source = read("bank_id,name,profit\n" + rows, "banks")
    assert {f.bank_id for f in source.findings} == {"A", "C", "D", *(f"E{i}" for i in range(30))}
    assert column(source, "bank_id") == ["B", "C"]
    assert [f.bank_id for f in read("bank_id,profit\n,1\nB,2\n", "banks").findings] == [""]


def test_factor_names_agree_between_positions_and_history(read):
    positions = read(
        "bank_id,factor,amount\nA,IR:eur:12m,1\nA,Fx : usd,1\nA,eq:Atx,1\n", "positions"
    )
    history = read("Date,ir:EUR:1Y,fx:USD,EQ:atx\n2025-01-02,-0.5,1.1,3500\n", "market_history")
    assert column(positions, "factor") == column(history, "factor")
    assert column(history, "factor") == ["ir:EUR:1Y", "fx:USD", "eq:ATX"]
    bad = read("bank_id,factor,amount\nA,ir:EUR,1\n", "positions")
    assert found(bad, "error") == [("bad-factor", 2)]


def test_a_wide_file_has_one_row_per_filled_cell(read):
    content = "date,ir:EUR:5Y,fx:USD,remark\n2025-01-02,2.5%,,ok\n2025-01-03,.,0,\n"
    source = read(content, "market_history")
    assert column(source, "value") == [2.5]
    assert found(source, "error") == [("out-of-range", 3)]
    assert source.findings[-1].column == "fx:USD"
    long = read("date,factor,value\n2025-01-02,ir:EUR:5Y,2.5\n", "market_history")
    assert long.table == source.table


def test_a_matrix_may_have_any_corner_and_a_column_of_sums(read):
    source = read(";aa;D;Total\nAA;99%;1%;100%\n", "transition_matrix")
    assert (column(source, "to_rating"), column(source, "probability")) == (
        ["AA", "D"],
        [0.99, 0.01],
    )


@pytest.mark.parametrize(
    ("rows", "error"),
    [
        ("2024,10,,50,1\n2024,10,,50,1\n", ("duplicate-key", 3)),
        ("2024,,,50,1\n", ("missing-value", 2)),
        ("2024,04,,50,1\n", ("bad-nace", 2)),
        ("2024,10,,3,50\n", ("out-of-range", 2)),
        ("2024,10,,50,1.5\n", ("out-of-range", 2)),
    ],
)
def test_faults_in_insolvencies(read, rows, error):
    source = read("period,nace,sector,firms,insolvencies\n" + rows, "insolvencies")
    assert found(source, "error") == [error]


def test_a_thin_row_may_have_more_insolvencies_than_firms(read):
    rows = "2024,10,500,3\n2024,96,2,7\n2024,Total,502,10\n"
    source = read("period,nace,firms,insolvencies\n" + rows, "insolvencies")
    assert (found(source, "warning"), source.rows_used) == ([("out-of-range", 3)], 2)


def test_buckets_of_small_loans(read):
    rows = "A,0,100,10,500\nB,100,50,1,\nC,100,200,10,50\nD,0,100,0,50\nA,50,300,2,\nE,5,,1,\n"
    source = read("bank_id,lower,upper,count,volume\n" + rows, "small_loans")
    assert [(f.severity, f.bank_id) for f in source.findings] == [
        ("error", "B"), ("error", "C"), ("error", "D"), ("warning", "A"), ("error", "E"),
    ]  # fmt: skip


def test_forward_rates_are_fractions(read):
    source = read("rating,years,rate\nA,1,3.6%\nA,2,-0.1%\n", "forward_curves")
    assert column(source, "rate") == [0.036, -0.001]
    assert found(read("rating,years,rate\nA,1,3.6\n", "forward_curves"), "error") == [
        ("out-of-range", 2)
    ]
