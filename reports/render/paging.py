"""Where pages break, and how far each is stretched so that it is full.

The breaks are chosen for the whole document at once, so that the last page
takes its share of the content instead of what is left over.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

# At 0 everything has the size that the style sheet gives it; beyond 1 it looks loose.
STRETCHES = [step / 20 for step in range(-8, 31)]
BEST_STRETCH = 0.3


@dataclass
class Piece:
    """What stands between two possible breaks, in pixels.

    `gap` is the space before it, which a break removes; `head` is what a break repeats above it;
    `penalty` is the cost of that break. Each of the `springs` is a set of columns side by side,
    as pairs of the free space under a column and its growth at a stretch of 1.
    """

    height: float
    gap: float = 0
    head: float = 0
    penalty: float = 0
    springs: list[list[tuple[float, float]]] = field(default_factory=list)

    def stretched(self, stretch: float) -> float:
        growth = (max(give * stretch - free for free, give in each) for each in self.springs)
        return self.height + sum(growth)


def paginate(pieces: Sequence[Piece], room: float) -> list[tuple[range, float]]:
    """Each page's pieces and stretch. There are no pages if some piece fits on none."""
    ends = [
        list(accumulate((piece.gap + piece.stretched(stretch) for piece in pieces), initial=0.0))
        for stretch in STRETCHES
    ]

    def height(first: int, end: int) -> Callable[[list[float]], float]:
        return lambda sums: sums[end] - sums[first] - pieces[first].gap + pieces[first].head

    best: list[tuple[float, list[tuple[range, float]]]] = [(0, [])]
    for end in range(1, len(pieces) + 1):
        cheapest: tuple[float, list[tuple[range, float]]] = (math.inf, [])
        for first in reversed(range(end)):
            step = bisect_right(ends, room, key=height(first, end)) - 1
            if step < 0:
                break
            # The most that fits, unless the loose look is worse than the empty space.
            badness, step = min(
                (_badness(STRETCHES[i], 1 - height(first, end)(ends[i]) / room), i)
                for i in range(min(step, STRETCHES.index(1)), step + 1)
            )
            cost = best[first][0] + pieces[first].penalty + badness
            if cost < cheapest[0]:
                cheapest = cost, [*best[first][1], (range(first, end), STRETCHES[step])]
        best.append(cheapest)
    return best[-1][1]


def _badness(stretch: float, empty: float) -> float:
    """A page that is a fifth empty costs about as much as a break inside a section."""
    strain = (stretch - BEST_STRETCH) ** 2 * (4 if stretch < BEST_STRETCH else 0.6)
    return strain + 8 * max(stretch - 1, 0) ** 2 + 150 * empty**3
