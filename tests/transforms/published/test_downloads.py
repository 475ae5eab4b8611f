"""Market and macro series from files as they are downloaded."""

import gzip
import io
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats
from support import SETTINGS, invoke, loans, run, view, write, write_folder

from tragkraft.data.errors import TragkraftError
from tragkraft.data.settings import Settings
from tragkraft.data.settings.base import validated
from tragkraft.transforms.calibrate.market import MarketHistory

DAYS = [date(2025, 3, 13), date(2025, 3, 14)]


def serious(findings):
    return [(f.severity, f.rule) for f in findings if f.severity != "note"]


def values(table, name):
    own = table[table.iloc[:, 2] == name].sort_values(table.columns[1])
    return dict(zip(own.iloc[:, 1], own.value, strict=True))


LAYOUTS = {
    "newest first, with a closing comma": (
        "Day,SEK,NOK,\n2025-03-14,N/A,12.5,\n2025-03-13,11,10,\n2025-03-12,11,N/A,\n",
        'column = "nok"',
    ),
    "one column of figures": (
        "observation_date,X1\n2025-03-12,.\n2025-03-13,10\n2025-03-14,12.5",
        "",
    ),
    "exponents": ("Date,X1\n2025-03-13,1.0E+01\n2025-03-14,1.25E+01", ""),
    "American dates": (
        'Date,"1 Mo","2 Yr"\n03/14/2025,1,12.5\n03/13/2025,1,10\n',
        'column = "2 Yr"',
    ),
    "rows about the series": (
        '"",BB.X,BB.X_FLAGS\n"",Krone,\nDecimals,4,\nlast update,2025-03-15 16:00,\n'
        '2025-03-12,.,No value\n2025-03-13,10,\n2025-03-14,12.5,\n"",General: a remark,\n',
        'column = "BB.X"',
    ),
    "the same in German": (
        '"";BB.X;BB.X_FLAGS\nBasis 2015;NOK;\nDezimalstellen;4;\n'
        "2025-03-13;10,00;\n2025-03-14;12,50;",
        "",
    ),
    "long": (
        "KEY,CURRENCY,TIME_PERIOD,OBS_VALUE,DECIMALS\nA,SEK,2025-03-13,11,4\n"
        "B,NOK,2025-03-13,10,4\n"
        "B,NOK,2025-03-14,12.5,4\n",
        'filter = { currency = "nok" }',
    ),
    "long, with the factor's name": (
        "date;factor;value\n13.03.2025;FX:nok;10\n13.03.2025;fx:SEK;11\n14.03.2025;fx:NOK;12,5\n",
        "",
    ),
    "two tickers": (
        "Price,Close,Close,Open\nTicker,SEK=X,NOK=X,NOK=X\nDate,,,\n"
        "2025-03-13 00:00:00+01:00,11,10,9\n2025-03-14 00:00:00+01:00,11,12.5,9\n",
        'column = ["Close", "NOK=X"]',
    ),
    "a title, and the date twice": (
        "Daily rates\n\nDATE,TIME PERIOD,Krone (EXR.D)\n2025-03-13,13 Mar 2025,10\n"
        "2025-03-14,14 Mar 2025,12.5 p\n",
        "",
    ),
    "days across": (
        "freq,currency\\TIME_PERIOD\t2025-03-12 \t2025-03-13 \t2025-03-14 \n"
        "D,NOK\t: \t10 \t12.5 e\nD,SEK\t11 \t11 \t11 \n",
        'filter = { currency = "NOK" }',
    ),
    "an unknown heading of the dates": (
        "Nr|Handelstag|Schluss\n1|13.03.2025|10\n2|14.03.2025|12,5\n",
        'column = "Schluss"',
    ),
}


