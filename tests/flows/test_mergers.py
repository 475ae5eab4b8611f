"""Banks that are gone, and their history as part of their successor's."""

import shutil

import pandas as pd
import pytest
from support import QUICK, SHEET, computed, invoke, loans, run, table, view, write, write_folder
from support.returns import BOOK, RETURNS, write_returns

HEADER = "bank_id,successor_id,quarter\n"
GROWN = {"total_loans_3y": 500e6}


def times(factor):
    """The returns and the loan book of so many equal banks."""
    amounts = {name: value * factor for name, value in (RETURNS | GROWN).items() if value > 10}
    return amounts, {segment: gross * factor for segment, gross in BOOK.items()}


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    """Four equal banks. In the next quarter, A has the business of B and C too, and 10% more."""
    data = tmp_path_factory.mktemp("mergers") / "data"
    computed(write_returns(data, dict.fromkeys("ABCD", GROWN), "2025Q1"), "2025Q1")
    own, book = times(3.3)
    return write_returns(data, {"A": own | GROWN, "D": GROWN}, books={"A": book})


def merged(before, tmp_path, rows):
    data = shutil.copytree(before, tmp_path / "data")
    write(data / "successors.csv", HEADER + rows)
    results = run(data)
    return data, results, table(tmp_path / "out/findings.csv")


def test_growth_is_that_of_the_joint_history_also_along_a_chain(before, tmp_path):
    data, results, found = merged(before, tmp_path, "C,B,2025-05\nB,A,2025Q2\nD,A,2025Q3\n")
    assert results.loan_growth_1q.to_dict() == pytest.approx({"A": 0.1, "D": 0})
    # The three had 1,500 in 2022Q1 and 1,800 in 2025Q1, and so 1,525 in 2022Q2.
    assert results.loan_growth_3y["A"] == pytest.approx(3.3 * 600 / 1525 - 1)
    assert not {"jump", "bad-merger"} & set(found.rule)
    assert list(view(data, "departures", results).successor_id) == ["A", "A"]
    assert invoke("recompute", data).exit_code == 0


def test_each_faulty_row_joins_nothing_and_the_banks_that_are_gone_are_named(before, tmp_path):
    rows = "B,C,2025Q2\nC,B,2025Q2\nD,A,2025Q2\nX,A,2025Q2\nY,Z,2025Q2\nW,W,2025Q2\nV,A,\n"
    _, results, found = merged(before, tmp_path, rows)
    assert results.loan_growth_1q["A"] == pytest.approx(2.3)
    gone = found[found.rule == "bank-gone"]
    assert (list(gone.bank_id), set(gone.severity)) == (["B", "C"], {"warning"})
    assert "Gone, with no successor named" in (tmp_path / "out/index.html").read_text()
    said = found[found.file == "successors.csv"].groupby("line").message.sum()
    words = [
        "circle",
        "circle",
        "still reports",
        "no history to",
        "this successor",
        "circle",
        "value",
    ]
    assert [word in text for word, text in zip(words, said, strict=True)] == [True] * 7


def test_a_merger_alone_moves_no_other_step_of_the_risk(tmp_path):
    parts = {"A": loans(30), "B": loans(20, 300, "b"), "OLD": loans(10)}
    parts["B"].loc[0, "obligor_id"] = "o0"  # a borrower of both
    first = run(data := write_folder(tmp_path / "data", parts, "2025Q1", QUICK), "2025Q1")
    both = {"A": pd.concat([parts["A"], parts["B"]]), "NEW": parts["OLD"]}
    files = {"successors.csv": HEADER + "B,A,2025Q2\nOLD,NEW,2025Q2\n"}
    sheets = {"A": {name: 2 * value for name, value in SHEET.items()}}
    second = run(write_folder(data, both, "2025Q2", QUICK, sheets, files), diagnostics=True)
    steps = view(data, "waterfall", second).set_index(["bank_id", "step"]).amount
    for bank, start in (("A", first.total_var_99["A"]), ("NEW", 0)):
        moved = {"start": start, "merger": second.total_var_99[bank] - start}
        own = steps[bank].drop("end").to_dict()
        assert own == pytest.approx(dict.fromkeys(own, 0) | moved, abs=1e-6)
    assert second.total_var_99["A"] < first.total_var_99[["A", "B"]].sum()
    assert second.earlier_attention["NEW"] == first.attention["OLD"]
    assert "jump" not in set(table(tmp_path / "out/findings.csv").rule)
