"""The reports' words. Each report has `templates/texts/<report>.<language>.toml`."""

from collections.abc import Iterable, Mapping
from functools import cache

from ...data.errors import TragkraftError
from ...data.schema.messages import STORED_LANGUAGE, parse_texts
from ..render.font import BUILT_IN


@cache
def built_in_texts(file: str) -> dict[str, str]:
    return parse_texts((BUILT_IN / file).read_text(encoding="utf-8"))


class Texts:
    """The common texts and those of some reports, in one language."""

    def __init__(self, language: str, reports: Iterable[str], overrides: Mapping[str, str]) -> None:
        self._texts: dict[str, str] = {}
        self.language = language
        translations = () if language == STORED_LANGUAGE else ("explanations", "sentences")
        for report in ("common", "rules", *translations, *reports):
            file = f"texts/{report}.{language}.toml"
            self._texts |= built_in_texts(file) | parse_texts(overrides.get(file, ""))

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
