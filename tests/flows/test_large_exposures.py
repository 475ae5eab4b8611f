"""Large exposures by the CRR. Each case is a bank with a Tier 1 of 1,000, and all are one run."""

import shutil

import pytest
from support import SETTINGS, run, table, view, write_folder

from tragkraft.data.store import open_store
from tragkraft.data.store.reporting.supervision import supervision_rows
from tragkraft.data.store.runs import find_run

KEY = "INSTRMNT_ID"
PROTECTION = "PRTCTN_ID,PRTCTN_VL,TYP_PRTCTN,PRTCTN_PRVDR_ID"
PARTIES = "CP_ID,NM_ENTTY,HD_OFFC_UNDRTKNG_ID,IMMDT_PRNT_UNDRTKNG_ID,ULTMT_PRNT_UNDRTKNG_ID"


def lines(header, rows):
    return "\n".join([header, *rows.split()]) + "\n"


def flat(columns, rows):
    return lines(f"pd,obligor_id,exposure,{columns}", " ".join(f"0.02,{r}" for r in rows.split()))


def datasets(debts, protections="", allocations="", parties="", **others):
    """AnaCredit's files. Each debt is its debtors and its amount, as in `A+B:400`."""
    debts = [debt.split(":") for debt in debts.split()]
    roles = [(n, who) for n, (owing, _) in enumerate(debts) for who in owing.split("+")]
    files = {
        "fin": (f"{KEY},OTSTNDNG_NMNL_AMNT", " ".join(f"{n},{d[1]}" for n, d in enumerate(debts))),
        "roles": (f"{KEY},CP_ID,ENTTY_RL", " ".join(f"{n},{who},2" for n, who in roles)),
        "risk": ("CP_ID,PD", " ".join({f"{who},0.02": 0 for _, who in roles})),
        "prot": (PROTECTION, protections),
        "alloc": (f"{KEY},PRTCTN_ID,PRTCTN_ALLCTD_VL", allocations),
        "ref": (PARTIES, parties),
    }
    return {name: lines(*file) for name, file in (files | others).items() if file[1]}


def sold(recognition):
    return datasets(
        "A:400",
        fin=(f"{KEY},OTSTNDNG_NMNL_AMNT,TRNSFRRD_AMNT", "0,400,280"),
        acc=(f"{KEY},RCGNTN_STTS", f"0,{recognition}"),
    )


# Each bank's loans, and by hand what each of its large clients counts against the limit.
CASES = {
    "guarantor": (
        flat("guarantor_id,guaranteed", "G,200,, X,90,G,90 Y,300,G,180"),
        {"G": 470, "Y": 120},
    ),
    "guarantor-group": (
        flat("group_id,collateral,guarantor_id", "S,200,P,, X,150,,500,P"),
        {"P": 350, "X": 0},
    ),
    "guarantors": (
        datasets("X:400", "a,300,5,G b,100,4,H", "0,a,300 0,b,100"),
        {"X": 0, "G": 300, "H": 100},
    ),
    "guarantor-defaulted": (
        flat("defaulted,guarantor_id,guaranteed", "G,10,yes,, X,300,no,G,300"),
        {"X": 300},
    ),
    "guarantor-flag": (
        flat("collateral,guarantor", "X,200,200,yes Y,200,200,yes"),
        {"X": 0, "Y": 0},
    ),
    "own-parent": (flat("group_id,collateral,guarantor_id", "S,600,P,600,P"), {"P": 600}),
    "own-sister": (
        datasets("S:600", "a,600,5,T", "0,a,600", "S,S,,M, M,M,,P, T,T,,,P"),
        {"P": 600},
    ),
    "own-sister-s-cash": (
        datasets("S:600", "a,600,15,T", "0,a,600", "S,S,,,P T,T,,,P"),
        {"P": 0},
    ),
    "types": (
        flat(
            "collateral,collateral_type,property_value",
            "M,600,600,Maschinen, H,600,600,8:Mortgage., V,600,600,property,1000 C,600,500,cash,",
        ),
        {"M": 600, "H": 270, "V": 50, "C": 100},
    ),
    "one-house-two-loans": (
        datasets("A:300 B:300", "h,600,8,A", "0,h,300 1,h,300"),
        {"A": 135, "B": 135},
    ),
    "second-charge": (
        datasets(
            "A:600",
            "h,1000,9,A",
            alloc=(f"{KEY},PRTCTN_ID,PRTCTN_ALLCTD_VL,THRD_PRTY_PRRTY_CLMS", "0,h,600,400"),
        ),
        {"A": 450},
    ),
    "untyped": (flat("collateral", "A,600,600 B,300,100"), {"A": 0, "B": 200}),
    "securities": (datasets("A:300", "s,300,12,A", "0,s,300"), {"A": 0}),
    "joint": (
        flat("facility_id,joint_liability", "A,200,1,400 B,200,1,300"),
        {"A": 400, "B": 300},
    ),
    "joint-unstated": (datasets("A+B:400"), {"A": 400, "B": 400}),
    "joint-in-one-group": (datasets("A+B:400", parties="A,A,,,P B,B,,,P"), {"P": 400}),
    "branch": (flat("head office,parent", "H,200,H,P B,200,H,"), {"P": 400}),
    "row-per-item": (
        flat(
            "facility_id,group_id,collateral,collateral_type,guarantor_id",
            "A,900,1,P,200,property, A,900,1,P,300,guarantee,G A,900,1,P,99,ships, "
            "B,500,2,Q,500,guarantee,Q B,500,2,Q,50,cash, "
            "C,400,3,,100,guarantee,H C,400,3,,100,guarantee,I",
        ),
        {"P": 490, "G": 300, "Q": 450, "C": 200},
    ),
    "unnamed-guarantor": (flat("guaranteed", "A,200,150"), {"A": 50}),
    "branch-of-subsidiary": (
        datasets("P:100 B:200", parties="P,P,,, S,S,,,P B,B,S,,"),
        {"P": 300},
    ),
    "chain": (flat("group_id", "P,100, M,100,P S,100,M"), {"P": 300}),
    "numbers-alike": (flat("group_id", "1,200,2 2,200,7 3,200,1"), {"1": 200, "2": 200, "7": 200}),
    "retained": (sold("1"), {"A": 400}),
    "derecognised": (sold("3"), {"A": 120}),
    "central": (
        flat("nace,esa_code,country", "N,900,64.11,,AT R,900,,S.1311,DE F,900,64.11,,TR"),
        {"N": 0, "R": 0, "F": 900},
    ),
    "state-guarantee": (
        flat("guarantor_id,guaranteed,guarantor_esa_code", "X,600,R,600,S1311"),
        {"X": 0, "R": 0},
    ),
    "no-capital": (flat("name", "A,5,Mill B,1,Shop"), {"A": 5, "B": 1}),
    "small-loans": (flat("name", "A,300,Mill"), {"A": 300}),
}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    data = tmp_path_factory.mktemp("limits") / "data"
    files = {"2025Q2/small_loans.csv": "bank_id,lower,upper,count\nsmall-loans,0,2,2000\n"}
    for bank, (loans, _) in CASES.items():
        parts = {f"/{n}": t for n, t in loans.items()} if isinstance(loans, dict) else {"": loans}
        files |= {f"2025Q2/register/{bank}{name}.csv": text for name, text in parts.items()}
    sheets = {bank: {"tier1": 1000 * (bank != "no-capital")} for bank in CASES}
    settings = f"{SETTINGS}rates = {{ residual = 0.01 }}\n"
    settings += '[input.banks.row-per-item]\nrepeated_loans = "once"\n'
    write_folder(data, dict.fromkeys(CASES, ""), settings=settings, sheets=sheets, files=files)
    for bank in (bank for bank, (loans, _) in CASES.items() if isinstance(loans, dict)):
        (data / f"2025Q2/register/{bank}.csv").unlink()
    run(data)
    return data


