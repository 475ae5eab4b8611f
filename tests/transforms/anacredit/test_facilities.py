import shutil
from pathlib import Path

import openpyxl
import pytest
from source_views import column, found, said

from tragkraft.data.quarter import Quarter
from tragkraft.data.schema.register import REGISTER
from tragkraft.data.schema.sources import SourceFile
from tragkraft.data.settings import Settings
from tragkraft.transforms.load.intake import discover, read_source, read_table

KEY = "DT_RFRNC;OBSRVD_AGNT_CD;CNTRCT_ID;INSTRMNT_ID"
NOW, EARLIER = "2025-06-30;BANK;K", "2025-05-31;BANK;K"
# A synthetic bank. Loan 1 has two debtors and two protections, one of them shared with loan 2.
REPORT = {
    "financial": f"""{KEY};OTSTNDNG_NMNL_AMNT;OFF_BLNC_SHT_AMNT;TRNSFRRD_AMNT;DFLT_STTS
{EARLIER};1;1100;0;0;14
{NOW};1;1000;200;0;14
{NOW};2;500;NOT_APPL;0;NOT_APPL""",
    "roles": f"""{KEY};ENTTY_ID;ENTTY_RL
{EARLIER};1;BANK;1
{EARLIER};1;BANK;7
{EARLIER};1;A;2
{EARLIER};1;B;2
{NOW};2;B;2""",
    "joint": f"{KEY};ENTTY_ID;JNT_LBLTY_AMNT\n{NOW};1;A;900\n{NOW};1;B;300",
    "allocations": f"""{KEY};PRTCTN_ID;PRTCTN_ALLCTD_VL
{EARLIER};2;released;500
{NOW};1;house;300
{NOW};1;bond;100
{NOW};2;house;100""",
    "protections": "DT_RFRNC;PRTCTN_ID;PRTCTN_VL\n2025-01-31;house;400\n2025-07-31;house;1",
    "instruments": f"{KEY};TYP_INSTRMNT;DT_LGL_FNL_MTRTY\n{EARLIER};1;20;2029-06-30",
    "accounting": f"{KEY};ACCMLTD_IMPRMNT;PRVSNS_OFF_BLNC_SHT\n{NOW};1;30;10",
    "defaults": "DT_RFRNC;ENTTY_ID;DFLT_STTS\n202505;A;19\n202506;A;14\n202506;B;20",
    "risks": "DT_RFRNC;ENTTY_ID;PD\n202506;A;0,01\n202506;B;1",
    "counterparties": """ENTTY_ID;NM_ENTTY;CNTRY;ECNMC_ACTVTY;ULTMT_PRNT_UNDRT_ID
A;Anna GmbH;AT;10_71;NOT_APPL
B;Bert AG;DE;41_20;A
BANK;The bank;AT;00_00;NOT_APPL""",
}


@pytest.fixture
def read(tmp_path):
    def read(quarter="2025Q2", **changes):
        folder = tmp_path / quarter / "register" / "B1"
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in (REPORT | changes).items():
            if text:
                (folder / f"{name}.csv").write_text(text)
        (file,), _ = discover(tmp_path, Quarter.parse(quarter))
        return accounted(read_source(file, Settings(), Quarter.parse(quarter)))

    return read


def accounted(source):
    assert source.rows_read == source.rows_used + source.rows_reported
    assert source.amount_read == pytest.approx(source.amount_used + source.amount_reported)
    assert source.table.schema.names == ["line", *(c.name for c in REGISTER.columns)]
    return source


def changed(name, old, new):
    assert old in REPORT[name]
    return {name: REPORT[name].replace(old, new)}


def test_no_amount_is_counted_twice(read):
    source = read()
    assert found(source, "error") == found(source, "warning") == []
    expected = {
        "line": [3, 3, 4],
        "obligor_id": ["A", "B", "B"],
        "facility_id": ["K/1", "K/1", "K/2"],
        "exposure": [750, 250, 500],
        "undrawn": [150, 50, None],
        "collateral": [300, 100, 100],
        "provision": [30, 10, None],
        "pd": [0.01, 1, 1],
        "defaulted": [False, True, True],
        "nace": ["10.71", "41.20", "41.20"],
        "country": ["AT", "DE", "DE"],
        "group_id": ["A", "A", "A"],
        "facility_type": ["Overdraft", "Overdraft", None],
        "maturity_years": [4, 4, None],
    }
    assert source.table.select(list(expected)).to_pydict() == expected
    assert (source.rows_read, source.rows_used, source.amount_reported) == (3, 2, 1100)


def test_a_workbook_reads_like_the_folder(read, tmp_path):
    book = openpyxl.Workbook()
    for name, text in REPORT.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(";"))
    book.save(tmp_path / "B1.xlsx")
    expected = read().table
    for path in (tmp_path / "B1.xlsx", tmp_path / "2025Q2/register/B1"):
        source = read_table(path, REGISTER, Settings())
        assert source.table == expected
        assert "latest reference date, 2025-06-30" in said(source, "anacredit-date")


