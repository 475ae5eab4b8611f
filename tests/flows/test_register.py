"""Peers' PDs and large exposures, from the data folder to the output files."""

import numpy as np
import pandas as pd
import pytest
from support import SETTINGS, loans, run, table, view, write, write_folder

from tragkraft import TragkraftError, open_run

PDS = np.linspace(0.005, 0.03, 30)
SCALE = "rating,pd\nA,0.001\nB,0.01\nD,1\n"


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


def warned(data, rule):
    findings = table(data.parent / "out/findings.csv")
    return findings[findings.rule == rule].set_index("bank_id").message


def output(data, name):
    return table(data.parent / "out" / name).set_index("bank_id")


def test_an_optimist_is_found_and_a_resubmission_recomputes_no_other_bank(data):
    extracts = {bank: loans(30, pd=PDS) for bank in "ABC"}
    extracts["O"] = pd.concat([loans(30, pd=PDS / 10), loans(10, prefix="own")])
    extracts["S"] = pd.concat([loans(3, pd=PDS[:3]), loans(20, prefix="alone")])
    results = run(write_folder(data, extracts), diagnostics=True)
    assert list(results.peer_pd_ratio) == pytest.approx([1, 1, 1, 0.1, np.nan], nan_ok=True)
    assert results.peer_pd_share["O"] == 0.75
    assert list(output(data, "peers.csv").peer_pd_factor) == [1, 1, 1, 10, 1]
    assert warned(data, "optimistic-pd").str.contains("30 shared .* only 10%").to_dict() == {
        "O": True
    }

    asked = open_run(data).what_if({"pd_factor": 1}, ["O"], prudent=True)
    assert list(asked.prudent_utilisation_scenario) == pytest.approx(
        [results.prudent_utilisation.O]
    )

    modelled = len(view(data, "result.parts"))
    write(data / "2025Q2/register/A.csv", loans(30, pd=1.2 * PDS))
    assert run(data).peer_pd_ratio["A"] == pytest.approx(1.2)
    assert len(view(data, "result.parts")) == modelled + 1

    shock = write(data / "s.toml", 'name = "s"\n[[shock]]\nbanks = ["O"]\npd_factor = 10\n')
    assert run(data, scenario=shock).peer_pd_ratio["O"] == pytest.approx(0.1)


def test_beside_a_single_other_bank_nobody_is_accused(data):
    results = run(write_folder(data, {"A": loans(30, pd=PDS), "O": loans(30, pd=PDS / 10)}))
    assert list(results.peer_pd_ratio) == pytest.approx([10, 0.1])
    assert warned(data, "optimistic-pd").empty


def test_one_pessimist_does_not_make_optimists_of_the_others(data):
    extracts = {"A": loans(30, pd=PDS), "B": loans(30, pd=PDS), "P": loans(30, pd=5 * PDS)}
    assert list(run(write_folder(data, extracts)).peer_pd_ratio) == pytest.approx([1 / 3, 1 / 3, 5])
    assert warned(data, "optimistic-pd").empty


def test_ratings_count_on_the_master_scale_and_unrated_or_defaulted_loans_do_not(data):
    own = ["good"] * 12 + [None, "good", "good"]
    extracts = {
        "A": loans(15, pd=None, rating=["B"] * 14 + ["D"]),
        "B": loans(15, pd=0.01, defaulted=[False] * 14 + [True]),
        # A second facility of o13 is worse, and the obligor takes the higher PD.
        "O": pd.concat([loans(15, pd=None, rating=own, name="N"), loans(14, pd=0.014).tail(1)]),
    }
    files = {"master_scale.csv": SCALE, "rating_map.csv": "bank_id,rating,grade\nO,good,A\n"}
    settings = f"{SETTINGS}rates = {{ residual = 0.5 }}\n"
    results = run(write_folder(data, extracts, settings=settings, files=files))
    assert results.peer_pd_ratio["O"] == pytest.approx((12 * 0.1 + 200 * 0.014) / 14)
    listed = output(data, "defaulted_elsewhere.csv").drop(columns="run_id")
    assert listed.to_records().tolist() == [("O", "o14", "N", 100, 100, 0.001, 2, 2)]


def test_without_shared_ids_no_pd_is_compared(data):
    extracts = {bank: loans(30) for bank in "ABC"}
    results = run(write_folder(data, extracts, settings=f"{SETTINGS}shared_obligor_ids = false\n"))
    assert results.peer_pd_ratio.isna().all()


def test_collateral_and_lgd_are_judged_within_the_peer_group(data):
    covers = {"A": 30, "B": 34, "C": 38, "D": 100, "E": 78, "F": 80, "G": 82, "H": 84, "I": None}
    lgds = dict.fromkeys(covers, 0.5) | {"A": 0.45, "B": 0.55, "E": 0.1, "I": None}
    extracts = {b: loans(2, prefix=b, collateral=covers[b], lgd=lgds[b]) for b in covers}
    sheets = {bank: {"peer_group": "firms" if bank < "E" else "homes"} for bank in covers}
    run(write_folder(data, extracts, sheets=sheets))
    assert list(warned(data, "optimistic-collateral").index) == ["D"]
    assert list(warned(data, "optimistic-lgd").index) == ["E"]
    assert "34%" not in warned(data, "optimistic-collateral")["D"]  # a group of four
    peers = output(data, "peers.csv")
    assert (peers.peer_cover_ratio["D"], peers.peer_lgd_ratio["E"]) == pytest.approx(
        (100 / 34, 0.2)
    )
    assert peers.loc["I", ["collateral_cover", "reported_lgd"]].isna().all()


