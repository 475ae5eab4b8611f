"""The stored figures that a diagnosis starts from."""

from dataclasses import dataclass, fields

import pandas as pd

# The grid's tolerance in diagnostics, which need some twenty distributions for each bank.
COARSE = 2e-3


@dataclass(frozen=True)
class Headline:
    """At the utilisation level. A missing component is 0 here, as it is in total VaR."""

    credit_var: float
    credit_es: float
    market_var: float
    operational_var: float
    total_var: float
    capacity: float
    poisson_warning: bool

    @property
    def other_var(self) -> float:
        return self.total_var - self.credit_var


def headlines(levels: pd.DataFrame, figures: pd.DataFrame, level: float) -> dict[str, Headline]:
    """By result id, from rows of the result tables of these names."""
    rows = levels[levels.level == level].fillna({"market_var": 0.0, "operational_var": 0.0})
    rows = rows.merge(figures[["result_id", "capacity", "poisson_warning"]], on="result_id")
    names = [field.name for field in fields(Headline)]
    return {row["result_id"]: Headline(*(row[n] for n in names)) for row in rows.to_dict("records")}
