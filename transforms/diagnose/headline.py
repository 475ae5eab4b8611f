"""The stored figures that a diagnosis starts from."""

from dataclasses import dataclass, fields

import pandas as pd

from ...data.settings.capacity import ReserveSettings
from ..book.provisions import Provisions
from ..model.verdict import Standing

# The grid's tolerance in diagnostics, which need some twenty distributions for each bank.
COARSE = 2e-3


@dataclass(frozen=True)
class Headline:
    """A bank's stored figures at the utilisation level. A missing one is 0, as in total VaR."""

    credit_var: float
    credit_es: float
    market_var: float
    operational_var: float
    total_var: float
    provision_addon: float
    capacity: float
    poisson_warning: bool
    pool_var: float
    breach: str

    def standing(self, options: ReserveSettings) -> Standing:
        """What gives the bank's utilisation at another credit VaR."""
        other_var, added = self.total_var - self.credit_var, Provisions(self.provision_addon, 0.0)
        return Standing(
            other_var,
            self.capacity,
            (),
            added,
            options,
            breaches=tuple(filter(None, self.breach.split(","))),
        )


def headlines(levels: pd.DataFrame, figures: pd.DataFrame, level: float) -> dict[str, Headline]:
    """The headlines by result id, from rows of the result tables of these names."""
    stored = figures[
        ["result_id", "capacity", "provision_addon", "poisson_warning", "pool_var", "breach"]
    ]
    rows = levels[levels.level == level].merge(stored, on="result_id")
    amounts = ("market_var", "operational_var", "provision_addon", "pool_var")
    rows = rows.astype({"breach": "str"}).fillna({**dict.fromkeys(amounts, 0.0), "breach": ""})
    names = [field.name for field in fields(Headline)]
    return {row["result_id"]: Headline(*(row[n] for n in names)) for row in rows.to_dict("records")}
