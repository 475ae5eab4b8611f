"""The engine's refusals can be said in every language."""

import pickle
import re
from pathlib import Path
from string import Formatter

import numpy as np
import pytest

from tragkraft.data.schema.messages import message_texts, spell
from tragkraft.engine.credit import HiddenGamma
from tragkraft.engine.errors import ModelError
from tragkraft.engine.refusals import REFUSALS
from tragkraft.transforms.common.refusals import refusal_message


def test_every_refusal_has_its_german_with_the_same_values():
    def values(text):
        return {name for _, name, _, _ in Formatter().parse(text) if name}

    german = message_texts("de")
    assert {k: values(german[k]) for k in REFUSALS} == {k: values(t) for k, t in REFUSALS.items()}
    code = "".join(
        p.read_text("utf-8") for p in (Path(__file__).parents[2] / "engine").rglob("*.py")
    )
    keys = re.findall(r'(?:ModelError\.of|Reason)\(\s*"([\w-]+)"', code)
    assert keys
    assert {f"refusal.{key}" for key in keys} <= REFUSALS.keys()


def test_a_refusal_keeps_its_values_across_processes_and_languages():
    with pytest.raises(ModelError) as caught:
        HiddenGamma(np.array([0.4]), 3.5)
    message = refusal_message(pickle.loads(pickle.dumps(caught.value)))
    assert str(message) == str(caught.value)
    assert "ist 3,5; der Wert muss zwischen 0 und 2,5" in spell(
        message.wording, message_texts("de")
    )
    assert str(refusal_message(ModelError("Plain {text}."))) == "Plain {text}."
