"""What a letter may say. Whatever this file does not let through stays with the supervisor."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ...data.quarter import Quarter
from ...data.schema.inputs import INPUT_KINDS
from ...data.schema.messages import spell
from ...data.schema.returns import ITEMS, SEGMENTS
from ...data.store.rows import Row
from ..language.texts import Texts

# The reader sees one file and no result, so all that it finds may go out. Of later findings, only
# these rules and cases may, and those that the letter's texts word `instead`.
_OF_OWN_DATA = {
    *("bad-flow", "default-grade-with-pd", "implausible-return", "jump"),
    *("register-above-balance-sheet", "register-below-balance-sheet", "sources-disagree"),
}
# Where a file has rows of several banks, a message shows only these values, and the `_WORDS`.
_OWN_VALUES = {
    *("line", "lines", "last", "n", "width", "limit", "mark", "file", "quarter"),
    *("count", "lower", "upper", "volume", "value", "other", "new", "extract", "total"),
    *("inflows", "assets", "share", "lgd", "known"),
}
_WORDS = {
    *(column.name for kind in INPUT_KINDS.values() for column in kind.columns),
    *(f"{name}.csv" for name in INPUT_KINDS),
    *(*ITEMS, *SEGMENTS),
}
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-ZÄÖÜ{\0])")
_ADVICE = re.compile(r"{(setting|otherwise)}")
_ALTERNATIVE = re.compile(r"(, (or|oder)\b|;| (or|oder)(,| (?={)))[^;]*?{(setting|otherwise)}.*")
_WITHHELD = "\0"  # stands for a text of which nothing may go out, and takes its sentence with it
# Prose has letters, digits and punctuation. Settings and commands are written with other marks.
_PROSE = re.compile(r"[\w\s.,:;'’„“()%/&–-]*")
_NAME = re.compile(r"\w+(?:(?:_|\.(?=[a-z]))\w+)+|(?i:setting|einstellung|tragkraft)")


class BankWording:
    """Words findings for the bank that they concern, in the language of `texts`."""

    def __init__(self, texts: Texts, quarter: Quarter) -> None:
        self.t, self._quarter = texts, quarter
        self._texts = {key: self._for_bank(key, text) for key, text in texts.messages.items()}
        entry = texts("entry")
        self._unquoted = {key: re.sub("^{cell}", entry, text) for key, text in self._texts.items()}

    def line(self, finding: Row) -> Row | None:
        """A finding's severity, place and text, or None if it is not the bank's business.

        An error in the bank's data whose words may not go out gives its place alone.
        """
        file, message = finding["file"] or "", json.loads(finding["wording"] or "null")
        placed = file.startswith((f"{self._quarter}/", "rating_map"))
        text = ""
        if message and (placed or not file) and self._may_go_out(finding, message["key"]):
            if self._instead(message["key"]) == "" or self._instead(finding["rule"]) == "":
                return None
            own = file.startswith(f"{self._quarter}/register/")
            with suppress(KeyError, ValueError):  # worded by a version with other texts
                shown = json.dumps(message if own else _masked(message))
                text = spell(shown, self._texts if own else self._unquoted)
            text = " ".join(part for part in _SENTENCE_END.split(text) if _WITHHELD not in part)
        if not (text or (placed and (finding["read"] or finding["severity"] == "error"))):
            return None
        place = {name: finding[name] for name in ("severity", "file", "line", "column")}
        return place | {"text": text or self.t("unworded")}

    def _may_go_out(self, finding: Row, key: str) -> bool:
        worded = self._instead(key) is not None or self._instead(finding["rule"]) is not None
        return finding["read"] or worded or finding["rule"] in _OF_OWN_DATA

    def _instead(self, key: str) -> str | None:
        """The letter's own text for a case or for its whole rule. An empty one says nothing."""
        own = (self.t.messages.get(f"instead.{name}") for name in (key, key.partition(".")[0]))
        return next((text for text in own if text is not None), None)

    def _for_bank(self, key: str, text: str) -> str:
        if (own := self._instead(key)) is not None:
            return own
        sentences = (_ALTERNATIVE.sub(".", sentence) for sentence in _SENTENCE_END.split(text))
        return " ".join(filter(_is_plain, sentences)) or _WITHHELD


def _is_plain(sentence: str) -> bool:
    words = re.sub(r"{[^}]*}", " ", sentence)
    known = _PROSE.fullmatch(words) and _WORDS.issuperset(_NAME.findall(words))
    return bool(known) and not _ADVICE.search(sentence)


def _masked(value: Any, name: str = "") -> Any:
    if isinstance(value, Mapping):
        parts = value["values"].items()
        values = {own: each if name == "delimiter" else _masked(each, own) for own, each in parts}
        return {"key": value["key"], "values": values}
    if isinstance(value, list):
        return [_masked(each, name) for each in value]
    return value if name in _OWN_VALUES or value in _WORDS else "…"
