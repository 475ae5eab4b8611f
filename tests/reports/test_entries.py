"""What an analyst types into the workbench, and how a shock is said back."""

import pytest

from tragkraft.data.scenario import _TARGETS_OF, Shock
from tragkraft.data.store.reporting.words import has_words
from tragkraft.reports.language.formats import Formats
from tragkraft.reports.language.texts import Texts
from tragkraft.reports.shocks import ShockWords
from tragkraft.reports.workbench.entries import as_entry, read_names
from tragkraft.reports.workbench.form import Form


def form_of(entries):
    entries = {name: [text] for name, text in entries.items()}
    return Form(entries, ",", ["ir:EUR", "fx:USD", "eq:ATX"], lambda key, names: names)


@pytest.mark.parametrize(
    ("field", "text", "value"),
    [
        ("loans1.concentrate", "1%", 0.01),
        ("loans1.concentrate", "0,01", 0.01),
        ("markets.rate_move", "2%", 2),
        ("markets.rate_move", "2", 2),
        ("markets.rate_move", "−50 bp", -0.5),
        ("markets.equity_move", "–30\u00a0%", -0.3),
        ("markets.equity_move", "+0.3", 0.3),
        ("path.profit_path", "50 %; 2,5 %; -10%", (0.5, 0.025, -0.1)),
        ("path.profit_path", "50%,40%,30%", (0.5, 0.4, 0.3)),
        ("path_losses.pd_path", "1,5 2, 3", (1.5, 2, 3)),
        ("loans1.nace", "F; 68", ("F", "68")),
        ("loans1.nace", "55, 10", ("55", "10")),
    ],
)
def test_an_entry_is_understood(field, text, value):
    effect = {"loans1.pd_factor": "2"} if "nace" in field else {}
    [shock] = form_of({field: text} | effect).scenario("x").shock
    assert getattr(shock, field.partition(".")[2]) == value


@pytest.mark.parametrize(
    ("field", "text", "question"),
    [
        ("loans1.concentrate", "1", "Is that 1% or 100%?"),
        ("reserves.reserve_factor", "1.0", "Is that 1.0% or 100%?"),
        ("path_losses.loss_path", "1; 0; 0", "Is that 1% or 100%?"),
        ("loans1.nace", "F, 55,10", "One code or two? Write 55.10 for one, or 55; 10 for two."),
        ("markets.equity_move", "-30", "Is that -30% or -3,000%?"),
        ("markets.equity_move", "30%", "A fall or a rise? Write -30% or +30%."),
        ("move.fx:USD", "0.3", "A fall or a rise?"),
        ("markets.rate_move", "200", "Percentage points or basis points?"),
        ("path_losses.pd_path", "2,3,4", "Enter three values"),
    ],
)
def test_an_ambiguous_entry_is_asked_about(field, text, question):
    form = form_of({field: text})
    assert form.scenario("x") is None
    assert list(form.faults) == [field]
    assert str(form.faults[field]).startswith(question)


def test_factors_narrow_only_the_moves_of_their_kind():
    moves = {"rate_move": "1", "currency_move": "-5%", "equity_move": "-30%"}
    entries = {f"markets.{k}": text for k, text in (moves | {"factors": "ir:EUR, fx:USD"}).items()}
    assert form_of(entries).scenario("x").shock == (
        Shock(rate_move=1, factors=["ir:EUR"]),
        Shock(currency_move=-0.05, factors=["fx:USD"]),
        Shock(equity_move=-0.3),
    )


def test_any_id_can_be_entered():
    names = ['a,"b"', "c;d", "e f"]
    assert read_names("; ".join(map(as_entry, names))) == names


@pytest.mark.parametrize(
    ("text", "typed", "found"),
    [
        ("Mühltal Bau", "bau muehltal", True),
        ("Muehltal Bau", "Mühltal", True),
        ("Mühltal Bau", "muhltal", True),
        ("Bauelemente (Süd)", "elemente (s", True),
        ("Mühltal Bau", "mühltal holz", False),
        ("Mühltal Bau", ".*", False),
    ],
)
def test_words_are_found_in_any_order_and_spelling(text, typed, found):
    assert has_words(text, typed) == found


@pytest.mark.parametrize("language", ["en", "de"])
def test_every_effect_has_words_with_its_value(language):
    said = ShockWords(Formats(Texts(language, ("comparison", "shocks"), {}), "EUR"))
    other = {"default": True, "path": "eba-2016", "model": "one-factor"}
    for effect in _TARGETS_OF.keys() - other.keys():
        value = {"residual": 0.25} if effect in ("variances", "macro_path") else 0.25
        text = said.of(Shock.model_construct(**{effect: value}))
        assert "25" in text
        assert "_" not in text
    assert "EBA 2016" in said.of(Shock.model_construct(**other))
