"""Records that withdraw a record, and columns that might."""

import pytest
from source_views import column, found, said

from tragkraft.data.schema.register import REGISTER
from tragkraft.data.settings import Settings
from tragkraft.transforms.load.intake import read_table

FINANCIAL = "INSTRMNT_ID;OTSTNDNG_NMNL_AMNT"
ROLES = "INSTRMNT_ID;CP_ID;ENTTY_RL"


@pytest.fixture
def read(tmp_path):
    def read(settings=None, **files):
        usual = {"fin": f"{FINANCIAL}\n1;500\n2;420", "roles": f"{ROLES}\n1;A;2\n2;B;2"}
        for name, text in (usual | files).items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        source = read_table(tmp_path, REGISTER, Settings(input=settings or {}))
        assert source.rows_read == source.rows_used + source.rows_reported
        assert source.amount_read == source.amount_used + source.amount_reported
        return source

    return read


@pytest.mark.parametrize(
    ("heading", "rows", "exposures"),
    [
        ("ACTION", "1;500;Replace\n2;420;Delete", [500]),
        ("Meldeart", "1;500;neu\n2;420;Löschung", [500]),
        ("ACTN", "1;500;I\n2;420;I\n2;;D", [500]),
        ("Action", "1;500;\n2;420;delete\n2;300;append", [500, 300]),
    ],
)
def test_a_deleted_record_is_no_loan(read, heading, rows, exposures):
    source = read(fin=f"{FINANCIAL};{heading}\n{rows}")
    assert column(source, "exposure") == exposures
    assert found(source, "error") == found(source, "warning") == []


def test_a_deletion_in_another_file_is_followed_with_a_warning(read):
    source = read(later=f"{FINANCIAL};ACTION\n2;420;Delete")
    assert column(source, "exposure") == [500]
    assert found(source, "warning") == [("anacredit-action", 3)]


def test_a_deleted_debtor_or_protection_counts_for_nothing(read):
    source = read(
        roles=f"{ROLES};ACTION\n1;A;2;\n2;B;2;\n2;C;2;Delete",
        allocations="INSTRMNT_ID;PRTCTN_ID;PRTCTN_ALLCTD_VL\n1;P;100\n2;Q;50",
        protections="PRTCTN_ID;PRTCTN_VL;ACTION\nP;100;Delete\nQ;50;Replace",
    )
    assert column(source, "obligor_id") == ["A", "B"]
    assert column(source, "collateral") == [None, 50]


def test_an_unknown_action_is_a_warning(read):
    source = read(fin=f"{FINANCIAL};ACTION\n1;500;Replace\n2;420;Z")
    assert column(source, "exposure") == [500, 420]
    assert "'Z' is not known" in said(source, "anacredit-action")


@pytest.mark.parametrize(
    ("settings", "exposures"),
    [({"only": {"Lage": "aktiv"}}, [500]), ({"columns": {"Lage": "ignore"}}, [500, 420])],
)
def test_a_setting_settles_a_column_that_could_change_the_meaning(read, settings, exposures):
    financial = f"{FINANCIAL};Lage;Accrued interest\n1;500;aktiv;0\n2;420;getilgt;0"
    assert found(read(fin=financial), "warning") == [("unknown-column", 1)]
    assert "only" in said(read(fin=financial), "unknown-column")
    source = read(settings, fin=financial)
    assert (column(source, "exposure"), found(source, "warning")) == (exposures, [])


def test_one_value_is_a_warning_and_running_numbers_are_not(read):
    assert found(read(fin=f"{FINANCIAL};Basis\n1;5;TEUR\n2;4;TEUR"), "warning")
    assert not found(read(fin=f"{FINANCIAL};Satz\n1;500;17\n2;420;18"), "warning")


def test_a_protection_that_a_setting_leaves_out_takes_its_allocation_along(read):
    source = read(
        {"only": {"Lage": "aktiv"}},
        allocations="INSTRMNT_ID;PRTCTN_ID;PRTCTN_ALLCTD_VL\n1;P;100\n2;Q;50",
        protections="PRTCTN_ID;PRTCTN_VL;Lage\nP;100;frei\nQ;50;aktiv",
    )
    assert column(source, "collateral") == [None, 50]
