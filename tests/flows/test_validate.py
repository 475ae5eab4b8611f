"""`tragkraft validate` on small folders whose answers follow from closed forms."""

import io
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader
from scipy import stats
from support import SETTINGS, invoke, loans, table, write, write_folder

from tragkraft.data.errors import TragkraftError
from tragkraft.data.quarter import Quarter
from tragkraft.data.settings import load_settings
from tragkraft.flows.pipeline import compute, plan_quarter
from tragkraft.flows.runtime.workers import Workers
from tragkraft.flows.stages.context import Context

QUARTERS = ["2024Q1", "2024Q2", "2024Q3", "2024Q4", "2025Q1"]
BANKS = [f"b{number}" for number in range(10)]
SIZES = [300, 310, 305, 330, 320]
PROBLEMS = ["b2", "b5", "b7", "b8", "b9"]
GAP = [1.0, 2.5, 1.5, 2.0, 4.0]


def validate(data, *options, out="validation"):
    invoke("validate", data, "--out", data.parent / out, "--processes", 1, *options)
    return lambda name: table(data.parent / out / f"validation_{name}.csv")


def text_of(path):
    pages = PdfReader(io.BytesIO(path.read_bytes())).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def defaults(expected, variance=0.25):
    """The number of defaults under one gamma factor."""
    return stats.nbinom(1 / variance, 1 / (1 + variance * expected))


def compute_quarter(data, quarter, diagnostics=False):
    """A run without its output folder, which would take as long again."""
    context = Context(data / "tragkraft.duckdb", data / "tragkraft.duckdb", Workers(1))
    plan = plan_quarter(context, data, Quarter.parse(quarter), load_settings(data))
    compute(context, replace(plan, diagnostics=diagnostics))


def stored(data, quarters, settings=SETTINGS, **options):
    for quarter, extracts in quarters.items():
        write_folder(data, extracts, quarter, settings, **options)
        compute_quarter(data, quarter)
    return data


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Ten banks with equal loans of 100. Each quarter, one more of each bank's defaults."""
    quarters = {
        quarter: {
            bank: loans(size, prefix=f"{bank}-", defaulted=np.arange(size) < step) for bank in BANKS
        }
        for step, (quarter, size) in enumerate(zip(QUARTERS, SIZES, strict=True))
    }
    sheets = {b: {"excess_equity": 3000 - 200 * i, "total_loans": 5e4} for i, b in enumerate(BANKS)}
    sheets["b0"]["total_loans"] = 1e6
    files = {
        "problem_banks.csv": {"bank_id": [*PROBLEMS, "=b99"], "period": "2025Q2"},
        "early_warning.csv": {"period": QUARTERS, "gap": GAP},
        "realised_losses.csv": {"bank_id": BANKS, "period": 2025, "loss": np.arange(10) * 500},
    }
    folder = tmp_path_factory.mktemp("system") / "data"
    return stored(folder, quarters, "synthetic = true\n" + SETTINGS, sheets=sheets, files=files)


@pytest.fixture(scope="module")
def tables(data):
    return validate(data)


def performing(step):
    return SIZES[step] - step


def test_the_accuracy_ratio_is_that_of_the_closed_form_scores(tables):
    rows = [
        (100 * defaults(0.02 * performing(step)).ppf(0.95) / (3300 - 200 * i), bank, step)
        for step in range(5)
        for i, bank in enumerate(BANKS)
    ]
    bad = [score for score, bank, step in rows if bank in PROBLEMS and step]
    good = [score for score, bank, step in rows if not (bank in PROBLEMS and step)]
    auc = stats.mannwhitneyu(bad, good).statistic / len(bad) / len(good)
    accuracy = tables("accuracy").set_index(["sample", "quarter"])
    assert accuracy.accuracy_ratio["all", "all"] == pytest.approx(2 * auc - 1)
    assert accuracy.observations["covered", "all"] == 45
    assert list(tables("findings").bank_id.dropna()) == ["'=b99"]


def test_outcomes_follow_the_negative_binomial_of_one_quarter(tables):
    rows = tables("outcomes").query("rating.isna()").set_index(["quarter", "measure"])
    for step, quarter in enumerate(QUARTERS[:-1]):
        left = 10 * max(SIZES[step] - SIZES[step + 1], 0)
        followed = 10 * performing(step) - left
        law = defaults(followed * 0.02 / 4)
        for measure, size in (("defaults", 1), ("loss", 100)):
            row = rows.loc[quarter, measure]
            assert (row.followed, row.left, row.realised) == (followed, left, 10 * size)
            assert row.expected == pytest.approx(law.mean() * size)
            assert (row.p_at_least, row.p_at_most) == pytest.approx((law.sf(9), law.cdf(10)))
            assert [row.lower, row.upper] == pytest.approx(size * law.ppf([0.025, 0.975]))
    record = tables("record").query("rating.isna() and measure == 'defaults'").iloc[0]
    assert record.p_value == pytest.approx(min(1, 4 * rows.p_value.min()))


