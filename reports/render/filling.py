"""A document cut into pages, and stretched to fill them.

It works on the parsed HTML and on real measures, so it also serves a supervisor's own templates.
Charts, rows of figures, running text and the gaps between them are the springs.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement

from .chart import LINE
from .galley import Span, has_class, plain_rows
from .paging import Piece, paginate

# What the springs give at a stretch of 1: shares of a plot's and a text's height, and pixels.
CHART, LEADING, ROW, GAP = 0.7, 0.12, 4, 16
IN_SECTION, IN_TABLE = 1.0, 2.0  # the penalties of breaks; one before a section is free
SAFETY = 14  # pixels kept free on each page
_PENDING = "data-fill"
_POINT = re.compile(r"([ML][-\d.]+ )([-\d.]+)")
_TOP = re.compile(r"(top:)([-\d.]+)")

Spring = tuple[float, Callable[[float], None]]  # its give, and what sets its stretch


def fill_pages(body: Element, room: float, spans: Mapping[Element, Span]) -> int:
    """Break and stretch the body for pages of this height, and return their number.

    Where something is taller than a page, nothing is changed and the result is 0.
    """
    flow = _Flow(body, spans)
    pages = paginate(flow.pieces, room - SAFETY)
    for members, stretch in pages:
        for member in members:
            for setter in flow.setters[member]:
                setter(stretch)
        if members.start:
            _style(flow.starts[members.start], "break-before:page;margin-top:0")
    _share_styles(body)
    return len(pages)


class _Flow:
    """The body's `pieces`, the element that `starts` each, and the `setters` of its springs."""

    def __init__(self, body: Element, spans: Mapping[Element, Span]) -> None:
        self._spans = spans
        self.pieces: list[Piece] = []
        self.starts: list[Element] = []
        self.setters: list[list[Callable[[float], None]]] = []
        self._splits: dict[Element, float] = {}
        self._pitches: dict[Element, float] = {}
        self._reached = 0.0
        blocks = [block for block in body if block in spans]
        for i, block in enumerate(blocks):
            gap = self._span(block)[0] - self._reached
            if not i or _may_break(blocks[max(i - 2, 0) : i], block):
                self._begin(block, 0 if block.tag == "h2" else IN_SECTION)
            self._collect(block)
            if block.tag == "h2":
                self._add(GAP, partial(_stretch_margin, block, "top", gap))
            elif block.tag in ("p", "ul") and not has_class(block, "small", "note"):
                self._add(LEADING * self._height(block), partial(_stretch_text, block))
            self._reach(self._span(block)[1])

    def _add(self, give: float, setter: Callable[[float], None]) -> None:
        self.pieces[-1].springs.append([(0, give)])
        self.setters[-1].append(setter)

    def _span(self, element: Element) -> tuple[float, float]:
        return self._spans.get(element, (0, 0))

    def _begin(self, element: Element, penalty: float, head: float = 0) -> None:
        top = self._span(element)[0]
        self.pieces.append(Piece(0, top - self._reached if self.pieces else 0, head, penalty))
        self.starts.append(element)
        self.setters.append([])
        self._reached = top

    def _reach(self, bottom: float) -> None:
        self.pieces[-1].height += bottom - self._reached
        self._reached = bottom

    def _collect(self, element: Element) -> None:
        """Give the element's springs to the last piece, and begin new ones in a long exhibit."""
        if element in self._splits:
            self._reach(self._span(element)[0])
            self._begin(element, IN_TABLE, self._splits[element])
        if has_class(element, "long-exhibit"):
            self._prepare_long(element)
        if has_class(element, "columns") and len(element):
            bottoms = [self._span(column[-1])[1] if len(column) else 0 for column in element]
            gives = [sum(map(self._register, column.iter())) for column in element]
            free = (max(bottoms) - bottom for bottom in bottoms)
            self.pieces[-1].springs.append(list(zip(free, gives, strict=True)))
            return
        for child in element:
            self._collect(child)
        for spring in self._springs(element):
            self._add(*spring)

    def _prepare_long(self, exhibit: Element) -> None:
        """A page may begin at a row, but not at one of the first or last few."""
        for row in [child for child in exhibit if has_class(child, "columns")][1:]:
            self._splits[row] = 0
        for table in exhibit:
            if has_class(table, "grid"):
                head, rows, least = table[0], table[1:], 4
                for row in (plain := plain_rows(table)):
                    self._pitches[row] = self._height(plain[0])
            elif table.tag == "table" and len(table) == 2:
                head, rows, least = table[0], table[1][:], 2
            else:
                continue
            for before, row in pairwise(rows[least - 1 : 1 - least]):
                if not has_class(before, "part") and not has_class(row, "remark", "total"):
                    self._splits[row] = self._height(head)

    def _height(self, element: Element) -> float:
        top, bottom = self._span(element)
        return bottom - top

    def _register(self, element: Element) -> float:
        """The give of the element itself, whose setters go to the last piece."""
        springs = list(self._springs(element))
        self.setters[-1] += [setter for _, setter in springs]
        return sum(give for give, _ in springs)

    def _springs(self, element: Element) -> Iterator[Spring]:
        if has_class(element, "exhibit", "long-exhibit"):
            yield GAP, partial(_stretch_margin, element, "bottom", 0)
        elif has_class(element, "chart") and (floor := float(element.get("data-floor", 0))):
            yield CHART * floor, partial(_stretch_chart, element, floor)
        elif element in self._pitches:
            yield ROW, partial(_stretch_rows, element, self._pitches[element])
        elif (
            has_class(element, "grid")
            and (rows := plain_rows(element))
            and rows[0] not in self._pitches
        ):
            lines = sum(has_class(row, "line") and not has_class(row, "remark") for row in element)
            yield ROW * lines, partial(_stretch_rows, element, self._height(rows[0]) / len(rows))


