"""Insolvencies and firms as statistical offices publish them."""

import io
import re
import zipfile

import openpyxl
import pytest

from tragkraft.data.schema.messages import message_texts, spell
from tragkraft.transforms.calibrate.history import sector_history
from tragkraft.transforms.load.nace.activities import classes_of, read_activities

TRADE, PUBLIC = "production_trade_services", "public_services"
HEADER = "period,nace,firms,insolvencies\n"
PLAIN = HEADER + "2022,F,800,40\n2022,Q,500,5\n2023,F,900,60\n2023,Q,500,8\n"
RIGHT = {
    (TRADE, 2022): (800, 40),
    (TRADE, 2023): (900, 60),
    (PUBLIC, 2022): (500, 5),
    (PUBLIC, 2023): (500, 8),
}


@pytest.fixture
def years(load):
    """The firms and insolvencies by sector and year, and the rules of all but the notes."""

    def years(files, toml=""):
        files = files if isinstance(files, dict) else {"insolvencies.csv": files}
        tables, findings, settings = load(files, toml)
        found = {}
        if not any(finding.severity == "error" for finding in findings):
            history = sector_history(
                tables["insolvencies"], settings, None, "", tables.get("firms")
            )
            rows, findings = history.years.itertuples(), [*findings, *history.findings]
            found = {(r.sector, r.year): (round(r.firms, 6), r.insolvencies) for r in rows}
        assert all(spell(finding.wording, message_texts("de")) for finding in findings)
        years.findings = findings
        return found, [f"{f.severity} {f.rule}" for f in findings if f.severity != "note"]

    return years


def without(*keys):
    return {key: value for key, value in RIGHT.items() if key not in keys}


