"""Values of a market series that are unlikely to be real.

Only what no market does is mended: a filler, a slip that is undone within days, a wrong unit.
Whatever could be a real shock stays in, and is doubted.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...data.factor_names import tenor_years
from ...data.settings import Settings
from ...data.settings.published import FactorFile
from ...engine.arrays import Bools, Floats

Days = NDArray[np.datetime64]

_FEWEST_VALUES = 10
# Moves, in usual daily moves of the weeks around them: one that is doubted if it is undone the next
# day, and one that no market makes and undoes.
_SPIKE, _SLIP = 8, 20
_LONGEST_SLIP = 5  # days
_BREAK = np.log(5)  # a level that changes by this factor overnight has changed its unit
_SHORTEST_STUCK = 8  # days without a change
_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.99, 99999, 999999)
# No currency is worth more of these than the Kuwaiti dinar, at about 3.
_STRONG, _DEAREST = ("EUR", "USD", "GBP", "CHF"), 5.0
# Since 2003 these have cost about a euro at most, and the pound always more.
_BELOW_THE_EURO = ("USD", "CAD", "AUD", "NZD", "SGD", "BGN", "PLN", "RON", "ILS")
_DOLLAR_LOW = np.datetime64("2003-01-01")


@dataclass(frozen=True)
class Doubt:
    """One kind of implausible values in a series (T,), marked by `where`.

    `other` is the series as the other view of them would have it: as given if they were mended,
    and mended if they were kept.
    """

    case: str
    where: Bools
    other: Floats


@dataclass
class Screened:
    """A series (T,) fit for use, with NaN for the values left out, and the doubts about it."""

    values: Floats
    doubts: list[Doubt] = field(default_factory=list)

    def mend(self, case: str, where: Bools, mended: Floats | float = np.nan) -> None:
        """Put other values in the place of these."""
        if where.any():
            self.doubts = [  # so that each tells its own effect alone
                replace(own, other=np.where(where & ~own.where, mended, own.other))
                for own in self.doubts
            ]
            self.doubts.append(Doubt(case, where, self.values))
            self.values = np.where(where, mended, self.values)

    def keep(self, case: str, where: Bools, mended: Floats | float = np.nan) -> None:
        """Doubt these values, but let them stand."""
        if where.any():
            self.doubts.append(Doubt(case, where, np.where(where, mended, self.values)))


def screen(factor: str, days: Days, values: Floats, settings: Settings) -> Screened:
    """Check a factor's levels (T,) on rising `days`. NaN marks a day without a value."""
    declared = settings.market.series.get(factor, FactorFile())
    series = Screened(np.where(np.isin(days, np.array(declared.skip, days.dtype)), np.nan, values))
    if declared.accept is True or np.isfinite(series.values).sum() < _FEWEST_VALUES:
        return series
    accepted = np.isin(days, np.array(declared.accept or (), days.dtype))
    tenor = tenor_years(factor)
    if not np.isnan(tenor):
        _check_unit(series, declared)
    series.mend("weekends", _filled_weekends(days, series.values))
    series.mend("filler", _fillers(_Moves(series.values, tenor)) & ~accepted)
    slips, spikes = _spikes(moves := _Moves(series.values, tenor))
    series.mend("slip", slips & ~accepted)
    series.keep("spike", spikes & ~accepted)
    moves = _Moves(series.values, tenor) if slips.any() else moves
    if (breaks := _breaks(moves) & ~accepted & ~spikes & ~np.roll(spikes, 1)).any():
        series.doubts.append(Doubt("break", breaks, moves.without(breaks)))
    series.keep("stuck", _stuck(moves, accepted))
    if factor.startswith("fx:") and (case := _inverted(factor[3:], days, series.values, settings)):
        series.keep(case, np.isfinite(series.values), 1 / series.values)
    return series


class _Moves:
    """The known values (N,) of a series, and its steps (N - 1,): log returns, or yields' points."""

    def __init__(self, values: Floats, tenor: float) -> None:
        self.size, self.tenor, self.is_price = len(values), tenor, bool(np.isnan(tenor))
        self.places = np.flatnonzero(np.isfinite(values))
        self.values = values[self.places]
        self.levels = np.log(self.values) if self.is_price else self.values
        self.steps = np.diff(self.levels)
        self.large = 0.15 if self.is_price else 1.0

    @cached_property
    def usual(self) -> Floats:
        """The size (N - 1,) of an ordinary step in the weeks around each."""
        # The shorter span follows a crisis at once. The floors keep a peg's moves from counting.
        sizes = pd.Series(np.abs(self.steps))
        medians = [sizes.rolling(days, 1, center=True).median().to_numpy() for days in (11, 61)]
        return np.asarray(np.maximum(1.5 * np.maximum(*medians), 0.003 if self.is_price else 0.02))

    def marks(self, runs: list[slice]) -> Bools:
        """Runs of known values, as marks (T,) on the whole series."""
        where = np.zeros(self.size, bool)
        for run in runs:
            where[self.places[run]] = True
        return where

    def without(self, where: Bools) -> Floats:
        """The series (T,) without the steps that lead to these values."""
        steps = np.where(where[self.places][1:], 0, self.steps)
        levels, values = self.levels[0] + np.r_[0, steps.cumsum()], np.full(self.size, np.nan)
        values[self.places] = np.exp(levels) if self.is_price else levels
        return values


def _runs(where: Bools) -> Iterator[slice]:
    edges = np.flatnonzero(np.diff(where, prepend=False, append=False)).tolist()
    return map(slice, edges[::2], edges[1::2])


