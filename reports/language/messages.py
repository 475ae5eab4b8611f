"""The store's English messages in the report's language.

A sentence that `texts/sentences.<language>.toml` knows is translated with its figures. For any
other, a finding gets its rule's explanation, and a note is quoted in the original.
"""

import re
from functools import cache
from string import Formatter

from ...data.schema.messages import STORED_LANGUAGE
from ..render.rows import Row
from .texts import Texts, built_in_texts

_SENTENCE_END = re.compile(r"(?<=\.)(?<!Rev\.) ")
_NUMBER = r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?%?"
_FIGURE = rf"(?:[Uu]nder |[Oo]ver )?{_NUMBER}(?: to {_NUMBER})?"
_QUOTED = re.compile(r"""(?<!\w)(?:'([^']+)'|"([^"]+)")(?![\w'])""")
_MORE = re.compile(r" \((\d+) more in findings\.csv\)$")


class Messages:
    def __init__(self, texts: Texts) -> None:
        self.t = texts
        self.translates = texts.language != STORED_LANGUAGE

    def note(self, note: str) -> str:
        """A challenger's or a variant's note, which no other file of the report repeats."""
        if not self.translates:
            return note
        pairs = self._sentences(note)
        known = [translated for _, translated in pairs if translated]
        unknown = " ".join(sentence for sentence, translated in pairs if not translated)
        return " ".join([*known, self.t("original", text=unknown)] if unknown else known)

    def finding(self, rule: str, message: str) -> str:
        if not self.translates:
            return message
        sentences = [translated for _, translated in self._sentences(message)]
        known = list(filter(None, sentences))
        if all(sentences):
            return " ".join(known)
        if not (explanation := self.t.name("explanation", rule, "")):
            return self.note(message)
        if sentences[0]:
            return " ".join([*known, self.t("findings.more")])
        # Messages quote the cells at fault, before any advice.
        cells = ["".join(cell) for cell in _QUOTED.findall(_SENTENCE_END.split(message)[0])]
        values = ", ".join(self.t("quoted", text=cell) for cell in cells)
        about = [self.t("findings.about", values=values)] if cells else []
        lines = [sentence for sentence in known if re.search(r"\d", sentence)]
        return " ".join([*about, explanation, *lines, self.t("findings.more")])

    def place(self, finding: Row) -> str:
        line = finding["line"] and self.t("findings.line", line=finding["line"])
        column = finding["column"] and self.t("findings.column", column=finding["column"])
        bank = finding.get("bank_id") and self.t("findings.bank", id=finding["bank_id"])
        return ", ".join(filter(None, (bank, finding["file"], line, column)))

    def reason(self, bank: Row) -> str:
        """Why a bank failed. `error` is the finding that its stored reason quotes."""
        reason, error = bank["reason"] or "", bank["error"]
        if not self.translates or not error:
            return reason and self.note(reason)
        text = self.finding(error["rule"], error["message"])
        more = [self.t("findings.more_errors", n=n) for n in _MORE.findall(reason)]
        return " ".join([": ".join(filter(None, (self.place(error), text))), *more])

    def _sentences(self, message: str) -> list[tuple[str, str | None]]:
        return [(sentence, self._translated(sentence)) for sentence in _SENTENCE_END.split(message)]

    def _translated(self, sentence: str) -> str | None:
        for key, pattern in _patterns(self.t.language):
            if match := pattern.fullmatch(sentence):
                values = {name: self._value(name, text) for name, text in match.groupdict().items()}
                return self.t(key, **values)
        return None

    def _value(self, name: str, text: str) -> str:
        t = self.t
        if name == "variant":
            return t.name("model", text, t.name("variance", text))
        if name in ("sector", "challenger"):
            return t.name(name, text)
        if _is_figure(name):
            marks = str.maketrans({",": t("format.thousands"), ".": t("format.decimal"), "-": "−"})
            text = text.lower().translate(marks).replace("%", t("format.percent", number=""))
        if _is_figure(name) or name == "listing":
            for key in _catalogue(t.language):
                if key.startswith("word."):
                    text = text.replace(key.removeprefix("word."), t(key))
        return text


def _is_figure(name: str) -> bool:
    return name.rstrip("0123456789") == "n"


def _catalogue(language: str) -> dict[str, str]:
    return built_in_texts(f"texts/sentences.{language}.toml")


@cache
def _patterns(language: str) -> list[tuple[str, re.Pattern[str]]]:
    def pattern(sentence: str) -> re.Pattern[str]:
        parts = (
            re.escape(text)
            + (f"(?P<{name}>{_FIGURE if _is_figure(name) else '.+'})" if name else "")
            for text, name, _, _ in Formatter().parse(sentence)
        )
        return re.compile("".join(parts))

    # Those with the most fixed text first, so that a specific sentence beats a general one.
    keys = sorted(_catalogue(language), key=lambda key: -len(re.sub(r"{\w+}", "", key)))
    return [
        (key, pattern(key.removeprefix("sentence."))) for key in keys if key.startswith("sentence.")
    ]
