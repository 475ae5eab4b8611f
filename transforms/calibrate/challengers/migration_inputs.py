"""CreditMetrics' transition matrix and forward curves, and their tie to the master scale."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....data.schema.messages import Message
from ....engine.arrays import Floats, Ints
from ....engine.challengers import TransitionMatrix
from ...common.refusals import RefusalError
from ..ratings import MasterScale
from .files import require_files

_DEFAULT_NAMES = {"d", "sd", "rd", "default", "defaulted", "ausfall"}
_ROUNDING = 0.002
_LONGEST_CURVE = 100
# PDs are compared by their ratio, but those below one in 100,000 count as alike.
_LEAST_PD = 1e-5


@dataclass(frozen=True)
class Migrations:
    """The transition matrix of `ratings` (R,), best first, and their forward curves (R, T).

    `row_of_grade` is the row of each grade of the master scale, or -1 if it has none.
    """

    ratings: tuple[str, ...]
    transitions: TransitionMatrix
    curves: Floats
    row_of_grade: Ints

    def nearest(self, pds: Floats) -> Ints:
        """The rows whose default probabilities are nearest."""
        own = np.log(np.maximum(self.transitions.probabilities[:, -1], _LEAST_PD))
        gaps = np.abs(np.log(np.maximum(pds, _LEAST_PD))[:, None] - own)
        return np.asarray(gaps.argmin(axis=1), dtype=np.int64)


def migrations_of(matrix: pd.DataFrame, curves: pd.DataFrame, scale: MasterScale) -> Migrations:
    """Check the matrix and the curves, and tie them to the master scale."""
    require_files(transition_matrix=matrix, forward_curves=curves)
    table = _in_order(_fractions(matrix, scale), scale)
    ratings = tuple(table.index)
    chances = table.to_numpy(dtype=float)
    rows = MasterScale(ratings, chances[:, -1], ("",) * len(ratings))
    places = [
        rows.position(grade) if rows.position(grade) >= 0 else rows.position(letters)
        for grade, letters in zip(scale.grades, scale.external, strict=True)
    ]
    return Migrations(
        ratings, TransitionMatrix(chances), _curves(curves, rows), np.array(places, dtype=np.int64)
    )


def _fractions(cells: pd.DataFrame, scale: MasterScale) -> pd.DataFrame:
    """The performing rows in the file's order, with all default columns summed under ""."""
    names = _DEFAULT_NAMES | {
        grade.casefold() for grade, p in zip(scale.grades, scale.pds, strict=True) if p == 1
    }
    cells = cells[~cells.rating.str.casefold().isin(names)].sort_values("line")
    defaults = cells.to_rating.str.casefold().isin(names)
    if not defaults.any():
        raise RefusalError(Message("migrations.no-default"))
    ratings = list(cells.rating.unique())
    if stray := sorted(set(cells.to_rating[~defaults]) - set(ratings)):
        raise RefusalError(Message("migrations.no-row", rating=stray[0]))
    sums = cells.groupby([cells.rating, cells.to_rating.where(~defaults, "")]).probability.sum()
    # A blank cell is 0, which the row's sum confirms.
    table = sums.unstack(fill_value=0).reindex(ratings, columns=[*ratings, ""], fill_value=0.0)
    totals = table.sum(axis=1)
    whole = 100.0 if totals.median() > 10 else 1.0
    for rating, total in totals[(totals / whole - 1).abs() > _ROUNDING].items():
        line = cells.line[cells.rating == rating].iloc[0]
        message = Message("migrations.sum", line=line, rating=rating, total=total, whole=whole)
        raise RefusalError(message)
    return table / whole


def _in_order(table: pd.DataFrame, scale: MasterScale) -> pd.DataFrame:
    """By the master scale if it has every rating, else as in the file."""
    known = scale.pd_at(np.array([scale.position(rating) for rating in table.index]))
    if not np.isnan(known).any():
        table = table.iloc[np.argsort(known, kind="stable")]
    # Observed default rates need not rise with every notch, so only a clear fall is refused.
    pds = table[""].to_numpy(dtype=float)
    if (falls := np.maximum.accumulate(pds) > 3 * pds + 0.005).any():
        raise RefusalError(Message("migrations.order", rating=table.index[int(falls.argmax())]))
    return table[[*table.index, ""]]


def _curves(points: pd.DataFrame, rows: MasterScale) -> Floats:
    """(R, T): each rating's rates for 1 to T years, linear between the given terms."""
    points = points.assign(row=points.rating.map(rows.position)).sort_values("years")
    years = np.arange(1, np.clip(np.ceil(points.years.max()), 1, _LONGEST_CURVE) + 1)
    curves = []
    for row, rating in enumerate(rows.grades):
        own = points[points.row == row]
        if own.empty:
            raise RefusalError(Message("migrations.no-curve", rating=rating))
        curves.append(np.interp(years, own.years, own.rate))
    return np.array(curves)
