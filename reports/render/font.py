"""The bundled font's measures, from which charts and tables place their text.

WeasyPrint spends about a millisecond on every piece of text, however short. Setting a table row
or an axis as one line, with exact runs of spaces between its parts, halves the time of a report.
"""

import re
from functools import cache, lru_cache
from itertools import pairwise

from fontTools.ttLib import TTFont

from ..language.texts import BUILT_IN

FONTS = {
    400: BUILT_IN / "fonts" / "TragkraftSans-Regular.ttf",
    600: BUILT_IN / "fonts" / "TragkraftSans-Semibold.ttf",
}

# Control characters break XML, and direction marks would reorder the figures beside a name.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\xad\u2028-\u202e\u2066-\u2069\ufffe\uffff]")
_SPACES = "\u2003 \u200a"  # em, word and hair space


@cache
def _measures(bold: bool) -> tuple[dict[str, float], dict[tuple[str, str], float]]:
    """In ems: the width of each character that the font covers, and the kerning of pairs."""
    with TTFont(FONTS[600 if bold else 400]) as font:
        em, glyphs = font["head"].unitsPerEm, font.getBestCmap()
        letters = {glyph: chr(code) for code, glyph in sorted(glyphs.items(), reverse=True)}
        pairs = font["kern"].kernTables[0].kernTable
        return (
            {chr(code): font["hmtx"][glyph][0] / em for code, glyph in glyphs.items()},
            {(letters[a], letters[b]): amount / em for (a, b), amount in pairs.items()},
        )


def covered(text: str) -> bool:
    """Whether the text needs no system font, whose measures are unknown."""
    return set(text) - {"\n"} <= _measures(False)[0].keys()


def printable(text: str) -> str:
    """The text with spaces for control characters and direction marks."""
    return _UNPRINTABLE.sub(" ", text)


@lru_cache(maxsize=4096)
def text_width(text: str, size: float, bold: bool = False) -> float:
    """Exact for covered text. Any other character counts as one em."""
    widths, kerning = _measures(bold)
    ems = sum(widths.get(letter, 1.0) for letter in text)
    return size * (ems + sum(kerning.get(pair, 0.0) for pair in pairwise(text)))


def spaces(width: float, size: float, bold: bool = False) -> str:
    """Spaces of this width, to a fiftieth of an em."""
    run = ""
    width += text_width(_SPACES[-1], size, bold) / 2
    for space in _SPACES:
        count, width = divmod(max(width, 0), text_width(space, size, bold))
        run += space * int(count)
    return run


def fitted(text: str, width: float, size: float, bold: bool = False) -> str:
    """The text, cut with an ellipsis where it is wider than `width`."""
    if text_width(text, size, bold) <= width + 1e-6:
        return text
    room = width - text_width("…", size, bold)
    for end, letter in enumerate(text):
        room -= text_width(letter, size, bold)
        if room < 0:
            return text[:end].rstrip() + "…"
    return text
