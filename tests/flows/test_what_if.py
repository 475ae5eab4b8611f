"""The fast path against the stored scenario, from Python and from the shell."""

import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import (
    SETTINGS,
    computed,
    invoke,
    invoke_json,
    loans,
    run,
    table,
    view,
    write,
    write_folder,
)
from support.returns import RATE_FILES, write_returns

import tragkraft
from tragkraft.data.demo import write_demo
from tragkraft.data.scenario import _TARGETS_OF, Scenario, load_scenario, scenario_toml
from tragkraft.data.store import open_store
from tragkraft.flows.cli import what_if as commands
from tragkraft.flows.what_if import answers
from tragkraft.flows.what_if.answers import Effort
from tragkraft.flows.what_if.sweep import parse_sweep
from tragkraft.transforms.calibrate.prudence import OWN_VARIANCE
from tragkraft.transforms.what_if import Wanted

QUARTER = "2025Q4"
SECTOR = ["production_trade_services"]
# Every kind of shock. Each acts on figures that the others of its scenario leave visible.
SCENARIOS = {
    "loans": [
        {"pd_factor": 1.7, "sectors": SECTOR},
        {"downgrade": 2, "nace": ["F"], "countries": ["AT"]},
        {"lgd_factor": 1.2, "collateral_haircut": 0.3, "drawn_share": 0.5},
        {"concentrate": 0.02},
        {"macro_path": {"gdp_growth": [-2.5]}},
    ],
    "paths": [
        {"path": "eba-2016", "profit_path": [0.5, 0.2, 0.4], "pd_factor": 1.2},
        {"pd_path": [2, 9, 3], "sectors": SECTOR},
        {"loss_path": [0.05, 0.1, 0], "segments": ["construction"]},
    ],
    "names": [{"default": True, "obligors": "LARGEST"}, {"pd_factor": 9, "groups": "GROUP"}],
    "factors": [
        {"factor_quantile": 0.99, "sectors": SECTOR, "spill_over": True},
        {"factor_value": 2, "sectors": ["residual"]},
        {"covariance": 0.01, "variances": {"public_services": 0.5}},
    ],
    "models": [
        {"model": "hidden-gamma", "theta": 1.0, "banks": "FIRST"},
        {"model": "one-factor", "one_factor_variance": 0.4, "banks": "SECOND"},
    ],
    "balance": [
        {"rate_move": 2, "currency_move": -0.2, "equity_move": -0.3, "banks": "FIRST"},
        {"reserve_factor": 0.2, "rungs": ["profit"], "banks": "SECOND"},
    ],
}


def demo(folder, settings=""):
    data = folder / "data"
    write_demo(data, 3, 450, 1, 0)
    write(data / "tragkraft.toml", f'nace_revision = "2"\n{settings}\n[credit]\nccf = 0.75\n')
    computed(data, QUARTER)
    return data


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return demo(tmp_path_factory.mktemp("what-if"))


@pytest.fixture(scope="module")
def opened(data):
    return tragkraft.open_run(data, QUARTER)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """Two banks of 100 equal loans. C has failed, and only B lends to `b0`."""
    extracts = {"A": loans(100), "B": loans(100, prefix="b"), "C": loans(1, exposure="x")}
    sheets = {"B": {"excess_equity": 1200.0}}
    data = write_folder(tmp_path_factory.mktemp("plain") / "data", extracts, sheets=sheets)
    run(data)
    return data


def file_of(opened, shocks, folder):
    """The scenario's file, with this run's ids for the words in capitals."""
    ids = list(opened.results.bank_id)
    obligors = opened.table("facilities").query("defaulted != True")
    obligors = obligors.sort_values("exposure", ascending=False)
    names = {"FIRST": ids[:1], "SECOND": ids[1:2], "LARGEST": list(obligors.obligor_id[:1])}
    names["GROUP"] = list(obligors.group_id.dropna()[:1])
    shock = [{key: names.get(str(value), value) for key, value in s.items()} for s in shocks]
    return write(folder / "scenario.toml", scenario_toml(Scenario(name="Test", shock=shock)))


