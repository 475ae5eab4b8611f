"""Chart geometry in CSS pixels. The `chart` macro draws it, and `pens.html` colours it.

Shapes become one SVG path per pen. Labels become HTML text above the drawing, because WeasyPrint
sets SVG text letter by letter, which is slow and cannot be searched.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from .font import covered, printable, spaces, text_width

FULL, HALF, THIRD = 660, 318, 208  # the widths of the page's columns
LABEL_SIZE, LINE = 9.5, 12

Anchor = Literal["start", "middle", "end"]
Point = tuple[float, float]


@dataclass(frozen=True)
class Label:
    """A text on a chart, placed in pixels from its top left corner."""

    left: float
    top: float
    width: float
    text: str
    strong: bool

    def overlaps(self, other: "Label") -> bool:
        beside = self.left > other.left + other.width + 3 or other.left > self.left + self.width + 3
        return not beside and abs(self.top - other.top) < LINE - 2


@dataclass(frozen=True)
class Scale:
    """Maps the values from `low` to `high` on the pixels from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float
    ticks: Sequence[float] = ()

    @classmethod
    def around(cls, values: Iterable[float], start: float, end: float, steps: int = 5) -> "Scale":
        """A scale with round ends and about `steps` round intervals, which holds all values."""
        finite = [value for value in values if math.isfinite(value)] or [0.0]
        low, high = min(finite), max(finite)
        if high - low <= 1e-9 * abs(high):
            high = low + (abs(low) or 1)
        power = 10 ** math.floor(math.log10((high - low) / steps))
        step = next(m * power for m in (1, 2, 2.5, 5, 10, 20) if m * power * steps >= high - low)
        first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
        return cls(
            first * step, last * step, start, end, [i * step for i in range(first, last + 1)]
        )

    def __call__(self, value: float) -> float:
        """The pixel of a value. Values beyond the scale stay at its ends."""
        share = (min(max(value, self.low), self.high) - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start)


@dataclass
class Chart:
    """A drawing: one SVG path per pen, and labels. `note` is a sentence for below it."""

    floor = 0  # supervisors' copies of macros.html print it

    width: float
    height: float
    note: str = ""
    paths: dict[str, str] = field(default_factory=dict)
    labels: list[Label] = field(default_factory=list)

    def line(self, pen: str, *points: Point) -> None:
        rounded = [(round(x, 1), round(y, 1)) for x, y in points]
        # Points inside a level stretch, such as a far tail, cost time and change nothing.
        inner = (
            point
            for before, point, after in zip(rounded, rounded[1:], rounded[2:], strict=False)
            if not (before[1] == point[1] == after[1] and before[0] <= point[0] <= after[0])
        )
        kept = [*rounded[:1], *inner, *rounded[1:][-1:]]
        self._add(pen, "M" + "L".join(f"{x:g} {y:g}" for x, y in kept))

    def area(self, pen: str, *points: Point) -> None:
        self.line(pen, *points)
        self._add(pen, "Z")

    def box(self, pen: str, x0: float, y0: float, x1: float, y1: float) -> None:
        self.area(pen, (x0, y0), (x1, y0), (x1, y1), (x0, y1))

    def dot(self, pen: str, x: float, y: float, radius: float = 2.5) -> None:
        turn = f"{radius * 4 / 3:.1f}"  # two cubic curves are round enough at this size
        halves = (f"c0 {s}{turn} {o}{2 * radius} {s}{turn} {o}{2 * radius} 0" for s, o in _HALVES)
        self._add(pen, f"M{x - radius:.1f} {y:.1f}{''.join(halves)}Z")

    def label(
        self,
        x: float,
        y: float,
        text: str,
        anchor: Anchor = "middle",
        *,
        strong: bool = False,
        dodge: Sequence[float] | None = None,
    ) -> None:
        """Text centred on `y` and kept inside the chart.

        With `dodge`, it takes the first of these vertical offsets that is free, or is left out.
        """
        text = printable(text)
        width = text_width(text, LABEL_SIZE, strong)
        left = x - width * {"start": 0, "middle": 0.5, "end": 1}[anchor]
        left = max(0, min(left, self.width - width))
        for offset in dodge or (0,):
            label = Label(left, y + offset - LINE / 2, width, text, strong)
            if dodge is None or not any(label.overlaps(other) for other in self.labels):
                self.labels.append(label)
                return

    def x_axis(self, x: Scale, y: float, text: Callable[[float], str]) -> None:
        self.line("axis", (x.start, y), (x.end, y))
        for tick in x.ticks:
            self.line("axis", (x(tick), y), (x(tick), y + 3))
            self.label(x(tick), y + 10, text(tick), dodge=(0,))

    def y_axis(self, y: Scale, left: float, right: float, text: Callable[[float], str]) -> None:
        for tick in y.ticks:
            self.line("grid", (left, y(tick)), (right, y(tick)))
            self.label(left - 4, y(tick), text(tick), "end")

    def legend(self, entries: Iterable[tuple[str, str]], left: float = 0) -> None:
        """Rows of (pen, text) below the chart, which grows to hold them."""
        x, y = left, self.height + LINE / 2 + 2
        for pen, text in entries:
            sample = 20 if pen.startswith("line") else 9
            width = sample + 4 + text_width(text, LABEL_SIZE)
            if x > left and x + width > self.width:
                x, y = left, y + LINE
            if pen.startswith("line"):
                self.line(pen, (x, y), (x + sample, y))
            elif pen.startswith("dot"):
                self.dot(pen, x + 5, y, 3)
            else:
                self.box(pen, x + 0.5, y - 4, x + 8.5, y + 4)
            self.label(x + sample + 4, y, text, "start")
            x += width + 14
        self.height = y + LINE / 2

    def lines(self) -> list[Label]:
        """The labels, with those on one line joined by spaces."""
        lines: list[Label] = []
        for label in sorted(self.labels, key=lambda each: (each.top, each.strong, each.left)):
            last = lines[-1] if lines else None
            if last and last.top == label.top and last.strong == label.strong:
                gap = label.left - last.left - text_width(last.text, LABEL_SIZE, last.strong)
                if gap > 2 and covered(last.text + label.text):
                    text = last.text + spaces(gap, LABEL_SIZE, last.strong) + label.text
                    lines[-1] = replace(last, text=text)
                    continue
            lines.append(label)
        return lines

    def _add(self, pen: str, path: str) -> None:
        self.paths[pen] = self.paths.get(pen, "") + path


_HALVES = (("-", ""), ("", "-"))
