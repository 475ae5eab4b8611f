"""Each shock against the same change made by hand in the input files."""

import itertools
import shutil

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader
from scipy import stats
from support import SETTINGS, SHEET, computed, loans, run, table, view, write, write_folder

from tragkraft.data.blank_folder import example_scenarios
from tragkraft.data.demo import write_demo
from tragkraft.data.errors import TragkraftError

DAYS = pd.bdate_range(end="2025-06-30", periods=760)
FILES = {
    "master_scale.csv": "rating,pd\nA,0.001\nB,0.01\nC,0.1\nD,1\n",
    "market_history.csv": {"date": DAYS, "fx:USD": 1.0, "ir:EUR:5Y": 2.0, "eq:ATX": 3.0},
    "2025Q2/positions.csv": "bank_id,factor,amount\nA,fx:USD,-50\nA,ir:EUR:5Y,400\nB,eq:ATX,100\n",
}
BOOK = loans(
    40,
    exposure=np.arange(40) + 20.0,
    rating=["A", "B", "C", "B"] * 10,
    nace=["01.11", "41.20"] * 20,
    country=["", "", "", "", "DE"] * 8,
    group_id=["G"] * 3 + [""] * 37,
    undrawn=10.0,
    collateral=12.0,
    lgd=0.5,
).drop(columns="pd")
PDS = BOOK.rating.map({"A": 0.001, "B": 0.01, "C": 0.1})
OPTIONS = SETTINGS + "ccf = 0.5\n"
RESIDUAL_ONLY = "0.6, basic_industries = 0.25, production_trade_services = 0.25"
FIGURES = ["expected_loss", "credit_var_99", "credit_es_99.9", "utilisation", "p_exceed_profit"]


def folder(path, book=BOOK, settings=OPTIONS, **options):
    return write_folder(
        path / "data", dict.fromkeys("AB", book), settings=settings, files=FILES, **options
    )


@pytest.fixture(scope="module")
def with_baseline(tmp_path_factory):
    computed(data := folder(tmp_path_factory.mktemp("baseline")))
    return data


@pytest.fixture
def data(with_baseline, tmp_path):
    return shutil.copytree(with_baseline, tmp_path / "data")


def stress(data, *shocks, quarter="2025Q2", run=run, **options):
    text = 'name = "Test"\n' + "".join(f"[[shock]]\n{shock}\n" for shock in shocks)
    return run(data, quarter, scenario=write(data.parent / "scenario.toml", text), **options)


def doubled(rows):
    return {"book": BOOK.assign(pd=PDS * np.where(rows, 2, 1))}


@pytest.mark.parametrize(
    ("shocks", "by_hand"),
    [
        (["pd_factor = 4", "pd_factor = 0.5"], doubled(True)),
        (['pd_factor = 2\nnace = ["F"]'], doubled(BOOK.nace == "41.20")),
        (['pd_factor = 2\nsectors = ["residual"]'], doubled(BOOK.country == "DE")),
        (['pd_factor = 2\ngroups = ["G"]'], doubled(BOOK.group_id == "G")),
        (['pd_factor = 2\nobligors = ["o7"]'], doubled(BOOK.obligor_id == "o7")),
        (
            ['pd_factor = 2\ncountries = ["AT"]\nratings = ["B"]'],
            doubled((BOOK.country == "") & (BOOK.rating == "B")),
        ),
        (["downgrade = 1"], {"book": BOOK.assign(rating=["B", "C", "C", "C"] * 10)}),
        (["downgrade = 9"], {"book": BOOK.assign(rating="C")}),
        (["lgd_factor = 3"], {"book": BOOK.assign(lgd=1.0)}),
        (["collateral_haircut = 0.5"] * 2, {"book": BOOK.assign(collateral=3.0)}),
        (["drawn_share = 0.4"], {"book": BOOK.assign(exposure=BOOK.exposure + 4, undrawn=6.0)}),
        (["variances = { residual = 0.6 }"], {"settings": OPTIONS.replace("0.25", RESIDUAL_ONLY)}),
        (["covariance = 0.2"], {"settings": OPTIONS + "covariance = 0.2\n"}),
        (['model = "one-factor"'], {"settings": OPTIONS + 'model = "one-factor"\n'}),
        (
            ['reserve_factor = 0.5\nrungs = ["profit"]'],
            {"sheets": {bank: {"profit": SHEET["profit"] / 2} for bank in "AB"}},
        ),
    ],
)
def test_a_shock_equals_the_edited_input(data, tmp_path, shocks, by_hand):
    shocked = stress(data, *shocks, run=computed)
    edited = computed(other := folder(tmp_path / "b", **by_hand))
    pd.testing.assert_frame_equal(shocked[FIGURES], edited[FIGURES], rtol=1e-9)
    ours, theirs = view(data, "benchmark", shocked), view(other, "benchmark")
    assert len(ours) == 3
    assert sorted(ours.credit_es) == pytest.approx(sorted(theirs.credit_es), rel=1e-9)