LAYOUTS = {
    "flags": HEADER + "2022,F,800 b,40(e)\n2022,Q,500,5*\n"
    "2023 (p),F,900 ep,60p\n2023¹,Q,500,8 1)\n",
    "prefixes": PLAIN.replace(",F", ",ÖNACE 2008: F").replace(",Q", ",wz08-Q"),
    "labels": PLAIN.replace(",F", ",Bau <F>").replace(",Q", ",Q:Human health"),
    "ranges": PLAIN.replace(",F", ",F41-F43").replace(",Q", ",P bis Q Bildung und Gesundheit"),
    "exceptions": PLAIN.replace(",F", ",K-N_X_K642").replace(",Q", ",O_P"),
    "subclasses": PLAIN.replace(
        "2023,F,900,60", "2023,41.20-1,700,50\n2023,F 41.20-2,200,10"
    ).replace("2022,F", "2022,41200"),
    "a class beside its subclasses": PLAIN.replace(",F", ",43.21")
    + "2023,43.21A,700,50\n2023,43.21B,200,10\n",
    "a section beside divisions and a group": PLAIN + "2023,41,500,30\n"
    "2023,41.2,400,20\n2023,42,100,:\n2023,43,300,20\n",
    "a code that changes its depth": PLAIN.replace(
        "2023,F,900,60", "2023,41,500,30\n2023,42,100,9\n2023,43,300,21"
    ),
    "sums with codes": PLAIN + "2023,B-S_X_O_S94,9000,99\n"
    "2023,TOTAL,9500,120\n2022,Insgesamt,9500,120\n",
    "a sum known by its figures": PLAIN + "2022,Österreich,1300,45\n2023,Österreich,1400,68\n",
    "a sum without a code": PLAIN + "2022,,1300,45\n2023,,1400,68\n",
    "a year beside its quarters": PLAIN + "".join(f"2023Q{q},F,900,15\n" for q in range(1, 5)),
    "sums that cross": PLAIN.replace(
        "2023,F,900,60", "2023,F-G,600,40\n2023,G-H,400,30\n2023,F,500,30"
    ).replace("2022,F", "2022,F-H"),
    "quarters below years": "nace,what,2022,2023,,,\n,,Year,1,2,3,4\nF,firms,800,900,900,900,900\n"
    "F,insolvencies,40,10,10,20,20\nQ,firms,500,500,500,500,500\nQ,insolvencies,5,2,2,2,2\n",
    "a running total": PLAIN + "2024,F,900,30\n2024Q1,F,900,10\n2024Q2,F,900,20\n",
    "a year beside some months": PLAIN + "2023-01,F,890,7\n2023-02,F,895,3\n",
    "years across": "NACE;Merkmal;2022;2023 p;Summe\n"
    "F;Unternehmen;800;900;1700\nF;Insolvenzen;40;60;100\n"
    "F;Gründungen;7;7;14\nQ;Insolvenzen;5;8;13\nQ;Unternehmen;500;500;1000\n",
    "an indicator": "year,activity,what,value\n2022,F,ENT_NR,800\n"
    "2022,F,Bankruptcies,40\n2023,F,ENT_NR,900\n"
    "2023,F,Bankruptcies,60\n2022,Q,firms,500\n2023,Q,firms,500\n2022,Q,BKRT,5\n2023,Q,BKRT,8\n",
    "year and quarter": "year,quarter,nace,firms,insolvencies\n"
    "2022,,F,800,40\n2022,Total,Q,500,5\n2023,year,Q,500,8\n"
    "2023,1,F,900,15\n,Q2,F,900,15\n,3. Vj.,F,900,15\n,IV,F,900,15\n",
    "year and month": "Monat;Jahr;WZ;Unternehmen;Insolvenzen\n"
    "Jahr;2022;F;800;40\nJahr;2022;Q;500;5\nJahr;2023;Q;500;8\n"
    + "".join(f"{m};2023;F;900;5\n" for m in ("Jänner", "Feb", "März", *range(4, 13))),
    "flags in words": "nace;what;2022 revidiert;2023 (vorläufig)\nF;firms;800;900\n"
    "F;insolvencies;40;60\nQ;firms;500;500\nQ;insolvencies;(5);8\n",
    "of which": PLAIN + "2023,darunter 41,500,30\n",
    "each year once": HEADER + "2022,F,800,40\n,Q,500,5\n2023,F,900,60\n,Q,500,8\n",
    "each code once": "nace,year,firms,insolvencies\n"
    "F,2022,800,40\n,2023,900,60\nQ,2022,500,5\n,2023,500,8\n",
    "a year not yet published": PLAIN + "2024,F,910,…\n2024,Q,:,: c\n2021,F,.,x\n",
}


