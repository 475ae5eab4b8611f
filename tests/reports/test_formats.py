import math
from datetime import date

import pytest

from tragkraft.reports.language.formats import Formats
from tragkraft.reports.language.texts import Texts
from tragkraft.reports.render.chart import Chart, Scale
from tragkraft.reports.render.font import covered, fitted, text_width
from tragkraft.reports.system.supervision import SimulatedFormats


def formats(language):
    return Formats(Texts(language, [], {}), "EUR")


@pytest.mark.parametrize(
    ("method", "arguments", "english", "german"),
    [
        ("number", (1234567.891, 2), "1,234,567.89", "1.234.567,89"),
        ("number", (-0.001, 1), "0.0", "0,0"),
        ("number", (-12.5, 1), "−12.5", "−12,5"),
        ("number", (None,), "–", "–"),
        ("number", (math.nan,), "–", "–"),
        ("percent", (0.8234,), "82.3%", "82,3 %"),
        ("percent", (math.inf,), "∞", "∞"),
        ("utilisation", (5e9,), ">100,000%", ">100.000 %"),
        ("level", (0.999,), "99.9%", "99,9 %"),
        ("digits", (0.0099996,), "0.0100", "0,0100"),
        ("probability", (0.024716,), "2.5%", "2,5 %"),
        ("probability", (1.28e-4,), "0.013%", "0,013 %"),
        ("rate", (9e-5,), "<0.01%", "<0,01 %"),
        ("probability", (9e-5,), "less than 0.01%", "unter 0,01 %"),
        ("probability", (0.0,), "less than 0.01%", "unter 0,01 %"),
        ("probability", (0.9992,), "more than 99%", "über 99 %"),
        ("probability", (None,), "–", "–"),
        ("money", (34_591_756,), "EUR 34.59 million", "34,59 Mio. EUR"),
        ("money", (999_999_999,), "EUR 1.00 billion", "1,00 Mrd. EUR"),
        ("money", (-8_400,), "EUR −8,400", "−8.400 EUR"),
        ("date", (date(2025, 3, 31),), "31 March 2025", "31. März 2025"),
    ],
)
def test_numbers_follow_the_language(method, arguments, english, german):
    for language, expected in (("en", english), ("de", german)):
        assert getattr(formats(language), method)(*arguments).replace("\xa0", " ") == expected


@pytest.mark.parametrize(
    ("amount", "text", "label"),
    [
        (950, "950", "EUR"),
        (4_908_704, "4,909", "EUR thousand"),
        (34_591_756, "34.59", "EUR million"),
        (345_917_560, "345.9", "EUR million"),
        (2.4354e10, "24.35", "EUR billion"),
    ],
)
def test_a_unit_keeps_four_digits(amount, text, label):
    unit = formats("en").unit(amount, None, math.inf)
    assert (unit(amount), unit.label) == (text, label)


def test_missing_small_and_zero_amounts_differ():
    unit = formats("en").unit(50e6)
    assert [unit(None), unit(900), unit(0)] == ["–", "<0.01", "0.00"]


def test_utilisation_is_not_rounded_up_into_the_next_colour():
    shown = [formats("en").utilisation(u, (0.8, 1.0)) for u in (0.79996, 0.8, 0.99999, 1.00001)]
    assert shown == ["79.9%", "80.0%", "99.9%", "100.0%"]


@pytest.mark.parametrize(
    "values", [[0, 0], [0, 1e-7], [-3.2e9, 7e9], [5, 5], [0, math.inf], [97, 103]]
)
def test_a_scale_holds_its_values_between_round_ticks(values):
    scale = Scale.around(values, 0, 100)
    assert all(scale.low <= value <= scale.high for value in values if math.isfinite(value))
    assert 2 <= len(scale.ticks) <= 8
    assert (scale(scale.ticks[0]), scale(scale.ticks[-1])) == pytest.approx((0, 100))


def test_labels_dodge_each_other_and_stay_inside():
    chart = Chart(200, 100)
    for _ in range(3):
        chart.label(199, 50, "Expected loss", dodge=(0, -12))
    assert [label.top for label in chart.labels] == [44, 32]
    assert all(label.left + label.width <= 200 for label in chart.labels)


def test_long_text_is_cut_to_its_width():
    assert fitted("Bank", 100, 10) == "Bank"
    cut = fitted("W" * 200, 100, 10)
    assert cut.endswith("…")
    assert 85 < text_width(cut, 10) <= 100


def test_the_font_covers_european_names_and_has_tabular_figures():
    assert covered("ŁódźȘțßİıĦŐűÞð Τράπεζα Ελλάδος Българска Україна Ґґ Ђорђе")
    assert len({text_width(digit, 10) for digit in "0123456789"}) == 1


def test_a_simulated_figure_is_rounded_at_its_error():
    simulated = SimulatedFormats(formats("en"), 20_000)
    written = [
        simulated.money(1_152_345, 63_800),
        simulated.money(54_512, 12_970),
        simulated.number(557_840, 2_310, 1000),
        simulated.chance(0.16512, 0.0026),
        simulated.chance(3 / 20_000, 0.00009),
    ]
    assert [text.replace("\xa0", " ") for text in written] == [
        *("EUR 1.15 ± 0.06 million", "EUR 50,000 ± 10,000", "558 ± 2", "16.5 ± 0.3%", "<0.02%")
    ]
