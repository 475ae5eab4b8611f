"""Banks that are known by their returns: pools, breaches, unknown amounts and key indicators."""

import numpy as np
import pytest
from scipy import stats
from support import SETTINGS, computed, invoke_json, loans, run, table, view, write, write_folder
from support.returns import write_returns

import tragkraft
from tragkraft.data.store import open_store
from tragkraft.data.store.runs import load_run
from tragkraft.reports.bank.report import bank_html, load_bank_reports
from tragkraft.reports.render.style import Style

LADDER = ("provisions", "profit", "hidden_reserves", "excess_equity", "minimum_capital")
BANKS = {
    "SOUND": {},
    "THIN": {"own_funds": 49e6, "tier1": 45e6, "cet1": 45e6, "net_income": 90e6},
    "EXACT": {"own_funds": 50e6, "tier1": 45e6, "cet1": 45e6, "net_income": 90e6},
    "LEVERED": {"total_assets": 2600e6},
    "DRY": {"lcr": 0.9},
    "BAD": {"npl": 90e6},
    "UNSEEN": {"own_funds": 75e6},
    "AMPLE": {"own_funds": 400e6, "tier1": 400e6, "cet1": 400e6},
    "NO_NPL": {"npl": None, "own_funds": 60e6, "tier1": 60e6, "cet1": 60e6},
    "TRUST": {"total_loans": 0, "npl": 0, "past_due": 0, "allowance": 0, "deposits": 0},
    "UNTIDY": {"foreclosed": -5e6},
    "PERCENT": {"own_funds_requirement": 10.5},
    "THOUSANDS": {"rwa": 500e3},
    "NO_TOTAL": {"total_loans": None, "own_funds": 75e6},
    "FEW": {"total_loans": None},
    "NO_TIER1": {"own_funds": 25e6, "rwa": 100e6, "tier1": None, "cet1": None},
    "NO_RWA": {"rwa": None, "tier1": None, "cet1": None},
    "RICH": {"allowance": 500e6},
}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    books = {"UNSEEN": {}, "AMPLE": {}, "TRUST": {}, "NO_TOTAL": {}, "FEW": {"corporate": 20e6}}
    return write_returns(tmp_path_factory.mktemp("whole") / "data", BANKS, books=books)


@pytest.fixture(scope="module")
def results(data):
    return run(data, diagnostics=True)


def html(data, results, bank_id):
    with open_store(data / "tragkraft.duckdb") as store:
        [report] = load_bank_reports(store, load_run(store, results.run_id.iloc[0]), [bank_id])
    return " ".join(bank_html(report, Style()).split())


def test_pools_lose_by_their_segments_gamma_laws(results):
    # 2% of each segment is in default. PD, LGD and variance are the defaults.
    means, variances = (
        0.98 * np.array([400e6 * 0.01 * 0.2, 200e6 * 0.012 * 0.45]),
        np.array([1.6, 2]),
    )
    var = means @ stats.gamma.ppf(0.99, 1 / variances, scale=variances)
    sound = results.loc["SOUND"]
    assert (sound.expected_loss, sound.credit_var_99) == pytest.approx((means.sum(), var), rel=1e-4)
    assert sound.prudent_credit_var_99 > 1.2 * var
    assert (sound.status, sound.light) == ("ok", "green")


def test_the_ladder_follows_from_the_returns(data, results):
    rungs = view(data, "rungs").query("bank_id == 'SOUND'").sort_values("position")
    lost = 8e6 * 0.2 + 4e6 * 0.45
    # Tier 1 has the least room: 75 less 7.5% of 500.
    assert list(rungs.amount) == pytest.approx([8e6 - lost, 6e6, 0, 37.5e6, 52.5e6])
    assert results.provision_shortfall["BAD"] == pytest.approx(60e6 * 0.2 + 30e6 * 0.45 - 8e6)