UNEXPLAINED = {
    "a sum known by its figures": ["warning total-row"],
    "a sum without a code": ["warning total-row"],
    "years across": ["warning skipped-row"],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_history(years, layout):
    assert years(LAYOUTS[layout]) == (RIGHT, UNEXPLAINED.get(layout, []))


FIRMS = "year,nace,firms\n2022,F,800\n2022,Q,500\n2023,F,900\n2023,Q,500\n"


@pytest.mark.parametrize(
    "content",
    [
        "Jahr;Gebiet;Insgesamt;Bau <F>;Q\n2022;AT;45;40;5\n2023;AT;68;60;8",
        "2023,2022,nace\n60,40,F\n8,5,Q",
        "year,nace,Q1,Q2,Q3,Q4,Total\n2022,F,9,11,12,8,40\n2022,Q,1,1,0,3,5\n"
        "2023,F,20,10,15,15,60\n2023,Q,2,2,2,2,8",
        '"Jahr";"2022";"2023";\n"ÖNACE 2008";\n"Bau <F>";40;60;\n"Q";5;8;\nQ: STATISTIK AUSTRIA',
    ],
)
def test_a_column_for_each_code_quarter_or_year(years, content):
    assert years({"insolvencies.csv": content, "firms.csv": FIRMS}) == (RIGHT, [])


def test_no_year_is_lost_under_an_odd_heading(years):
    def faults(content):
        return years({"insolvencies.csv": content, "firms.csv": FIRMS})[1]

    assert faults("nace,2022,2023,2024 alt\nF,40,60,9") == ["warning unknown-column"]
    assert faults("nace,X2022,X2023\nF,1410,1520") == ["error missing-column"]


@pytest.mark.parametrize(
    ("text", "divisions"),
    [
        ("C10-C12", "10 11 12"), ("WZ08-10-12", "10 11 12"),
        ("C31_C32", "31 32"), ("D – E", "35 36 37 38 39"),
        ("[H50] Water transport", "50"), ("I, L", "55 56 68"),
        ("S ohne 94", "95 96"), ("Gastgewerbe (I)", "55 56"),
        ("NACE2008", None), ("I-G", None), ("Bau", None),
        ("10-", None), ("F_X_F", None), ("Nicht-Bau", None),
    ],
)  # fmt: skip
def test_groups_of_codes(text, divisions):
    [(code, _, fault)] = read_activities([text], "2")
    found = code and " ".join(sorted({member[:2] for member in classes_of(code, "2")}))
    assert (found, bool(fault)) == (divisions, not divisions)


def test_sums_among_named_sectors_are_known_by_their_figures(load):
    parts = {
        "Bau": (40, 60),
        "Handel": (10, 11),
        "Private": (50, 71),
        "Schulen": (3, 4),
        "Spitäler": (2, 1),
    }
    rows = {"Republik": (55, 76), **parts}
    content = "sector,indicator,2022,2023\n" + "".join(
        f"{n},insolvencies,{a},{b}\n" for n, (a, b) in rows.items()
    )
    tables, findings, _ = load({"insolvencies.csv": content})
    assert set(tables["insolvencies"].sector) == {"Bau", "Handel", "Schulen", "Spitäler"}
    assert [finding.rule for finding in findings] == ["total-row"]


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("2023,F,900,60\n", "error duplicate-key"),
        ("2023,41,500,70\n", "error duplicate-key"),
        ("".join(f"2023Q{q},F,900,20\n" for q in range(1, 5)), "error duplicate-key"),
        ("2023,G-I,10,1\n2023,I-J,10,1\n", "error duplicate-key"),
        ("2023,,50,1\n", "error missing-value"),
        ("2023,FF,5000,100\n", "error bad-nace"),
        ("2023,G,50,1.5\n", "error out-of-range"),
        ("2023,G,50,3 k\n", "error bad-number"),
        ("2023,G,50,-3\n", "error negative-amount"),
        ("2023,G,3,5000\n", "error out-of-range"),
        ("2023,B-E,50,1\n", "warning coarse-nace"),
        ("2023,41,100,5\n2023,42,100,5\n2023,43,700,5\n", "warning total-mismatch"),
        ("2022,12,:,:\n2023,12,:,:\n", "warning unpublished"),
    ],
)
def test_faults(years, rows, fault):
    found, faults = years(PLAIN + rows)
    assert (found, set(faults)) == ({} if "error" in fault else RIGHT, {fault})


@pytest.mark.parametrize("dash", ["-", "–"])
def test_a_dash_is_what_the_settings_say(years, dash):
    content = PLAIN.replace("500,8", f"500,{dash}")
    assert years(content) == ({}, ["error missing-value"])
    assert "dash_is_zero = true" in years.findings[0].message
    assert years(content, "statistics.dash_is_zero = true") == (
        RIGHT | {(PUBLIC, 2023): (500, 0)},
        [],
    )
    assert years(content, "statistics.dash_is_zero = false") == (without((PUBLIC, 2023)), [])


def test_a_sum_is_known_although_one_of_its_parts_is_withheld(load):
    content = "sector,2021,2022,2023\na,10,20,30\nb,1,2,:\nNation,11,22,33\n"
    assert set(load({"insolvencies.csv": content})[0]["insolvencies"].sector) == {"a", "b"}


def test_a_withheld_figure_costs_the_year_of_its_whole_sector(years):
    content = PLAIN + "2021,F,700,30\n2021,G,100,1\n2022,G,100,c\n2023,G,100,2\n"
    found, faults = years(content)
    assert ({year for sector, year in found if sector == TRADE}, faults) == (
        {2021, 2023},
        ["warning unpublished"],
    )