def assert_like_the_stored_scenario(data, opened, file):
    fast = opened.what_if(file, prudent=True)
    results = run(data, QUARTER, scenario=file)
    calls = opened._baseline.compare(load_scenario(file), None, Wanted(calls=True), Effort()).calls
    changed = results[results.attention != results.earlier_attention]
    assert {b: row["attention"] for b, row in calls.items()} == changed.attention.to_dict()
    stored = table(data.parent / "scenario/comparison.csv")
    assert stored.utilisation_change.abs().max() > 0.001
    left_out = {name for name in stored if name not in fast}
    assert all(name.startswith(("var_with_defaulted", "run_id")) for name in left_out)
    figures = [name for name in fast if not name.endswith("_change")]
    pd.testing.assert_frame_equal(fast[figures], stored[figures], check_dtype=False, rtol=1e-3)


def test_the_scenarios_of_this_test_hold_every_kind_of_shock():
    tried = {key for shocks in SCENARIOS.values() for s in shocks for key in s}
    assert tried >= _TARGETS_OF.keys() - {"deposit_outflow"}  # which needs returns: see below


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_what_if_equals_the_stored_scenario(data, opened, tmp_path, name):
    assert_like_the_stored_scenario(data, opened, file_of(opened, SCENARIOS[name], tmp_path))


@pytest.mark.parametrize(
    "settings", ["[defaulted]\nheadline = true", '[prudent]\nheadline = "prudent"']
)
def test_it_does_so_under_other_headlines(tmp_path, settings):
    data = demo(tmp_path, settings)
    opened = tragkraft.open_run(data)
    file = file_of(opened, SCENARIOS["names"] + SCENARIOS["factors"][:1], tmp_path)
    assert_like_the_stored_scenario(data, opened, file)
    brief, whole = opened.what_if(file), opened.what_if(file, prudent=True)
    pd.testing.assert_frame_equal(brief, whole[brief.columns])


def test_a_spill_over_raises_the_prudent_view_too(opened):
    shock = {"factor_quantile": 0.99, "sectors": SECTOR}
    alone, spread = (opened.what_if(shock | {"spill_over": s}, prudent=True) for s in (False, True))
    assert (alone.prudent_credit_var_99_change > 0).all()
    assert (spread.prudent_credit_var_99_scenario > alone.prudent_credit_var_99_scenario).all()


def test_one_bank_alone_takes_what_is_estimated_from_all(tmp_path):
    """The own variance comes from all banks' losses, and A's PDs are judged by its peers'."""
    extracts = {"A": loans(60, pd=0.002), "B": loans(60), "C": loans(60), "D": loans(60)}
    losses = {"bank_id": list(extracts), "period": "2025", "loss": [900, 0, 100, 0]}
    data = tmp_path / "data"
    for quarter in ("2024Q4", QUARTER):
        write_folder(data, extracts, quarter, files={"realised_losses.csv": losses})
        results = computed(data, quarter)
    assert view(data, "parameters", results).set_index("name").value["own_variance"] != OWN_VARIANCE
    assert view(data, "peers", results).set_index("bank_id").peer_pd_factor["A"] > 2
    file = write(tmp_path / "s.toml", 'name = "x"\n[[shock]]\npd_factor = 1\n')
    words = "what-if", data, QUARTER, file, "--bank", "A", "--prudent"
    [row] = invoke_json(*words)
    with open_store(data / "tragkraft.duckdb", write=True) as store:
        store.connection.execute("DELETE FROM result.peers")  # as in a run of store format 1
    assert invoke_json(*words) == [row]
    assert row["prudent_utilisation_scenario"] == pytest.approx(results.prudent_utilisation["A"])


def test_only_the_banks_that_are_hit_are_fetched(plain, monkeypatch):
    opened, fetched, fetch = tragkraft.open_run(plain), [], answers.with_extracts
    monkeypatch.setattr(
        answers, "with_extracts", lambda store, banks: fetched.extend(banks) or fetch(store, banks)
    )
    rows = opened.what_if({"default": True, "obligors": ["b0"]}).set_index("bank_id")
    assert [bank.bank_id for bank in fetched] == ["B"]
    assert list(rows.expected_loss_change[:2]) == pytest.approx([0, 98])
    assert list(rows.status_scenario) == ["ok", "ok", "failed"]
    assert not rows.filter(like="prudent").size