def _check_unit(series: Screened, declared: FactorFile) -> None:
    """A yield in percent moves by hundredths of a point a day, even when it is near 0."""
    known = np.isfinite(series.values)
    values = series.values[known & (series.values != 0) & ~np.isin(abs(series.values), _NINES)]
    if len(values) < _FEWEST_VALUES:
        return
    levels, steps = np.abs(values), np.abs(np.diff(values))
    # A unit that the user has declared is not overruled.
    treat = series.mend if declared.scale is None else series.keep
    kept = "" if declared.scale is None else "-kept"
    if np.quantile(levels, 0.95) < 0.25 and 0 < np.quantile(steps, 0.9) < 0.003:
        treat(f"fraction{kept}", known, series.values * 100)
    elif np.median(levels) > 150 or np.median(steps) > 0.75:
        treat(f"basis-points{kept}", known, series.values / 100)
    elif np.median(levels) > 60:  # or a bond's price
        series.keep("basis-points-kept", known, series.values / 100)


def _filled_weekends(days: Days, values: Floats) -> Bools:
    """Saturdays and Sundays, if they merely repeat Friday in a series that moves on other days."""
    places = np.flatnonzero(np.isfinite(values))
    same, weekend = np.diff(values[places]) == 0, ~np.is_busday(days[places[1:]])
    where = np.zeros(len(values), bool)
    if 4 <= weekend.sum() < len(weekend) and same[weekend].mean() > 0.95 > same[~weekend].mean():
        where[places[1:][same & weekend]] = True
    return where


def _fillers(moves: _Moves) -> Bools:
    """Runs of a value that stands for "none", far from the real values on either side."""
    filler = np.isin(abs(moves.values), (1, 100, *_NINES) if moves.is_price else (0, *_NINES))
    if (~filler).sum() < _FEWEST_VALUES:
        return moves.marks([])
    real = _Moves(np.where(filler, np.nan, moves.values), moves.tenor)
    found = []
    for run in _runs(filler):
        sides = [at for at in (run.start - 1, run.stop) if 0 <= at < len(filler)]
        usual = real.usual[min(np.searchsorted(real.places, run.start), len(real.usual) - 1)]
        gaps = np.abs(moves.levels[run, None] - moves.levels[sides])
        if gaps.min() > (_SPIKE if len(sides) == 2 else _SLIP) * usual:
            found.append(run)
    return moves.marks(found)


def _spikes(moves: _Moves) -> tuple[Bools, Bools]:
    """The values of moves that are soon undone: those that cannot be real, and those that can."""
    slips: list[slice] = []
    spikes: list[slice] = []
    done = 0
    for at in np.flatnonzero(np.abs(moves.steps) > _SPIKE * moves.usual).tolist():
        step = moves.steps[at]
        away = (moves.levels[at + 1 : at + 2 + _LONGEST_SLIP] - moves.levels[at]) / step
        days = int(np.argmax(np.abs(away - 1) > 0.5))
        if at < done or not days or abs(away[days]) > 0.25:
            continue
        run = slice(at + 1, at + 1 + days)
        # Money-market rates do leap for a day when cash is short.
        squeeze = moves.tenor < 0.25 and 0 < step < 10
        if abs(step) > max(_SLIP * moves.usual[at], moves.large) and not squeeze:
            slips.append(run)
        elif days == 1:
            spikes.append(run)
        else:
            continue
        done = run.stop
    # Nothing shows whether the first or the last value is undone, but a misplaced decimal mark is.
    leaps = _leaps(moves, np.log(8))
    slips += [run for run, at in ((slice(0, 1), 0), (slice(-1, None), -1)) if leaps[at]]
    return moves.marks(slips), moves.marks(spikes)


def _leaps(moves: _Moves, log_ratio: float) -> Bools:
    """The steps (N - 1,) that change the level by more than this ratio, and are large."""
    sizes = np.log(np.maximum(np.abs(moves.values), 1e-12))
    large = np.abs(moves.steps) > np.maximum(moves.large, _SPIKE * moves.usual)
    leaps: Bools = large & (np.abs(np.diff(sizes)) > log_ratio)
    return leaps


def _breaks(moves: _Moves) -> Bools:
    """The values that a leap leads to. The last one is doubted sooner: it may yet be undone."""
    leaps = _leaps(moves, _BREAK)
    leaps[-1] |= abs(moves.steps[-1]) > max(_SLIP * moves.usual[-1], moves.large)
    return moves.marks([slice(at + 1, at + 2) for at in np.flatnonzero(leaps)])


def _stuck(moves: _Moves, accepted: Bools) -> Bools:
    """Repeats of a value, for longer than the series' share of still days around them explains."""
    still, found = moves.steps == 0, []
    for run in _runs(still):
        days, repeats = run.stop - run.start, slice(run.start + 1, run.stop + 1)
        if days < _SHORTEST_STUCK or accepted[moves.places[run.start : run.stop + 1]].any():
            continue
        around = np.r_[still[max(run.start - 60, 0) : run.start], still[run.stop : run.stop + 60]]
        if not len(around) or around.mean() ** days < 1e-7:
            found.append(repeats)
    return moves.marks(found)


def _inverted(currency: str, days: Days, values: Floats, settings: Settings) -> str | None:
    """Whether a currency's price is more likely its units per reporting currency."""
    known = np.isfinite(values)
    level = np.median(values[known][-settings.market.window_days :])
    if settings.currency in _STRONG and level > _DEAREST and currency[0] != "X":  # as gold is
        return "inverted"
    if settings.currency != "EUR" or not len(since := values[known & (days >= _DOLLAR_LOW)]):
        return None
    dear = currency in _BELOW_THE_EURO and since.min() > 0.95 and level > 1.05
    cheap = currency == "GBP" and since.max() < 1
    return "maybe-inverted" if dear or cheap else None
