"""`init`, `check`, `calibrate` and `portfolio`."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import command, invoke, invoke_json, loans, run, table, write, write_folder

from tragkraft.data.errors import TragkraftError
from tragkraft.data.settings import Settings, load_settings
from tragkraft.engine.errors import ModelError


def variances(values):
    return [f"--variance={sector}={value}" for sector, value in values.items()]


@pytest.fixture
def two_sectors(tmp_path):
    return write(tmp_path / "loans.csv", loans(100, sector=["a", "b"] * 50))


def test_a_new_folder_needs_only_its_rows_and_init_overwrites_nothing(tmp_path):
    data = tmp_path / "data"
    invoke("init", data, "--quarter", "2025Q2")
    assert load_settings(data) == Settings()
    assert invoke("check", data).exit_code == 1
    write_folder(data, {"A": loans()})
    invoke("init", data, "--quarter", "2025Q2")
    assert invoke("check", data).exit_code == 0
    assert list(run(data).status) == ["ok"]


def test_check_reports_all_faults_of_a_folder_together_and_leaves_nothing(tmp_path):
    data = write_folder(tmp_path / "data", dict.fromkeys("AB", loans()), "2025Q1")
    extracts = {"A": loans(exposure=1e5), "B": "obligor_id,exposure,rating\na,-1,\nb,1,Z\n"}
    write_folder(data, extracts)
    before, done = set(data.rglob("*")), invoke("check", data, "--json")
    found = json.loads(done.stdout)["findings"]
    errors = {(f["bank_id"], f["line"], f["column"]) for f in found if f["severity"] == "error"}
    assert errors == {("A", None, ""), ("B", 2, "exposure"), ("B", 3, "rating")}
    assert done.exit_code == 1
    assert set(data.rglob("*")) == before
    assert invoke_json("check", data, "--quarter", "2025Q1")["obligors"] == 80


def test_check_gives_each_sample_extract_its_stated_outcome(shared):
    clean = invoke_json("check", shared / "inputs/clean.csv")
    assert (clean["obligors"], clean["exposure"]) == (5, pytest.approx(4751625.97))
    assert clean["expected_loss"] == pytest.approx(25339.0589)
    for line in table(shared / "inputs/expected.csv").itertuples():
        done = invoke("check", shared / "inputs" / line.file, "--json")
        assert done.exit_code == line.expected.startswith("refused"), line.file
        if line.expected.startswith("same"):
            found = json.loads(done.stdout)
            assert all(found[key] == clean[key] for key in ("exposure", "sectors", "expected_loss"))


def test_calibrate_matches_the_sp_reference(shared):
    found = invoke_json("calibrate", shared / "reference/sp-defaults/counts.csv")["sectors"]
    expected = table(shared / "reference/sp-defaults/expected.csv").set_index("sector")
    assert list(found) == list(expected.index)
    for sector, row in expected.iterrows():
        assert {key: found[sector][key] for key in row.index} == pytest.approx(dict(row), rel=1e-4)


@pytest.mark.parametrize("model", ["compound-gamma", "one-factor", "buergisser"])
def test_full_dependence_is_one_negative_binomial(two_sectors, model):
    options = "--model", model, "--covariance", 0.25, *variances({"a": 0.25, "b": 0.25})
    found = invoke_json("portfolio", two_sectors, *options, "--level", 0.9999)
    assert found["var"] == {"99.99": pytest.approx(100 * stats.nbinom.ppf(0.9999, 4, 2 / 3), 1e-3)}


@pytest.mark.parametrize("model", ["cbv", "buergisser", "hidden-gamma", "compound-gamma"])
def test_a_covariance_matrix_sets_the_loss_variance(two_sectors, model):
    matrix = write(two_sectors.with_name("matrix.csv"), "sector,b,a\na,0.1,0.3\nb,0.2,0.1\n")
    found = invoke_json("portfolio", two_sectors, "--model", model, "--covariance-matrix", matrix)
    assert found["sd"] == pytest.approx((2e4 + 1e4 * (0.3 + 0.2 + 2 * 0.1)) ** 0.5, rel=1e-4)


def test_portfolio_writes_its_tables(tmp_path):
    rows = loans(4, w_a=[0.5, 1, 0, 0], w_b=[0.25, 0, 1, 0], group_id=["G", "G", "", ""])
    file = write(tmp_path / "loans.csv", rows.assign(obligor_id=["z", "a", "m", "z2"]))
    names = "distribution", "contributions", "breakdown", "default-counts"
    options = [f"--{name}={tmp_path / name}" for name in names]
    found = invoke_json("portfolio", file, *variances({"a": 0.5, "b": 1}), *options)
    assert found["sd"] ** 2 == pytest.approx(800 + 0.5 * 3**2 + 2.5**2, rel=1e-4)
    distribution, parts, breakdown, counts = (table(tmp_path / name) for name in names)
    no_loss = np.exp(-0.025) * (1 + 0.5 * 0.03) ** -2 / (1 + 0.025)
    assert distribution.probability[0] == pytest.approx(no_loss)
    assert counts.probability[0] == pytest.approx(no_loss)
    assert list(parts.obligor_id) == ["z", "a", "m", "z2"]
    assert parts["es_99.9"].sum() == pytest.approx(found["es"]["99.9"])
    assert breakdown.query("key == 'G'").tce_99.item() == pytest.approx(parts.tce_99[:2].sum())


def test_an_empty_portfolio_has_no_risk(tmp_path):
    found = invoke_json("portfolio", write(tmp_path / "x.csv", "obligor_id,exposure,pd,sector\n"))
    assert (found["expected_loss"], found["es"]["99.9"]) == (0, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--variance=a=0.2"], "No variance for b"),
        (variances({"a": 0.2, "b": 0.2, "c": 0.2}), "the sectors are a, b"),
        ([*variances({"a": 0.2, "b": 0.3}), "--covariance=0.25"], "between 0 and 0.2"),
        ([*variances({"a": 0.1, "b": 0.4}), "--covariance=0.3", "--model=cbv"], "0 and 0.2"),
        ([*variances({"a": 0.2, "b": 0.2}), "--loss-unit=1e-9"], "at least"),
    ],
)
def test_portfolio_refuses_what_it_would_have_to_guess(two_sectors, options, message):
    with pytest.raises((TragkraftError, ModelError), match=message):
        invoke("portfolio", two_sectors, *options)


def test_portfolio_gives_table_1_of_the_oenb_paper(shared):
    folder = shared / "reference/oenb2006"
    for _, row in table(folder / "table1.csv").iterrows():
        options = *variances(row[:4]), "--covariance", row.covariance
        found = invoke_json("portfolio", folder / "surrogate.csv", *options)
        for name, published in row[5:].items():
            measure, level = name.split("_")
            assert found[measure][level] == pytest.approx(published, rel=0.01)


def test_portfolio_matches_gcpm(shared, tmp_path):
    folder = shared / "reference/gcpm"
    expected = json.loads((folder / "expected.json").read_text())
    options = "--model=independent", "--rounding=nearest", f"--contributions={tmp_path / 'c.csv'}"
    options += "--loss-unit=50000", *variances(expected["sector_variances"])
    found = invoke_json("portfolio", folder / "portfolio.csv", *options)
    assert list(found["var"].values()) == expected["var"]
    ours, theirs = table(tmp_path / "c.csv"), pd.read_csv(folder / "contributions.csv")
    np.testing.assert_allclose(ours["tce_99.9"], theirs["es_0.999"], rtol=1e-8)


def test_a_refusal_exits_1_without_a_traceback_and_wrong_usage_exits_2(tmp_path):
    refused = command("portfolio", write(tmp_path / "x.csv", "obligor_id,exposure,pd\na,1o,0.1\n"))
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "x.csv, line 2, column exposure" in refused.stderr
    assert "Traceback" not in refused.stderr
    assert command("portfolio", "x.csv", "--model", "other").returncode == 2


def test_portfolio_warns_of_a_coarse_unit_and_of_settings_it_cannot_use(two_sectors, tmp_path):
    rule = '[[credit.lgd]]\nlaw = "beta"\nmean = 0.3\nsd = 0.1\nsectors = ["A"]\n'
    settings = write(tmp_path / "s.toml", f"[defaulted]\nheadline = true\n{rule}")
    options = *variances({"a": 0.2, "b": 0.2}), "--loss-unit=1e6", f"--settings={settings}"
    said = invoke("portfolio", two_sectors, *options).stderr
    for words in ("too coarse", "defaulted.headline holds for", "Rule 1 under"):
        assert words in said
