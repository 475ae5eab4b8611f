"""What a published table says about its figures, and what following each advice gives."""

import io
import re

import openpyxl
import pytest

FIRMS = {"firms.csv": "period,nace,firms\n2022,F,3500\n2023,F,3600\n"}


def serious(findings):
    return [f"{f.severity} {f.rule}" for f in findings if f.severity != "note"]


def counts(tables, kind="insolvencies", name=None):
    return tables[kind].groupby("period")[name or kind].sum().to_dict()


def advice(findings):
    """The setting that the first warning or error spells out, as TOML."""
    message = next(f.message for f in findings if f.severity != "note")
    keys, section = re.search(r".*\bset (.+?) under (\[.+?\]) in tragkraft", message).groups()
    return section + "\n" + keys.replace('", scale', '"\nscale')


def long(heading, *labels, values=(96, 91, 94, 99)):
    rows = zip(labels * 4, values, strict=False)
    lines = (f"{label},F,{2020 + n},{value}\n" for n, (label, value) in enumerate(rows))
    return f"{heading},nace_r2,TIME_PERIOD,OBS_VALUE\n" + "".join(lines)


def eurostat_workbook(*rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    legend = (
        [],
        ["Special value"],
        [":", "not available"],
        ["Available flags:"],
        ["p", "provisional"],
    )
    for row in (["Data extracted on 01/03/2025 10:00:00 from [ESTAT]"], *rows, *legend):
        book.active.append(row)
    book.save(content)
    return content.getvalue()


YEARS = ["TIME", "2022", None, "2023", None, "2024", None]


def test_a_spreadsheet_with_the_periods_in_rows(load):
    rows = ["GEO (Labels)", "North", None, "South"], ["TIME"], ["2022", 2.1, "p", 1], ["2023", 0.4]
    toml = 'macro.series.gdp = { file = "gdp.xlsx", column = "North" }'
    tables, findings, _ = load({"gdp.xlsx": eurostat_workbook(*rows)}, toml)
    assert (counts(tables, "macro", "value"), serious(findings)) == ({"2022": 2.1, "2023": 0.4}, [])


@pytest.mark.parametrize("heading", ["TIME", "Zeit", "GEO (Labels)"])
def test_a_macro_series_from_eurostats_spreadsheet(load, heading):
    years = ["Zeit", *YEARS[1:]] if heading == "Zeit" else YEARS
    north, south = ["North", 2.1, None, 0.4, None, 1, "p"], ["South", 3, None, ":", None, 0.2]
    book = eurostat_workbook(
        ["Time frequency", None, "Annual"], [], years, ["GEO (Labels)"], north, south
    )
    toml = f'macro.series.gdp = {{ file = "gdp.xlsx", filter = {{ "{heading}" = "North" }} }}'
    tables, findings, _ = load({"gdp.xlsx": book}, toml)
    assert counts(tables, "macro", "value") == {"2022": 2.1, "2023": 0.4, "2024": 1}
    assert not serious(findings)


@pytest.mark.parametrize(
    ("unit", "found"),
    [("Number", []), ("Index, 2021=100", ["warning skipped-row", "error not-counts"])],
)
def test_counts_from_eurostats_spreadsheet(load, unit, found):
    rows = YEARS, ["NACE_R2 (Codes)"], ["F", 40, None, 60, None, 70, "p"]
    book = eurostat_workbook(["Unit of measure", None, unit], [], *rows)
    tables, findings, _ = load({"insolvencies.xlsx": book})
    assert serious(findings) == found
    assert counts(tables) == {"2022": 40, "2023": 60, "2024": 70}


RELATIVE = [
    *(long("unit", unit) for unit in ("I15", "I21", "PCH_SM", "PC", "RT", "Index 2015=100", "%")),
    long("value_variable_label", "Insolvenzhäufigkeit"),
    long("Einheit", "je 10 000 Unternehmen"),
    long("indic_sbs", "ENT_DTHR_PC"),
    "year,nace,insolvencies (%)\n2022,F,2\n2023,F,3\n",
    "nace,2022,2023,unit\nF,96,91,I15\n",
]


@pytest.mark.parametrize("text", RELATIVE)
@pytest.mark.parametrize("toml", ["", "statistics.insolvencies.scale = 1000"])
def test_an_index_or_a_rate_is_refused(load, text, toml):
    assert serious(load({"insolvencies.csv": text}, toml)[1]) == ["error not-counts"]


@pytest.mark.parametrize(
    "text",
    [
        "Insolvencies (2015 = 100)\nyear,nace,value\n2022,F,96\n2023,F,91\n",
        "year,nace,value\n2015,F,100\n2015,Q,100\n2016,F,96\n2016,Q,104\n",
        "year,nace,value\n2022,F,96\n2023,F,91\nAll figures are percentages\n",
        *(long("unit", unit) for unit in ("IDX", "MIO", "Growth on previous period")),
        long("Maßeinheit", "in Hundert"),
        long("UNIT_MULT", "2"),
    ],
)
def test_what_only_looks_like_an_index_is_a_warning_that_one_setting_settles(load, text):
    remarks = 'input.remarks = ["Insolvencies *"]\n'
    findings = load({"insolvencies.csv": text}, remarks)[1]
    assert serious(findings) == ["warning not-counts"]
    assert not serious(load({}, remarks + advice(findings))[1])


@pytest.mark.parametrize(
    "text",
    [
        *(long("unit", unit) for unit in ("NR", "Anzahl", "Number")),
        long("geo", "AT"),
        long("size", "1000"),
        long("UNIT_MULT", "0"),
        long("OBS_FLAG", "ep", "bd"),
        "Insolvenzen und Forderungen in Tsd. EUR\n" + long("geo", "AT"),
        "year,nace,name,value\n2022,F,Bau,4\n2022,Q,Pflege,5\n2023,F,Bau,4\n2023,Q,Pflege,6\n",
    ],
)
def test_plain_counts_pass(load, text):
    assert not serious(load({"insolvencies.csv": text})[1])


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("firms", "unit,nace,year,value\nTHS,F,2022,35.1\n"),
        ("firms", "UNIT_MULT,nace,year,value\n3,F,2022,35.1\n"),
        ("firms", "Einheit,nace,year,value\n1000,F,2022,35.1\n"),
        ("firms", "nace,year,firms (in 1000)\nF,2022,35.1\n"),
        ("firms", "Enterprises, in thousands\nnace;year;firms\nF;2022;35.1\n"),
        ("insolvencies", "unit,nace,year,value\nTHS_NR,F,2022,35.1\n"),
    ],
)
def test_thousands_need_their_scale(load, kind, text):
    findings = load({f"{kind}.csv": text})[1]
    tables, settled, _ = load({}, advice([f for f in findings if f.rule == "not-counts"]))
    assert (counts(tables, kind), serious(settled)) == ({"2022": pytest.approx(35100)}, [])