MONTHLY = "period,nace,insolvencies\n" + "".join(
    f"{year}-{month:02},{code},{count}\n"
    for year in (2022, 2023)
    for month in range(1, 13)
    for code, count in (("41", 1), ("42", 0), ("43", year - 2020))
)
JOINED = {(TRADE, 2022): (800, 36), (TRADE, 2023): (900, 48)}


@pytest.mark.parametrize(
    "firms",
    [
        "nace,2021,2022,2023\nF,1,800,900\nG,5,5,5\n",
        "Stichtag;WZ;Unternehmen\n30.06.2022;F;800\n30.06.2023;F;900\n",
        "period,sector,value\n2022,production_trade_services,800\n2023,production_trade_services,900\n",
        "period,nace,firms\n2022,41-42,300\n2022,43,500\n"
        + "".join(f"2023Q{q},F,{n}\n" for q, n in enumerate((880, 890, 910, 920), 1)),
    ],
)
def test_firms_may_have_another_frequency_and_depth(years, firms):
    assert years({"insolvencies.csv": MONTHLY, "firms.csv": firms}) == (JOINED, [])


@pytest.mark.parametrize(
    ("firms", "toml", "found", "faults"),
    [
        ("F,800,:", "", {(TRADE, 2022): (800, 36)}, []),
        ("F,800,:", "statistics.carry_firms = 1", JOINED | {(TRADE, 2023): (800, 48)}, []),
        ("F,0.8,0.9", "statistics.firms.scale = 1000", JOINED, []),
        ("F,0.8,0.9", "", None, ["error out-of-range"]),
        ("F-G,800,900", "", JOINED, ["warning firms-coverage"]),
        ("41,300,300\n42,1,1\n43.2,499,599", "", JOINED, ["warning firms-coverage"]),
        (
            "43,800,900",
            "",
            {(TRADE, 2022): (800, 24), (TRADE, 2023): (900, 36)},
            ["warning firms-missing"],
        ),
        ("Q,800,900", "", {}, ["warning firms-missing"]),
    ],
)
def test_firms_that_do_not_match_the_insolvencies(years, firms, toml, found, faults):
    result = years({"insolvencies.csv": MONTHLY, "firms.csv": "nace,2022,2023\n" + firms}, toml)
    assert (result[0] if found is not None else None, result[1]) == (found, faults)


def test_insolvencies_need_firms(years):
    assert years(MONTHLY)[1] == ["error missing-column"]


def test_the_layout_of_eurostat(years):
    content = (
        "freq,age,sizeclas,indic_sbs,nace_r2,geo\\TIME_PERIOD\t2022 \t2023 \t2024 \n"
        "A,TOTAL,TOTAL,ENT_NR,F,AT\t800 b\t900 \t950 p\n"
        "A,TOTAL,TOTAL,ENT_DTH_NR,F,AT\t40 \t60 e\t: \n"
        "A,TOTAL,TOTAL,ENT_NR,Q,AT\t500 \t500 \t: \nA,TOTAL,TOTAL,ENT_DTH_NR,Q,AT\t5 \t8 \t: c\n"
        "A,TOTAL,TOTAL,ENT_NR,F,DE\t9 \t9 \t9 \nA,TOTAL,0,ENT_NR,F,AT\t9 \t9 \t9 \n"
        "A,TOTAL,TOTAL,ENT_DTH_NR,B-S_X_O_S94,AT\t90 \t90 \t: \n"
    )
    rows = 'file = "bd.tsv"\nfilter = { geo = "AT", sizeclas = "TOTAL", indic_sbs = '
    toml = (
        f'[statistics.insolvencies]\n{rows}"ENT_DTH_NR" }}\n[statistics.firms]\n{rows}"ENT_NR" }}'
    )
    assert years({"bd.tsv": content}, toml) == (RIGHT, [])
    assert years({"bd.tsv": content}, toml.replace('geo = "AT", ', ""))[1] == ["error filter"]
    assert 'filter = { "geo" = "…" } under [statistics.firms]' in years.findings[0].message


