"""Rows of a statistical table that hold other rows: each firm and insolvency must count once."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from math import isnan
from operator import or_

import numpy as np
import pandas as pd

from ....data.settings import RESIDUAL

_SUM_WORDS = {
    *("all", "alle", "total", "totals", "totale", "sum", "summe", "gesamt", "insgesamt", "whole"),
    *("zusammen", "gesamtsumme", "gesamtwirtschaft", "ensemble", "overall", "_t"),
}
_FILLING_WORDS = {
    *("industries", "sectors", "activities", "economy", "nace", "economic", "grand", "the", "of"),
    *("firms", "enterprises", "branches", "business", "branchen", "sektoren", "unternehmen"),
    *("wirtschaftszweige", "wirtschaftsbereiche", "wirtschaft", "jahr", "year"),
}
# Late reports and rounding make published sums differ a little from their parts.
_TOLERANCE = 0.02


@dataclass
class Count:
    """One row's number of firms or of insolvencies, which is NaN where it is not published.

    `label` is its code as written. `cover` has a bit for each of its classes in each of its months.
    """

    row: int
    period: str
    label: str
    code: str
    sector: str  # as the file gives it, or else by the code; "" if the code spans several
    classes: int
    months: int
    value: float

    @property
    def cover(self) -> int:
        """Each class takes twelve bits, so the product sets the months in all of them."""
        return self.classes * self.months


@dataclass
class Settled:
    """The counts that remain, and the others by the key of the message that says why.

    `clashes` and `shortfalls` pair a count with the one that it does not fit.
    """

    kept: list[Count] = field(default_factory=list)
    left_out: dict[str, list[Count]] = field(default_factory=lambda: defaultdict(list))
    clashes: list[tuple[Count, Count]] = field(default_factory=list)
    shortfalls: list[tuple[Count, Count]] = field(default_factory=list)


def is_sum_label(text: str) -> bool:
    """Whether a text says no more than "all of them", as "All industries" does."""
    words = set(re.findall(r"\w+", text.casefold()))
    return bool(words & _SUM_WORDS) and words <= _SUM_WORDS | _FILLING_WORDS


def months_of(period: str) -> int:
    """The months of a period's year that it covers, as twelve bits."""
    if "Q" in period:
        return 0b111 << 3 * (int(period[5]) - 1)
    return 1 << int(period[5:]) - 1 if "-" in period else 0xFFF


def grouped(counts: Iterable[Count], key: Callable[[Count], Hashable]) -> Iterator[list[Count]]:
    """The counts with the same key, in their order."""
    groups: dict[Hashable, list[Count]] = defaultdict(list)
    for count in counts:
        groups[key(count)].append(count)
    return iter(groups.values())


def settle(counts: Sequence[Count], *, flow: bool) -> Settled:
    """Keep one count for each class and month. A `flow` adds up over time, and a stock does not.

    The shortest periods are kept that fill a longer one, and the widest codes within a sector.
    """
    settled = Settled()
    counts = _added(counts, lambda c: (c.period, c.label, c.sector), "total-row.added", settled)
    published = [count for count in counts if not isnan(count.value)]
    for year in grouped(published, lambda count: count.period[:4]):
        own = _without_filled_periods(year, settled, flow=flow)
        within = reduce(or_, (count.cover for count in own if count.sector), 0)
        for count in own:
            if not count.sector:
                settled.left_out[
                    "total-row.whole" if count.cover & within else "coarse-nace.published"
                ].append(count)
        for sector in grouped((count for count in own if count.sector), lambda c: c.sector):
            _keep_outermost(sector, settled, flow=flow)
    _leave_out_gaps([count for count in counts if isnan(count.value)], settled)
    settled.kept = _added(
        settled.kept, lambda c: (c.period, c.code, c.sector), "total-row.subclass", settled
    )
    return settled


def _leave_out_gaps(unpublished: list[Count], settled: Settled) -> None:
    """Drop a sector's periods that lack a count, or its rate would rest on changing classes."""
    covered: dict[tuple[str, str], int] = defaultdict(int)
    classes: dict[str, int] = defaultdict(int)
    for count in settled.kept:
        covered[count.sector, count.period[:4]] |= count.cover
        classes[count.sector] |= count.classes
    years = {sector: [year for own, year in covered if own == sector] for sector in classes}
    gaps: dict[tuple[str, str], int] = defaultdict(int)
    for count in unpublished:
        sector, year = count.sector, count.period[:4]
        if not sector or count.cover & covered[sector, year]:  # other rows give its classes
            key = "total-row.part"
        elif not count.classes & classes[sector]:
            key = "unpublished.never"
        else:
            gaps[sector, year] |= count.months
            inner = min(years[sector]) <= year < max(years[sector])
            key = "unpublished.gap" if inner and sector != RESIDUAL else "unpublished.yet"
        settled.left_out[key].append(count)
    settled.kept = [c for c in settled.kept if not c.months & gaps[c.sector, c.period[:4]]]


