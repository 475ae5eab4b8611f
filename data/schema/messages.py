"""Messages: a key with values, for which each language has one text.

The texts are in `templates/texts/messages/<subject>.<language>.toml`. A placeholder takes Python's
format of a number, such as `{amount:,.0f}`, or one of these:

| `{cell:quoted}`   | In quotation marks. Each item of a list is quoted.                       |
| `{sector:sector}` | Any other word is a kind of name that the reports' texts may translate. |
| `{choices:or}`    | A list as "a, b or c". `comma` gives "a, b, c"; the default has "and".  |

They combine, as in `{cells:quoted|or}`. A value can be a message itself. Where the value `n` is 1,
the text `<key>_one` is preferred.
"""

import json
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any

import numpy as np

from ... import templates
from ...engine.refusals import REFUSALS

STORED_LANGUAGE = "en"
_JOINTS = ("and", "or", "comma")


@dataclass(frozen=True, init=False)
class Message:
    """Something to tell the user, in no language yet. `str` gives it in English.

    A finding's key is its rule, or its rule and a case: `jump.capital`.
    """

    wording: str  # the key and values as JSON, which is how the store keeps them

    def __init__(self, key: str, /, **values: object) -> None:
        wording = json.dumps({"key": key, "values": values}, default=_plain, ensure_ascii=False)
        object.__setattr__(self, "wording", wording)

    @property
    def rule(self) -> str:
        """The key without its case."""
        return str(json.loads(self.wording)["key"]).partition(".")[0]

    def __str__(self) -> str:
        return spell(self.wording, message_texts(STORED_LANGUAGE))


def spell(wording: str, texts: Mapping[str, str]) -> str:
    """A message's `wording` in the language of `texts`. A KeyError says that they lack it."""
    return _Speller(texts).format_field(json.loads(wording), "")


def parse_texts(source: str) -> dict[str, str]:
    """A TOML file's texts by dotted key."""

    def flat(table: Mapping[str, Any], prefix: str) -> dict[str, str]:
        texts: dict[str, str] = {}
        for key, value in table.items():
            nested = isinstance(value, dict)
            texts |= flat(value, f"{prefix}{key}.") if nested else {prefix + key: str(value)}
        return texts

    return flat(tomllib.loads(source), "")


@cache
def message_texts(language: str) -> dict[str, str]:
    """The built-in text of every message, by key."""
    texts = dict(REFUSALS) if language == STORED_LANGUAGE else {}  # the engine reads no files
    for file in (files(templates) / "texts" / "messages").iterdir():
        if file.name.endswith(f".{language}.toml"):
            texts |= parse_texts(file.read_text("utf-8"))
    return texts


def _plain(value: object) -> object:
    if isinstance(value, Message):
        return json.loads(value.wording)
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


class _Speller(Formatter):
    def __init__(self, texts: Mapping[str, str]) -> None:
        self.texts = texts

    def format_field(self, value: Any, format_spec: str) -> str:
        texts, specs = self.texts, format_spec.split("|")
        if isinstance(value, dict):
            key, values = value["key"], value["values"]
            one = texts.get(f"{key}_one") if values.get("n") == 1 else None
            return self.vformat(one or texts[key], (), values)
        if isinstance(value, list):
            joint = texts["spelling." + next((s for s in specs if s in _JOINTS), "and")]
            own = "|".join(spec for spec in specs if spec not in _JOINTS)
            items = [self.format_field(item, own) for item in value]
            return joint.join(filter(None, (", ".join(items[:-1]), *items[-1:])))
        spec = next((spec for spec in specs if spec not in ("quoted", *_JOINTS)), "")
        if isinstance(value, str):
            text = texts.get(f"{spec}.{value}", value) if spec else value
        else:
            marks = {mark: texts[f"spelling.{name}"] for mark, name in _MARKS.items()}
            text = format(value, spec).translate(str.maketrans(marks))
        return texts["spelling.quoted"].format(text=text) if "quoted" in specs else text


_MARKS = {",": "thousands", ".": "decimal", "%": "percent"}
