"""The activities that statistics are published for: codes, subclasses, ranges and lists."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ....data.errors import TragkraftError
from ....data.schema.messages import Message
from .classification import PREFIX, classes_below, read_code, read_codes
from .sectors import expand

_CODE_FOLLOWS = r"\s+(?=[A-Z]?\d|[A-Z]\b)"
# What offices write around a code, and the words that they join codes with.
_CLEANING = (
    (r"(?i)^(?:darunter|davon|of which):?\s+", ""),
    (r"^.*<(.+)>$|^\[(.+?)\].*$|^.*\(([A-Z][-–A-Z\d_]*)\)$", r"\1\2\3"),
    (rf"\s+(?:ohne|without|except|excl\.?|excluding){_CODE_FOLLOWS}", "_X_"),
    (rf"\s+(?:bis|to|[-–]){_CODE_FOLLOWS}|–", "-"),
    (rf"\s+(?:und|and|[+&]){_CODE_FOLLOWS}|,{_CODE_FOLLOWS}", "+"),
    (r"(?:\s*[-:]\s+|:|\s+)[^\W\d_]*[a-zäöüß]{2}.*$", ""),
)


class Activity(NamedTuple):
    """A normalised code such as 41.20, or a group of codes such as G-I, or why there is none.

    `subclass` is what a national classification adds to the class: "1" for 41.20.1.
    """

    code: str | None
    subclass: str = ""
    fault: Message | None = None


def read_activities(texts: Sequence[str], revision: str) -> list[Activity]:
    """Read the distinct codes of one column of a statistical table."""
    cleaned = [_cleaned(text) for text in texts]
    activities = []
    for text, (code, fault) in zip(cleaned, read_codes(cleaned, revision), strict=True):
        if code:
            activities.append(Activity(code, _subclass(text, code)))
        else:
            group = text.replace(" ", "")
            known = re.search(r"[-_+,/]", group) and classes_of(group, revision)
            activities.append(Activity(group) if known else Activity(None, fault=fault))
    return activities


@lru_cache(maxsize=4096)
def classes_of(code: str, revision: str) -> frozenset[str]:
    """The classes of a normalised code or a group. Eurostat's K_X_K642 is K without 64.2."""
    if code in classes_below(revision):
        return frozenset(classes_below(revision)[code])
    taken, _, excepted = code.partition("_X_")
    try:
        return _listed(taken, revision) - (_listed(excepted, revision) if excepted else set())
    except TragkraftError:
        return frozenset()


def _listed(text: str, revision: str) -> frozenset[str]:
    classes: set[str] = set()
    for item in re.split(r"[_+,/]", text):
        ends = [read_code(end, revision).code or end for end in item.split("-")]
        classes.update(expand("-".join(ends), revision)[1])
    return frozenset(classes)


def _cleaned(text: str) -> str:
    text = PREFIX.sub("", text)
    # A description that begins in lower case would pass for a joining word, so those go first.
    for pattern, replacement in _CLEANING:
        text = re.sub(pattern, replacement, text)
    return text.upper()


def _subclass(text: str, code: str) -> str:
    written, own = re.sub(r"^[A-Z]*|[\W_]", "", text), code.replace(".", "")
    whole = next((t for t in (written, "0" + written) if t.startswith(own)), "")
    return whole[4:] if len(own) == 4 else ""
