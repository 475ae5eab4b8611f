"""Stored findings, notes and reasons in the report's language."""

import pickle

import pytest

from tragkraft.data.schema.messages import Message, message_texts
from tragkraft.data.store.rows import Worded
from tragkraft.reports.language.messages import Messages
from tragkraft.reports.language.texts import Texts, reworded
from tragkraft.reports.render.font import covered

OWN = {
    "en": '"jump.test" = "{sector:sector} went to {amount:,.1f}."',
    "de": '"jump.test" = "{sector:sector} ging auf {amount:,.1f}."\nrule.jump = "Sprung"',
}
MESSAGE = Message("jump.test", sector="residual", amount=1234.5)


def messages(language, **files):
    overrides = {f"texts/messages/spelling.{language}.toml": OWN[language]}
    overrides |= {f"texts/{name}.{language}.toml": text for name, text in files.items()}
    return Messages(Texts(language, [], overrides))


def test_a_message_is_spelt_from_its_wording_with_the_supervisors_texts():
    stored = Worded("Whatever the English was.")
    stored.wording = MESSAGE.wording
    stored = pickle.loads(pickle.dumps(stored))
    assert messages("en").note(stored) == "Residual sector went to 1,234.5."
    assert messages("de").finding("jump", stored) == "Restsektor ging auf 1.234,5."
    german = messages("de", common='sector.residual = "Rest"')
    assert german.finding("jump", "Other English.", MESSAGE.wording) == "Rest ging auf 1.234,5."
    assert german.t.rule("jump") == "Sprung"


@pytest.mark.parametrize("wording", [None, float("nan"), Message("jump.forgotten").wording])
def test_without_a_known_wording_no_amount_is_lost(wording):
    english, german = "The capital went from 1,234 to 5.", messages("de")
    quoted = f"Meldung im englischen Original: „{english}“"
    assert messages("en").finding("jump", english, wording) == english
    assert german.finding("jump", english, wording) == f"{german.t('explanation.jump')} {quoted}"
    assert german.note(english, wording) == quoted


def test_a_reworded_sentence_keeps_the_values_and_their_formats():
    texts = {"a": "Zuerst. Von {old:,.0f} auf {new:.1%}. Danach.", "b": "Von hier."}
    assert reworded(texts, "Von {n} auf {n2}.", "Nun {n2}, zuvor {n}.") == {
        "a": "Zuerst. Nun {new:.1%}, zuvor {old:,.0f}. Danach.",
        "b": "Von hier.",
    }


@pytest.mark.parametrize("language", ["en", "de"])
def test_the_font_has_every_character_of_the_messages(language):
    assert [key for key, text in message_texts(language).items() if not covered(text)] == []