def test_each_banks_var_and_pds_meet_what_followed(tables):
    var = 100 * defaults(0.02 * performing(3)).ppf(0.99)
    rows = tables("exceedances").query("level == 0.99 and quarter == '2024Q4'").set_index("view")
    assert rows.exceeded["headline"] == (np.arange(10) * 500 > var).sum() > rows.exceeded["prudent"]
    row = tables("jeffreys").query("bank_id == 'b3' and rating.isna()").iloc[0]
    followed = sum(min(SIZES[step : step + 2]) - step for step in range(4))
    assert (row.obligors, row.defaults) == (followed, 4)
    assert row.p_value == pytest.approx(stats.beta(4.5, followed - 3.5).cdf(0.02 / 4))


def test_capital_is_correlated_and_compared(tables):
    means = 0.02 * 10 * np.array([performing(step) for step in range(5)])
    gamma = 100 * (defaults(means).ppf(0.99) - means)
    fixed = 100 * (stats.poisson(means).ppf(0.99) - means)
    capital = tables("capital").query("kind == 'model'").groupby("variant").economic_capital
    assert list(capital.get_group("compound-gamma")) == pytest.approx(gamma)
    assert list(capital.get_group("fixed")) == pytest.approx(fixed)
    assert capital.count().tolist() == [5] * 7  # every model, in every quarter
    levels = tables("correlations").iloc[0]
    assert levels.pearson == pytest.approx(np.corrcoef(gamma, GAP)[0, 1])
    test = tables("variant_tests").set_index(["scope", "kind"]).loc["quarters", "model"]
    assert test.statistic == pytest.approx(stats.kruskal(*(group for _, group in capital))[0])
    assert test.friedman_p_value < 0.001
    variants = tables("variants").set_index(["scope", "variant"])
    assert variants.median_change["quarters", "fixed"] == pytest.approx(
        np.median(fixed / gamma - 1)
    )
    mean = means[-1] / 10
    assert variants["median"]["banks", "fixed"] == pytest.approx(
        (stats.poisson(mean).ppf(0.99) - mean) / performing(4)
    )


def test_the_tail_errors_are_against_the_exact_distribution(tables):
    tails, law = tables("tails").query("law == 'gamma'"), defaults(0.2 * performing(4))
    assert list(tails.model_var) == pytest.approx(100 * law.ppf(tails.level))
    fit = tables("laws").set_index("law").loc["gamma"]
    quantiles = stats.gamma(fit["shape"], scale=fit.scale).ppf(tails.level)
    assert list(tails.var_error) == pytest.approx(list(quantiles / tails.model_var - 1))
    # A negative binomial with a mean of 63 is close to its gamma factor.
    assert tails.var_error.abs().max() < 0.05


def test_the_report_shows_the_tables_figures_and_is_labelled(data, tables):
    path = data.parent / "validation" / "validation.pdf"
    text, accuracy = text_of(path), tables("accuracy").iloc[0]
    assert f"Its accuracy ratio is {accuracy.accuracy_ratio:.1%}" in text
    assert "Defaults: 40 realised against" in text
    assert "Not counted: id in no stored quarter" in text
    assert "treats these paired samples as independent" in text
    assert all("Synthetic data" in page.extract_text() for page in PdfReader(path).pages)
    assert b"pdfaid" in PdfReader(path).xmp_metadata.stream.get_data()
    assert all(table(file).synthetic.all() for file in path.parent.glob("*.csv"))


def test_the_same_store_gives_the_same_bytes(data, tables):
    validate(data, out="again")
    for file in (data.parent / "validation").iterdir():
        assert (data.parent / "again" / file.name).read_bytes() == file.read_bytes()


def test_german_report_for_one_bank_from_stored_sensitivities(data, tables, tmp_path):
    copy = shutil.copytree(data, tmp_path / "data")
    compute_quarter(copy, QUARTERS[-1], diagnostics=True)
    write(copy / "tragkraft.toml", SETTINGS + '[report]\nlanguage = "de"\n')
    own = validate(copy, "--bank", "b3")
    text = text_of(tmp_path / "validation" / "validation.pdf")
    assert "Kredite der Bank b3" in text
    assert "Synthetische Daten" in text
    tails = own("tails").query("law == 'beta'")
    assert list(tails.model_var) == pytest.approx(
        100 * defaults(0.02 * performing(4)).ppf(tails.level)
    )
    pd.testing.assert_frame_equal(*(t("variants").drop(columns="run_id") for t in (own, tables)))
    with pytest.raises(TragkraftError, match="no figures for bank 'b77'"):
        validate(copy, "--bank", "b77")