def test_no_shock_equals_the_baseline_and_no_scenario_changes_it(tmp_path):
    data = folder(tmp_path)
    baseline = run(data)
    pd.testing.assert_frame_equal(
        *(own.drop(columns=["run_id", "earlier_attention"]) for own in (stress(data), baseline)),
        check_exact=True,
    )
    stress(data, 'reserve_factor = 0.01\nbanks = ["B"]')
    comparison = table(tmp_path / "scenario/comparison.csv")
    assert list(comparison.light_changed) == [False, True]
    assert comparison.utilisation_change[0] == 0
    assert list(view(data, "latest_runs").run_id) == [baseline.run_id["A"]]
    pd.testing.assert_frame_equal(run(data), baseline, check_exact=True)
    with pytest.raises(TragkraftError, match="holds the baseline"):
        stress(data, out=tmp_path / "out")


def test_a_cut_in_reserves_deepens_a_loss(tmp_path):
    data = folder(tmp_path, sheets={"A": {"profit": -100}})
    cut = stress(data, 'reserve_factor = 0.5\nrungs = ["profit"]')
    assert (cut.capacity.A, cut.capacity.B) == (900 - 150, 900 + 50)


def test_a_scenario_uses_the_stored_files(data):
    baseline = computed(data)
    write(data / "2025Q2/register/A.csv", BOOK[:3])
    assert stress(data).expected_loss["A"] == baseline.expected_loss["A"]


def test_a_named_default_is_a_certain_loss_in_every_bank(tmp_path):
    data = folder(tmp_path / "a")
    shocked = stress(data, 'default = true\ngroups = ["G"]')
    rest, certain = run(folder(tmp_path / "b", BOOK[3:])), (20 + 21 + 22 + 3 * (5 - 12)) / 2
    for column in ("expected_loss", "credit_var_95", "credit_es_99"):
        assert list(shocked[column]) == pytest.approx(list(rest[column] + certain))
    parts = pd.read_parquet(tmp_path / "a/scenario/contributions.parquet")
    assert parts.es_99.sum() == pytest.approx(shocked.credit_es_99.sum())
    ours, theirs = (table(tmp_path / out / "benchmark.csv") for out in ("a/scenario", "b/out"))
    assert ours.credit_var_99[0] == pytest.approx(theirs.credit_var_99[0] + 2 * certain)


def test_a_pd_of_one_stays_a_poisson_intensity(tmp_path):
    bank = stress(write_folder(tmp_path / "data", {"A": loans(1)}), "pd_factor = 99").loc["A"]
    assert bank["credit_var_99"] == pytest.approx(100 * stats.nbinom.ppf(0.99, 4, 0.8), rel=1e-3)


@pytest.mark.parametrize(
    ("shock", "value"),
    [("factor_value = 3", 3), ("factor_quantile = 0.99", stats.gamma.ppf(0.99, 4, scale=0.25))],
)
def test_a_fixed_factor_leaves_poisson_defaults(tmp_path, shock, value):
    data = write_folder(tmp_path / "data", {"A": loans(100)})
    bank = stress(data, f'sectors = ["residual"]\n{shock}').loc["A"]
    assert bank.expected_loss == pytest.approx(200 * value, rel=1e-3)
    assert bank["credit_var_99"] == pytest.approx(100 * stats.poisson.ppf(0.99, 2 * value), 1e-3)


def rules(tmp_path):
    return set(table(tmp_path / "scenario/findings.csv").rule)


def test_a_fixed_factor_spills_over_to_a_bank_that_lends_elsewhere(tmp_path):
    """At the covariance's bound, the fixed sector's factor is the common variable itself."""
    settings = SETTINGS.replace("0.25", "0.6, basic_industries = 0.25")
    settings += "covariance = 0.25\n"
    extracts = {"A": loans(100), "B": loans(nace="01.11", prefix="b")}
    data = write_folder(tmp_path / "data", extracts, settings=settings)
    shock = 'sectors = ["basic_industries"]\nfactor_value = 3\n'
    assert stress(data, shock).expected_loss["A"] == pytest.approx(200)
    assert "spill-over-missing" in rules(tmp_path)
    stress(data, shock + "spill_over = false")
    assert not {"spill-over-missing", "spill-over", "factor-mild"} & rules(tmp_path)
    bank = stress(data, shock + "spill_over = true", diagnostics=True).loc["A"]
    assert bank.expected_loss == pytest.approx(600)
    defaults = stats.nbinom(3 / 0.35, 1 / (1 + 2 * 0.35))
    assert bank["credit_var_99"] == pytest.approx(100 * defaults.ppf(0.99), rel=1e-3)
    assert "spill-over" in rules(tmp_path)