def test_the_chance_of_exceeding_a_rung_agrees_with_the_total_var(tmp_path):
    first = computed(write_returns(tmp_path / "a", {"A": {}})).loc["A"]
    ladder = dict.fromkeys(LADDER, 0) | {"excess_equity": first.total_var_99, "npl": 12e6}
    again = run(write_returns(tmp_path / "b", {"A": ladder})).loc["A"]
    assert again.p_exceed_excess_equity == pytest.approx(0.01, rel=1e-3)


@pytest.mark.parametrize(
    ("bank", "breach", "lacking"),
    [
        ("THIN", "own_funds", 1e6),
        ("LEVERED", "leverage", 3e6),
        ("DRY", "lcr", np.nan),
        ("NO_TIER1", "leverage", 5e6),
    ],
)
def test_a_breach_is_red_in_both_views_whatever_the_var(data, results, bank, breach, lacking):
    row = results.loc[bank]
    assert (row.light, row.prudent_light, row.breach, row.red_pd_multiple) == (
        "red",
        "red",
        breach,
        0,
    )
    assert row.capital_lacking == pytest.approx(lacking, nan_ok=True)
    page = html(data, results, bank)
    assert "The bank is red because it does not meet" in page
    assert "to spare" not in page


def test_a_ratio_at_its_minimum_is_no_breach(results):
    assert results.light["EXACT"] == "green"


@pytest.mark.parametrize(
    ("bank", "missing"),
    [
        ("UNSEEN", "loans"),
        ("NO_NPL", "npl"),
        ("PERCENT", "returns"),
        ("THOUSANDS", "returns"),
        ("NO_TOTAL", "loans"),
        ("FEW", "returns"),
        ("NO_RWA", "requirement"),
        ("RICH", "returns"),
    ],
)
def test_what_could_change_the_light_makes_it_grey(results, bank, missing):
    assert results.light[bank] == "grey"
    assert missing in results.missing[bank]


def test_what_could_not_change_it_costs_no_green(results):
    assert list(results.light[["AMPLE", "TRUST", "UNTIDY"]]) == ["green"] * 3
    assert results.unseen_loans["AMPLE"] == 588e6


def test_implausible_returns_are_named_with_file_line_and_column(data, results):
    findings = view(data, "findings").query("rule == 'implausible-return'")
    places = findings[["bank_id", "file", "line", "column"]].to_numpy().tolist()
    assert ["UNTIDY", "2025Q2/banks.csv", 12, "foreclosed"] in places
    assert ["PERCENT", "2025Q2/banks.csv", 13, "own_funds_requirement"] in places
    assert set(findings.bank_id) == {"UNTIDY", "PERCENT", "THOUSANDS", "FEW", "RICH"}


def test_the_key_indicators(results):
    expected = {
        "cet1_ratio": 0.14, "tier1_ratio": 0.15, "own_funds_ratio": 0.18, "leverage_ratio": 0.075,
        "requirement_room": 37.5e6, "requirement_room_ratio": 0.075, "buffer_room": 25e6,
        "npl_ratio": 0.02, "npl_cover": 8 / 12, "texas_ratio": 13 / 78, "return_on_assets": 0.006,
        "construction_to_capital": 0, "loans_to_deposits": 0.75, "uninsured_share": 0.25,
    }  # fmt: skip
    assert results.loc["SOUND", list(expected)].to_dict() == pytest.approx(expected)
    assert results.loc["NO_NPL", ["npl_ratio", "texas_ratio", "loan_growth_1y"]].isna().all()


def test_contributions_and_the_benchmark_add_up(data, results):
    obligors = view(data, "obligors", results).groupby("bank_id").es.sum()
    assert obligors["SOUND"] == pytest.approx(results.credit_es_99["SOUND"])
    benchmark = table(data.parent / "out/benchmark.csv").iloc[0]
    assert benchmark.credit_var_99 == pytest.approx(results.credit_var_99.sum())
    simulated = view(data, "joint_banks", results).set_index("bank_id").simulated_var
    assert simulated["SOUND"] == pytest.approx(results.credit_var_99["SOUND"], rel=0.01)