def test_a_spreadsheet_of_eurostat(years):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in (
        ["Dataset:", "Enterprises"], [], ["TIME", "TIME", "2022", None, "2023", None],
        ["NACE_R2 (Codes)", "NACE_R2 (Labels)"], ["F", "Construction", 800, "b", 900, None],
        [], ["Special value"], [":", "not available"],
    ):  # fmt: skip
        book.active.append(row)
    book.save(stream)
    assert years({"insolvencies.csv": MONTHLY, "firms.xlsx": stream.getvalue()}) == (JOINED, [])


def test_the_layout_of_destatis(years):
    header = (
        "time_code;time;1_variable_attribute_code;2_variable_attribute_code;"
        "2_variable_attribute_label;value;value_variable_code;value_q\n"
    )
    failed = "".join(
        f"JAHR;{year};MONAT{month:02};{code};{value};{variable};e\n"
        for year in (2022, 2023)
        for month in range(1, 13)
        for code, count in (
            ("WZ08-F;Bau", year - 2019),
            ("WZ08-D;Energie", "-"),
            (";Insgesamt", 77),
        )
        for variable, value in (("ISV006", count), ("FOR004", "1234,5"))
    )
    firms = "".join(
        f"JAHR;{year};{size};WZ08-{code};x;{count};UNT002;e\n"
        for year, small in ((2022, 700), (2023, 800))
        for size, count in (("SMALL", small), ("LARGE", 100))
        for code in "FD"
    )
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("flat.csv", "\ufeff" + header + firms)
    toml = """[statistics]
    dash_is_zero = true
    insolvencies = { file = "a.csv", filter = { value_variable_code = "ISV006" } }
    firms = { file = "b.zip", filter = { 1_variable_attribute_code = ["SMALL", "LARGE"] } }
    """
    energy = {("basic_industries", 2022): (800, 0), ("basic_industries", 2023): (900, 0)}
    assert years({"a.csv": header + failed, "b.zip": stream.getvalue()}, toml) == (
        JOINED | energy,
        [],
    )


def test_the_layout_of_statistics_austria(years):
    failed = "C-A10-0;C-WB-0;F-REG;F-INS\n" + "".join(
        f"A10-{year}{quarter};WB-{code};99;{3 * year - 6057}\n"
        for year in (2022, 2023)
        for quarter in range(1, 5)
        for code in ("BAU", "REST")
    )
    toml = """[statistics.insolvencies]
    file = "ogd.csv"
    column = "F-INS"
    columns = { "C-WB-0" = "nace" }
    codes = { BAU = "F", REST = "ignore" }
    """
    assert years({"ogd.csv": failed, "firms.csv": "nace,2022,2023\nF,800,900"}, toml) == (
        JOINED,
        [],
    )


@pytest.mark.parametrize(
    ("name", "sectors", "last", "total"),
    [
        ("subclasses", 1, 2024, 2965), ("all-industries", 2, 2024, 2965), ("flags", 2, 2024, 2965),
        ("not-yet", 2, 2024, 2965), ("wz08", 2, 2024, 2965), ("ranges", 2, 2024, 2965),
        ("dash-zero", 2, 2024, 2946), ("years-across", 1, 2024, 2790), ("nace-r2", 1, 2024, None),
        ("year-quarter", 1, 2024, None),
    ],
)  # fmt: skip
def test_the_reference_tables(years, shared, name, sectors, last, total):
    content = (shared / "field" / f"ins-{name}.csv").read_text()
    own = "\n[sectors]\nbuilding = []\nhealth = []" * ("all" in name)
    found, faults = years(content, "statistics.dash_is_zero = true" + own)
    total = total or sum(int(re.split("[,;]", line)[-1]) for line in content.splitlines()[1:])
    assert (len(found), max(found)[1], faults) == (6 * sectors, last, [])
    assert sum(count for _, count in found.values()) == total