@pytest.mark.parametrize(
    ("model", "mean"),
    [("one-factor", 2), ("hidden-gamma", 1.5), ("buergisser", 1.4), ("cbv", 1.4), ("fixed", 1)],
)
def test_each_model_spills_over_in_its_own_way(tmp_path, model, mean):
    """With equal variances of 0.25, each of these predicts by covariance over variance."""
    own = "theta = 2.0" if model == "hidden-gamma" else "covariance = 0.1"
    settings = f'{SETTINGS}model = "{model}"\n{own}\nidiosyncratic_share = 0.25\n'
    data = write_folder(tmp_path / "data", {"A": loans(100)}, settings=settings)
    shock = 'sectors = ["basic_industries"]\nfactor_value = 2\nspill_over = true'
    loss = stress(data, shock).expected_loss["A"]
    assert loss == pytest.approx(200 * (0.25 + 0.75 * mean), rel=2e-3)
    assert ("shock-without-effect" in rules(tmp_path)) == (mean == 1)
    assert ("factor-mild" in rules(tmp_path)) == (mean != 1)


def test_concentration_moves_exposure_but_keeps_the_total(data):
    baseline, shocked = computed(data), stress(data, "concentrate = 0.1")
    for column in ("exposure", "net_exposure"):
        assert shocked[column]["A"] == pytest.approx(baseline[column]["A"])
    largest = view(data, "obligors", shocked).exposure.max()
    assert largest == pytest.approx(59 + 0.1 * (BOOK.exposure.sum() - 59))


def test_market_moves_revalue_the_positions(data):
    moves = 'rate_move = 2\nfactors = ["ir:EUR"]', "currency_move = -0.1\nequity_move = -0.3"
    shocked = stress(data, *moves)
    assert list(shocked.market_var_99) == pytest.approx([400 * 5 * 0.02 - 5, 30])


@pytest.mark.parametrize(
    ("shock", "message"),
    [
        ("pd_facter = 2", "Did you mean 'pd_factor'"),
        ('banks = ["A"]', "no effect"),
        ("default = true", "needs the obligors"),
        ('pd_factor = 2\nbanks = ["A", "Z"]', "'Z' is not a bank"),
        ('pd_factor = 2\nobligors = ["o1", "nobody"]', "no loan matches 'nobody'"),
        ('pd_factor = 2\nsectors = ["public_services"]', "no loan matches all"),
        ('factor_value = 2\nsectors = ["public_services"]', "no loan matches all"),
        ('pd_factor = 2\nratings = ["Z"]', "not a grade"),
        ('equity_move = -0.1\nbanks = ["A"]', "no bank holds"),
        ('reserve_factor = 0.5\nsectors = ["residual"]', "cannot be aimed at sectors"),
        ('factor_value = 2\nsectors = ["residual"]\nbanks = ["A"]', "same for all banks"),
        ('covariance = 0.1\n[[shock]]\nmodel = "independent"', "no effect unless"),
        ("theta = 1", "no effect unless"),
        ("pd_factor = 2\nspill_over = true", "needs a fixed factor"),
        ("covariance = 0.5", "0.25"),
        ('model = "fixed"\nvariances = { residual = 1.0 }', "variances has no effect"),
    ],
)
def test_a_shock_that_misses_is_refused(data, tmp_path, shock, message):
    with pytest.raises(TragkraftError, match=message):
        stress(data, shock)
    assert not (tmp_path / "scenario/results.csv").exists()


def test_every_shipped_example_raises_the_demos_risk(tmp_path):
    data = tmp_path / "data"
    write_demo(data, 10, 300, 1, 0)
    write(data / "tragkraft.toml", 'stress.path = "eba-2016"')  # without the demo's simulations
    for name in example_scenarios():
        run(data, "2025Q4", scenario=data / name)
        change = table(tmp_path / "scenario/comparison.csv").sum(numeric_only=True)
        assert change["credit_es_99_change"] > 0 or change.adverse_ratio_change < 0, name


def test_raising_pds_never_lowers_the_development_banks_var(shared, tmp_path):
    data, figures = shared / "cases/development-banks", []
    for factor in (1, 1.5, 1.9, 2, 2.5, 15):  # the worst grade reaches 1 at 1.94
        file = write(tmp_path / "s.toml", f'name = "x"\n[[shock]]\npd_factor = {factor}\n')
        results = computed(data, "2022Q4", store=tmp_path / "store", scenario=file)
        figures.append(results.filter(regex="^credit_var").to_numpy())
    for lower, higher in itertools.pairwise(figures):
        # A VaR that stays on one loan's size is found anew on each grid, to within 0.1%.
        assert (higher >= lower * (1 - 1e-3)).all()
    assert (figures[-1] > figures[0]).all()