def test_a_what_if_equals_the_scenario_and_reaches_only_its_segment(data, results, tmp_path):
    text = 'name = "Houses"\n[[shock]]\nsegments = ["residential"]\npd_factor = 3\n'
    file = write(tmp_path / "s.toml", text)
    stored, quick = (
        run(data, scenario=file),
        tragkraft.open_run(data).what_if(file, "SOUND").iloc[0],
    )
    more = stored.expected_loss["SOUND"] - results.expected_loss["SOUND"]
    assert more == pytest.approx(2 * 392e6 * 0.01 * 0.2)
    assert quick.utilisation_scenario == pytest.approx(stored.utilisation["SOUND"])


def test_shocks_reach_unseen_loans_and_what_secured_pools_recover(data, results):
    opened = tragkraft.open_run(data)
    assert opened.what_if({"pd_factor": 12, "lgd_factor": 2}, "AMPLE").light_scenario[0] == "grey"
    cut = opened.what_if({"collateral_haircut": 0.5}, "SOUND").iloc[0]
    assert cut.expected_loss_change == pytest.approx(392e6 * 0.01 * 0.5 * 0.8)


def test_a_fixed_factor_is_a_known_year_for_a_pool_with_that_variance(tmp_path):
    results = run(
        data := write_returns(tmp_path / "data", {"A": {}}, books={"A": {"corporate": 600e6}})
    )
    shock = {"sectors": ["residual"], "factor_quantile": 0.99, "spill_over": False}
    known = tragkraft.open_run(data).what_if(shock).iloc[0]
    assert known.credit_var_99_scenario == pytest.approx(results.credit_var_99["A"], rel=1e-3)


def test_some_segments_bad_loans_are_a_lower_bound(tmp_path):
    book = "bank_id,segment,gross,npl\nA,residential,400e6,\nA,corporate,200e6,90e6\n"
    data = write_returns(tmp_path / "data", {"A": {}}, files={"2025Q2/loan_book.csv": book})
    assert run(data).light["A"] == "grey"
    assert "12,000,000 here, but 90,000,000" in view(data, "findings").message[0]


def test_check_shows_the_derived_ladder_and_the_breach(data):
    checked = invoke_json("check", data)
    assert {row["bank_id"]: row["excess_equity"] for row in checked["reserves"]}["THIN"] == -1e6
    assert {f["bank_id"] for f in checked["findings"] if f["rule"] == "breach"} >= {"THIN", "DRY"}


def test_growth_and_earlier_values_come_from_stored_quarters(tmp_path):
    for quarter, size in (("2022Q2", 0.5), ("2024Q2", 0.8), ("2025Q1", 0.96), ("2025Q2", 1)):
        banks = {
            name: {"total_loans": size * 600e6 + n, "npl": size * n * 1e6}
            for n, name in enumerate("ABCDE")
        }
        books = {name: {"construction": size * 600e6} for name in banks}
        results = run(write_returns(tmp_path / "data", banks, quarter, books), quarter)
    growth = results.loc["A", ["loan_growth_1q", "loan_growth_1y", "loan_growth_3y"]]
    assert list(growth) == pytest.approx([1 / 0.96 - 1, 0.25, 1])
    rows = table(tmp_path / "out/indicators.csv").set_index(["bank_id", "indicator"])
    texas = rows.loc["E", "texas_ratio"]
    assert (texas.peers, texas.peer_rank) == (5, 1)
    assert (texas.value, texas.earlier, texas.peer_median) == pytest.approx(
        (5 / 78, 4.84 / 78, 3 / 78)
    )


def test_realised_losses_of_pools_leave_the_own_error_alone(tmp_path):
    losses = {"bank_id": list("ABCD"), "period": 2025, "loss": [0, 1e5, 2e6, 3e7]}
    for quarter in ("2024Q4", "2025Q4"):
        banks, files = {name: {} for name in "ABCD"}, {"realised_losses.csv": losses}
        results = run(
            data := write_returns(tmp_path / "data", banks, quarter, files=files), quarter
        )
    own = view(data, "parameters", results).set_index("name").loc["own_variance"]
    assert (own.origin, own.value) == ("default", 0.6)


