"""Implausible market data is mended or doubted, and real moves are not."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tragkraft.data.schema.messages import message_texts, spell
from tragkraft.data.settings import Settings
from tragkraft.engine.market import market_var
from tragkraft.transforms.calibrate.market import MarketHistory

END = date(2025, 6, 30)
DAYS = pd.bdate_range(end=END, periods=300)
WALK = pd.Series(np.random.default_rng(3).normal(0, 1, len(DAYS)).cumsum(), DAYS)
YIELD, PRICE = 2.5 + 0.04 * WALK, 0.09 * np.exp(0.005 * WALK)


def judged(factor, series, **declared):
    settings = Settings(market={"window_days": 299, "series": {factor: declared}})
    rows = pd.DataFrame({"date": series.index.date, "factor": factor, "value": series.to_numpy()})
    risk, findings = MarketHistory.of(rows, END, settings).risk({factor: 1e6}, settings.market)
    doubts = [finding for finding in findings if finding.rule == "market-implausible"]
    assert all(spell(doubt.wording, message_texts("de")) for doubt in doubts)
    return market_var(risk.sd, 0.99), doubts


def var(factor, series):
    changes = series.diff() * 0.05 if factor.startswith("ir") else np.log(series).diff()
    return 1e6 * changes.std() * 250**0.5 * stats.norm.ppf(0.99)


def changed(series, places, values):
    series = series.copy()
    series.iloc[places] = values
    return series


@pytest.mark.parametrize(
    ("factor", "places", "values"),
    [
        ("ir:EUR:5Y", [100], 0),
        ("ir:EUR:5Y", [100, 101, 200], 0),
        ("ir:EUR:5Y", [*range(30)], 0),
        ("ir:EUR:5Y", [299], 0),
        ("ir:EUR:5Y", [7], -999),
        ("ir:EUR:5Y", [100], YIELD.iloc[100] * 100),
        ("ir:EUR:5Y", [100], -YIELD.iloc[100]),
        ("fx:SEK", [100], 1),
        ("fx:SEK", [0], 9999),
        ("fx:SEK", [100], 1 / PRICE.iloc[100]),
        ("eq:X", [100, 101], PRICE.iloc[100:102] / 1000),
        ("eq:X", [299], PRICE.iloc[299] * 10),
    ],
)
def test_what_no_market_does_is_left_out(factor, places, values):
    clean = YIELD if factor.startswith("ir") else PRICE
    given = changed(clean, places, values)
    figure, [doubt] = judged(factor, given)
    assert figure == pytest.approx(var(factor, clean.drop(DAYS[places])))
    words = (
        factor,
        str(DAYS[places[0]].date()),
        f"{var(factor, given):,.0f} instead of {figure:,.0f}",
    )
    assert doubt.severity == "warning"
    assert all(word in doubt.message for word in words)
    assert judged(factor, given, accept=list(DAYS[places].date))[0] == pytest.approx(
        var(factor, given)
    )
    assert judged(factor, given, skip=list(DAYS[places].date)) == (pytest.approx(figure), [])


@pytest.mark.parametrize(("unit", "words"), [(0.01, "fraction"), (100, "basis points")])
@pytest.mark.parametrize("level", [0, -2.8])
def test_a_yield_in_another_unit_is_put_into_percent(unit, words, level):
    given, right = (YIELD + level) * unit, var("ir", YIELD)
    figure, [doubt] = judged("ir:EUR:5Y", given)
    assert figure == pytest.approx(right)
    assert words in doubt.message
    assert f"{right * unit:,.0f} instead of" in doubt.message
    figure, [doubt] = judged("ir:EUR:5Y", given, scale=1)
    assert (figure, doubt.severity) == (pytest.approx(right * unit), "warning")
    assert judged("ir:EUR:5Y", given, accept=True) == (pytest.approx(right * unit), [])


@pytest.mark.parametrize(
    ("factor", "given", "words"),
    [
        ("fx:SEK", changed(PRICE, [100], PRICE.iloc[100] * 1.08), "spike on 2024-09-24"),
        ("ir:USD:1D", changed(YIELD, [100], YIELD.iloc[100] + 2.8), "spike on 2024-09-24"),
        ("fx:SEK", PRICE.where(DAYS[100] > DAYS, PRICE / 100), "leaps on 2024-09-24"),
        ("ir:EUR:5Y", YIELD.where(DAYS[250] > DAYS, YIELD / 100), "leaps on 2025-04-22"),
        ("fx:SEK", changed(PRICE, [299], PRICE.iloc[299] * 1.5), "leaps on 2025-06-30"),
        ("eq:X", changed(PRICE, slice(280, None), PRICE.iloc[279]), "2025-06-03 to 2025-06-30"),
        ("ir:EUR:5Y", YIELD * 0 + 2, "stuck on 299 days"),
        ("ir:EUR:5Y", 100 - 5 * YIELD, "or a price"),
        ("fx:SEK", 1 / PRICE, "invert = true"),
    ],
)
def test_what_may_be_real_stays_in_with_a_warning(factor, given, words):
    figure, [doubt] = judged(factor, given)
    assert figure == pytest.approx(var(factor, given) / (5 * 365 if "1D" in factor else 1))
    assert doubt.severity == "warning"
    assert words in doubt.message


def test_the_effect_of_a_stuck_series_is_the_var_of_the_days_that_moved():
    _, [doubt] = judged("eq:X", changed(PRICE, slice(150, None), PRICE.iloc[149]))
    assert f"would be {var('eq', PRICE[:150]):,.0f}" in doubt.message


def test_each_doubt_tells_its_own_effect():
    given = changed(PRICE, [50, 150], [1, PRICE.iloc[150] * 10])
    figure, doubts = judged("fx:SEK", given)
    for doubt, other in zip(doubts, DAYS[[150, 50]], strict=True):
        assert f"{var('fx', given.drop(other)):,.0f} instead of {figure:,.0f}" in doubt.message


def test_weekends_that_repeat_friday_do_not_dilute_the_risk():
    figure, [doubt] = judged("fx:SEK", PRICE.asfreq("D").ffill())
    assert (figure, "weekends" in doubt.message) == (pytest.approx(var("fx", PRICE)), True)


@pytest.mark.parametrize(
    ("factor", "series"),
    [
        ("fx:CHF", (10 * PRICE).where(DAYS[100] > DAYS, 12 * PRICE)),  # a floor is given up
        ("fx:CHF", (1 + 0.0002 * WALK).round(3)),  # at parity
        ("ir:JPY:5Y", (0.05 + 0.008 * WALK).round(3)),  # percent, near 0
        ("ir:USD:3M", (0.02 + 0.004 * WALK).round(2)),  # coarse steps, and days at 0
        ("fx:USD", 0.9 + 0.4 * np.linspace(0, 1, 300) + 0.004 * WALK),  # the dollar may get dear
        ("ir:TRY:2Y", 40 + 0.4 * WALK),
        (
            "eq:X",
            100 * np.exp(0.01 * pd.Series(stats.t(3).rvs(300, random_state=1), DAYS).cumsum()),
        ),
    ],
)
def test_real_markets_draw_no_doubt(factor, series):
    assert judged(factor, series)[1] == []


@pytest.mark.parametrize(("factor", "price"), [("fx:USD", 0.87), ("fx:GBP", 1.17)])
def test_a_rate_near_one_that_looks_inverted_gets_a_note(factor, price):
    right = price * np.exp(0.003 * WALK)
    assert [doubt.severity for doubt in judged(factor, 1 / right)[1]] == ["note"]
    assert judged(factor, right)[1] == []


def test_only_the_banks_own_factors_and_days_are_doubted():
    both = {"fx:SEK": changed(PRICE, [10], 1), "eq:X": changed(PRICE, [10], PRICE.iloc[10] * 1.1)}
    rows = (
        pd.DataFrame(both)
        .set_axis(DAYS.date)
        .rename_axis("date")
        .melt(ignore_index=False, var_name="factor")
    )
    settings = Settings(market={"window_days": 100})
    history = MarketHistory.of(rows.reset_index(), END, settings)
    assert history.risk({"fx:SEK": 1, "eq:X": 0}, settings.market)[1] == []
    assert [f.severity for f in history.risk({"eq:X": 1}, settings.market)[1]] == ["note"]
    days, results = history.daily_results({"fx:SEK": -2.0})
    assert results == pytest.approx(-2 * np.log(PRICE.drop(DAYS[10])).diff()[1:].to_numpy())
    assert (len(days), days[-1]) == (298, END)
    assert len(history.daily_results({"fx:NOK": 1.0})[0]) == 0


@pytest.mark.parametrize(
    ("name", "toml", "right", "severities"),
    [
        ("yield-as-fraction.csv", "", 27_268, ["warning"]),
        ("yield-as-fraction.csv", '"ir:EUR:5Y" = { scale = 100 }', 27_268, []),
        ("yield-zero-holiday.csv", "", 28_466, ["warning"]),
        ("fx-one-for-missing.csv", "", 174_210, ["warning"]),
        ("fx-per-euro.csv", '"fx:USD" = { invert = true }', 410_708, []),
        ("fx-per-euro.csv", "", 91_067, ["note"]),
    ],
)
def test_the_reference_histories(load, shared, name, toml, right, severities):
    content = (shared / "field" / name).read_bytes()
    tables, _, settings = load({"market_history.csv": content}, f"[market.series]\n{toml}")
    history = MarketHistory.of(tables["market_history"], END, settings)
    risk, findings = history.risk(dict.fromkeys(history.factors, 1e6), settings.market)
    assert round(market_var(risk.sd, 0.99)) == right
    assert [f.severity for f in findings if f.rule == "market-implausible"] == severities