def _may_break(before: list[Element], block: Element) -> bool:
    """A heading stays with what follows, and so does its introduction."""
    if before[-1].tag in ("h1", "h2", "h3") or has_class(block, "note"):
        return False
    introduced = [each.tag for each in before] == ["h2", "p"]
    return block.tag == "h2" or (block.tag in ("div", "p", "ul", "table") and not introduced)


def _stretch_margin(element: Element, side: str, margin: float, stretch: float) -> None:
    _style(element, f"margin-{side}:{margin + GAP * stretch:.2f}px")


def _stretch_text(element: Element, stretch: float) -> None:
    _style(element, f"line-height:{1 + LEADING * stretch:.3f}lh")


def _stretch_rows(element: Element, pitch: float, stretch: float) -> None:
    _style(element, f"line-height:{pitch + ROW * stretch:.3f}px")


def _stretch_chart(chart: Element, floor: float, stretch: float) -> None:
    """Scale the plot and move what is below it. Dots keep their shape, since they are relative."""

    def moved(y: float) -> float:
        return y + CHART * stretch * min(y, floor)

    def point(offset: float, match: re.Match[str]) -> str:
        return f"{match[1]}{moved(float(match[2]) + offset) - offset:.1f}"

    drawing, *labels = chart
    height = f"{moved(float(drawing.attrib['height'])):.1f}"
    drawing.attrib |= {"height": height, "viewBox": f"0 0 {drawing.get('width')} {height}"}
    for path in drawing:
        path.set("d", _POINT.sub(partial(point, 0), path.attrib["d"]))
    for label in labels:
        label.set("style", _TOP.sub(partial(point, LINE / 2), label.attrib["style"]))


def _style(element: Element, declarations: str) -> None:
    element.set(_PENDING, ";".join(filter(None, (element.get(_PENDING), declarations))))


def _share_styles(body: Element) -> None:
    """As classes, since WeasyPrint computes a style once for all elements that match alike."""
    names: dict[str, str] = {}
    for element in body.iterfind(f".//*[@{_PENDING}]"):
        name = names.setdefault(element.attrib.pop(_PENDING), f"fill-{len(names)}")
        element.set("class", f"{element.get('class', '')} {name}")
    SubElement(body, "style").text = "".join(f".{n}{{{rules}}}" for rules, n in names.items())