def test_two_datasets_are_enough_and_split_equally(read):
    source = read(**{name: "" for name in REPORT if name not in ("financial", "roles")})
    assert column(source, "exposure") == [500, 500, 500]
    assert column(source, "collateral") == [None] * 3
    assert "counterparty risk" in said(source, "anacredit-dataset")


def test_a_protection_covers_no_more_than_it_is_worth(read):
    source = read(**changed("protections", "400", "200"))
    assert column(source, "collateral") == [187.5, 62.5, 50]
    assert {rule for rule, _ in found(source, "warning")} == {"anacredit-protection"}


def test_sums_do_not_depend_on_the_order_of_the_records(read):
    head = REPORT["allocations"].splitlines()[0]
    rows = [f"{NOW};2;p{tenths};0.{tenths}" for tenths in (1, 2, 3)]
    for order in (rows, rows[::-1]):
        assert column(read(allocations="\n".join([head, *order])), "collateral")[2] == 0.6


def test_a_transferred_part_is_not_the_banks_risk(read):
    source = read(**changed("financial", "NOT_APPL;0", "NOT_APPL;400"))
    assert (column(source, "exposure")[2], column(source, "collateral")[2]) == pytest.approx(
        (100, 20)
    )
    assert source.amount_reported == 1500
    assert found(source, "warning") == [("anacredit-transfer", 4)]  # it may have been retained


def test_a_loan_that_the_bank_only_services_is_skipped(read):
    source = read(roles=REPORT["roles"] + f"\n{NOW};1;FUND;1")
    assert column(source, "facility_id") == ["K/2"]
    assert found(source, "error") == []


def test_a_later_debtor_replaces_the_earlier_ones_with_a_warning(read):
    source = read(roles=REPORT["roles"] + f"\n{NOW};1;A;2", joint="")
    assert column(source, "exposure") == [1000, 500]
    assert found(source, "warning") == [("anacredit-debtor", 5)]


@pytest.mark.parametrize(
    ("changes", "file", "error"),
    [
        (changed("roles", ";2;B;2", ";2;B;7"), "/financial.csv", ("anacredit-debtor", 4)),
        (changed("financial", ";2;500", ";1;500"), "/financial.csv", ("duplicate-facility", 4)),
        (changed("financial", "L;0", "L;501"), "/financial.csv", ("out-of-range", 4)),
        (changed("risks", ";B;", ";A;"), "/risks.csv", ("duplicate-key", 3)),
        (changed("risks", "202506;B", ";B"), "/risks.csv", ("missing-value", 3)),
        (changed("allocations", "300", "3oo"), "/allocations.csv", ("bad-number", 3)),
        (changed("risks", "PD", "Risk"), "/risks.csv", ("anacredit-dataset", None)),
        ({"roles": ""}, "", ("anacredit-dataset", None)),
    ],
)
def test_faults_name_their_file_and_line(read, changes, file, error):
    source = read(**changes)
    assert found(source, "error") == [error]
    (finding,) = (f for f in source.findings if f.severity == "error")
    assert (finding.file, finding.bank_id) == (f"2025Q2/register/B1{file}", "B1")


def test_a_report_of_another_date_is_refused(read):
    source = read("2025Q3")
    assert (found(source, "error"), source.rows_used) == ([("anacredit-date", None)], 0)


def test_datasets_without_records_are_an_empty_book(read):
    source = read(**{name: text.splitlines()[0] for name, text in REPORT.items()})
    assert (source.rows_read, [f.rule for f in source.findings][-1:]) == (0, ["empty-extract"])


# Exposure, collateral and PD of each facility, from the ECB's examples at each one's last date.
ECB_CASES = {
    "1": [(800000, 0, 0.0335)],  # guaranteed by the debtor's parent
    "3": [(39000, 55000, 0.0475)],
    "13 (1)": [(266666, None, 1)],
    "14": [(12750000, 6000000, 0.013)],  # the other lender's share is only serviced
    "16": [(33000000, 0, 0.0025), (33000000, 0, 0.0075)],  # joint, and guaranteed by their parents
    "17": [],  # both loans were sold to a vehicle
}


def test_the_ecb_examples(shared):
    path = shared / "reference/anacredit/ecb-example-reports.xlsx"
    book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    assert len(book.sheetnames[1:]) == 19
    for name in book.sheetnames[1:]:
        settings = Settings(input={"sheet": name})
        source = accounted(read_source(SourceFile("register", path.name, (path,)), settings, None))
        assert found(source, "error") == []
        assert "its own debtor" not in said(source, "anacredit-debtor")
        rows = [r for r in book[name].values if r and r[0] == "Financial dataset"][1:]
        last = max(row[1] for row in rows)
        assert source.rows_read == len(rows)
        if name not in ("CASE 14", "CASE 17"):
            outstanding = sum(row[14] for row in rows if row[1] == last)
            assert source.amount_used == pytest.approx(outstanding)
        if name[5:] in ECB_CASES:
            figures = zip(
                *(column(source, c) for c in ("exposure", "collateral", "pd")), strict=True
            )
            assert list(figures) == ECB_CASES[name[5:]]
    book.close()


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        (changed("allocations", ";1;bond", ";01;bond"), ("anacredit-link", 4)),
        (changed("accounting", "BANK", ""), ("anacredit-link", 2)),
        (changed("risks", ";A;", ";a;"), ("anacredit-link", 2)),
        ({"joint": REPORT["joint"] + f"\n{NOW};2;A;400"}, ("anacredit-link", 4)),
        (
            changed("roles", ";2;B;2", ";2;BANK;2") | changed("counterparties", "00_00", ""),
            ("anacredit-debtor", 6),
        ),
        (changed("allocations", "06-30", "04-30"), ("anacredit-date", 2)),
        (changed("defaults", "202506;A;14\n", ""), ("anacredit-date", 2)),
        (changed("financial", "OFF_BLNC_SHT_AMNT", "Off-balance sheet amt"), ("unknown-column", 1)),
    ],
)
def test_no_figure_is_passed_over_in_silence(read, changes, warning):
    assert found(read(**changes), "warning") == [warning]


