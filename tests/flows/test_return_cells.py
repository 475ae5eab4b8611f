"""COREP and FINREP cells give what the columns of banks.csv give."""

import pytest
from support import computed, run, table, view, write
from support.returns import RETURNS, write_returns

from tragkraft.data.errors import TragkraftError

# Of the second quarter, so that the flows are half a year's.
CELLS = [
    ("C 01.00", 10, 10, 90e6), ("C 01.00", 15, 10, 75e6), ("C 01.00", 20, 10, 70e6),
    ("C 02.00", 10, 10, 500e6), ("C 03.00", 130, 10, 0.1), ("C 04.00", 740, 10, 12.5e6),
    ("C 76.00", 30, 10, 1.5), ("F 01.01", 380, 10, 1000e6), ("F 02.00", 355, 10, 10e6),
    ("F 02.00", 360, 10, 4e6), ("F 02.00", 670, 10, 3e6), ("F 18.00", 70, 10, 600e6),
    ("F 18.00", 70, 60, 12e6), ("F 18.00", 70, 130, -8e6), ("F 18.00", 120, 10, 200e6),
    ("F 18.00", 150, 10, 400e6), ("F 18.00", 160, 10, 400e6), ("C 99.00", 10, 10, 7),
]  # fmt: skip
SAME = [
    *("light", "utilisation", "capacity", "own_funds_ratio", "buffer_room", "npl_ratio"),
    *("npl_cover", "return_on_assets", "pre_provision_return", "lcr"),
]


def cells(spelled="{},r{:04},c{:04}", unit=1, bank="CELLS"):
    lines = (
        f"{bank},{spelled.format(*cell)},{value / unit if abs(value) > 9 else value}\n"
        for *cell, value in CELLS
    )
    return "bank_id,template,row,column,value\n" + "".join(lines)


def folder(tmp_path, text, given=None, settings=""):
    banks = {"COLUMNS": {}, "CELLS": dict.fromkeys(RETURNS) | (given or {})}
    files = {"2025Q2/returns.csv": text}
    return write_returns(tmp_path / "data", banks, "2025Q2", {"CELLS": {}}, settings, files)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (cells(), ""),
        (cells("{},{:03},{:03}").replace("C 0", "C_0"), ""),
        (cells("{},{},{}", 1000), "[input.files.returns]\namount_unit = 1000"),
    ],
    ids=["today's codes", "three digits", "in thousands"],
)
def test_cells_equal_columns(tmp_path, text, settings):
    results = run(folder(tmp_path, text, settings=settings))
    assert results.loc["CELLS", SAME].to_dict() == pytest.approx(
        results.loc["COLUMNS", SAME].to_dict()
    )
    assert list(table(tmp_path / "out/findings.csv").rule) == ["templates-unused"]


def test_two_sources_that_disagree_are_both_named(tmp_path):
    results = run(data := folder(tmp_path, cells(), {"own_funds": 120e6}))
    [finding] = view(data, "findings").query("severity != 'note'").to_dict("records")
    assert (finding["file"], finding["line"], finding["column"]) == (
        "2025Q2/banks.csv",
        3,
        "own_funds",
    )
    assert "120,000,000 here, but 90,000,000 by 2025Q2/returns.csv, line 2." in finding["message"]
    assert results.light["CELLS"] == "grey"


def test_other_templates_may_hold_anything_and_overlapping_parts_count_once(tmp_path):
    more = ["C 00.01,r0010,c0010,IFRS", "C 27.00,,c0010,5", "C 07.00,10,10,1", "C 07.00,10,10,2"]
    more += ["F 18.00,r0140,c0010,180e6", "F 06.01,r0060,c0010,150e6"]
    results = run(folder(tmp_path, cells() + "".join(f"CELLS,{row}\n" for row in more)))
    assert results.pool_exposure["CELLS"] == pytest.approx(588e6)
    assert results.commercial_property_to_capital["CELLS"] == pytest.approx(50 / 90)


def test_settings_extend_the_table(tmp_path):
    settings = '[returns.cells]\nforeclosed = "F 13.02 r0070 c0020"'
    results = run(folder(tmp_path, cells() + "CELLS,F 13.02,070,020,1000000\n", settings=settings))
    assert results.texas_ratio["CELLS"] == results.texas_ratio["COLUMNS"]
    write(tmp_path / "data/tragkraft.toml", '[returns.cells]\nnpl = "F 18"')
    with pytest.raises(TragkraftError, match="is no cell"):
        run(tmp_path / "data")


def test_a_bad_code_or_segment_fails_its_bank_alone(tmp_path):
    data = folder(tmp_path, cells().replace("r0015", "Tier one"))
    assert computed(data).status.to_dict() == {"CELLS": "failed", "COLUMNS": "ok"}
    write(data / "2025Q2/loan_book.csv", "bank_id,segment,gross\nCOLUMNS,ships,5\n")
    assert "line 2, column segment" in run(data).reason["COLUMNS"]