def _added(
    counts: Iterable[Count], key: Callable[[Count], Hashable], reason: str, settled: Settled
) -> list[Count]:
    firsts = []
    for first, *others in grouped(counts, key):
        if others:
            first.value += sum(other.value for other in others)
            settled.left_out[reason] += others
        firsts.append(first)
    return firsts


def _without_filled_periods(year: list[Count], settled: Settled, *, flow: bool) -> list[Count]:
    kept: list[Count] = []
    for series in grouped(year, lambda count: (count.label, count.sector)):
        own: list[Count] = []
        for count in sorted(series, key=lambda count: count.months.bit_count()):
            parts = [other for other in own if other.months & count.months]
            months, total = sum(part.months for part in parts), sum(part.value for part in parts)
            # A "year" that equals its first months has not ended yet.
            running = flow and 0 < total == count.value and not months & months + 1
            if months != count.months and not running:
                own.append(count)
            elif flow and abs(total - count.value) > _slack(count):
                settled.clashes.append((count, parts[0]))
            else:
                settled.left_out["total-row.whole"].append(count)
        kept += own
    return kept


def _keep_outermost(counts: list[Count], settled: Settled, *, flow: bool) -> None:
    outer, inner, crossing = _outermost(counts)
    settled.kept += outer
    covered = sum(count.cover for count in outer)
    for count, other in crossing:  # such as H-J beside G-I, which is one more sum if J is there too
        if count.cover & ~covered:
            settled.clashes.append((count, other))
        else:
            settled.left_out["total-row.whole"].append(count)
    settled.left_out["total-row.part"] += inner
    for whole in outer if inner else ():
        inside = [
            c
            for c in inner
            if c.cover & whole.cover == c.cover and (flow or c.months == whole.months)
        ]
        parts = _outermost(inside)[0]
        excess = sum(part.value for part in parts) - whole.value
        if excess > _slack(whole):
            settled.clashes.append((parts[0], whole))
        elif -excess > _slack(whole) and sum(part.cover for part in parts) == whole.cover:
            settled.shortfalls.append((whole, parts[0]))


def _outermost(counts: list[Count]) -> tuple[list[Count], list[Count], list[tuple[Count, Count]]]:
    """The widest counts that do not overlap, those inside them, and those partly inside one."""
    outer, inner, crossing, covered = [], [], [], 0
    for count in sorted(counts, key=lambda c: (-c.classes.bit_count(), -c.months.bit_count())):
        if not count.cover & covered:
            outer.append(count)
            covered |= count.cover
        elif count.cover & covered == count.cover:
            inner.append(count)
        else:
            crossing.append((count, next(own for own in outer if own.cover & count.cover)))
    return outer, inner, crossing


def _slack(count: Count) -> float:
    return _TOLERANCE * count.value + 1


def sums_among(table: pd.DataFrame, candidates: Iterable[str]) -> set[str]:
    """The labels that in every period are the sum of all others, or of some next to them.

    `table` has a column for each label, in the file's order, and a row for each period and count.
    """
    found: set[str] = set()
    for label in sorted(candidates, key=lambda label: table[label].sum()):
        rest = table.drop(columns=list(found)).dropna(subset=label)
        at, figures = list(rest.columns).index(label), rest.fillna(0).to_numpy(dtype=float)
        own, above, below = figures[:, at, None], figures[:, :at][:, ::-1], figures[:, at + 1 :]
        sums = [side.cumsum(axis=1)[:, 1:] for side in (above, below)]
        if figures.shape[1] > 2:
            sums.append(figures.sum(axis=1, keepdims=True) - own)
        excess = own - np.hstack(sums)
        equal = np.abs(excess) <= 0.002 * own
        # Where a part is not published, the sum can only be more than the others.
        fitting = equal | ((excess > 0) & rest.isna().any(axis=1).to_numpy()[:, None])
        if own.any() and (fitting.all(axis=0) & (equal.mean(axis=0) > 0.5)).any():
            found.add(label)
    return found
