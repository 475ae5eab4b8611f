"""How tall a document's blocks are, from a layout on one endless page.

Only skeletons are laid out, without drawings and rows of figures. Most of them are the same for
every bank, so their measures are kept.
"""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping
from xml.etree.ElementTree import Element, tostring

Span = tuple[float, float]  # top and bottom, in pixels
Boxes = Mapping[str, tuple[float, float, float, float]]

KEPT = 4000  # measures of blocks; beyond that, the memory starts afresh
_DIGITS = str.maketrans("123456789", "0" * 9)  # all are equally wide


class Galley:
    """Measures documents of one style."""

    def __init__(self) -> None:
        self._known: dict[bytes, list[Span | None]] = {}

    def measure(self, root: Element, lay_out: Callable[[], Boxes]) -> dict[Element, Span]:
        """The spans of the blocks, of each column's last child and of a long exhibit's parts.

        A short table's first plain row spans them all. `lay_out` sets the document as it then is,
        and returns the boxes by id.
        """
        if len(self._known) > KEPT:
            self._known.clear()
        (body,) = root.findall("body")
        sheets = body.findall(".//style")
        # What a supervisor's template may style the blocks with, apart from the style sheet.
        context = repr([root.attrib, body.attrib, [sheet.text for sheet in root.iter("style")]])
        blocks, sketches, frames = list(body), [], {}
        for block in blocks:
            marks: list[tuple[Element, Element]] = []
            # In a frame of its own, a block's measures do not depend on what is measured with it.
            frame = Element("div", style="display:flow-root")
            frame.append(_skeleton(block, marks, wanted=True))
            key = hashlib.sha256((context + tostring(frame, "unicode")).encode()).digest()
            sketches.append((key, [original for original, _ in marks]))
            if key not in self._known:
                frames[key] = [frame, *(copy for _, copy in marks)]
        if frames:
            for i, element in enumerate(each for marked in frames.values() for each in marked):
                element.set("id", f"galley-{i}")
            body[:] = [*sheets, *(marked[0] for marked in frames.values())]
            boxes = lay_out()
            body[:] = blocks
            self._known |= {key: list(_spans(marked, boxes)) for key, marked in frames.items()}

        spans, reached, margin = {}, 0.0, 0.0
        for key, originals in sketches:
            whole, *parts = self._known[key]
            if whole and parts and parts[0]:
                top, bottom = parts[0]
                origin = reached + max(margin, top) - top  # margins collapse
                reached, margin = origin + bottom, whole[1] - bottom
                for original, part in zip(originals, parts, strict=True):
                    if part:
                        spans[original] = origin + part[0], origin + part[1]
        return spans


def _spans(marked: list[Element], boxes: Boxes) -> Iterator[Span | None]:
    """From the frame's top, and rounded, so that its place on the page leaves no trace."""
    found = [boxes.get(element.attrib["id"]) for element in marked]
    origin = found[0][1] if found[0] else 0
    for box in found:
        yield box and (round((box[1] - origin) * 64) / 64, round((box[3] - origin) * 64) / 64)


def _skeleton(
    element: Element, marks: list[tuple[Element, Element]], wanted: bool, long: bool = False
) -> Element:
    """A copy of the same height. `marks` gets the elements to measure, each with its copy."""
    copy = Element(element.tag, element.attrib)
    copy.text, copy.tail = (
        text and text.translate(_DIGITS) for text in (element.text, element.tail)
    )
    if element.tag == "style" or not isinstance(element.tag, str):  # or a comment
        copy.text = ""
        return copy
    if wanted:
        marks.append((element, copy))
    children = list(element)
    if has_class(element, "chart") and "data-floor" in element.attrib:
        copy.attrib = {"class": "chart", "style": f"height:{element[0].get('height')}px"}
        return copy
    if has_class(element, "head") and not children:
        copy.text = re.sub(".+", "x", element.text or "")
    if has_class(element, "grid") and (rows := plain_rows(element)):
        if long:
            stubs = {row: Element("div", row.attrib) for row in rows}
            for stub in stubs.values():
                stub.text = "x"
            for child in children:
                if child in stubs:
                    marks.append((child, stubs[child]))
                copy.append(stubs[child] if child in stubs else _skeleton(child, marks, True))
            return copy
        children = [child for child in children if child not in rows]
        copy.append(Element("div", style=f"height:{len(rows)}lh"))
        marks.append((rows[0], copy[0]))
    long = long or has_class(element, "long-exhibit")
    last = element[-1] if has_class(element, "column") and children else None
    copy.extend([_skeleton(child, marks, long or child is last, long) for child in children])
    return copy


def plain_rows(grid: Element) -> list[Element]:
    """The rows that are exactly one line high."""
    return [
        row
        for row in grid
        if has_class(row, "line") and not has_class(row, "wraps")
        if not any(has_class(piece, "foreign") for piece in row)
    ]


def has_class(element: Element, *classes: str) -> bool:
    return any(name in classes for name in element.get("class", "").split())
