"""Realised defaults and losses against the distribution that the earlier quarter predicted."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...data.quarter import Quarter
from ...engine.arrays import Bools
from ...engine.credit import Model, Portfolio, default_count_distribution, loss_distribution
from ...engine.validation import Outcome, outcome, track_record
from .borrowers import Borrowers
from .results import Result, Row, figures_of

# The model looks one year ahead, so it predicts nothing for a longer gap.
LONGEST_GAP = 4
_BAND = (0.025, 0.975)
_FATES = ("performing", "defaulted", "left", "unobserved")
_COLUMNS = (
    *("quarter", "until", "rating", "measure", "followed", "left", "unobserved"),
    *("expected_not_followed", "realised", "expected", "lower", "upper"),
    *("percentile", "p_at_least", "p_at_most", "p_value"),
)
_RECORD = (
    *("rating", "measure", "periods", "followed", "left", "unobserved", "realised", "expected"),
    *("above", "below", "p_value", "p_value_independent", "note"),
)


def gap(quarter: Quarter, later: Quarter) -> int:
    """The number of quarters from one reporting date to a later one."""
    return 4 * (later.year - quarter.year) + later.number - quarter.number


def outcome_rows(
    borrowers: Borrowers, changes: pa.Table, quarter: Quarter, until: Quarter
) -> list[Row]:
    """For all borrowers (a blank rating) and by rating: a row for defaults and one for losses.

    Borrowers that cannot be followed are counted, and stay out of both sides of the comparison.
    """
    run, book, risks, largest = (
        borrowers.run,
        borrowers.book,
        borrowers.risks,
        borrowers.largest,
    )
    fate = _fates(borrowers, changes)
    # A fully secured borrower adds no loss, so the benchmark has no PD for it. It still defaults.
    yearly = np.where(risks.net_exposure > 0, risks.pd, book.column("pd")[largest])
    intensity = yearly * gap(quarter, until) / 4
    rows = []
    for rating, members in _cohorts(borrowers):
        defaulted, left, unobserved = (members & fate[name] for name in _FATES[1:])
        followed = members & ~left & ~unobserved
        # LGDs are fixed here, because the realised loss is measured at the same LGDs.
        portfolio = Portfolio(
            risks.net_exposure[followed],
            intensity[followed],
            run.factors.weights(risks.sector[followed]),
        )
        for measure, size in (("defaults", np.ones(len(yearly))), ("loss", risks.net_exposure)):
            row = {
                "quarter": str(quarter),
                "until": str(until),
                "rating": rating,
                "measure": measure,
                "followed": int(followed.sum()),
                "left": int(left.sum()),
                "unobserved": int(unobserved.sum()),
                "expected_not_followed": float((intensity * size)[left | unobserved].sum()),
            }
            if followed.any():
                row |= _tested(portfolio, borrowers.model, measure, float(size[defaulted].sum()))
            rows.append(row)
    return rows


def _fates(borrowers: Borrowers, changes: pa.Table) -> dict[str, Bools]:
    """By borrower. One that is missing has left if any of its banks reports again."""
    book, keys = borrowers.book, ["bank", "kind", "obligor_id"]
    own = book.rows.select(keys).cast(changes.select(keys).schema)
    found = own.append_column("borrower", pa.array(book.borrower)).join(
        changes, keys, join_type="inner"
    )
    code = np.zeros(len(borrowers.largest), dtype=np.int8)
    for number in (3, 2, 1):
        code[found["borrower"].filter(pc.equal(found["fate"], _FATES[number])).to_numpy()] = number
    return {name: code == number for number, name in enumerate(_FATES)}


def _cohorts(borrowers: Borrowers) -> Iterator[tuple[str, Bools]]:
    """Small loans are reported in bulk, so their defaults cannot be seen."""
    rows, largest, grades = borrowers.book.rows, borrowers.largest, borrowers.run.scale.grades
    named = pc.not_equal(rows["kind"], "small_loans").to_numpy()[largest] & borrowers.risks.random
    place = pc.index_in(rows["rating"], pa.array(grades, pa.string())).fill_null(len(grades))
    grade = place.to_numpy()[largest]
    yield "", named
    for number in np.unique(grade[named]):
        yield (*grades, "none")[number], named & (grade == number)


def _tested(portfolio: Portfolio, model: Model, measure: str, realised: float) -> Row:
    if measure == "defaults":
        predicted = default_count_distribution(portfolio, model)
    else:
        predicted = loss_distribution(portfolio, model, _BAND, reach=realised)
    lower, upper = map(predicted.var, _BAND)
    return vars(outcome(predicted, realised)) | {"lower": lower, "upper": upper}


def outcomes(rows: Sequence[Row], grades: Sequence[str]) -> Result:
    """The periods' rows, and their record by rating in the order of `grades`."""
    table = pd.DataFrame(rows, columns=list(_COLUMNS))
    ratings = dict.fromkeys(["", *grades, *table.rating[table.rating != "none"], "none"])
    record = [
        {"rating": rating, "measure": measure} | _record(own)
        for rating in ratings
        for measure in ("defaults", "loss")
        if len(own := table[(table.rating == rating) & (table.measure == measure)])
    ]
    return Result({"outcomes": table, "record": pd.DataFrame(record, columns=list(_RECORD))})


def _record(rows: pd.DataFrame) -> Row:
    tested = rows[rows.followed > 0]
    names = ["realised", "expected", "percentile", "p_at_least", "p_at_most", "p_value"]
    fisher = figures_of(
        track_record([Outcome(*values) for values in tested[names].itertuples(index=False)]),
        ["p_value"],
    )
    # Quarters of one year share its factors. Bonferroni's bound holds under any dependence.
    bound = np.nan if fisher["note"] else min(1.0, len(tested) * tested.p_value.min())
    return {
        "periods": len(tested),
        **{name: rows[name].sum() for name in ("followed", "left", "unobserved")},
        **{name: tested[name].sum(min_count=1) for name in ("realised", "expected")},
        "above": int((tested.p_at_least < _BAND[0]).sum()),
        "below": int((tested.p_at_most < _BAND[0]).sum()),
        "p_value": bound,
        "p_value_independent": fisher["p_value"],
        "note": fisher["note"],
    }
