"""Tables of figures. Columns take the width that their contents need, and a row is one line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .font import covered, fitted, printable, spaces, text_width

SIZE, HEAD_SIZE, DENSE = 11.0, 9.5, 9.5
INSET, GAP, BAR_WIDTH = 4, 8, 76
NARROWEST_TEXT, WIDEST_TEXT = 90, 260  # a wider text gets only what the other columns leave
BOLD_LOOKS = ("strong", "total")


@dataclass(frozen=True)
class Cell:
    """As a head, `left` makes its column one of text. `mark` survives when the text is cut."""

    text: str
    left: bool = False
    colour: str = ""
    mark: str = ""


@dataclass(frozen=True)
class Stretch:
    """A stretch of a line. One in a system font has the `width` of its column."""

    text: str
    colour: str = ""
    width: float | None = None


@dataclass(frozen=True)
class Line:
    """`bars` are two widths in pixels. A line that `wraps` is running text across the table."""

    pieces: list[Stretch]
    look: str = ""
    bars: Sequence[int] = ()
    wraps: bool = False


@dataclass(frozen=True)
class Layout:
    """`shrink` is below 1 where the type had to be made smaller."""

    shrink: float
    head: list[Line]
    body: list[Line]

    def font(self, size: float = HEAD_SIZE) -> str | None:
        """The CSS for type of this size, if it has to shrink."""
        return f"font-size:{size * self.shrink}px" if self.shrink < 1 else None


class FigureTable:
    """A table of figures.

    The first column and those with a `left` head hold text; the others hold figures.
    """

    def __init__(self, width: float, heads: Sequence[str | Cell], dense: bool = False) -> None:
        self.width, self.size = width - 2 * INSET, DENSE if dense else SIZE
        self.heads = [_cell(head) for head in heads]
        self.texts = [i for i, head in enumerate(self.heads) if head.left or i == 0]
        self._indent = 0.0  # of a text that follows a figure
        self.rows: list[tuple[list[Cell], str, Sequence[float]]] = []

    def add(self, *cells: object, look: str = "", bars: Sequence[float] = ()) -> str:
        """Add a row. `bars` are the lengths of a dark and a light bar, from 0 to 1.

        A single cell runs across the table. The first cell may run into empty ones after it.
        """
        self.rows.append(([_cell(cell) for cell in cells], look, bars))
        return ""

    def layout(self) -> Layout:
        widths, shrink = self._widths()
        size = self.size * shrink
        wrapped = [
            _wrapped(head.text, width / shrink)
            for head, width in zip(self.heads, widths, strict=True)
        ]
        depth = max(map(len, wrapped))
        stacks = ([""] * (depth - len(lines)) + lines for lines in wrapped)
        head = [
            Line(self._pieces([Cell(text) for text in texts], widths, HEAD_SIZE * shrink, True))
            for texts in zip(*stacks, strict=True)
        ]
        body = [
            Line([Stretch(cells[0].text)], look, wraps=True)
            if len(cells) == 1
            else Line(
                self._pieces(cells, widths, size, look in BOLD_LOOKS),
                look,
                [round(BAR_WIDTH * bar) for bar in bars],
            )
            for cells, look, bars in self.rows
        ]
        return Layout(shrink, head, body)

    def _widths(self) -> tuple[list[float], float]:
        """Each column's width without the gap, and a factor for the type if nothing else helps."""
        room = self.width - GAP * (len(self.heads) - 1)
        room -= BAR_WIDTH + GAP if any(bars for _, _, bars in self.rows) else 0
        needed = [_narrowest(head.text) for head in self.heads]
        for cells, look, _ in self.rows:
            for i, cell in enumerate(cells if len(cells) > 1 else ()):
                width = text_width(cell.text + cell.mark, self.size, look in BOLD_LOOKS)
                if i == 0 and not cells[1].text:
                    width = min(width, NARROWEST_TEXT)
                needed[i] = max(needed[i], min(width, WIDEST_TEXT) if i in self.texts else width)
        unwrapped = [
            max(width, text_width(head.text, HEAD_SIZE, True))
            for width, head in zip(needed, self.heads, strict=True)
        ]
        widths = unwrapped if sum(unwrapped) + GAP / 2 * len(needed) <= room else needed
        while sum(widths) > room:  # cut the widest text
            widest = max(self.texts, key=lambda i: widths[i])
            if widths[widest] <= NARROWEST_TEXT:
                shrink = room / sum(widths)
                return [width * shrink for width in widths], shrink
            widths[widest] -= 2
        # Spare room widens all columns a little, more so in a wide table, and then the first.
        extra = min((room - sum(widths)) / len(widths), (self.width / 90) ** 2)
        self._indent = extra
        widths = [width + extra for width in widths]
        widths[0] += room - sum(widths)
        return widths, 1.0

    def _pieces(
        self, cells: list[Cell], widths: list[float], size: float, bold: bool
    ) -> list[Stretch]:
        pieces, reached, start = [Stretch("")], -float(INSET), 0.0
        for i, (cell, column) in enumerate(zip(cells, widths, strict=True)):
            indent = self._indent if i in self.texts and i and i - 1 not in self.texts else 0
            room = column - indent
            for later, width in zip(cells[1:], widths[1:], strict=True) if i == 0 else ():
                if later.text:
                    break
                room += GAP + width
            if cell.text:
                text = cell.text
                if i in self.texts:
                    text = fitted(text, room - text_width(cell.mark, size, bold), size, bold)
                text += cell.mark
                known = covered(text)
                width = text_width(text, size, bold) if known else room
                at = start + indent if i in self.texts else start + column - width
                gap = spaces(at - reached, size, bold)
                reached += text_width(gap, size, bold) + width
                pieces[-1] = replace(pieces[-1], text=pieces[-1].text + gap)
                if cell.colour or not known:
                    pieces += [Stretch(text, cell.colour, None if known else width), Stretch("")]
                else:
                    pieces[-1] = replace(pieces[-1], text=pieces[-1].text + text)
            start += column + GAP
        return pieces


def _cell(value: object) -> Cell:
    cell = value if isinstance(value, Cell) else Cell(str(value))
    return replace(cell, text=printable(cell.text))


def _wrapped(head: str, width: float) -> list[str]:
    """A head on one line if it fits, else on the two that are most alike in width."""
    words = re.split("(?<=[ -])", head)
    if len(words) == 1 or text_width(head, HEAD_SIZE, True) <= width + 1e-6:
        return [head]
    splits = (["".join(words[:i]).rstrip(), "".join(words[i:])] for i in range(1, len(words)))
    return min(splits, key=lambda lines: max(text_width(line, HEAD_SIZE, True) for line in lines))


def _narrowest(head: str) -> float:
    return max(text_width(line, HEAD_SIZE, True) for line in _wrapped(head, 0))
