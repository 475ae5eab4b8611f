"""Which codes a revision has, and how a written code is read."""

import re
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import NamedTuple
from unicodedata import normalize

from ....data.schema.messages import Message
from ....data.shipped import nace_structure

REVISIONS = ("2", "2.1", "1.1")

# The name of the classification, as in WZ08-41 or "ÖNACE 2008: F". NACE2008 alone is class 20.08.
PREFIX = re.compile(
    r"(?i)^(?:ECNMC_ACTVTY_|(?:(?:Ö|OE?)?NACE|WZ|NOGA)(?:"
    r"[ _]?(?:R(?:EV\.? ?)?[12](?:\.?1)?|(?:20)?(?:03|08|25))[-_: ] ?(?=[A-Z]|\d\d)|[- :_]*))"
)
# "10.71 Bakeries" or "C - Manufacturing", but not "01 Nov", which a spreadsheet made of 01.11.
_DESCRIPTION = re.compile(r"(?:(?<=\d)\s+|(?<=\w)\s*(?:\s[-–]|:)\s+)[^\W\d]{4}.*", re.DOTALL)
_LETTERS = r"(?P<letters>[A-Z]{1,2})?[ ._-]?"
# A hyphen never follows the division: 10-12 is a range of divisions, not class 10.12.
_SEPARATED = re.compile(
    _LETTERS + r"(?P<division>\d\d?)[._, ](?P<rest>\d\d?)(?:(?<=\d\d)[-._/ ]?\d{1,3})?[. ]?[A-Z]?",
    re.ASCII,
)
_JOINED = re.compile(
    _LETTERS + r"(?P<digits>\d{1,6})(?:(?<=\d{3})(?:[A-Z]|\.0)|(?<=\d{4})-\d\d?)?", re.ASCII
)


@cache
def classes_below(revision: str) -> dict[str, tuple[str, ...]]:
    """Every code of a revision, from section to class, with the classes it covers."""
    sections, classes = nace_structure(revision)
    below: dict[str, list[str]] = {}
    for code in classes:
        letters = [letter for letter, span in sections.items() if int(code[:2]) in span]
        for parent in (*letters, code[:2], code[:4], code):
            below.setdefault(parent, []).append(code)
    return {code: tuple(members) for code, members in below.items()}


class Reading(NamedTuple):
    """A normalised code, or the reason why there is none."""

    code: str | None
    fault: Message | None = None  # to follow the code in a sentence


def read_codes(texts: Iterable[str], revision: str) -> list[Reading]:
    """Read the codes of one column, whose other codes show whether leading zeros were lost."""
    texts = list(texts)
    bare = [text for text in texts if text.isdigit()]
    stripped = bare and not any(text[0] == "0" for text in bare)
    width = max(map(len, bare)) if stripped else 0
    return [read_code(text, revision, width) for text in texts]


@lru_cache(maxsize=65536)
def read_code(text: str, revision: str, width: int = 0) -> Reading:
    """Read one code. `width` is the number of digits of a code that has not lost a zero."""
    known = classes_below(revision)
    letters, candidates = _candidates(text, width)
    existing = [code for code in candidates if code in known]
    if not existing and re.fullmatch(r"\d\d?[.,]0", text):  # a division saved as a number
        return read_code(text[:-2], revision)
    if revision == "1.1" and letters not in known:  # Eurostat's KA is the undivided section K
        letters = letters[0] if letters[1:] == "A" else letters
    if not existing:
        others = [r for r in REVISIONS if any(code in classes_below(r) for code in candidates)]
        key = "nace.of-other-revision" if others else "nace.unknown"
        return Reading(None, Message(key, revision=revision, other=others[:1]))
    fitting = [code for code in existing if not letters or known[code][0] in known.get(letters, ())]
    if not fitting:
        first = known[existing[0]][0]
        section = next(code for code in known if code.isalpha() and first in known[code])
        fault = Message("nace.contradiction", revision=revision, code=existing[0], section=section)
        return Reading(None, fault)
    if len(fitting) > 1:
        return Reading(None, Message("nace.ambiguous", codes=fitting))
    code = fitting[0]
    # 41.2 and 41.20 are the same activity, and spreadsheets turn the second into the first.
    return Reading(code + "0" if known[code] == (code + "0",) else code)


def _candidates(text: str, width: int) -> tuple[str, list[str]]:
    """The section letters of a written code, and what the rest could stand for."""
    text = PREFIX.sub("", _DESCRIPTION.sub("", normalize("NFKC", text).strip().upper()))
    if text.isalpha():
        return "", [text]
    if match := _SEPARATED.fullmatch(text):
        return match["letters"] or "", [f"{match['division']:0>2}.{match['rest']}"]
    if match := _JOINED.fullmatch(text):
        digits = match["digits"].zfill(2)
        short = len(digits) == 3 or (len(digits) == width - 1 > 3 and text.isdigit())
        readings = ["0" + digits, digits] if short and digits[0] != "0" else [digits]
        return match["letters"] or "", [f"{d[:2]}.{d[2:4]}".rstrip(".") for d in readings]
    return "", []
