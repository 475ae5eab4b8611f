"""Jeffreys' test of each bank's PDs, by grade, against the defaults that followed."""

from collections.abc import Sequence

import pandas as pd

from ...engine.validation import jeffreys
from .results import Result

_COUNTS = ["obligors", "defaults", "expected"]


def grade_tests(periods: Sequence[pd.DataFrame], grades: Sequence[str]) -> Result:
    """Each of the `periods` has the `_COUNTS` by bank and rating. A blank rating is all of them.

    An obligor counts once for every period in which it was followed, at its PD for that time.
    """
    rows = pd.concat(periods) if periods else pd.DataFrame(columns=["bank_id", "rating", *_COUNTS])
    rows = pd.concat([rows.assign(rating=""), rows])
    table = rows.groupby(["bank_id", "rating"], as_index=False)[_COUNTS].sum()
    place = {rating: number for number, rating in enumerate(["", *grades])}
    table = table.assign(place=table.rating.map(place)).sort_values(["bank_id", "place", "rating"])
    table = table.drop(columns="place").assign(pd=table.expected / table.obligors)
    table["p_value"] = jeffreys(table.obligors, table.defaults, table.pd)
    # The same test at the level of defaults that all banks saw, which takes the cycle out.
    cycle = table.defaults.sum() / total if (total := table.expected.sum()) else 1.0
    scaled = (table.pd * max(cycle, 1.0)).clip(upper=1)
    table["p_value_given_system"] = jeffreys(table.obligors, table.defaults, scaled)
    return Result({"jeffreys": table})