@pytest.mark.parametrize("shared", ["true", "false"])
def test_the_command_defaults_obligors_and_groups_alike_and_hides_no_lender(tmp_path, shared):
    extracts = {
        "A": loans(9, group_id=["G"] * 2 + [""] * 7),
        "B": loans(1, 10.0, obligor_id=["o5"]),
    }
    settings, sheets = f"{SETTINGS}shared_obligor_ids = {shared}\n", {"B": {"excess_equity": 1e7}}
    computed(data := write_folder(tmp_path / "data", extracts, settings=settings, sheets=sheets))
    shock = 'name = "x"\n[[shock]]\ndefault = true\nobligors = ["o5"]\ngroups = ["G"]'
    lines = invoke("what-if", data, "2025Q2", write(tmp_path / "s.toml", shock)).stdout.splitlines()
    assert lines[1].endswith("This applies to o5, and to every member of G.")
    assert [(line[0], line.split()[-1]) for line in lines[4:6]] == [("A", "+294"), ("B", "+10")]


def test_an_outflow_takes_the_place_of_the_uninsured_deposits(tmp_path):
    """The second bank reports as uninsured what the shock lets run at the first: half of 800m."""
    banks = {"A": {}, "B": {"uninsured_deposits": 400e6}, "C": {"deposits": None}}
    files = dict(RATE_FILES)
    flows = files["2025Q2/repricing.csv"].partition("\n")[2]
    files["2025Q2/repricing.csv"] += flows.replace("A,", "B,")
    banks = {bank: own | {"unrealised_losses": 30e6} for bank, own in banks.items()}
    computed(data := write_returns(tmp_path / "data", banks, files=files))
    rows = tragkraft.open_run(data).what_if({"deposit_outflow": 0.5})
    assert rows.run_loss_scenario[0] == pytest.approx(rows.run_loss_baseline[1])
    assert rows.run_loss_change[0] > 0.1
    assert "One bank reports no deposits" in rows.attrs["findings"][0]
    file = write(tmp_path / "s.toml", 'name = "x"\n[[shock]]\ndeposit_outflow = 0.5')
    assert computed(data, scenario=file).run_loss["A"] == pytest.approx(rows.run_loss_scenario[0])


def test_a_shock_without_effect_changes_no_call_of_a_bank_with_an_exempt_loan(tmp_path):
    files = {"2025Q2/register/A.csv": loans(1, 40e6, pd=0.0001, facility_type="network")}
    settings = f'{SETTINGS}[large_exposures]\nexempt_facility_types = ["network"]\n'
    data = write_returns(tmp_path / "data", {"A": {}}, settings=settings, files=files)
    assert computed(data).attention["A"] == "routine"
    scenario, baseline = Scenario(name="x", shock=[{"pd_factor": 1}]), tragkraft.open_run(data)
    assert baseline._baseline.compare(scenario, None, Wanted(calls=True), Effort()).calls == {}


def test_a_move_that_its_factors_leave_out_is_refused_for_that_reason(opened):
    with pytest.raises(tragkraft.TragkraftError, match="none of the factors begins with 'eq:'"):
        opened.what_if({"equity_move": -0.3, "factors": ["ir:EUR", "fx:USD"]})


