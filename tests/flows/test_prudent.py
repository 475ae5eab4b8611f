"""The prudent view in runs, scenarios and single files."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from support import SETTINGS, computed, invoke, invoke_json, loans, run, view, write, write_folder

from tragkraft.data.quarter import Quarter
from tragkraft.data.settings.prudent import PrudentSettings
from tragkraft.transforms.calibrate.prudence import (
    OWN_VARIANCE,
    downturn,
    fit_prudence,
    own_variance,
)

CALM = [100, 104, 97, 101, 99, 103, 96, 100]


def history(counts, sector="residual"):
    years = np.arange(2025 - len(counts), 2025)
    return pd.DataFrame({"sector": sector, "year": years, "firms": 1e4, "insolvencies": counts})


def steps(data, results, bank):
    rows = view(data, "prudent_steps", results).query("bank_id == @bank").sort_values("position")
    return rows.set_index("step").amount


def binomial_var(count, pd, variance, level):
    """The quantile of the defaults among equal loans under a gamma factor, by quadrature."""
    x = np.linspace(0, 12, 2401)
    below = stats.binom.cdf(np.arange(count + 1)[:, None], count, np.minimum(pd * x, 1))
    density = stats.gamma.pdf(x, 1 / variance, scale=variance)
    return np.searchsorted(integrate.simpson(below * density, x=x), level)


@pytest.fixture(scope="module")
def comforts(tmp_path_factory):
    """One bank for each comfort that the prudent view takes away, and no prudent factor."""
    plain = loans(400, 10.0, pd=0.01)
    extracts = {
        "plain": plain,
        "groups": plain.assign(group_id=["g"] * 100 + [""] * 300, pd=0.02),
        "pd_floors": plain.assign(pd=0.0, rating="B"),
        "collateral": plain.assign(exposure=20.0, collateral=10.0),
        "provisions": plain.assign(pd=[1.0] * 50 + [0.01] * 350),
        "market": plain,
        "single_defaults": loans(5, pd=0.5),
    }
    days = pd.bdate_range(end="2025-06-30", periods=1300)
    changes = np.resize([1, -1], 1300) * np.where(np.arange(1300) < 300, 0.015, 0.005)
    files = {
        "master_scale.csv": "rating,pd\nB,0.02\n",
        "market_history.csv": {"date": days, "factor": "fx:USD", "value": np.exp(changes.cumsum())},
        "2025Q2/positions.csv": [
            {"bank_id": bank, "factor": "fx:USD", "amount": 1000 * (bank == "market")}
            for bank in extracts
        ],
    }
    settings = SETTINGS + "shared_obligor_ids = false\n[prudent]\nown_variance = 0\n"
    settings += "collateral_haircut = 0.5\n"
    data = write_folder(
        tmp_path_factory.mktemp("prudent") / "data", extracts, settings=settings, files=files
    )
    return data, run(data, diagnostics=True)


def test_each_comfort_shows_in_its_own_step_and_the_bridge_adds_up(comforts):
    data, results = comforts
    for bank, row in results.iterrows():
        amounts = steps(data, results, bank)
        moved = amounts.drop(["start", "end"]).loc[lambda amount: amount != 0]
        assert list(moved.index) == ([] if bank == "plain" else [bank])
        assert amounts.start == pytest.approx(row.total_risk)
        assert amounts.start + moved.sum() == pytest.approx(amounts.end)
        assert amounts.end / row.capacity == pytest.approx(row.prudent_utilisation)


def test_each_step_has_its_size(comforts):
    data, results = comforts
    prudent, equal = results.prudent_credit_var_99, binomial_var(400, 0.01, 0.25, 0.99)
    assert prudent.plain == results.credit_var_99.plain
    assert prudent.pd_floors == pytest.approx(10 * equal, rel=0.01)  # half the grade's 2%
    assert prudent.collateral == pytest.approx(15 * equal, rel=0.01)
    assert 1000 < prudent.groups < 1000 + results.credit_var_99.groups
    assert (results.light.groups, results.prudent_light.groups) == ("green", "red")
    assert steps(data, results, "provisions").provisions == pytest.approx(500)
    worst, today = (1000 * sd * np.sqrt(250) * stats.norm.ppf(0.99) for sd in (0.015, 0.005))
    assert steps(data, results, "market").market == pytest.approx(worst - today, rel=0.005)


def test_nobody_fails_twice_where_that_matters(comforts):
    results = comforts[1]
    lumpy = results.loc["single_defaults"]
    assert lumpy.credit_var_99 > 800
    assert lumpy.single_default_var_99 == pytest.approx(500, rel=0.005)
    assert lumpy["prudent_credit_var_99.9"] <= 500
    assert np.isnan(results.single_default_var_99.plain)


@pytest.mark.parametrize("name", ["single-default", "prudent"])
def test_a_setting_makes_another_view_the_headline(tmp_path, name):
    settings = f'{SETTINGS}[prudent]\nheadline = "{name}"\n'
    data = write_folder(tmp_path / "data", {"A": loans(20, 75.0, pd=0.2)}, settings=settings)
    results = run(data, diagnostics=True)
    row, bank = results.loc["A"], view(data, "banks", results).iloc[0]
    own = "prudent_credit_var_99" if name == "prudent" else "single_default_var_99"
    assert row.credit_var_99 == row[own] != row.performing_var_99
    assert row.utilisation == pytest.approx(bank[f"{name.replace('-', '_')}_utilisation"])
    assert bank.oenb_utilisation != pytest.approx(row.utilisation, rel=0.05)
    # The capacity is 1,000: a utilisation above 1 is a chance above 1% of exceeding it.
    assert (row.p_exceed_excess_equity > 0.01) == (row.utilisation > 1) == (name == "prudent")
    multiple = view(data, "reverse_stress", results).pd_multiple.iloc[0]
    assert (multiple < 1) == (row.utilisation > 1)
    assert row.single_default_var_99 == pytest.approx(
        75 * binomial_var(20, 0.2, 0.25, 0.99), rel=0.005
    )


def test_the_view_follows_a_scenario_and_portfolio_gives_the_same(tmp_path):
    extract = loans(300, np.geomspace(1, 50, 300), pd=np.resize([1e-4, 0.02], 300), nace="10")
    files = {"insolvencies.csv": history(CALM, "trade").rename(columns={"year": "period"})}
    settings = (
        'nace_revision = "2"\n[sectors]\ntrade = ["10"]\n[credit]\nvariances = { trade = 0.01 }\n'
    )
    data = write_folder(tmp_path / "data", {"A": extract}, "2024Q4", settings, files=files)
    results = run(data, "2024Q4")
    assert list(steps(data, results, "A").index[1:-1]) == [
        "single_defaults",
        "credit",
        "provisions",
        "market",
    ]
    assert "no-downturn" in set(view(data, "findings", results).rule)
    base = results.prudent_credit_var_99.A
    assert base > 1.25 * results.credit_var_99.A
    file = write(tmp_path / "one" / "loans.csv", extract.assign(sector="trade"))
    alone = invoke_json("portfolio", file, "--variance", "trade=0.01", "--inputs", data)
    assert alone["prudent_credit_var"]["99"] == pytest.approx(base, rel=0.005)
    scenario = write(tmp_path / "double.toml", 'name = "Double"\n[[shock]]\npd_factor = 2\n')
    assert 1.6 * base < run(data, "2024Q4", scenario=scenario).prudent_credit_var_99.A < 2 * base


def test_with_defaulted_loans_in_the_headline_the_shortfall_counts_once(tmp_path):
    extract = loans(400, 10.0, pd=[1.0] * 50 + [0.01] * 350, provision=[2.0] * 50 + [0.0] * 350)
    fixed_lgd = SETTINGS + "[defaulted]\nheadline = true\nvariance = 0\n"
    apart, joint = (
        computed(write_folder(tmp_path / name / "data", {"A": extract}, settings=settings)).loc["A"]
        for name, settings in (("apart", SETTINGS), ("joint", fixed_lgd))
    )
    assert joint.prudent_credit_var_99 == pytest.approx(
        apart.prudent_credit_var_99 + 400, rel=0.005
    )
    assert joint.prudent_utilisation == pytest.approx(apart.prudent_utilisation, rel=0.005)


def test_the_own_variance_is_fitted_to_complete_earlier_years_only():
    rng, banks = np.random.default_rng(1), [f"B{number}" for number in range(400)]
    forecasts = pd.DataFrame({"bank_id": banks, "year": 2024, "expected": 50.0, "typical": 1.0})
    yearly = pd.DataFrame({"bank_id": banks, "loss": rng.poisson(50 * rng.gamma(5, 0.2, 400))})
    quarters = [yearly.assign(period=f"2024Q{n}", loss=yearly.loss / 4) for n in (1, 2, 3, 4)]
    options, losses = PrudentSettings(), pd.concat(quarters)
    _, variance, origin = own_variance(options, losses, forecasts, Quarter.parse("2024Q4"))
    assert (variance, origin) == (
        pytest.approx((399 * 0.2 + 30 * OWN_VARIANCE) / 429, rel=0.15),
        "fitted",
    )
    early = own_variance(options, losses, forecasts, Quarter.parse("2024Q3"))
    assert early[1:] == (OWN_VARIANCE, "default")


@pytest.mark.parametrize(
    ("counts", "calm"),
    [(CALM, True), ([300, 200, *CALM], True), ([2, 1, 5, 2], True), ([*CALM, 150, 260], False)],
)
def test_a_downturn_is_a_doubling_beyond_chance(counts, calm):
    assert bool(downturn(history(counts), PrudentSettings())[1]) == calm


def test_pds_that_follow_the_cycle_take_only_the_outlooks_spread():
    def median(counts, **options):
        years, own = history(counts), ("own_variance", 0.0, "given")
        prudence, _ = fit_prudence(years, ["residual"], own, PrudentSettings(**options), None)
        return np.median(prudence.outlooks)

    assert median([*CALM, 200, 300]) > 1.5
    assert 0.8 < median([*CALM, 200, 300], pds_follow_cycle=True) < 1


def test_calibrate_gives_each_sector_an_outlook_and_tests_it(tmp_path):
    rows = pd.concat([history(CALM, "calm"), history([*CALM[:6], 200, 400], "hit")])
    file = write(tmp_path / "rates.csv", rows.rename(columns={"year": "period"}))
    found = invoke_json("calibrate", file, "--backtest")
    calm, hit = (found["sectors"][sector]["outlook"] for sector in ("calm", "hit"))
    assert 0.0104 < calm["95"] < calm["99"] < calm["99.9"] < 0.04 < hit["95"]
    missed = {(f["sector"], f["year"]) for f in found["forecasts"] if f["exceeded"]}
    assert missed == {("hit", 2023), ("hit", 2024)}
    rows = rows.rename(columns={"year": "period"})
    firms = write(tmp_path / "apart" / "stock.csv", rows.drop(columns="insolvencies"))
    file = write(tmp_path / "apart" / "rates.csv", rows.drop(columns="firms"))
    assert invoke_json("calibrate", file, "--firms", firms)["sectors"] == found["sectors"]


def test_portfolio_reports_no_repair_of_a_sound_matrix(tmp_path):
    file = write(tmp_path / "loans.csv", loans(30, sector=["a", "b", "c"] * 10))
    sound = "sector,a,b,c\na,0.09,0.06,0.03\nb,0.06,0.04,0.02\nc,0.03,0.02,0.01\n"
    for text, repaired in ((sound, False), (sound.replace("0.06", "0.08"), True)):
        done = invoke(
            "portfolio", file, "--covariance-matrix", write(tmp_path / "matrix.csv", text)
        )
        assert ("repair" in done.stderr) == repaired


def test_reporting_a_group_never_flatters_and_no_pd_escapes_a_scenario(tmp_path):
    rare = pd.concat([loans(200, 10.0), loans(40, 350.0, "k", pd=0.003)])
    extracts = {
        "apart": rare,
        "joined": rare.assign(group_id=[""] * 200 + ["G"] * 40),
        "zero": loans(900, prefix="z", pd=0.0),
        "floor": loans(900, prefix="f", pd=0.0005),
    }
    data = write_folder(tmp_path / "data", extracts)
    prudent = computed(data).prudent_credit_var_99
    assert prudent.joined == prudent.apart > 700
    scenario = write(tmp_path / "ten.toml", 'name = "Ten"\n[[shock]]\npd_factor = 10\n')
    stressed = computed(data, scenario=scenario).prudent_credit_var_99
    assert stressed.zero == pytest.approx(stressed.floor, rel=1e-6)
    assert stressed.zero > 4 * prudent.zero


def test_a_fixed_factor_keeps_the_outlooks_worse_years(tmp_path):
    """Without the bank's own error, a fine book's VaR is its mean loss at the factor's quantile."""
    rows = history([*CALM, 130, 190], "trade").rename(columns={"year": "period"})
    settings = 'nace_revision = "2"\n[sectors]\ntrade = ["10"]\n[prudent]\nown_variance = 0\n'
    extracts, files = {"A": loans(20_000, 1.0, nace="10")}, {"insolvencies.csv": rows}
    data = write_folder(tmp_path / "data", extracts, "2024Q4", settings, files=files)
    base = computed(data, "2024Q4").prudent_credit_var_99.A

    def fixed_at(value):
        text = f'name = "s"\n[[shock]]\nsectors = ["trade"]\nfactor_value = {value}\n'
        return computed(
            data, "2024Q4", scenario=write(data / "s.toml", text)
        ).prudent_credit_var_99.A

    assert base > 2 * 400
    assert fixed_at(1.2) == pytest.approx(base, rel=0.01)
    assert fixed_at(20) == pytest.approx(stats.binom.ppf(0.99, 20_000, 0.4), rel=0.015)