@pytest.fixture(scope="module")
def listed(data):
    return view(data, "large_exposures").set_index(["bank_id", "client_id"]).sort_index()


def warned(data, rule):
    findings = table(data.parent / "out/findings.csv")
    return findings[findings.rule == rule].set_index("bank_id").message


@pytest.mark.parametrize("bank", CASES)
def test_each_client_counts_as_the_law_says(listed, bank):
    expected, limit = CASES[bank][1], 250 * (bank != "no-capital")
    assert listed.limited_amount[bank].to_dict() == pytest.approx(expected)
    assert listed.breach[bank].to_dict() == {key: sum_ > limit for key, sum_ in expected.items()}


def test_a_void_guarantee_protects_nothing_in_the_credit_model_either(data):
    net = view(data, "obligors").set_index(["bank_id", "obligor_id"]).net_exposure
    assert (net["own-parent", "S"], net["own-sister", "S"]) == (600, 600)
    assert (net["guarantor-defaulted", "X"], net["guarantor", "Y"]) == (300, 120)
    assert set(warned(data, "guarantee").index) == {
        "row-per-item",
        "own-parent",
        "own-sister",
        "guarantor-defaulted",
    }


def test_a_joint_debt_is_lost_only_once(data):
    assert view(data, "obligors").query("bank_id == 'joint-unstated'").exposure.sum() == 400


def test_the_breach_without_collateral_of_unknown_type_is_shown(data, listed):
    assert listed[listed.possible_breach].possible_share.to_dict() == {
        ("row-per-item", "C"): 0.4,
        ("securities", "A"): 0.3,
        ("untyped", "A"): 0.6,
        ("untyped", "B"): 0.3,
    }
    assert list(warned(data, "large-exposure-possible").index) == ["row-per-item", "securities"]
    assert "A has 60.0% of Tier 1" in warned(data, "large-exposure-likely")["untyped"]
    assert table(data.parent / "out/results.csv").set_index("bank_id").attention.untyped == "watch"


def test_a_breach_names_its_client_and_a_bank_without_capital_heads_the_table(data):
    breaches = warned(data, "large-exposure-breach")
    assert "Mill (A)" in breaches["small-loans"]
    assert "Mill (A)" in breaches["no-capital"]
    with open_store(data / "tragkraft.duckdb") as store:
        rows = supervision_rows(store, find_run(store))["breaches"]
    assert (rows[0]["bank_id"], rows[0]["client"]) == ("no-capital", "Mill")


def test_the_shared_banks(shared, tmp_path):
    data = shutil.copytree(shared / "misreads/large-exposures", tmp_path / "data")
    assert run(data).exposure["RETAINED"] == 405e6
    breaches = view(data, "large_exposures").query("breach").groupby("bank_id").limited_share
    assert {bank: sorted(shares.round(9)) for bank, shares in breaches} == {
        **{bank: [0.4] for bank in ("BRANCH", "FLAT", "RETAINED")},
        **{"GUAR": [0.47], "OWNGUAR": [0.6], "PHYS": [0.27, 0.6], "JOINT": [0.4, 0.4]},
    }