def test_an_open_run_gives_its_tables_and_leaves_the_store_alone(plain):
    store = plain / "tragkraft.duckdb"
    before, opened = store.read_bytes(), tragkraft.open_run(str(plain), "2025q2")
    opened.what_if({"name": "Twice", "shock": [{"pd_factor": 2}]}, banks="A")
    assert store.read_bytes() == before
    stored = table(plain.parent / "out/results.csv")
    assert list(opened.results) == list(stored)
    assert list(opened.results.credit_var_99[:2]) == list(stored.credit_var_99[:2])
    assert opened.table("obligors", "B").es.sum() == pytest.approx(stored.credit_es_99[1])
    assert all(isinstance(opened.table(name), pd.DataFrame) for name in opened.tables)
    script = "import duckdb, sys; duckdb.connect(sys.argv[1]).close()"  # takes the writer's lock
    assert subprocess.run([sys.executable, "-c", script, store], check=False).returncode == 0
    assert tragkraft.__version__ == version("tragkraft")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run: run.what_if({"pd_facter": 2}), "Did you mean 'pd_factor'"),
        (
            lambda run: run.what_if({"pd_factor": 2}, ["AA"]),
            "no bank 'AA'. The nearest ids are 'A'",
        ),
        (lambda run: run.what_if({"pd_factor": 2, "obligors": ["b0", "z"]}), "no loan matches 'z'"),
        (lambda run: run.what_if("absent.toml"), "cannot be read"),
        (lambda run: run.table("input.register"), "There is no table"),
        (lambda run: run.table("calibration", "A"), "not by bank"),
        (lambda run: run.sweep({"pd_factor": 2}, "lgd_factor", [1]), "no number lgd_factor"),
        (lambda run: run.sweep({"pd_factor": 2}, "pd_factor", [-1]), "greater than or equal"),
        (
            lambda run: run.sweep({"shock": [{"pd_factor": 2}] * 2}, "pd_factor", [1]),
            "as in 1.pd_factor",
        ),
    ],
)
def test_a_bad_question_is_refused_with_its_remedy(plain, call, message):
    with pytest.raises(tragkraft.TragkraftError, match=message):
        call(tragkraft.open_run(plain))


def test_a_sweep_finds_where_the_closed_form_turns(plain, tmp_path):
    file = write(tmp_path / "s.toml", 'name = "x"\n[[shock]]\npd_factor = 1\n')
    rows = invoke_json("what-if", plain, "2025Q2", file, "--sweep", "pd_factor=0.5:3:0.25")
    values = np.arange(0.5, 3.1, 0.25)
    total = 100 * stats.nbinom.ppf(0.99, 4, 1 / (1 + 0.5 * values)) + 10
    for row, reserves in zip(rows, (1000, 1500), strict=False):
        assert row["utilisation_at_1.5"] == pytest.approx(total[4] / reserves, rel=1e-3)
        turns = [values[total >= share * reserves][0] for share in (0.8, 1)]
        assert [row["amber_at"], row["red_at"]] == turns
    assert (rows[2]["bank_id"], rows[2]["red_at"]) == ("C", None)
    lines = invoke("what-if", plain, "2025Q2", file, "--sweep", "pd_factor=1,2").stdout.splitlines()
    assert lines[3].split() == ["A", "Bank", "A", "green", "71.0%", "2", "2"]


def test_a_sweep_from_the_severe_end_draws_a_warning(plain):
    opened = tragkraft.open_run(plain)
    for values, warned in (([1, 4], False), ([4, 1], True)):
        findings = opened.sweep({"pd_factor": 1}, "pd_factor", values).attrs["findings"]
        assert ("mild end" in str(findings)) == warned


@pytest.mark.parametrize(
    ("shock", "warned"),
    [({"equity_move": 30}, True), ({"rate_move": -200}, True), ({"rate_move": 2}, False)],
)
def test_a_move_in_the_wrong_unit_draws_a_warning(opened, shock, warned):
    findings = opened.what_if(shock).attrs["findings"]
    assert any(f"{next(iter(shock))} is" in finding for finding in findings) == warned