def test_thousands_of_firms_beside_the_insolvencies_scale_only_the_firms(load):
    findings = load({"insolvencies.csv": "year,nace,firms (1000),insolvencies\n2022,F,35.1,610"})[1]
    tables, settled, _ = load({}, advice(findings))
    assert counts(tables, "firms") == {"2022": pytest.approx(35100)}
    assert (counts(tables), serious(settled)) == ({"2022": 610}, [])


def test_no_scale_settles_a_unit_that_changes(load):
    findings = load({"firms.csv": long("unit", "NR", "THS")}, "statistics.firms.scale = 1000")[1]
    assert serious(findings) == ["error filter"]


RECORDS = (
    "year,week,nace,insolvencies\n2022,3,F,1\n2022,9,F,2\n2023,4,F,1\n2023,4,F,1\n2023,9,F,3\n"
)
ADD_UP = "statistics.insolvencies.add_up = true"


@pytest.mark.parametrize("text", [RECORDS, re.sub(r"(?m)^(\w+),\w+", r"\1", RECORDS)])
def test_single_records_are_added_up_once_the_settings_say_so(load, text):
    errors = [f for f in load({"insolvencies.csv": text} | FIRMS)[1] if f.severity == "error"]
    assert "add_up = true" in errors[0].message
    tables, findings, _ = load({}, ADD_UP)
    assert (counts(tables), serious(findings)) == ({"2022": 3, "2023": 5}, [])


def test_dated_records_are_added_up_by_year_and_a_part_of_one_is_named(load):
    text = "date,nace,insolvencies\n15.01.2022,F,1\n09.03.2022,F,2\n14.06.2023,F,5\n"
    for more, found in (("", ["warning unpublished"]), ("31.12.2023,F,0\n", [])):
        tables, findings, _ = load({"insolvencies.csv": text + more}, ADD_UP)
        assert (counts(tables), serious(findings)) == ({"2022": 3, "2023": 5}, found)


def test_adding_up_takes_neither_totals_nor_firms_nor_a_gap_silently(load):
    def found(text):
        return serious(load({"insolvencies.csv": text}, ADD_UP)[1])

    assert found("year,size,nace,value\n2022,small,F,1\n2022,TOTAL,F,1\n") == ["error filter"]
    assert found(long("geo", "AT", "DE")) == ["warning filter"]
    assert found(RECORDS + "2025,1,F,1\n") == ["warning unpublished"]
    both = "year,nace,firms,insolvencies\n2022,F,900,1\n2022,F,900,2\n"
    assert load({"insolvencies.csv": both}, ADD_UP)[0]["insolvencies"].firms.isna().all()


PLAIN = "year,nace,insolvencies\n2022,F,40\n2022,Q,5\n2023,F,60\n2023,Q,8\n"
DAYS = "date,basis,value\n2025-03-11,bid,10\n2025-03-12,bid,11\n2025-03-13,ask,12\n"


@pytest.mark.parametrize(
    ("name", "text", "toml"),
    [
        ("insolvencies.csv", long("geo", "AT", "DE"), ""),
        ("own.csv", long("geo", "AT", "DE"), 'file = "own.csv"'),
        ("insolvencies.csv", PLAIN + "2022,Austria,45\n2023,Austria,68\n", ""),
        ("insolvencies.csv", PLAIN + "2022,,45\n2023,,68\n", ""),
        (
            "insolvencies.csv",
            "nace,what,2022,2023\nF,insolvencies,4,6\nF,rejected,1,2\nF,,3,3\n",
            "",
        ),
        ("insolvencies.csv", long("geo", "AT").replace("nace_r2", "nace_r21"), ""),
        ("nok.csv", DAYS, 'file = "nok.csv"'),
    ],
)
def test_what_is_not_understood_is_a_warning_that_its_advice_settles(load, name, text, toml):
    section = '[market.series."fx:NOK"]' if name == "nok.csv" else "[statistics.insolvencies]"
    before, findings, _ = load({name: text}, f"{section}\n{toml}")
    assert [found.split()[0] for found in serious(findings)] == ["warning"]
    after, findings, _ = load({}, f"{advice(findings)}\n{toml}")
    assert not serious(findings)
    assert all(after[kind].equals(table) for kind, table in before.items())
