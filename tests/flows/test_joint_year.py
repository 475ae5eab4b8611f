"""The joint year of a run, against each bank's exact figures and a cleared reference network."""

import numpy as np
import pandas as pd
import pytest
from support import SETTINGS, SHEET, loans, run, table, view, write, write_folder

SECTORS = """nace_revision = "2"
[sectors]
farms = ["01"]
[joint_year]
years = 10000
[credit]
variances = { farms = 0.9, residual = 0.3 }
rates = { residual = 0.01 }
covariance = 0.2
theta = 0.6
idiosyncratic_share = 0.1
"""
BARE = dict.fromkeys(SHEET, 0.0)


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


def output(data, name, folder="out"):
    rows = table(data.parent / folder / name)
    return rows.set_index("bank_id") if "bank_id" in rows else rows


def two_books(data, settings):
    sizes = np.linspace(1, 9, 300)
    extracts = {
        "A": loans(300, sizes, pd=0.02, nace=["01.11"] * 250 + [None] * 50),
        "B": loans(300, sizes, pd=[0.01] * 299 + [1], nace="01.11", provision=[None] * 299 + [1]),
    }
    extracts["B"].loc[50:, "nace"] = None
    reserves = BARE | {"excess_equity": 90, "gross_income_1": 100}
    small = {"2025Q2/small_loans.csv": "bank_id,lower,upper,count\nB,0,2,2000\n"}
    sheets = dict.fromkeys(extracts, reserves)
    return write_folder(data, extracts, settings=settings, sheets=sheets, files=small)


def assert_agrees(results, joint):
    pairs = {"simulated_loss": "expected_loss", "simulated_var": "credit_var_99"}
    for simulated, exact in (pairs | {"p_direct": "p_exceed_excess_equity"}).items():
        gap = (joint[simulated] - results[exact]).abs()
        assert (gap < 3.5 * joint[f"{simulated}_error"]).all(), simulated


@pytest.mark.parametrize(
    "options",
    [
        *(
            f'model = "{name}"'
            for name in ("compound-gamma", "buergisser", "hidden-gamma", "fixed")
        ),
        'model = "independent"\n[[credit.lgd]]\nlaw = "beta"\nmean = 0.6\nsd = 0.3',
        'model = "one-factor"\n[defaulted]\nheadline = true',
    ],
)
def test_each_bank_s_simulated_loss_agrees_with_its_exact_distribution(data, options):
    results = run(two_books(data, SECTORS + options), diagnostics=True)
    assert_agrees(results, output(data, "joint_banks.csv"))


def test_so_it_does_where_a_scenario_gives_the_banks_different_models(data):
    shocks = """name = "s"
[[shock]]
banks = ["A"]
variances = { farms = 2.0 }
[[shock]]
sectors = ["residual"]
factor_value = 1.5
[[shock]]
obligors = ["o7"]
default = true
"""
    scenario = write(two_books(data, SECTORS) / "s.toml", shocks)
    results = run(data, scenario=scenario, diagnostics=True)
    assert_agrees(results, output(data, "joint_banks.csv", "scenario"))


def test_banks_with_the_same_borrower_fail_together_and_one_without_reserves_is_not_counted(data):
    extracts = {"A": loans(1, 2000), "B": loans(1, 3000), "C": loans(1)}
    sheets = dict.fromkeys("AB", BARE | {"profit": 1000}) | {"C": {"profit": None}}
    write_folder(data, extracts, sheets=sheets)
    run(data)
    assert not list(data.parent.glob("out/joint*"))
    run(data, diagnostics=True)
    failures, system = output(data, "joint_failures.csv"), output(data, "joint_system.csv").iloc[0]
    both = failures.probability[2]
    assert list(failures.probability) == pytest.approx([1 - both, 0, both])
    assert both == pytest.approx(0.02, abs=3.5 * failures.probability_error[2])
    banks = output(data, "joint_banks.csv")
    assert list(banks.capital_shortfall) == pytest.approx(
        [1000 * both, 2000 * both, np.nan], nan_ok=True
    )
    assert (system.banks, system.capital_shortfall) == pytest.approx((2, 3000 * both))
    assert banks[["p_contagion", "brings_down"]].isna().all(axis=None)