def test_a_change_of_the_code_is_no_effect_of_a_shock(plain, tmp_path):
    shocks = {
        "shock": [{"banks": ["A"], "pd_factor": 2}, {"sectors": ["residual"], "factor_value": 2}]
    }
    expected = tragkraft.open_run(plain).what_if(shocks, prudent=True)
    path = shutil.copy(plain / "tragkraft.duckdb", tmp_path)
    with open_store(Path(path), write=True) as store:
        store.connection.execute("UPDATE result.runs SET code_version = '0.0.1+old'")
        store.connection.execute("UPDATE result.figures SET utilisation = 0, prudent_light = NULL")
    rows = tragkraft.open_run(tmp_path).what_if(shocks, prudent=True)
    pd.testing.assert_frame_equal(rows, expected, rtol=1e-2, atol=1e-3)
    assert "computed again" in str(rows.attrs["findings"])


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("reserve_factor=1:0.5:0.2", [1, 0.8, 0.6, 0.5]),
        ("2.downgrade=1:3", [1, 2, 3]),
        ("rate_move = -1:1", [-1, -0.8, -0.6, -0.4, -0.2, 0, 0.2, 0.4, 0.6, 0.8, 1]),
        ("pd_factor=2:2", [2]),
        *((bad, None) for bad in ("pd_factor", "a=1:2:0", "a=1:x", "a=0:1:1e-9", "a=1:inf")),
    ],
)
def test_a_sweeps_values_run_from_end_to_end(text, values):
    if values:
        assert parse_sweep(text)[1] == values
    else:
        with pytest.raises(tragkraft.TragkraftError, match="The sweep"):
            parse_sweep(text)


def test_the_command_prints_the_banks_that_move_and_loads_no_prefect(plain, tmp_path):
    file = write(tmp_path / "s.toml", 'name = "x"\n[[shock]]\nobligors = ["b0"]\ndefault = true\n')
    script = """
import sys
import tragkraft
assert "pandas" not in sys.modules
from tragkraft.flows.cli import app
app(sys.argv[1:], standalone_mode=False)
sys.exit(", ".join({"prefect", "weasyprint", "scipy.stats"} & sys.modules.keys()) or 0)
"""
    words = [sys.executable, "-c", script, "what-if", plain, "2025Q2", file]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert [line.split()[0] for line in done.stdout.splitlines()[3:] if line] == [
        *("bank", "B", "Banks:")
    ]
    assert "Moved: 1. Changed colour: 0. Without figures: 1." in done.stdout
    # The scenario is judged on all banks, although only one that it misses is asked for.
    [row] = invoke_json("what-if", plain, "2025Q2", file, "--bank", "A")
    assert (row["bank_id"], row["utilisation_change"], row["light_changed"]) == ("A", 0, False)
    [row] = invoke_json("what-if", plain, "2025Q2", file, "--bank", "C")
    assert (row["status_scenario"], row["utilisation_scenario"]) == ("failed", None)


def test_the_processes_of_a_large_store_give_the_same_rows(plain, tmp_path, monkeypatch):
    file = write(tmp_path / "s.toml", 'name = "x"\n[[shock]]\npd_factor = 2\n')
    words = "what-if", plain, "2025Q2", file, "--processes", 2
    alone = invoke_json(*words)
    monkeypatch.setattr(commands, "_LARGE_STORE", 0)
    monkeypatch.setattr(answers, "bank_batches", lambda banks, _: [[bank] for bank in banks])
    assert invoke_json(*words) == alone


def test_a_bank_that_the_model_refuses_fails_alone(tmp_path):
    """The grid takes B's losses of 70 for 50, and so understates them."""
    extracts = {"A": loans(100), "B": loans(100, lgd=0.5, pd=0.002)}
    settings = SETTINGS + 'loss_unit = 50.0\nrounding = "nearest"\n'
    data = write_folder(tmp_path / "data", extracts, settings=settings)
    run(data)
    file = write(tmp_path / "s.toml", 'name = "x"\n[[shock]]\nlgd_factor = 1.4\n')
    stored = run(data, scenario=file)
    assert list(stored.status) == ["ok", "failed"]
    assert list(tragkraft.open_run(data).what_if(file).status_scenario) == list(stored.status)
    assert invoke("what-if", data, "2025Q2", file).exit_code == 3


def test_a_written_scenario_reads_back_the_same(tmp_path):
    shocks = [{"default": True, "obligors": ['a"b\\', "Ł\x7f😀"]}, *SCENARIOS["factors"]]
    scenario = Scenario(name='Say "no"\n', shock=[*shocks, {"macro_path": {"a b": [1e-7]}}])
    assert load_scenario(write(tmp_path / "s.toml", scenario_toml(scenario))) == scenario
