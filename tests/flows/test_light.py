"""A green light must mean safe: the shortfall of provisions, and the warnings around the light."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import SETTINGS, computed, loans, run, view, write, write_folder

# 200 loans of 30 at 2%, variance 0.25: the number of defaults is negative binomial.
DEFAULTS = stats.nbinom(4, 0.5)
VAR, OPERATIONAL, CAPACITY = 30 * DEFAULTS.ppf(0.99), 10, 1000
BLANK = np.nan


def with_defaults(*pairs):
    """The standard book, and a defaulted obligor for each exposure and provision."""
    exposure, provision = zip(*pairs, strict=True)
    failed = loans(len(pairs), exposure, "d", pd=1, provision=provision)
    return pd.concat([loans(200, 30), failed]).assign(lgd=1)


BOOKS = {
    "sound": loans(200, 30, lgd=1),
    "short": with_defaults((500, 100), (200, 150)),
    "zero": with_defaults((700, 0)),
    "surplus": with_defaults((100, 400)),
    "pooled": with_defaults((100, 150), (100, 20)),
    "partly": with_defaults((500, BLANK), (200, 150)),
    "blank-small": with_defaults((100, BLANK)),
    "blank-large": with_defaults((700, BLANK)),
    "blank-amber": with_defaults((700, BLANK)),
    "blank-red": with_defaults((700, BLANK)),
}
SHEETS = {"blank-amber": {"excess_equity": 150}, "blank-red": {"excess_equity": 0}}


@pytest.fixture(scope="module")
def quarter(tmp_path_factory):
    data = write_folder(tmp_path_factory.mktemp("light") / "data", BOOKS, sheets=SHEETS)
    return data, run(data, diagnostics=True)


def rules(data, bank):
    return set(view(data, "findings").query("bank_id == @bank and severity == 'warning'").rule)


@pytest.mark.parametrize(
    ("bank", "shortfall", "light"),
    [
        ("sound", 0, "green"),
        ("short", 450, "amber"),
        ("zero", 700, "red"),
        ("surplus", 0, "green"),
        ("pooled", 30, "green"),
        ("partly", 550, "amber"),
    ],
)
def test_the_shortfall_is_a_certain_loss(quarter, bank, shortfall, light):
    found = quarter[1].loc[bank]
    assert (found.provision_shortfall, found.light, found.status) == (shortfall, light, "ok")
    assert found.total_var_99 == pytest.approx(VAR + OPERATIONAL)
    assert found.utilisation == pytest.approx((VAR + OPERATIONAL + shortfall) / CAPACITY)
    assert ("provision-shortfall" in rules(quarter[0], bank)) == (light != "green")


def test_unreported_provisions_turn_green_to_grey_and_hide_no_other_light(quarter):
    data, results = quarter
    found = results.filter(like="blank", axis=0)
    assert found.provision_shortfall.isna().all()
    np.testing.assert_allclose(found.utilisation, (VAR + OPERATIONAL) / found.capacity)
    assert found.light.to_dict() == {
        "blank-small": "green",
        "blank-large": "grey",
        "blank-amber": "amber",
        "blank-red": "red",
    }
    doubtful = ["blank-amber", "blank-large"]
    assert list(found.index[found.missing == "provisions"]) == doubtful
    assert [bank for bank in found.index if "provisions-missing" in rules(data, bank)] == doubtful
    assert "provisions-missing" in rules(data, "partly")


def test_the_asset_quality_ratios(quarter):
    found = quarter[1]
    assert found.npl_ratio["short"] == pytest.approx(700 / 6700)
    assert found.texas_ratio["short"] == pytest.approx(700 / (700 + 1000 + 100 + 250))
    assert (found.npl_ratio["sound"], found.texas_ratio["sound"]) == (0, 0)


def test_the_chances_of_exceeding_the_reserves_hold_the_shortfall(quarter):
    found = quarter[1].loc["short"]

    def gap(level):  # the operational loss is exponential, with 15 as its 99.9% quantile
        return 30 * DEFAULTS.ppf(level) - 15 * math.log(1 - level) / math.log(1000) + 450 - CAPACITY

    level = optimize.brentq(gap, 0.5, 1 - 1e-9, xtol=1e-12)
    assert found.p_exceed_excess_equity == pytest.approx(1 - level, rel=1e-3)
    assert found.p_exceed_hidden_reserves == 1


def test_the_diagnostics_hold_the_shortfall(quarter):
    data, results = quarter
    needed = math.ceil((CAPACITY - OPERATIONAL - 450) / 30)
    multiple = optimize.brentq(
        lambda m: stats.nbinom.cdf(needed - 1, 4, 1 / (1 + m)) - 0.99, 0.1, 9
    )
    assert results.red_pd_multiple["short"] == pytest.approx(multiple, rel=5e-3)
    assert results.red_pd_multiple["zero"] < 1
    fewest = view(data, "reverse_defaults").query("bank_id == 'short'").sort_values("position")
    assert list(fewest.borrowers) == [0, 0, 0, 19, 52]
    own = view(data, "sensitivities").query("bank_id == 'short' and variant == 'compound-gamma'")
    assert own.utilisation.item() == pytest.approx(results.utilisation["short"])


def test_a_challenger_has_the_light_that_its_figure_would_give(quarter):
    rows = view(quarter[0], "challengers").query("bank_id == 'short'").set_index("challenger")
    irb = rows.loc["irb"]
    assert irb.utilisation == pytest.approx((irb["var"] + OPERATIONAL + 450) / CAPACITY)
    assert irb.light == "red"


def test_as_the_headline_a_shortfall_counts_once_and_a_surplus_never(tmp_path):
    settings = SETTINGS + "[defaulted]\nheadline = true\nvariance = 0\n"
    books = {name: BOOKS[name] for name in ("short", "surplus", "blank-large")}
    found = computed(write_folder(tmp_path / "data", books, settings=settings))
    expected = {"blank-large": 700, "short": 450, "surplus": 0}
    assert (found.utilisation * CAPACITY - VAR - OPERATIONAL).to_dict() == pytest.approx(
        expected, abs=1e-6
    )
    assert found.credit_var_99["surplus"] == pytest.approx(VAR - 300)
    assert found.light["blank-large"] == "red"


def test_a_default_gives_the_same_light_reported_or_in_a_scenario(tmp_path):
    book = pd.concat([BOOKS["short"], loans(1, 160, "big", lgd=1)])
    named = book.obligor_id == "big0"
    reported = book.assign(pd=book.pd.mask(named, 1), provision=book.provision.mask(named, 0))
    data = write_folder(tmp_path / "data", {"A": book, "B": reported})
    file = write(
        tmp_path / "s.toml", 'name = "s"\n[[shock]]\nobligors = ["big0"]\ndefault = true\n'
    )
    computed(data)
    found = computed(data, scenario=file)
    assert list(found.light) == ["red", "red"]
    figures = found.filter(regex="^utilisation|^p_exceed|^total_risk")
    np.testing.assert_allclose(figures.loc["A"], figures.loc["B"], rtol=1e-9)


def test_the_waterfall_has_a_step_for_the_shortfall(tmp_path):
    data = tmp_path / "data"
    computed(write_folder(data, {"A": with_defaults((500, 400))}, "2025Q1"), "2025Q1")
    computed(write_folder(data, {"A": with_defaults((500, 150))}), diagnostics=True)
    steps = view(data, "waterfall").set_index("step").amount
    expected = {"start": VAR + 110, "shortfall": 250, "end": VAR + 360}
    assert steps[steps != 0].to_dict() == pytest.approx(expected)


SUSPECT = {
    "group-decides-light": loans(200, 30, lgd=1, group_id=["G"] * 40 + [""] * 160),
    "lgd-decides-light": loans(200, 90),
    "pd-below-grade": loans(200, 30, lgd=1, rating="B", pd=[0.004] + [0.02] * 199),
    "pd-implausible": loans(200, 30, lgd=1, pd=0),
    "full-collateral": loans(200, 30, lgd=1, collateral=30),
    "lgd-implausible": loans(200, 30, lgd=0),
    "recovery-decides-light": loans(200, 30, defaulted=1, provision=0, collateral=30),
}
HARMLESS = {
    "small-groups": loans(200, 30, lgd=1, group_id=[f"G{n // 2}" for n in range(200)]),
    "one-secured-default": loans(200, 30, lgd=[0] + [1] * 199, pd=[1] + [0.02] * 199, provision=0),
    "blank-but-green": loans(200, 30),
    "blank-but-red": loans(200, 300),
    "near-its-grade": loans(200, 30, lgd=1, rating="B", pd=0.008),
    "one-state": loans(200, 30, lgd=1, pd=[0] + [0.02] * 199),
}


def test_what_flatters_or_decides_a_light_is_said_and_nothing_else(tmp_path):
    files = {"master_scale.csv": "rating,pd\nB,0.02\nD,1\n"}
    data = write_folder(tmp_path / "data", SUSPECT | HARMLESS, files=files)
    run(data)
    found = view(data, "findings").query("rule in @SUSPECT")
    assert sorted(zip(found.bank_id, found.rule, strict=True)) == [(r, r) for r in sorted(SUSPECT)]
    said = found.set_index("rule").message
    assert f"utilisation is {(0.45 * 6000 + 10) / 1000:.1%}" in said["recovery-decides-light"]
    assert "and the light red. The largest group is 'G'" in said["group-decides-light"]
    assert f"At 45%, utilisation is {(3 * 0.45 * VAR + 10) / 1000:.1%}" in said["lgd-decides-light"]


def test_a_mild_default_lgd_that_keeps_a_bank_green_is_said(tmp_path):
    settings = SETTINGS + "default_lgd = 0.3\n"
    data = write_folder(tmp_path / "data", {"A": loans(200, 90)}, settings=settings)
    assert computed(data).light["A"] == "green"
    assert "lgd-decides-light" in rules(data, "A")
