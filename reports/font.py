"""The bundled font's measures, so that chart labels can be placed without overlaps."""

from functools import cache
from pathlib import Path

from fontTools.ttLib import TTFont

from .. import templates

BUILT_IN = Path(templates.__file__).parent


@cache
def advances() -> dict[str, float]:
    """The width in ems of each character that the font covers."""
    with TTFont(BUILT_IN / "fonts" / "TragkraftSans-Regular.ttf") as font:
        em, metrics = font["head"].unitsPerEm, font["hmtx"]
        return {chr(code): metrics[glyph][0] / em for code, glyph in font.getBestCmap().items()}


def text_width(text: str, size: float) -> float:
    widths = advances()
    return size * sum(widths.get(letter, 1.0) for letter in text)


def fitted(text: str, width: float, size: float) -> str:
    """The text, cut with an ellipsis where it is wider than `width`."""
    if text_width(text, size) <= width:
        return text
    room = width - text_width("…", size)
    for end, letter in enumerate(text):
        room -= text_width(letter, size)
        if room < 0:
            return text[:end].rstrip() + "…"
    return text
