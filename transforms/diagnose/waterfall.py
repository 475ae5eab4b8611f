"""Why risk moved: last quarter's book is turned into this quarter's, one cause at a time."""

from collections.abc import Sequence
from dataclasses import fields, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..book.facilities import Facilities
from ..book.obligors import Obligors, in_groups, join_obligors
from ..calibrate.inputs import RunInputs
from ..common.arrays import Strings, ratio
from ..model.credit import CreditCase
from .headline import Headline

_CREDIT_STEPS = ("loans", "defaults", "exposure", "ratings", "calibration")
_EXPOSURE = (
    "count",
    "net_exposure",
    "lgd",
    "lgd_rule",
    "lgd_class",
    "provision",
    "unsecured",
    "group_id",
)
_RATINGS = ("pd", "sector")
_ADDED = ("credit_var", "pool_var", "market_var", "operational_var", "total_var", "provision_addon")


def waterfall(
    before: CreditCase,
    bridge: Obligors,
    now: CreditCase,
    start: Headline,
    end: Headline,
    alone: float | None = None,
) -> list[dict[str, Any]]:
    """Rows of the table `waterfall`, from the total risk of `start` to that of `end`.

    `bridge` is this quarter's book under last quarter's settings, scale and calibration.
    Neither it nor `before` has its groups joined, so that each member's changes are seen.
    After a merger, `start` is that of all parts, and `alone` the acquirer's own total risk.
    """
    first, last = (headline.credit_var - headline.pool_var for headline in (start, end))
    books = [before.obligors, *_stages(before.obligors, bridge)]
    credit = before.run.settings.credit
    books = [in_groups(book, credit)[0] for book in books]
    values = [_var(replace(before, obligors=books[0]))]
    for earlier, book in pairwise(books):
        values.append(values[-1] if _alike(earlier, book) else _var(replace(before, obligors=book)))
    changes = np.diff([*values, _var(now)])
    if {case.run.settings.prudent.headline for case in (before, now)} != {"oenb"}:
        # Another headline is taken as a multiple of the OeNB's, which moves with the calibration.
        changes *= ratio(first, values[0], 1.0)
        changes[-1] += last - first - changes.sum()
    # The stored figures come from other grids. What that leaves goes to the steps by their size,
    # so the sum is exact and a cause that did not occur stays 0.
    size = np.abs(changes) if changes.any() else np.eye(len(changes))[-1]
    changes += (last - first - changes.sum()) * size / size.sum()
    risk = start.total_var + start.provision_addon
    steps = {
        **({"start": risk} if alone is None else {"start": alone, "merger": risk - alone}),
        **dict(zip(_CREDIT_STEPS, changes, strict=True)),
        **({"pools": end.pool_var - start.pool_var} if start.pool_var or end.pool_var else {}),
        "market": end.market_var - start.market_var,
        "operational": end.operational_var - start.operational_var,
        "shortfall": end.provision_addon - start.provision_addon,
        "end": end.total_var + end.provision_addon,
    }
    quarter = str(before.run.quarter)
    return [
        {"position": position, "step": step, "amount": amount, "earlier_quarter": quarter}
        for position, (step, amount) in enumerate(steps.items())
    ]


def as_one(
    books: Sequence[Facilities], figures: Sequence[Headline], run: RunInputs
) -> tuple[CreditCase, Headline]:
    """The banks that have merged as one, with its groups apart. One bank stays as it is.

    Their loans make one book, whose VaR is not the sum of theirs. All other risks add up.
    """
    credit = run.settings.credit
    apart = credit.model_copy(update={"join_groups": False})
    cases = [CreditCase(join_obligors(b, apart).obligors, run.factors, run) for b in books]
    if len(books) == 1:
        return cases[0], figures[0]
    loans = Facilities(*map(np.concatenate, zip(*(vars(b).values() for b in books), strict=True)))
    owner = pd.factorize(loans.small.astype(str).astype(object) + loans.obligor_id)[0]
    obligors = join_obligors(replace(loans, owner=owner), apart).obligors
    count = np.where(obligors.kind == "small_loans", np.bincount(owner, loans.count), 1.0)
    whole = replace(cases[0], obligors=replace(obligors, count=count))
    joint, *single = (
        _var(replace(case, obligors=in_groups(case.obligors, credit)[0]))
        for case in (whole, *cases)
    )
    sums: dict[str, Any] = {name: sum(getattr(f, name) for f in figures) for name in _ADDED}
    saved = (sums["credit_var"] - sums["pool_var"]) * (1 - ratio(joint, sum(single), 1.0))
    sums |= {name: sums[name] - saved for name in ("credit_var", "total_var")}
    return whole, replace(figures[0], **sums)


def _var(case: CreditCase) -> float:
    return case.loss().var(case.run.settings.reserves.utilisation_level)


def _stages(old: Obligors, new: Obligors) -> list[Obligors]:
    """Today's obligors, of whom those already there give up their old traits step by step."""
    place = _keys(old).get_indexer(_keys(new))
    stayed = place >= 0

    def keeping(*names: str) -> Obligors:
        columns = {name: getattr(new, name).copy() for name in names}
        for name, values in columns.items():
            values[stayed] = getattr(old, name)[place[stayed]]
        return replace(new, **columns)

    loans = keeping("defaulted", *_EXPOSURE, *_RATINGS)
    # A borrower who has defaulted or been cured has no old PD or provision to keep.
    same = loans.defaulted == new.defaulted
    probability = np.where(same, loans.pd, new.pd)
    provision = np.where(same, loans.provision, new.provision)
    defaults = replace(keeping(*_EXPOSURE, "sector"), pd=probability, provision=provision)
    return [loans, defaults, replace(keeping("sector"), pd=probability), new]


def _keys(obligors: Obligors) -> pd.Index:
    keys: Strings = obligors.kind + ":" + obligors.obligor_id
    return pd.Index(keys)


def _alike(one: Obligors, other: Obligors) -> bool:
    pairs = ((getattr(one, f.name), getattr(other, f.name)) for f in fields(Obligors))
    return all(np.array_equal(a, b, equal_nan=a.dtype.kind == "f") for a, b in pairs)