def test_rates_in_percent_are_not_taken_for_fractions(read):
    source = read(financial=f"{KEY};OTSTNDNG_NMNL_AMNT;INTRST_RT\n{NOW};1;9;3,5\n{NOW};2;5;0,9")
    assert column(source, "coupon") == [None] * 3
    assert found(source, "warning") == [("out-of-range", 2)]


def test_codes_saved_as_numbers(read):
    instruments = f"{KEY};TYP_INSTRMNT;SBRDNTD_DBT\n{NOW};1;20.0;1.0\n{NOW};2;80.0;2.0"
    source = read(instruments=instruments, **changed("roles", ";B;2", ";B;2.0"))
    assert column(source, "facility_type") == ["Overdraft", "Overdraft", "Finance leases"]
    assert column(source, "seniority") == ["subordinated", "subordinated", None]


def test_an_archive_reads_like_the_folder(read, tmp_path):
    expected = read().table
    archive = shutil.make_archive(tmp_path / "B1", "zip", tmp_path / "2025Q2/register", "B1")
    assert read_table(Path(archive), REGISTER, Settings()).table == expected


@pytest.mark.parametrize(
    "sign",
    [
        {"risks": "DT_RFRNC;OBSRVD_AGNT_CD;ENTTY_ID;PD\n202506;LONDON;A;0,01"},
        {"counterparties": "ENTTY_ID;NM;HD_OFFC_UNDRT_ID\nA;a;\nB;b;\nLONDON;Branch;BANK"},
        {"counterparties": "ENTTY_ID;NM;HD_OFFC_UNDRT_ID\nA;a;\nB;b;\nBANK;Branch;LONDON"},
    ],
    ids=["observed agent", "branch", "head office"],
)
def test_a_loan_to_another_part_of_the_bank_is_no_credit_risk(read, sign):
    to_london = changed("roles", ";2;B;2", ";2;LONDON;2")
    assert read(**to_london).amount_used == 1500
    source = read(**to_london | sign)
    assert (source.amount_used, found(source, "error")) == (1000, [])
    assert "same bank" in said(source, "anacredit-debtor")


@pytest.mark.parametrize(
    ("kind", "providers", "status", "counts"),
    [
        ("Financial guarantees other than credit derivatives", "G", "G;19", False),
        ("4", "G", "G;18", False),
        ("", "G", "G;20", False),
        ("5", "G", "G;14", True),
        ("5", "GH", "G;19", True),
        ("5", "B", "G;14", False),
        ("Securities", "G", "G;19", True),
        ("", "B", "G;14", True),
    ],
)
def test_a_guarantee_is_worth_no_more_than_its_guarantor(read, kind, providers, status, counts):
    """B is a debtor of the loan, and in default."""
    source = read(
        protections=f"PRTCTN_ID;TYP_PRTCTN;PRTCTN_VL\nhouse;8;400\nbond;{kind};100",
        providers="PRTCTN_ID;PRTCTN_PRVDR_CD\nhouse;B" + "".join(f"\nbond;{p}" for p in providers),
        defaults=f"{REPORT['defaults']}\n202506;{status}",
    )
    assert sum(column(source, "collateral")) == 400 + 100 * counts
    assert (("anacredit-protection", 4) in found(source, "warning")) != counts
    unlinked = "anacredit-link" in {rule for rule, _ in found(source, "warning")}
    assert unlinked == ("G" not in providers)


def test_amounts_are_in_euro_whatever_the_denomination(read, tmp_path):
    source = read(instruments=f"{KEY};TYP_INSTRMNT;CRRNCY_DNMNTN\n{EARLIER};1;20;JPY")
    assert (source.amount_used, found(source, "error")) == (1500, [])
    folder = tmp_path / "2025Q2/register/B1"
    abroad = read_table(folder, REGISTER, Settings(currency="CZK"))
    assert (column(abroad, "currency"), found(abroad, "error")) == (["EUR"] * 3, [("currency", 3)])
    national = Settings(currency="CZK", input={"amount_currency": "CZK"})
    assert found(read_table(folder, REGISTER, national), "error") == []
