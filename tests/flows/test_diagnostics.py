"""The waterfall, the sensitivities and the reverse stress test."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import SETTINGS, computed, loans, run, view, write, write_folder

from tragkraft.data.demo import write_demo

SCALE = "rating,pd\nB,0.02\nC,0.06\nD,1\n"
BOOK = loans(200, exposure=np.linspace(10, 60, 200).round(), rating="B").drop(columns="pd")
NEW = BOOK[:20].assign(obligor_id=lambda rows: "new-" + rows.obligor_id)
CHANGES = {
    "loans": {"extracts": {"A": pd.concat([BOOK[5:], NEW, NEW.assign(obligor_id="big")[:1]])}},
    "defaults": {"extracts": {"A": BOOK.assign(rating=["D"] * 30 + ["B"] * 170)}},
    "exposure": {"extracts": {"A": BOOK.assign(collateral=5)}},
    "ratings": {"extracts": {"A": BOOK.assign(rating=["C"] * 30 + ["B"] * 170)}},
    "calibration": {"files": {"master_scale.csv": SCALE.replace("0.02", "0.03")}},
    "operational": {"sheets": {"A": {"gross_income_1": 900}}},
}


def waterfall(tmp_path, change, settings=SETTINGS):
    data = tmp_path / "data"
    same = {"extracts": {"A": BOOK}, "files": {"master_scale.csv": SCALE}, "settings": settings}
    before = computed(write_folder(data, quarter="2025Q1", **same), "2025Q1")
    after = computed(write_folder(data, **same | change), diagnostics=True)
    steps = view(data, "waterfall").set_index("step").amount
    assert (steps["start"], steps["end"]) == (before.total_var_99["A"], after.total_var_99["A"])
    return steps.drop(["start", "end"]), steps["end"] - steps["start"]


@pytest.mark.parametrize("cause", CHANGES)
def test_a_single_cause_takes_the_whole_change(tmp_path, cause):
    steps, change = waterfall(tmp_path, CHANGES[cause])
    assert change != 0
    assert steps[cause] == pytest.approx(change, rel=1e-12)
    assert not steps.drop(cause).any()


def test_a_setting_counts_as_calibration_and_several_causes_sum_exactly(tmp_path):
    change = CHANGES["exposure"] | CHANGES["operational"]
    steps, total = waterfall(tmp_path, change | {"settings": SETTINGS + "default_lgd = 0.5\n"})
    assert steps.sum() == pytest.approx(total, rel=1e-12)
    assert list(steps.index[steps != 0]) == ["exposure", "calibration", "operational"]


def test_reverse_stress_against_the_negative_binomial(tmp_path):
    sheets = {"red": {"excess_equity": 0}, "sunk": {"excess_equity": -400}}
    books = {"A": loans(200, 30), "red": loans(200, 30), "safe": loans(1, 5), "sunk": loans()}
    data = write_folder(tmp_path / "data", books, sheets=sheets)
    multiples = run(data, diagnostics=True).red_pd_multiple
    for bank, room in (("A", 990), ("red", 290)):
        # Red once the 99% quantile of the number of defaults reaches room / 30.
        def gap(multiple, room=room):
            return stats.nbinom.cdf(math.ceil(room / 30) - 1, 4, 1 / (1 + multiple)) - 0.99

        assert multiples[bank] == pytest.approx(optimize.brentq(gap, 0.01, 50), rel=5e-3)
    assert (multiples["safe"], multiples["sunk"]) == (math.inf, 0)
    fewest = view(data, "reverse_defaults").set_index(["bank_id", "position"]).borrowers
    assert list(fewest["A"]) == [4, 7, 10, 34, 67]
    assert fewest["safe"].isna().all()


def test_each_sensitivity_equals_a_run_with_that_setting(tmp_path):
    data = tmp_path / "data"
    write_demo(data, 1, 400, 1, 0)
    for name in ("macro.csv", "transition_matrix.csv"):  # fitting these takes time
        (data / name).unlink()
    settings = "[credit]\nccf = 0.75\n"
    write(data / "tragkraft.toml", settings)
    run(data, "2025Q4", diagnostics=True)
    found = view(data, "sensitivities")
    assert len(found) == 10
    for row in found.itertuples():
        key = "model" if row.kind == "model" else "variance_estimate"
        write(data / "tragkraft.toml", f'{settings}{key} = "{row.variant}"\n')
        assert run(data, "2025Q4").credit_var_99.iloc[0] == pytest.approx(row.credit_var, rel=3e-3)


def test_a_group_members_default_is_a_default(tmp_path):
    data, settings = tmp_path / "data", SETTINGS + "join_groups = true\n"
    for quarter, first in (("2025Q1", 0.02), ("2025Q2", 1)):
        book = loans(3, pd=[first, 0.02, 0.02], group_id="G")
        computed(write_folder(data, {"A": book}, quarter, settings), quarter, diagnostics=True)
    steps = view(data, "waterfall").set_index("step").amount.drop(["start", "end"])
    assert steps[steps != 0].to_dict() == {"defaults": pytest.approx(-100)}


def test_the_provision_of_a_new_default_belongs_to_that_default(tmp_path):
    book = BOOK.assign(rating=["D"] * 30 + ["B"] * 170, provision=[2.0] * 30 + [np.nan] * 170)
    settings = SETTINGS + "[defaulted]\nheadline = true\n"
    steps, change = waterfall(tmp_path, {"extracts": {"A": book}}, settings)
    assert steps["defaults"] == pytest.approx(change, rel=1e-12)
    assert not steps.drop("defaults").any()


def test_under_the_prudent_headline_a_cause_keeps_its_whole_effect(tmp_path):
    settings = SETTINGS + '[prudent]\nheadline = "prudent"\n'
    halved = {"extracts": {"A": BOOK.assign(exposure=BOOK.exposure / 2)}}
    steps, change = waterfall(tmp_path, halved, settings)
    assert steps.sum() == pytest.approx(change, rel=1e-12)
    assert steps["exposure"] == pytest.approx(change, rel=1e-2)
