"""Which heading stands for which column, and which row is the header."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from ....data.schema.kinds import InputKind
from ....data.schema.messages import Message
from ....data.settings.reading import IGNORE, REPORTING_DATE, FileFormat
from .aliases import aliases_of
from .limits import LINES_BEFORE_HEADER
from .report import Report, UnreadableError, shown
from .units import SCALE

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_PERCENT = r"%|(?<![a-z])(?:percent|prozent|pct)"


@lru_cache(maxsize=8192)
def folded(text: str) -> str:
    """A name without case, accents, spaces and punctuation."""
    text = unicodedata.normalize("NFC", text).casefold().translate(_UMLAUTS)
    return "".join(c for c in unicodedata.normalize("NFKD", text) if c.isalnum())


class Heading(NamedTuple):
    """A heading's column. Rank 0 is from the settings, 1 the column's own name, 2 an alias."""

    column: str
    rank: int
    percent: bool = False


def _headings(kind: InputKind, aliases: Mapping[str, Sequence[str]]) -> dict[str, Heading]:
    names = [column.name for column in kind.columns]
    others = {folded(a): Heading(n, 2) for n in names for a in aliases.get(n, ())}
    return others | {folded(name): Heading(name, 1) for name in names}


@lru_cache(maxsize=64)
def _own_headings(kind: InputKind) -> dict[str, Heading]:
    return _headings(kind, aliases_of(kind))


class Vocabulary:
    """The headings that one kind of file may have. `currency` is that of its amounts."""

    def __init__(
        self,
        kind: InputKind,
        declared: FileFormat,
        currency: str,
        *,
        extra_prefix: str = "",
        aliases: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self.kind, self.extra_prefix = kind, extra_prefix
        lends = kind.name == "register" or aliases is not None  # an extract, or AnaCredit
        currency = (declared.amount_currency if lends else None) or currency
        self.declared, self.currency = declared, currency
        self.required = [column.name for column in kind.columns if column.required]
        names = [column.name for column in kind.columns]
        self._known = dict(_own_headings(kind) if aliases is None else _headings(kind, aliases))
        for heading, name in declared.columns.items():
            name = IGNORE if name == REPORTING_DATE else name
            if name in names or name == IGNORE or (extra_prefix and name.startswith(extra_prefix)):
                self._known[folded(heading)] = Heading(name, 0)
        sign = {"EUR": "|€|euro", "USD": r"|\$", "GBP": "|£"}.get(currency, "")
        unit = rf"({_PERCENT})|(?<![a-z])(?:{currency}{sign}|{SCALE})"
        # Folding would drop these signs, and with them the unit.
        self._other_units = set("‰‱€$£¥") - set(sign)
        self._unit = re.compile(rf"(?i)(?:[ _(\[]in)?[ _(\[]*(?:{unit})[)\]]?$")
        self._matched: dict[str, Heading | None] = {}

    def match(self, text: str) -> Heading | None:
        """The column that a heading stands for, if any."""
        if text not in self._matched:
            self._matched[text] = self._match(text)
        return self._matched[text]

    def _match(self, text: str) -> Heading | None:
        prefix = self.extra_prefix
        if prefix and text.lower().startswith(prefix.lower()) and len(text) > len(prefix):
            return Heading(prefix + text[len(prefix) :], 1)
        if len(text) > 200:
            return None
        unit = self._unit.search(text)
        heading = self._known.get(folded(text))
        if unit and not heading:
            heading = self._known.get(folded(text[: unit.start()]))
        if heading and heading.rank and not self._other_units.isdisjoint(text):
            return None
        return heading._replace(percent=True) if heading and unit and unit[1] else heading

    def found(self, fields: Sequence[str]) -> set[str]:
        """The columns that a row of headings names."""
        return {heading.column for text in fields if (heading := self.match(text))} - {IGNORE}

    def is_wide(self, fields: Sequence[str]) -> bool:
        """Whether a header has one column per series. Such files may also come in long form."""
        return self.kind.wide is not None and not self.found(fields).issuperset(self.kind.wide)

    def is_header(self, fields: Sequence[str]) -> bool:
        """Whether a row names every required column."""
        return self.found(fields).issuperset(set(self.required) - set(self.kind.wide or ()))

    def likeness(self, fields: Sequence[str]) -> int:
        """How much a row that is no complete header resembles one. 0 is not at all."""
        if self.kind.wide is None:
            return len(self.found(fields))
        # A matrix may have anything in its corner, but its other headings are not all numbers.
        named = any(text[:1].isalpha() for text in fields[1:])
        return sum(map(bool, fields[1:])) if named or not fields[0] else 0

    def no_header(self, report: Report) -> UnreadableError:
        """The refusal of a file in which no row resembles a header."""
        needed = [name for name in self.required if name not in (self.kind.wide or ())]
        setting = report.entry("columns", "heading in the file", needed[0])
        about = {"names": needed, "setting": setting, "limit": LINES_BEFORE_HEADER}
        return UnreadableError(Message("missing-column.no-header", **about))

    def assign(self, headings: Sequence[str], line: int, report: Report) -> dict[str, int]:
        """The position of each known column. Of two headings for one, the better rank wins."""
        matched = [(h.rank, i, h.column) for i, t in enumerate(headings) if (h := self.match(t))]
        chosen: dict[str, tuple[int, int]] = {}
        for rank, position, name in sorted(matched):
            best, first = chosen.setdefault(name, (rank, position))
            if first != position and name != IGNORE and (best > 0 or rank == 0):
                setting = report.entry("columns", headings[position], IGNORE)
                key = "duplicate-column" if best == rank else "duplicate-column.first-used"
                both = [shown(headings[first]), shown(headings[position])]
                message = Message(key, headings=both, column=name, setting=setting)
                report.add("error" if best == rank else "warning", message, line, name)
        return {name: position for name, (_, position) in chosen.items() if name != IGNORE}

    def resembled(self, text: str, absent: set[str]) -> str | None:
        """The absent column that an unknown heading may have been meant for."""
        names = {key: h.column for key, h in self._known.items() if h.column in absent}
        key = folded(text)
        words = {folded(word) for word in re.split(r"[\W_]+", text)}
        close = get_close_matches(key, names, n=1, cutoff=0.8)
        within = [name for name in names if name in words or (len(name) > 6 and name in key)]
        return next((names[name] for name in (*close, *within)), None)