def test_a_group_of_under_five_shows_no_peer_figures(tmp_path):
    banks = {name: {"peer_group": "pair" if name < "C" else "rest"} for name in "ABCDEFG"}
    results = run(data := write_returns(tmp_path / "data", banks))
    peers = view(data, "indicators").groupby("bank_id").peers.max()
    assert peers.isna().tolist() == [True] * 2 + [False] * 5
    small, large = html(data, results, "A"), html(data, results, "C")
    for phrase in ("Peers’ median", "Utilisation among peers</h3> <div", "Lower"):
        assert (phrase in small, phrase in large) == (False, True)


def test_one_changed_return_recomputes_one_bank(tmp_path):
    data = tmp_path / "data"
    for npl in (12e6, 13e6):
        run(write_returns(data, {"A": {}, "B": {"npl": npl}, "C": {}}))
    assert sorted(view(data, "result.parts").bank_id) == ["A", "B", "B", "C"]


def test_a_bank_that_stops_sending_its_extract_is_late_and_assessed(tmp_path):
    files = {"2025Q1/register/A.csv": loans(exposure=1e6)}
    computed(write_returns(tmp_path / "data", {"A": {}}, "2025Q1", files=files), "2025Q1")
    late = run(write_returns(tmp_path / "data", {"A": {}})).loc["A"]
    assert (late.late, late.light, late.missing, late.pool_exposure) == (
        True,
        "grey",
        "extract",
        588e6,
    )


def test_the_register_and_the_small_loans_are_not_counted_twice(tmp_path):
    extract = loans(
        10, 10e6, nace=["41.20"] * 3 + ["25.11"] * 7, defaulted=[1] + [0] * 9, provision=1e6
    )
    files = {
        "2025Q2/register/A.csv": extract,
        "2025Q2/small_loans.csv": "bank_id,lower,upper,count,volume\nA,0,350000,5000,500e6\n",
    }
    books = {"A": {"construction": 50e6, "corporate": 150e6, "residential": 400e6}}
    data = write_returns(
        tmp_path / "data",
        {"A": {}},
        books=books,
        settings=SETTINGS + "rates = { residual = 0.02 }",
        files=files,
    )
    results = run(data)
    rows = view(data, "obligors").groupby(["kind", "defaulted"]).exposure.sum()
    # Only 80 of the small loans can be to companies. The others are mortgages.
    assert rows.to_dict() == pytest.approx(
        {("obligor", False): 90e6, ("obligor", True): 10e6, ("small_loans", False): 80e6}
        | {("pool", False): 418e6, ("pool", True): 2e6}
    )
    parts = view(data, "breakdowns").groupby("dimension").es.sum()
    assert list(parts) == pytest.approx([results.credit_es_99["A"]] * 5)


def test_no_sectors_rate_reaches_a_mortgage(tmp_path):
    found = []
    for rate in (0.002, 0.2):
        files = {"2025Q2/small_loans.csv": "bank_id,lower,upper,count\nA,0,200000,6000\n"}
        settings = f"{SETTINGS}rates = {{ residual = {rate} }}"
        data = write_returns(
            tmp_path / str(rate) / "data",
            {"A": {}},
            "2025Q2",
            {"A": {"residential": 600e6}},
            settings,
            files,
        )
        found.append(run(data).prudent_utilisation["A"])
    assert found[0] == found[1]


def test_without_returns_a_breach_is_red_and_unseen_loans_are_grey(tmp_path):
    extracts = {
        "BELOW": loans(5),
        "HIDDEN": loans(5),
        "HEADER": "obligor_id,exposure\n",
        "SEEN": loans(5),
    }
    sheets = {
        "BELOW": {"excess_equity": -10, "profit": 4200},
        "HIDDEN": {"total_loans": 85_000},
        "SEEN": {"total_loans": 600},
    }
    results = run(write_folder(tmp_path / "data", extracts, sheets=sheets))
    assert results.light.to_dict() == {
        "BELOW": "red",
        "HEADER": "grey",
        "HIDDEN": "grey",
        "SEEN": "green",
    }
