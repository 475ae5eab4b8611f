"""Pairing quarters with early-warning series, and reading the two files."""

import numpy as np
import pandas as pd
import pytest

from tragkraft.data.errors import TragkraftError
from tragkraft.data.quarter import Quarter
from tragkraft.data.schema.inputs import EARLY_WARNING, PROBLEM_BANKS
from tragkraft.data.settings import Settings
from tragkraft.transforms.validation.early_warning import correlations
from tragkraft.transforms.validation.files import read_evidence

QUARTERS = [Quarter(2020, 1).shifted(step) for step in range(24)]
CAPITAL = np.random.default_rng(1).uniform(1, 2, 24)


def read(tmp_path, kind, text):
    (tmp_path / f"{kind.name}.csv").write_text(text)
    return read_evidence(tmp_path, None, kind, Settings())


@pytest.mark.parametrize(
    ("periods", "capital", "values"),
    [
        (QUARTERS, slice(None), slice(None)),
        (range(2020, 2026), slice(3, None, 4), slice(None)),
        ([f"{2020 + m // 12}-{m % 12 + 1:02}" for m in range(72)], slice(None), slice(2, None, 3)),
    ],
)
def test_a_quarter_meets_the_period_that_ends_with_it(tmp_path, periods, capital, values):
    series = np.random.default_rng(2).normal(size=len(periods)).round(4)
    lines = [f"{period},{value},7" for period, value in zip(periods, series, strict=True)]
    evidence = read(tmp_path, EARLY_WARNING, "\n".join(["period,gap,flat", *reversed(lines)]))
    quarters = pd.DataFrame({"quarter": map(str, QUARTERS), "economic_capital": CAPITAL})
    result = correlations(quarters.assign(kind="headline"), evidence)
    table = result.tables["correlations"].set_index(["series", "form"])
    x, y = CAPITAL[capital], series[values]
    for form, (a, b) in {"levels": (x, y), "changes": (np.diff(x), np.diff(y))}.items():
        ranks = a.argsort().argsort(), b.argsort().argsort()
        assert table.pearson["gap", form] == pytest.approx(np.corrcoef(a, b)[0, 1])
        assert table.spearman["gap", form] == pytest.approx(np.corrcoef(*ranks)[0, 1])
    assert "does not vary" in table.note["flat", "levels"]
    assert bool(result.findings) == (len(x) < len(QUARTERS))


def test_a_list_may_be_a_single_column_of_ids(tmp_path):
    rows = read(tmp_path, PROBLEM_BANKS, "bank_id\n00042\n7\n").rows
    assert list(rows.bank_id) == ["00042", "7"]
    assert rows.period.isna().all()


def test_a_faulty_row_refuses_the_file(tmp_path):
    with pytest.raises(TragkraftError, match=r"problem_banks\.csv, line 3, column period"):
        read(tmp_path, PROBLEM_BANKS, "bank_id,period\na,2025Q1\nb,soon\n")


def test_only_the_default_file_may_be_absent(tmp_path):
    assert read_evidence(tmp_path, None, PROBLEM_BANKS, Settings()).rows.empty
    with pytest.raises(TragkraftError, match="is not a file"):
        read_evidence(tmp_path, tmp_path / "typo.csv", PROBLEM_BANKS, Settings())