def test_one_quarter_without_files_or_the_95_level_concludes_nothing(tmp_path):
    settings = "levels = [0.999]\n" + SETTINGS
    data = stored(tmp_path / "data", {"2025Q2": {"a": loans(40), "b": loans(0)}}, settings)
    tables = validate(data)
    assert list(tables("scores").credit_var_95) == [100 * defaults(0.8).ppf(0.95), 0]
    assert tables("accuracy").accuracy_ratio.isna().all()
    assert not tables("scores").synthetic.any()
    path = tmp_path / "validation" / "validation.pdf"
    assert "No conclusion is possible. There is no list of problem banks." in text_of(path)
    assert "It takes two stored quarters" in text_of(path)
    assert "Synthetic" not in text_of(path)
    validate(data, "--no-pdf")
    assert not path.exists()


def test_a_store_whose_banks_all_failed_concludes_nothing(tmp_path):
    broken = {"a": loans(3, exposure="much")}
    data = stored(tmp_path / "data", {"2025Q1": {"a": loans()}, "2025Q2": broken})
    assert list(validate(data)("outcomes").unobserved) == [40] * 4
    assert "No conclusion is possible" in text_of(tmp_path / "validation" / "validation.pdf")


def book(**rows):
    """Loans of 100 at a PD of 2%, by obligor, each with what differs from that."""
    plain = {"exposure": 100, "pd": 0.02, "collateral": 0, "defaulted": False}
    return pd.DataFrame([{"obligor_id": name} | plain | own for name, own in rows.items()])


def followed(tmp_path, before, after, settings=SETTINGS, until="2025Q2", **options):
    data = stored(tmp_path / "data", {"2025Q1": before, until: after}, settings, **options)
    rows = validate(data, "--no-pdf")("outcomes").fillna({"rating": "all"})
    return rows.set_index(["rating", "measure"])


BAD = {"defaulted": True}


@pytest.mark.parametrize(
    ("shared", "counts", "loss", "expected"),
    [
        # both counts once, with PD 5%; known's old default is no news; moved is found at b
        ("true", (5, 1, 1, 3), 500, 0.05 + 4 * 0.02),
        ("false", (5, 2, 1, 2), 100, 0.06 + 4 * 0.02),
    ],
)
def test_borrowers_are_followed_as_they_were_predicted(tmp_path, shared, counts, loss, expected):
    before = {
        "a": book(both={}, known={}, gone={}, moved={}, secured={"collateral": 100}, fine={}),
        "b": book(both={"exposure": 300, "pd": 0.06}, known=BAD),
        "c": book(unseen={}),
    }
    after = {
        "a": book(both=BAD, known={}, secured=BAD, fine={}, new=BAD),
        "b": book(both={}, known=BAD, moved=BAD),
        "c": book(unseen={"exposure": "unreadable"}),
    }
    small = {"bank_id": ["a"], "lower": 0, "upper": 10, "count": 50, "volume": 200}
    settings = f"{SETTINGS}shared_obligor_ids = {shared}\nrates = {{ residual = 0.01 }}\n"
    files = {f"{quarter}/small_loans.csv": small for quarter in ("2025Q1", "2025Q3")}
    rows = followed(tmp_path, before, after, settings, "2025Q3", files=files)
    row = rows.loc["all", "defaults"]
    assert (row.followed, row.left, row.unobserved, row.realised) == counts
    assert row.expected == pytest.approx(expected / 2)  # half a year
    assert rows.realised["all", "loss"] == loss


def test_a_group_defaults_with_a_member_and_a_new_member_has_not_left(tmp_path):
    g, h = {"group_id": "g"}, {"group_id": "h"}
    before = {"a": book(x=g, y=g, old=h | BAD, z=h, joins={})}
    after = {"a": book(x=g | BAD, y=g, old=h | BAD, z=h, joins=h)}
    rows = followed(tmp_path, before, after, SETTINGS + "join_groups = true\n")
    row = rows.loc["all", "loss"]
    assert (row.followed, row.left, row.realised) == (3, 0, 200)


def test_ratings_are_those_of_the_earlier_quarter(tmp_path):
    scale = {"master_scale.csv": {"rating": ["A", "B", "D"], "pd": [0, 0.08, 1]}}
    before = loans(60, rating=["A"] * 40 + ["B"] * 20).drop(columns="pd")
    after = before.assign(rating=["D"] + ["B"] * 39 + ["D"] * 3 + ["A"] * 17)
    rows = followed(tmp_path, {"a": before}, {"a": after}, files=scale).xs("defaults", level=1)
    assert rows.realised.to_dict() == {"all": 4, "A": 1, "B": 3}
    assert rows.p_at_least["B"] == pytest.approx(defaults(20 * 0.08 / 4).sf(2))
    assert rows.p_at_least["A"] == pytest.approx(1e-9)  # a PD of 0 allows no default


def test_quarters_that_do_not_compare_are_reported(tmp_path):
    data, extracts = tmp_path / "data", {"a": loans()}
    stored(data, {"2022Q1": extracts}, 'currency = "CHF"\n' + SETTINGS)
    tables = validate(stored(data, {"2023Q1": extracts, "2024Q2": extracts}), "--no-pdf")
    assert list(tables("runs").quarter) == ["2023Q1", "2024Q2"]
    assert {"other-currency", "long-gap"} <= set(tables("findings").rule)
    assert tables("outcomes").empty
