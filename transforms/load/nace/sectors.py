"""Sectors as sets of NACE classes."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ....data.errors import TragkraftError
from ....data.schema.messages import Message
from ....data.settings import Settings
from ....data.shipped import nace_structure
from .classification import classes_below, read_code

_RANGE = re.compile(r"([A-Z]{1,2}|\d\d(?:\.\d\d?)?)\s*[-–]\s*([A-Z]{1,2}|\d\d(?:\.\d\d?)?)")
_Definitions = tuple[tuple[str, tuple[str, ...]], ...]


class SectorMap:
    """The sector of each NACE code, under the settings' definitions and revision."""

    def __init__(self, settings: Settings) -> None:
        self.names = settings.sector_names
        definitions = tuple(settings.sector_definitions.items())
        self._positions = _positions(definitions, self.names, settings.revision)
        self._revision = settings.revision

    @cached_property
    def undecided(self) -> set[str]:
        """The coarse codes whose classes lie in more than one sector."""
        return classes_below(self._revision).keys() - self._positions.keys()

    def index(self, codes: Any) -> NDArray[np.int64]:
        """Each normalised code's position in `names`. Null and unmatched codes are residual."""
        return _look_up(codes, self._positions, len(self.names) - 1)

    def place(self, code: str) -> int:
        """The same for one code."""
        return self._positions.get(code, len(self.names) - 1)

    def holding(self, classes: Iterable[str]) -> str | None:
        """The sector that holds all these classes, if one does."""
        places = {self._positions[member] for member in classes}
        return self.names[places.pop()] if len(places) == 1 else None


def matches(codes: Any, patterns: Iterable[str], revision: str) -> NDArray[np.bool_]:
    """Which normalised codes lie wholly within the given codes and ranges."""
    chosen = {member for pattern in patterns for member in expand(pattern, revision)[1]}
    inside = {code: 1 for code, own in classes_below(revision).items() if chosen.issuperset(own)}
    return _look_up(codes, inside, 0).astype(bool)


@lru_cache(maxsize=32)
def codes_within(patterns: tuple[str, ...], revision: str) -> tuple[str, ...]:
    """Every normalised code that lies wholly within the given codes and ranges."""
    codes = list(classes_below(revision))
    return tuple(np.array(codes)[matches(codes, patterns, revision)].tolist())


def _look_up(codes: Any, values: Mapping[str, int], otherwise: int) -> NDArray[np.int64]:
    if not isinstance(codes, pa.Array | pa.ChunkedArray):
        codes = pa.array(codes, from_pandas=True)
    codes = codes.cast(pa.string())
    distinct = pc.unique(codes)
    found = np.array([values.get(code, otherwise) for code in distinct.to_pylist()], np.int64)
    result: NDArray[np.int64] = found[np.asarray(pc.index_in(codes, distinct), dtype=np.int64)]
    return result


@lru_cache(maxsize=16)
def _positions(definitions: _Definitions, names: tuple[str, ...], revision: str) -> dict[str, int]:
    """The sector of every code that decides one."""
    claims: dict[tuple[int, str], tuple[str, str]] = {}
    for sector, patterns in definitions:
        for pattern in patterns:
            try:
                depth, classes = expand(pattern, revision)
            except TragkraftError as error:
                raise TragkraftError(f"[sectors] {sector}: {error}") from None
            for member in classes:
                rival, theirs = claims.setdefault((depth, member), (sector, pattern))
                if rival != sector:
                    raise TragkraftError(
                        f"[sectors] {rival} ({theirs}) and {sector} ({pattern}) both hold NACE "
                        f"{member}. Take it out of one of them."
                    )
    # Deeper definitions sort later, and so replace the coarser ones.
    owner = {member: names.index(sector) for (_, member), (sector, _) in sorted(claims.items())}
    positions = {}
    for code, members in classes_below(revision).items():
        sectors = {owner.get(member, len(names) - 1) for member in members}
        if len(sectors) == 1:
            positions[code] = sectors.pop()
    return positions


def expand(pattern: str, revision: str) -> tuple[int, list[str]]:
    """How specific a code or range is, and its classes. A range may begin or end in a gap."""
    below = classes_below(revision)
    text = pattern.strip().upper()
    span = _RANGE.fullmatch(text)
    if span is None:
        code, fault = read_code(text, revision)
        if code is None:
            raise TragkraftError(f"{pattern!r} {fault}.")
        return _depth(text if text in below else code), list(below[code])
    first, last = span.groups()
    for end in (first, last):
        if end.isalpha() and end not in below:
            raise TragkraftError(f"{end} in {pattern!r} is not a section of NACE Rev. {revision}.")
    low = below[first][0] if first.isalpha() else first
    high = below[last][-1] if last.isalpha() else last
    classes = [c for c in below if len(c) == 5 and low <= c and c[: len(high)] <= high]
    if not classes:
        raise TragkraftError(
            f"the range {pattern!r} holds no code of NACE Rev. {revision}. Write it like 10-33."
        )
    return max(_depth(first), _depth(last)), classes


def moved_section(pattern: str, settings: Settings) -> Message | None:
    """The fault of a pattern with a letter that held other divisions in the former revision."""
    old, new = settings.former_nace_revision or settings.revision, settings.revision
    for letter in re.findall(r"\b[A-Z]{1,2}\b", pattern.upper()):
        spans = [nace_structure(own)[0].get(letter, range(0)) for own in (old, new)]
        if all(spans) and spans[0] != spans[1]:
            was, now = ("-".join(sorted({f"{own[0]:02}", f"{own[-1]:02}"})) for own in spans)
            return Message("nace.moved", letter=letter, old=old, new=new, was=was, now=now)
    return None


def _depth(code: str) -> int:
    return len(code) if code.isalpha() else len(code) + 1
