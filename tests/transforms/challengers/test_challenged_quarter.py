"""The challengers in a quarterly run, against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from challenger_files import CURVES, LISTED, MATRIX, challenged, economy, merton_frequency
from scipy import stats
from support import SETTINGS, computed, loans, run, table, view, write, write_folder

from tragkraft.data.demo import write_demo
from tragkraft.data.errors import TragkraftError

SCALE = "rating,pd,external_rating\n1,0.001,AA\n2,0.02,\n3,0.2,B-\nD,1,D\n"
MIGRATIONS = {"transition_matrix.csv": MATRIX, "forward_curves.csv": CURVES}
OFF = 'irb = false\nstandardised = false\nbernoulli = "never"\n'
LISTING = {"2025Q2/listed_borrowers.csv": LISTED}


def test_irb_has_the_published_risk_weight_and_a_var_that_includes_expected_loss(tmp_path):
    book = loans(200, pd=0.01, lgd=0.45, undrawn=40.0, collateral=20.0)
    rows = challenged(tmp_path, book, credit="ccf = 0.5\n")
    assert set(rows.index) == {"irb", "standardised"}
    irb = rows.loc["irb"]
    # Basel II, Annex 5: 92.32% at PD 1%, LGD 45% and 2.5 years. Each loan has 100 unsecured.
    assert irb.risk_weighted_assets == pytest.approx(0.9232 * 20_000, rel=1e-4)
    assert irb.expected_loss == pytest.approx(90)
    assert irb["var"] == pytest.approx(90 + irb.capital + irb.granularity_adjustment)
    assert "100% of net exposure has no maturity" in irb.note


def test_standardised_weights_apply_before_the_lgd_and_skip_defaulted_loans(tmp_path):
    book = loans(4, rating=["1", "2", "3", "D"], pd=None, lgd=0.5)
    row = challenged(tmp_path, book, files={"master_scale.csv": SCALE}).loc["standardised"]
    assert row.risk_weighted_assets == pytest.approx(20 + 100 + 150)
    assert row.capital == pytest.approx(0.08 * 270)
    assert "33% of net exposure has no external rating" in row.note


def test_bernoulli_runs_among_the_diagnostics_where_poisson_warns(tmp_path):
    extracts = {"risky": loans(5, pd=0.4), "sound": loans(400, pd=0.001)}
    data = write_folder(tmp_path / "data", extracts, settings=SETTINGS + 'model = "fixed"\n')
    assert "bernoulli" not in set(view(data, "challengers", computed(data)).challenger)
    rows = view(data, "challengers", run(data, diagnostics=True))
    rows = rows[rows.challenger == "bernoulli"].sort_values("level")
    assert set(rows.bank_id) == {"risky"}
    assert list(rows["var"]) == list(100 * stats.binom.ppf(rows.level, 5, 0.4))


def test_creditmetrics_of_one_loan_is_its_revaluation(tmp_path):
    book = loans(1, rating="2", pd=None, lgd=0.6, coupon=0.05, maturity_years=2.0)
    files = MIGRATIONS | {"master_scale.csv": SCALE}
    rows = challenged(tmp_path, book, "creditmetrics = true\n", files).loc["creditmetrics"]
    values = np.array([5 + 105 / 1.03, 5 + 105 / 1.05, 5 + 105 / 1.15, 40])
    losses = values[1] - values
    assert rows.expected_loss.iloc[0] == pytest.approx(losses @ [0.05, 0.85, 0.08, 0.02])
    assert list(rows["var"]) == pytest.approx([losses[2], losses[3], losses[3]])


def test_a_grade_that_the_matrix_lacks_goes_by_its_pd(tmp_path):
    scale = SCALE.replace("3,0.2,B-", "3a,0.15,\n3b,0.3,")
    book = loans(4, rating=["1", "3a", "3b", ""], pd=[None] * 3 + [0.03])
    book = book.assign(coupon=0.0, maturity_years=1.0)
    files = MIGRATIONS | {"master_scale.csv": scale}
    row = challenged(tmp_path, book, "creditmetrics = true\n", files).loc["creditmetrics"].iloc[0]
    assert row.expected_loss == pytest.approx(100 * (0.001 + 0.2 + 0.2 + 0.02))
    assert "3a as 3, 3b as 3" in row.note
    assert "25% of net exposure has no grade" in row.note


def test_kmv_is_the_vasicek_law_at_mertons_frequency(tmp_path):
    rows = challenged(tmp_path, loans(2), "kmv = true\n", LISTING).loc["kmv"]
    thresholds = stats.norm.ppf([merton_frequency(), 0.02])

    def loss(x):
        return 100 * stats.norm.cdf((thresholds + 0.2**0.5 * x) / 0.8**0.5).sum()

    for row in rows.to_dict("records"):
        x = stats.norm.ppf(row["level"])
        assert row["var"] == pytest.approx(loss(x), rel=1e-6)
        tail = stats.norm.expect(np.vectorize(loss), lb=x, ub=12, conditional=True)
        assert row["es"] == pytest.approx(tail, rel=1e-5)
    assert "50% of net exposure" in rows.note.iloc[0]


def test_kmv_pds_change_the_headline_and_need_their_file(tmp_path):
    settings = SETTINGS + "[challengers]\nkmv_pds = true\n"
    data = write_folder(tmp_path / "data", {"A": loans(2)}, settings=settings)
    with pytest.raises(TragkraftError, match="listed_borrowers"):
        computed(data)
    write(data / "2025Q2/listed_borrowers.csv", LISTED)
    assert computed(data).expected_loss["A"] == pytest.approx(
        100 * merton_frequency() + 2, rel=1e-6
    )
    write(data / "default_frequencies.csv", "distance,frequency\n-5,0.07\n20,0.07\n")
    assert run(data).expected_loss["A"] == pytest.approx(7 + 2)


def test_lacking_inputs_give_a_note_each(tmp_path):
    options = "creditmetrics = true\nkmv = true\ncreditportfolioview = true\n"
    rows = challenged(tmp_path, loans(), options, {"transition_matrix.csv": MATRIX})
    for name, file in [
        ("creditmetrics", "forward_curves.csv"),
        ("kmv", "listed_borrowers.csv"),
        ("creditportfolioview", "macro.csv"),
    ]:
        assert file in rows.note[name]
        assert math.isnan(rows["var"][name])


def test_an_unreadable_file_stops_only_its_challenger(tmp_path):
    files = MIGRATIONS | {"transition_matrix.csv": MATRIX.replace("85", "many")}
    rows = challenged(tmp_path, loans(), "creditmetrics = true\n", files)
    assert "transition_matrix.csv, line 3" in rows.note["creditmetrics"]
    assert rows.capital["irb"] > 0


def test_a_scenario_reaches_every_challenger(tmp_path):
    book = loans(11, rating="2", pd=None, coupon=0.0, maturity_years=1.0)
    shocks = '[[shock]]\npd_factor = 2\n[[shock]]\nobligors = ["o10"]\ndefault = true\n'
    options = "creditmetrics = true\nkmv = true\n"
    files = MIGRATIONS | LISTING | {"master_scale.csv": SCALE}
    rows = challenged(tmp_path, book, options, files, shocks=shocks).query("level == 0.999")
    assert rows.expected_loss["irb"] == pytest.approx(100 + 40)
    assert rows.expected_loss["creditmetrics"] == pytest.approx(100 + 40)
    assert rows.expected_loss["kmv"] == pytest.approx(100 + 36 + 200 * merton_frequency())
    assert rows["var"]["kmv"] - rows.capital["kmv"] == pytest.approx(rows.expected_loss["kmv"])


def test_creditportfolioview_expects_the_forecast_loss(tmp_path):
    book = loans(300, nace="47")
    rows = challenged(tmp_path, book, "creditportfolioview = true\n", economy())
    parameters = view(tmp_path / "data", "parameters").set_index("name").value
    expected = 600 * parameters["macro_forecast:production_trade_services"]
    row = rows.loc["creditportfolioview"].iloc[-1]
    assert row.expected_loss == pytest.approx(expected, rel=0.02)
    assert 0 < row.standard_error <= 0.01 * row["var"]


def test_a_macro_path_multiplies_pds_as_in_its_worst_year(tmp_path):
    extracts = {"A": loans(10, nace=["47"] * 5 + ["10"] * 5)}
    data = write_folder(tmp_path / "data", extracts, files=economy())
    run(data)

    def shocked(path):
        text = f'name = "s"\n[[shock]]\nnace = ["47"]\npd_factor = 1.5\nmacro_path = {path}\n'
        return run(data, scenario=write(tmp_path / "s.toml", text)).expected_loss["A"]

    history = economy()["insolvencies.csv"]
    multiple = 1 / (1 + math.exp(4 - 0.2 * 3)) / (history.insolvencies / history.firms).mean()
    assert shocked("{ gdp = [1, -3, 2] }") == pytest.approx(10 + 15 * multiple, rel=1e-4)
    assert "worst year is 2026" in " ".join(table(tmp_path / "scenario/findings.csv").message)
    with pytest.raises(TragkraftError, match=r"'gpd' is not a series of macro\.csv, which has gdp"):
        shocked("{ gpd = [1] }")
    (data / "macro.csv").unlink()
    run(data)
    with pytest.raises(TragkraftError, match=r"needs macro\.csv"):
        shocked("{ gdp = [1] }")


def test_the_demo_runs_all_challengers_and_none_moves_the_headline(tmp_path):
    data = tmp_path / "data"
    write_demo(data, banks=2, loans=400, quarters=1, seed=3)
    on = run(data, "2025Q4")
    rows = view(data, "challengers", on)
    assert rows.groupby("bank_id").challenger.nunique().tolist() == [6, 6]
    assert (rows.capital > 0).all()
    assert len(run(data, "2025Q4", scenario=data / "scenarios/macro-path.toml")) == 2
    settings = (data / "tragkraft.toml").read_text().partition("[challengers]")[0]
    write(data / "tragkraft.toml", f"{settings}[challengers]\n{OFF}")
    off = run(data, "2025Q4")
    assert view(data, "challengers", off).empty
    for name in ("banks", "levels", "rungs", "curves"):
        one, other = (view(data, name, results).drop(columns="run_id") for results in (on, off))
        one, other = (t.sort_values(list(t.columns), ignore_index=True) for t in (one, other))
        pd.testing.assert_frame_equal(one, other, check_exact=True)


def test_a_simulation_depends_on_the_bank_id_alone(tmp_path):
    book = loans(30, exposure=np.arange(30) + 50.0)
    settings = SETTINGS + '[challengers]\nbernoulli = "always"\nrelative_error = 0.05\n'
    found = []
    for name, extracts in [("a", {"B": book}), ("b", {"A": book, "B": book})]:
        data = write_folder(tmp_path / name / "data", extracts, settings=settings)
        found.append(run(data)["bernoulli_es_99.9"])
    assert found[0]["B"] == found[1]["B"] != found[1]["A"]