EXTRACT = """obligor_id,group_id,exposure,undrawn,collateral,provision,pd,lgd,nace,facility_type
small,,99.99,,,,0.01,0.1,,
large,,60,40,,,0.01,0.1,,
edge,,250,,,,0.01,0.1,,
secured,,400,,160,,0.01,0.1,,
spare,,10,,500,,0.01,0.1,,
spare,,260,,,,0.01,0.1,,
double,,1000,,1000,200,0.01,0.1,,
double,,400,,,,0.01,0.1,,
provided,,300,,,70,1,0.1,,
a,G,130,,,,0.01,0.1,,
b,G,140,,,,0.01,0.1,,
state,,900,,,,0.01,0.1,84.11,
part,,500,,,,0.01,0.1,,covered bond
part,,200,,,,0.01,0.1,,
bank,,590,,,,0.01,0.1,64.19,
known,,610,,,,0.01,0.1,,
c,H,100,,,,0.01,0.1,64.19,
d,H,280,,,,0.01,0.1,,
"""
LIMITS = """[large_exposures]
institution_amount = 600
exempt_nace = ["84"]
exempt_facility_types = ["covered bond"]
"""


def test_large_exposures_follow_articles_392_and_395(data):
    sheets = {"A": {"tier1": 1000}, "B": {"obligor_id": "known"}, "C": {"tier1": -1}}
    extracts = {"A": EXTRACT, "B": loans(2), "C": loans(2)}
    run(write_folder(data, extracts, settings=SETTINGS + LIMITS, sheets=sheets))
    listed = output(data, "large_exposures.csv").loc["A"].set_index("client_id")
    assert listed[["share_of_tier1", "limited_amount", "limit_share", "breach"]].T.to_dict(
        "list"
    ) == {
        "double": [1.2, 400, 0.25, True],
        "state": [0.9, 0, 0.25, False],
        "part": [0.7, 200, 0.25, False],
        "known": [0.61, 610, 0.6, True],
        "bank": [0.59, 590, 0.6, False],
        "secured": [0.4, 240, 0.25, False],
        "H": [0.38, 380, 0.25, True],
        "G": [0.27, 270, 0.25, True],
        "spare": [0.27, 260, 0.25, True],
        "edge": [0.25, 250, 0.25, False],
        "provided": [0.23, 230, 0.25, False],
        "large": [0.1, 100, 0.25, False],
    }
    warnings = warned(data, "large-exposure-breach")
    assert (
        "5 breaches of the large-exposure limit. The worst is double, with 40.0%" in warnings["A"]
    )
    assert list(warnings.index) == ["A", "C"]


@pytest.mark.parametrize(("euro", "limit"), [("", 0.25), ("[operational]\neuro = 2", 0.3)])
def test_the_limit_for_institutions_is_not_guessed_in_another_currency(data, euro, limit):
    extracts, sheets = {"A": loans(1, 2.8e8, nace="64.19")}, {"A": {"tier1": 1e9}}
    run(write_folder(data, extracts, settings=f'currency = "USD"\n{SETTINGS}{euro}', sheets=sheets))
    assert limit == output(data, "large_exposures.csv").limit_share.A
    assert len(warned(data, "institution-limit-missing")) == (not euro)


def test_a_scenario_s_haircut_can_cause_a_breach(data):
    write_folder(data, {"A": loans(1, 300, collateral=100)}, sheets={"A": {"tier1": 1000}})
    run(data, scenario=write(data / "s.toml", 'name = "s"\n[[shock]]\ncollateral_haircut = 0.6\n'))
    assert view(data, "large_exposures").set_index("breach").limited_amount.to_dict() == {
        False: 200,
        True: 260,
    }


def test_an_exemption_that_is_no_nace_code_is_refused(data):
    settings = f'{SETTINGS}[large_exposures]\nexempt_nace = ["state"]\n'
    with pytest.raises(TragkraftError, match=r"\[large_exposures\] 'state'"):
        run(write_folder(data, {"A": loans(1)}, settings=settings, sheets={"A": {"tier1": 1}}))


def test_a_loan_has_one_net_exposure_under_an_lgd_rule(data):
    extracts = {"A": loans(2, undrawn=40, collateral=30), "B": loans(1, pd=1)}
    rule = 'ccf = 0.75\n[[credit.lgd]]\nlaw = "beta"\nmean = 0.3\nsd = 0.1\n'
    run(write_folder(data, extracts, settings=SETTINGS + rule))
    modelled = view(data, "obligors").set_index(["bank_id", "obligor_id"]).net_exposure["A", "o0"]
    assert output(data, "defaulted_elsewhere.csv").net_exposure.A == modelled == pytest.approx(30)
