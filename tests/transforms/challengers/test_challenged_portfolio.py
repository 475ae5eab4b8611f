"""`portfolio --challenger` and `--with-defaulted`."""

import pytest
from challenger_files import CURVES, LISTED, MATRIX, economy
from scipy import stats
from support import invoke, invoke_json, loans, run, view, write, write_folder

from tragkraft.data.errors import TragkraftError

SECTOR = "production_trade_services"
MIGRATIONS = {"transition_matrix.csv": MATRIX, "forward_curves.csv": CURVES}


def figures_of(folder, name, book, files=None, settings=""):
    for file, content in (files or {}).items():
        write(folder / file, content)
    arguments = write(folder / "p.csv", book.assign(sector="s")), "--model", "fixed"
    options = "--settings", write(folder / "s.toml", settings), "--inputs", folder
    return invoke_json("portfolio", *arguments, "--challenger", name, *options)["challengers"][name]


def test_all_challengers_agree_with_the_quarterly_run(tmp_path):
    book = loans(30, rating="2", lgd=0.5, nace="47")
    files = economy() | {
        "master_scale.csv": "rating,pd,external_rating\n2,0.02,A\n",
        "transition_matrix_percent.csv": MATRIX,
        "forward_curves.csv": CURVES,
        "2025Q2/listed_borrowers.csv": LISTED,
    }
    settings = (
        '[credit]\nmodel = "fixed"\n[challengers]\nbernoulli = "always"\ncreditmetrics = true\n'
        "kmv = true\ncreditportfolioview = true\n"
    )
    data = write_folder(tmp_path / "data", {"A": book}, settings=settings, files=files)
    quarter = view(data, "challengers", run(data)).set_index("challenger")
    file = write(tmp_path / "A.csv", book.assign(sector=SECTOR))
    options = "--model", "fixed", "--challenger", "all", "--inputs", data / "2025Q2"
    found = invoke_json("portfolio", file, *options)["challengers"]
    assert found.pop("standardised")["risk_weighted_assets"] == 0.5 * 3000
    assert len(found) == 5
    for name, figures in found.items():
        row = quarter[quarter.level == 0.999].loc[name]
        assert figures["expected_loss"] == pytest.approx(row.expected_loss, rel=0.03)
        assert figures["var"]["99.9"] == pytest.approx(row["var"], rel=0.05)


def test_text_output_names_what_is_missing(tmp_path):
    file = write(tmp_path / "p.csv", loans(sector="s"))
    options = "portfolio", file, "--model", "fixed"
    assert "kmv: It needs listed_borrowers.csv." in invoke(*options, "--challenger", "kmv").stdout
    assert "granularity_adjustment" in invoke(*options, "--challenger", "IRB").stdout
    assert "challengers" not in invoke_json(*options)
    with pytest.raises(TragkraftError, match="no challenger 'basel'"):
        invoke(*options, "--challenger", "basel")
    with pytest.raises(TragkraftError, match="No variance"):
        invoke("portfolio", file, "--challenger", "irb")


def test_defaulted_rows_follow_the_lgd_factor(tmp_path):
    file = write(tmp_path / "p.csv", loans(2, exposure=[1000.0, 1e-3], pd=[1, 0.01], sector="s"))
    settings = write(tmp_path / "s.toml", '[defaulted]\nfactor = "log-normal"\nvariance = 0.1\n')
    options = "--model", "fixed", "--settings", settings, "--with-defaulted"
    found = invoke_json("portfolio", file, *options)
    var = 1000 * stats.lognorm.ppf(0.99, 0.0953102**0.5, scale=1.1**-0.5)  # ln 1.1 = 0.0953102
    assert found["var_with_defaulted"]["99"] == pytest.approx(var, rel=1e-3)
    assert found["capital_with_defaulted"]["99"] == pytest.approx(var - 1000, rel=2e-3)
    assert found["var"]["99"] < 1


def test_a_group_has_its_members_turnover_and_a_larger_granularity_adjustment(tmp_path):
    book = loans(20, pd=0.01, lgd=0.45, turnover=5e6, group_id="g")
    apart = figures_of(tmp_path, "irb", book)
    joined = figures_of(tmp_path, "irb", book, settings="[credit]\njoin_groups = true\n")
    # Basel II, Annex 5, at a turnover of 5 and of 50 million euro.
    assert apart["risk_weighted_assets"] == pytest.approx(0.7240 * 2000, rel=1e-4)
    assert joined["risk_weighted_assets"] == pytest.approx(0.9232 * 2000, rel=1e-4)
    assert joined["granularity_adjustment"] > 5 * apart["granularity_adjustment"]


@pytest.mark.parametrize(("ratings", "assets"), [(["A", "B"], 200), (["A", "BBB"], 150)])
def test_only_a_plain_agency_scale_is_read_as_one(tmp_path, ratings, assets):
    found = figures_of(tmp_path, "standardised", loans(2, rating=ratings))
    assert found["risk_weighted_assets"] == assets


def test_seniority_replaces_the_lgd(tmp_path):
    book = loans(2, rating="2", coupon=0.0, maturity_years=1.0, seniority=["senior", ""])
    settings = "[challengers]\nrecoveries = { senior = { mean = 0.7, sd = 0.1 } }\n"
    found = figures_of(tmp_path, "creditmetrics", book, MIGRATIONS, settings)
    assert found["expected_loss"] == pytest.approx(0.02 * (30 + 100))
    assert "50% of net exposure has no known seniority" in found["note"]


@pytest.mark.parametrize(
    ("file", "text", "said"),
    [
        ("transition_matrix.csv", MATRIX.replace("85", "75"), "line 3: the row '2' sums to 90"),
        ("transition_matrix.csv", MATRIX.replace(",D", ",NR"), "no column for default"),
        ("transition_matrix.csv", "rating,x,y,D\nx,50,10,40\ny,5,94,1\n", "best to worst"),
        ("forward_curves.csv", CURVES.replace("\n3,", "\n4,"), "no curve for the rating '3'"),
    ],
)
def test_unsuitable_migration_inputs_are_explained(tmp_path, file, text, said):
    found = figures_of(tmp_path, "creditmetrics", loans(), MIGRATIONS | {file: text})
    assert list(found) == ["note"]
    assert said in found["note"]


@pytest.mark.parametrize(
    ("macro", "said"),
    [("period,gdp\n2031,1\n", "no complete year"), ("period,gdp\n2020,1\n2021,2\n", "10 years")],
)
def test_a_short_macro_history_is_explained(tmp_path, macro, said):
    files = economy() | {"macro.csv": macro}
    assert said in figures_of(tmp_path, "creditportfolioview", loans(), files)["note"]


def test_a_book_without_performing_loans_says_so(tmp_path):
    assert figures_of(tmp_path, "irb", loans(2, pd=1.0))["note"] == "There are no performing loans."