def test_the_reference_network_clears_from_the_register(data, shared):
    folder = shared / "reference/supervision"
    claims = pd.read_csv(folder / "interbank.csv", index_col=0).iloc[:, :7]
    banks = pd.read_csv(folder / "eisenberg-noe.csv").query("case == 'b-loses-6'").set_index("bank")
    debts = banks.external_liabilities + claims.sum()
    equity = banks.external_assets + claims.sum(axis=1) - debts
    extracts, sheets = {}, {}
    for bank, lent in claims.iterrows():
        extracts[bank] = {
            "obligor_id": [*lent.index, "lost"],
            "exposure": [*lent, banks.loss[bank]],
            "pd": [0] * 7 + [1],
            "provision": 0,
        }
        sheets[bank] = BARE | {
            "excess_equity": equity[bank],
            "obligor_id": bank,
            "total_liabilities": debts[bank],
        }
    run(write_folder(data, extracts, sheets=sheets), diagnostics=True)
    joint = output(data, "joint_banks.csv")
    assert list(joint.p_direct) == list(banks.default == "direct")
    assert list(joint.p_contagion) == list(banks.default == "contagion")
    assert list(joint.capital_shortfall) == pytest.approx(
        np.maximum(-banks.equity_neva, 0), abs=1e-5
    )


def test_a_failure_brings_down_unsecured_lenders_and_faults_of_the_network_are_named(data):
    def lends(**amounts):
        return {"obligor_id": list(amounts), "exposure": list(amounts.values()), "pd": 0.0}

    extracts = {
        "A": lends(b=1500, d=5000, twin=5000),
        "B": lends(b=9000),
        "C": lends(b=1500) | {"collateral": 600},
        **{bank: lends(a=40) for bank in "DEF"},
        "G": lends(refused=70),
        "H": lends(a=-1),
    }
    sheets = {
        "A": {"obligor_id": "a", "total_liabilities": 100},
        "B": {"obligor_id": "b", "total_liabilities": 20_000},
        "D": {"obligor_id": "d"},
        "H": {"obligor_id": "refused", "total_liabilities": 100},
        **{bank: {"obligor_id": "twin", "total_liabilities": 20_000} for bank in "EF"},
    }
    run(write_folder(data, extracts, settings=SETTINGS, sheets=sheets), diagnostics=True)
    assert output(data, "knock_on.csv").brought_down.to_dict() == {"B": "A"}
    assert output(data, "joint_banks.csv").interbank_debts["B"] == 2400
    faults = view(data, "findings").query("rule == 'interbank-network'")
    assert sorted(faults.bank_id) == ["A", "D", "E", "F", "G"]


def test_a_defaulted_loan_to_a_bank_is_no_claim_on_it(data):
    extracts = {"A": {"obligor_id": ["b", "c"], "exposure": [300, 500], "pd": [0, 1]}}
    extracts |= {bank: loans(1) for bank in "BC"}
    sheets = {bank: {"obligor_id": bank.lower(), "total_liabilities": 9000} for bank in "BC"}
    run(write_folder(data, extracts, sheets=sheets))
    assert view(data, "interbank_claims").amount.tolist() == [300]
    failure = write(data / "s.toml", 'name = "s"\n[[shock]]\nobligors = ["b"]\ndefault = true\n')
    assert view(data, "interbank_claims", run(data, scenario=failure)).empty


def test_a_market_move_ruins_the_long_bank_and_not_the_short_one(data):
    days = pd.bdate_range(end="2025-06-30", periods=300).strftime("%F")
    files = {
        "2025Q2/positions.csv": {"bank_id": ["L", "S"], "factor": "fx:USD", "amount": [900, -900]},
        "market_history.csv": {"date": days, "fx:USD": 0.9 + 1e-5 * (np.arange(300) % 2)},
    }
    sheets = dict.fromkeys("LS", BARE | {"profit": 100})
    write_folder(data, dict.fromkeys("LS", loans(1, pd=0)), sheets=sheets, files=files)
    scenario = write(data / "s.toml", 'name = "s"\n[[shock]]\ncurrency_move = -0.5\n')
    run(data, scenario=scenario, diagnostics=True)
    joint = output(data, "joint_banks.csv", "scenario")
    assert joint.p_direct.to_dict() == {"L": 1, "S": 0}
    assert joint.capital_shortfall["L"] == pytest.approx(450 - 100, abs=0.1)
