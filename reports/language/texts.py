"""The reports' words. Each report has `templates/texts/<report>.<language>.toml`."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

from ... import templates
from ...data.errors import TragkraftError
from ...data.schema.messages import STORED_LANGUAGE, message_texts, parse_texts

BUILT_IN = Path(templates.__file__).parent
_COMMON = ("common", "rules", "decisions")
_FIELD = re.compile(r"{(\w+)}")


@cache
def built_in_texts(file: str) -> dict[str, str]:
    """The texts of a built-in file, such as `texts/bank.en.toml`, by dotted key."""
    return parse_texts((BUILT_IN / file).read_text(encoding="utf-8"))


class Texts:
    """The common texts and those of some reports, in one language, with a supervisor's overrides.

    `messages` has the texts of findings and notes, and the names that these may mention.
    """

    def __init__(self, language: str, reports: Iterable[str], overrides: Mapping[str, str]) -> None:
        self.language = language
        messages = dict(message_texts(language))
        titles = {key: text for key, text in messages.items() if key.startswith("rule.")}
        translations = () if language == STORED_LANGUAGE else ("explanations",)
        files = [f"texts/{name}.{language}.toml" for name in (*_COMMON, *translations)]
        files += [f"texts/{name}.{language}.toml" for name in reports]
        self._texts, self._own = titles, set[str]()
        for file in files:
            texts = parse_texts(overrides.get(file, ""))
            self._texts |= built_in_texts(file) | texts
            self._own |= {key for key, _ in texts.items() - built_in_texts(file).items()}
        if own := overrides.get(file := f"texts/sentences.{language}.toml"):
            for key, sentence in parse_texts(own).items():
                if key.startswith("sentence."):
                    messages = reworded(messages, built_in_texts(file)[key], sentence)
        for file, source in overrides.items():
            if file.startswith("texts/messages/") and file.endswith(f".{language}.toml"):
                messages |= (texts := parse_texts(source))
                self._texts |= {k: text for k, text in texts.items() if k.startswith("rule.")}
        self.messages = self._texts | messages

    def prefer(self, table: str) -> None:
        """Let `<table>.<key>` stand for each key, unless a supervisor has reworded only the key."""
        for variant, text in list(self._texts.items()):
            key = variant.removeprefix(f"{table}.")
            if variant in self._own or key not in self._own:
                self._texts[key] = text

    def __call__(self, key: str, /, **values: object) -> str:
        """The text with its placeholders filled. `key_one` is the form for `n` = "1"."""
        if str(values.get("n")) == "1" and f"{key}_one" in self._texts:
            key += "_one"
        if key not in self._texts:
            raise TragkraftError(f"A template asks for the text {key!r}, which does not exist.")
        return self._texts[key].format(**values)

    def name(self, kind: str, key: str, default: str | None = None) -> str:
        """What a stored key, such as a rung or a rule, is called. Unknown keys stay as they are."""
        return self._texts.get(f"{kind}.{key}", key if default is None else default)

    def rule(self, rule: str) -> str:
        return self.name("rule", rule, rule.replace("-", " ").replace("_", " ").capitalize())

    def listed(self, items: Iterable[str]) -> str:
        """Items joined as in "a, b and c"."""
        *first, last = items
        return f"{', '.join(first)} {self('and')} {last}" if first else last

    def missing(self, missing: str) -> str:
        """A bank's missing components in words, from their stored form."""
        return self.listed(self.name("missing", part.strip()) for part in missing.split(","))


def reworded(texts: Mapping[str, str], old: str, new: str) -> dict[str, str]:
    """The texts with one sentence replaced. Each placeholder becomes what stood in its place."""
    parts = _FIELD.split(old)
    parts[::2] = map(re.escape, parts[::2])
    parts[1::2] = (rf"(?P<{name}>(?:{{[^}}]*}}|[\w.])+)" for name in parts[1::2])
    pattern = re.compile("".join(parts))

    def written(match: re.Match[str]) -> str:
        return _FIELD.sub(lambda field: match[field[1]], new)

    return {key: pattern.sub(written, text) for key, text in texts.items()}
