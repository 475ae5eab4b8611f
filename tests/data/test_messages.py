"""Every message has one text in each language, which uses the values that the code gives it."""

import ast
from pathlib import Path
from string import Formatter

import numpy as np
import pytest

from tragkraft.data.schema.messages import Message, message_texts, parse_texts, spell

ROOT = Path(__file__).parents[2]
FILES = sorted((ROOT / "templates/texts/messages").glob("*.en.toml"))


def placeholders(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name}


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_both_languages_have_the_same_keys_and_placeholders(file):
    english, german = (
        {key: placeholders(text) for key, text in parse_texts(path.read_text("utf-8")).items()}
        for path in (file, file.with_name(file.name.replace(".en.", ".de.")))
    )
    assert english == german


def test_no_key_has_two_texts():
    keys = [key for file in FILES for key in parse_texts(file.read_text("utf-8"))]
    assert {key for key in keys if keys.count(key) > 1} == set()


def test_the_code_gives_each_message_the_values_that_its_text_needs():
    texts, faults = message_texts("en"), []
    for folder in ("data", "flows", "reports", "transforms"):
        for path in (ROOT / folder).rglob("*.py"):
            for call in ast.walk(ast.parse(path.read_text("utf-8"))):
                named = isinstance(call, ast.Call) and getattr(call.func, "id", "") == "Message"
                if named and isinstance(call.args[0], ast.Constant):
                    key, given = call.args[0].value, {word.arg for word in call.keywords}
                    if key not in texts or not (None in given or placeholders(texts[key]) <= given):
                        faults.append(f"{path}:{call.lineno}: {key}")
    assert faults == []


def test_values_are_written_as_the_language_writes_them():
    own = {
        "outer": "{amount:,.1f} {share:.0%} {cells:quoted|or} {sectors:sector} {inner}",
        "inner": "{n} lines",
        "inner_one": "one line",
        "sector.trade": "Handel",
    }
    message = Message(
        "outer",
        amount=np.float64(1234.5),
        share=0.25,
        cells=["1,5", "{b}", "c"],
        sectors=("trade", "other"),
        inner=Message("inner", n=np.int64(1)),
    )
    assert spell(message.wording, message_texts("de") | own) == (
        "1.234,5 25\xa0% „1,5“, „{b}“ oder „c“ Handel und other one line"
    )
