"""Reporting moves from NACE Rev. 2 to Rev. 2.1, where real estate is M and no longer L."""

import tomllib

import pytest
from support import computed, invoke_json, loans, view, write, write_folder

from tragkraft.data.errors import TragkraftError
from tragkraft.data.settings import Settings

BEFORE = """
nace_revision = "2"
challengers.bernoulli = "never"
sectors = { property = ["L"], finance = ["K"] }
"""
CHANGE = """
[since.2025Q2]
nace_revision = "2.1"
sectors = { property = ["M"], finance = ["L"] }
"""
COUNTS = {"L": (10, 30, 20, 20), "K": (4, 6, 5, 5)}


def book(letters):
    return {"A": loans(30, nace=[*letters[0] * 20, *letters[1] * 10]).drop(columns="pd")}


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    """The same loans in both revisions. Their PDs come from statistics in the old one."""
    data = tmp_path_factory.mktemp("revision") / "data"
    history = [
        {"period": 2020 + year, "nace": code, "firms": 1000, "insolvencies": count}
        for code, counts in COUNTS.items()
        for year, count in enumerate(counts)
    ]
    write_folder(data, book("LK"), "2025Q1", BEFORE, files={"insolvencies.csv": history})
    before = computed(data, "2025Q1")
    write_folder(data, book("ML"), "2025Q2", BEFORE + CHANGE)
    return data, before, computed(data, diagnostics=True)


def test_the_same_loans_keep_their_sectors_and_rates(moved):
    data, before, after = moved
    assert after.expected_loss["A"] == pytest.approx(2000 * 0.02 + 1000 * 0.005, rel=0.01)
    assert after.credit_es_99["A"] == pytest.approx(before.credit_es_99["A"])
    steps = view(data, "waterfall").set_index("step").amount
    assert list(steps.index[steps != 0]) == ["start", "end"]


def test_an_earlier_quarter_keeps_its_run(moved):
    data, before, _ = moved
    assert computed(data, "2025Q1").run_id["A"] == before.run_id["A"]


def test_check_reads_each_quarter_in_its_own_revision(moved):
    assert "bad-nace" not in str(invoke_json("check", moved[0]))


def test_a_scenario_may_not_name_a_letter_that_has_moved(moved, tmp_path):
    file = write(tmp_path / "s.toml", 'name = "s"\n[[shock]]\nnace = ["L"]\npd_factor = 2\n')
    with pytest.raises(TragkraftError, match=r"Section L is 68 in NACE Rev\. 2, and 64-66"):
        computed(moved[0], scenario=file)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ('since.2025Q2.nace_revision = "2.1"', "Give sectors here again"),
        ('since.2025Q2.currency = "USD"', "give only nace_revision"),
        ('since.spring.nace_revision = "2"', "spring"),
    ],
)
def test_a_change_that_would_mislead_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        Settings(**tomllib.loads(BEFORE + change))