@pytest.mark.parametrize(
    ("banks", "lost"), [("", 10_010), ('banks = ["A"]', 10_000), ('banks = ["B"]', 10)]
)
def test_a_group_defaults_also_where_it_is_not_reported_and_only_once(tmp_path, banks, lost):
    big = loans(1, 10_000, group_id="G")
    data = write_folder(tmp_path / "data", {"A": big, "B": loans(1, 10)})
    assert stress(data, f'default = true\ngroups = ["G"]\n{banks}').credit_var_95.sum() == lost
    assert table(tmp_path / "scenario/benchmark.csv").credit_var_95[0] == lost


def test_market_moves_count_even_without_a_history(tmp_path):
    files = {"2025Q2/positions.csv": "bank_id,factor,amount\nA,fx:USD,4000\n"}
    data = write_folder(tmp_path / "data", {"A": loans(0)}, files=files)
    bank = stress(data, "currency_move = -0.5").loc["A"]
    assert (bank.status, bank.light, bank.total_var_99) == (
        "incomplete",
        "red",
        pytest.approx(2010),
    )


def test_a_variance_shock_leaves_the_other_sectors_alone(tmp_path):
    data = write_folder(tmp_path / "data", {"A": loans(200, nace="86.10")})
    shocked = stress(data, "variances = { basic_industries = 2.0 }")
    assert shocked.credit_es_99["A"] == pytest.approx(computed(data).credit_es_99["A"], rel=1e-9)


def test_an_empirical_lgd_stops_at_one_too(tmp_path):
    law = '[[credit.lgd]]\nlaw = "empirical"\nvalues = [0.1, 1]\nprobabilities = [0.7, 0.3]\n'
    data = write_folder(tmp_path / "data", {"A": loans(10, pd=0.005)}, settings=SETTINGS + law)
    bank = stress(data, "lgd_factor = 2").loc["A"]
    assert (bank.expected_loss, bank.credit_var_99) == pytest.approx((5 * 0.74, 100), rel=5e-3)


def test_a_joined_group_follows_the_fixed_factor_of_its_own_sector(tmp_path):
    groups = [f"g{number}" for number in range(40)]
    members = [
        loans(40, 100, "large", nace="01.11", pd=0.005, group_id=groups),
        loans(40, 10, "small", nace="47.11", pd=0.02, group_id=groups),
    ]
    extracts = {"joined": pd.concat(members), "single": loans(40, 110, nace="01.11")}
    data = write_folder(tmp_path / "data", extracts, settings=SETTINGS + "join_groups = true\n")
    results = stress(data, 'sectors = ["basic_industries"]\nfactor_value = 3')
    assert results.expected_loss.tolist() == pytest.approx([3 * 0.02 * 4400] * 2)
    assert results.credit_var_99.tolist() == [110 * stats.poisson.ppf(0.99, 2.4)] * 2


def test_under_buergisser_a_quantile_is_the_sectors_own(tmp_path):
    settings = SETTINGS.replace("0.25", "0.5") + 'model = "buergisser"\n'
    data = write_folder(tmp_path / "data", {"A": loans()}, settings=settings)
    bank = stress(data, 'sectors = ["residual"]\nfactor_quantile = 0.99').loc["A"]
    assert bank.expected_loss == pytest.approx(80 * stats.gamma.ppf(0.99, 2, scale=0.5), rel=1e-3)
    assert "variance-rematched" in rules(tmp_path)


def test_small_loans_cannot_receive_a_concentration(tmp_path):
    files = {"2025Q2/small_loans.csv": "bank_id,lower,upper,count\nA,0,10,100\n"}
    settings = SETTINGS + "rates = { residual = 0.01 }\n"
    data = write_folder(
        tmp_path / "data", {"A": loans(nace="01.11")}, settings=settings, files=files
    )
    with pytest.raises(TragkraftError, match="no performing major loan matches"):
        stress(data, 'sectors = ["residual"]\nconcentrate = 0.5')


def test_reports_name_the_model_that_the_scenario_puts_in_force(tmp_path):
    data = write_folder(tmp_path / "data", {"A": loans(), "B": loans()})
    shocks = 'model = "independent"', 'model = "one-factor"\nbanks = ["B"]'
    stress(data, *shocks, pdf=True, diagnostics=False)
    models = {"system": "Independent sectors", "banks/A": "Independent sectors"}
    for name, model in (models | {"banks/B": "One factor"}).items():
        pages = PdfReader(tmp_path / f"scenario/{name}.pdf").pages
        assert f"Dependence: {model}." in " ".join(pages[-1].extract_text().split())