@pytest.mark.parametrize(("content", "keys"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_factor_is_read_from_its_own_file(load, content, keys):
    toml = f'[market.series."FX:nok"]\nfile = "in/x.csv"\ninvert = true\nscale = 2\n{keys}'
    tables, findings, _ = load({"in/x.csv": content}, toml)
    assert serious(findings) == []
    assert values(tables["market_history"], "fx:NOK") == dict(zip(DAYS, [0.05, 0.04], strict=True))


def test_workbooks_and_archives_serve_too(load):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["About this series"])
    daily = book.create_sheet("Daily")
    for row in (["observation_date", "Y5"], [DAYS[0], 2.125], [DAYS[1], 2.5]):
        daily.append(row)
    book.save(stream)
    files = {"y.xlsx": stream.getvalue(), "i.csv.gz": gzip.compress(b"Date,Close\n2025-03-13,7")}
    toml = '[market.series]\n"ir:EUR:60M" = { file = "y.xlsx" }\n"eq:X" = { file = "i.csv.gz" }'
    tables, findings, _ = load(files, toml)
    assert serious(findings) == []
    assert values(tables["market_history"], "ir:EUR:5Y") == {DAYS[0]: 2.125, DAYS[1]: 2.5}
    assert values(tables["market_history"], "eq:X") == {DAYS[0]: 7}


@pytest.mark.parametrize(
    ("content", "keys", "rule", "words"),
    [
        ("Date,A,B\n2025-03-13,1,2", "", "missing-column", 'column = "…"'),
        ("Date,A,B\n2025-03-13,1,2", 'column = "C"', "missing-column", "'A', 'B'"),
        ("Name,A\nx,1", 'column = "A"', "missing-column", "dates"),
        (
            "P,Close,Close\nT,A,B\n2025-03-13,1,2",
            'column = "Close"',
            "duplicate-column",
            "each row",
        ),
        ("date,cur,value\n2025-03-13,A,1\n2025-03-13,B,2", "", "filter", '{ "cur" = "…" }'),
        ("date,cur,value\n2025-03-13,A,1", 'filter = { cur = "B" }', "filter", "It has 'A'"),
        ("Date,A\n2025-03-13,1\n2025-03-13,2", "", "duplicate-key", "Line 2"),
        ("Date,A\n2025-03-13,1\n2025-03-32,2", "", "bad-date", "2025-03-32"),
        ("Date,A\n,1\n2025-03-13,2", "", "missing-value", "needs a value"),
        ("Date,A\n2025-03-13,1\n2025-03-14,2 m", "", "bad-number", "column A"),
        ("Date,A\n2025-03-13,-1", "", "out-of-range", "positive"),
        (None, "", "unreadable-file", "x.csv"),
    ],
)
def test_a_download_that_does_not_fit_is_refused_with_the_remedy(load, content, keys, rule, words):
    files = {"x.csv": content} if content else {}
    _, findings, _ = load(files, f'[market.series."fx:NOK"]\nfile = "x.csv"\n{keys}')
    [error] = [finding for finding in findings if finding.severity == "error"]
    assert (error.rule, words in str(error)) == (rule, True), error


def test_a_price_of_zero_and_named_days_need_no_editing(load):
    content = "Date,A\n2025-03-11,-1\n2025-03-12,0\n2025-03-13,4"
    toml = '[market.series]\n"eq:A" = { file = "a.csv", skip = [2025-03-11] }'
    tables, findings, _ = load({"a.csv": content}, toml)
    assert values(tables["market_history"], "eq:A") == {DAYS[0]: 4}
    assert serious(findings) == [("warning", "missing-value")]


@pytest.mark.parametrize(
    "entry",
    [
        "{ invert = true }",
        '{ file = "market_history.csv", invert = true }',
        '{ file = "market_history.csv", column = "fx:USD", invert = true }',
        '{ file = "market_history_usd.csv" }',
    ],
)
def test_a_declared_factor_replaces_that_of_the_usual_file(load, entry):
    files = {"market_history.csv": "date,fx:USD,eq:X\n2025-03-13,1.25,7"}
    if "usd" in entry:
        files["market_history_usd.csv"] = "date,rate\n2025-03-13,0.8"
    tables, findings, _ = load(files, f'[market.series]\n"fx:USD" = {entry}')
    assert sorted(tables["market_history"].value) == [0.8, 7]
    assert serious(findings) == []


def test_the_usual_file_may_have_rows_of_headings_and_the_date_twice(load):
    content = "Price,Day again,eq:A,Volume\nTicker,,^A,^A\nDate,,,\n2025-03-13,13 Mar 2025,7.5,0\n"
    tables, findings, _ = load({"market_history.csv": content})
    assert values(tables["market_history"], "eq:A") == {DAYS[0]: 7.5}
    assert [(f.rule, f.column) for f in findings if f.severity != "note"] == [
        ("bad-factor", "Volume")
    ]


def test_a_download_owes_nothing_to_the_format_of_the_extracts(load):
    toml = '[input]\ndecimal = ","\n[market.series]\n"eq:A" = { file = "a.csv" }'
    assert list(load({"a.csv": "Date,A\n2025-03-13,1.125"}, toml)[0]["market_history"].value) == [
        1.125
    ]


@pytest.mark.parametrize(
    ("name", "content", "keys"),
    [
        ("macro.csv", "period,gdp\n2023Q3,1.5 (e)\n2023Q4,-2*\n2024Q1,: c\n2024Q2,...", None),
        ("macro.csv", "Jahr;Quartal;gdp\n2023;III;1,5\n;IV;-2 v", None),
        ("macro.csv", "series,2023-Q3,2023-Q4,2024-Q1\ngdp,1.5,-2p,:", None),
        ("f.csv", "observation_date,A191\n2023-07-01,1.5\n2023-10-01,-2", ""),
        (
            "f.csv",
            "unit,geo\\TIME_PERIOD\t2023-Q3\t2023-Q4\nPC,AT\t150\t-200 p\nPC,DE\t1\t1",
            'filter = { geo = "AT" }\nscale = 0.01',
        ),
        (
            "f.csv",
            "time;1_code;1_label;value\n2023;QUART3;3. Quartal;1,5\n2023;QUART4;4. Quartal;-2",
            "",
        ),
    ],
)
def test_macro_series_as_published(load, name, content, keys):
    toml = "" if keys is None else f'[macro.series.gdp]\nfile = "{name}"\n{keys}'
    tables, findings, _ = load({name: content}, toml)
    assert values(tables["macro"], "gdp") == {"2023Q3": 1.5, "2023Q4": -2}
    assert serious(findings) == []


@pytest.mark.parametrize("step", ["B", "W-FRI"])
def test_a_daily_or_weekly_macro_series_is_averaged_by_month(load, step):
    days = pd.date_range("2024-01-20", "2024-04-10", freq=step)
    table = pd.DataFrame({"DATE": days.strftime("%d.%m.%Y"), "X": days.day})
    tables, findings, _ = load({"x.csv": table[::-1]}, '[macro.series]\nspread.file = "x.csv"')
    means = {f"2024-0{month}": np.mean(days.day[days.month == month]) for month in (2, 3)}
    assert (values(tables["macro"], "spread"), serious(findings)) == (pytest.approx(means), [])


def test_a_daily_macro_series_without_values(load):
    content = "date,x\n2024-01-02,.\n2024-01-03,.\n2024-01-04,.\n"
    tables, findings, _ = load(
        {"x.csv": content}, '[macro.series]\nspread.file = "x.csv"\nspread.column = "x"'
    )
    assert (len(tables["macro"]), serious(findings)) == (0, [("warning", "missing-value")])


@pytest.mark.parametrize(
    ("series", "words"),
    [
        ({"USD": {}}, "is no factor"),
        ({"fx:usd": {}, "fx:USD": {}}, "given twice"),
        ({"ir:EUR:1Y": {"invert": True}}, "cannot be inverted"),
        ({"fx:USD": {"file": "../x.csv"}}, "within the data folder"),
        ({"fx:USD": {"file": "/x.csv"}}, "within the data folder"),
        ({"fx:USD": {"amount_unit": 1000}}, "does not apply"),
        ({"fx:USD": {"decimal": ","}}, "needs `file`"),
        ({"fx:USD": {"colum": "A"}}, "Did you mean 'column'"),
    ],
)
def test_faulty_declarations(series, words):
    with pytest.raises(TragkraftError, match=words):
        validated({"market": {"series": series}}, Settings, "tragkraft.toml")


def test_downloads_are_stored_and_recomputed_like_any_input(tmp_path):
    days = pd.bdate_range(end="2025-06-30", periods=200)
    rates = 3 + np.random.default_rng(0).normal(0, 0.04, len(days)).cumsum()
    table = pd.DataFrame({"Date": days, "10 Yr": rates * 100})
    files = {f"curves/{year}.csv": own for year, own in table.groupby(days.year)}
    files["2025Q2/positions.csv"] = "bank_id,factor,amount\nA,ir:USD:10Y,1000"
    series = '[market.series]\n"ir:USD:10Y" = { file = "curves/*.csv", scale = 0.01 }'
    data = write_folder(tmp_path / "data", {"A": loans(5)}, settings=SETTINGS + series, files=files)
    first = run(data)
    expected = 1000 * np.diff(rates).std(ddof=1) / 10 * 250**0.5 * stats.norm.ppf(0.99)
    assert first.market_var_99["A"] == pytest.approx(expected, rel=1e-9)
    assert run(data).run_id["A"] == first.run_id["A"]
    stored = view(data, "submissions").query("kind == 'market_history'")
    assert sorted(stored.file) == ["curves/2024.csv", "curves/2025.csv"]
    write(data / "curves/again.csv", table[-3:])
    with pytest.raises(TragkraftError, match="two values for 2025-06-26"):
        run(data)
    for path in (data / "curves").iterdir():
        path.unlink()
    assert invoke("recompute", data, first.run_id["A"]).exit_code == 0


def test_the_real_downloads_run_unedited(load, shared):
    folder = shared / "field/downloads"
    toml = """[market.series]
    "fx:USD" = { file = "eurofxref-hist.zip", column = "USD", invert = true }
    "fx:CHF" = { file = "eurofxref-hist.zip", column = "CHF", invert = true }
    "eq:BBK" = { file = "bundesbank-usd.csv", invert = true }
    "ir:USD:10Y" = { file = "DGS10.csv", column = "DGS10" }
    "ir:XXX:10Y" = { file = "us-treasury-2000.csv", column = "10 Yr" }
    """
    tables, findings, settings = load({p.name: p.read_bytes() for p in folder.iterdir()}, toml)
    assert serious(findings) == []
    rows = tables["market_history"]
    # Each pair is one series from two publishers.
    for short, long, days in (("eq:BBK", "fx:USD", 5000), ("ir:XXX:10Y", "ir:USD:10Y", 250)):
        assert len(values(rows, short)) > days
        assert values(rows, short).items() <= values(rows, long).items()
    history = MarketHistory.of(rows, date(2025, 12, 31), settings)
    assert not any(history.doubts.values())
    days, results = history.daily_results({"fx:CHF": 1.0}, years=11)
    assert (str(days[results.argmax()]), results.max()) == (
        "2015-01-15",
        pytest.approx(np.log(1.201 / 1.028)),
    )


@pytest.mark.parametrize(
    ("name", "factor", "keys", "first"),
    [
        ("history-ecb-portal.csv", "fx:USD", None, 1.109),
        ("history-ecb-portal.csv", "fx:USD", "", 1.109),
        ("history-sdmx.csv", "fx:USD", 'filter = { CURRENCY = "USD" }', 1.109),
        ("history-sdmx.csv", "fx:USD", 'column = "OBS_VALUE"', 1.109),
        ("history-yfinance.csv", "eq:DAX", None, 11090),
        ("history-yfinance.csv", "eq:DAX", 'column = "eq:DAX"', 11090),
    ],
)
def test_the_imitated_layouts(load, shared, name, factor, keys, first):
    path = "market_history.csv" if keys is None else name
    toml = "" if keys is None else f'[market.series."{factor}"]\nfile = "{name}"\n{keys}'
    tables, findings, _ = load({path: (shared / "field" / name).read_bytes()}, toml)
    found = values(tables["market_history"], factor)
    assert (len(found), found[date(2025, 5, 27)]) == (25, first)
    assert all(finding.severity != "error" for finding in findings)
