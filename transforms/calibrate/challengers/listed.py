"""KMV's default frequencies of the listed borrowers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....data.schema.messages import Message
from ....data.settings import Settings
from ....engine.arrays import Floats
from ....engine.challengers import FrequencyTable, kmv_firms
from ...common.arrays import Strings
from ...common.refusals import RefusalError
from .files import blaming, require_files

_HIGHEST_VOLATILITY = 5.0
NORMAL_MAPPING = Message("kmv-pds.normal")


@dataclass(frozen=True)
class Listed:
    """The listed borrowers (N,), with their default frequencies for a year.

    `empirical` says that the frequencies come from a table, not from the normal law.
    """

    obligor_ids: pd.Index
    frequencies: Floats
    empirical: bool

    def frequency(self, obligor_ids: Strings) -> Floats:
        """The default frequency of each of these borrowers, and NaN for one that is not listed."""
        places = self.obligor_ids.get_indexer(pd.Index(obligor_ids, dtype=object))
        return np.append(self.frequencies, np.nan)[places]


def listed_of(firms: pd.DataFrame, table: pd.DataFrame, settings: Settings) -> Listed:
    """Fit KMV to the listed borrowers, with the `table` of default frequencies if it has rows."""
    require_files(listed_borrowers=firms)
    if not settings.credit.shared_obligor_ids:
        raise RefusalError(Message("listed.shared-ids"))
    volatility = firms.equity_volatility
    faulty = (firms.equity <= 0) | (volatility <= 0) | (volatility > _HIGHEST_VOLATILITY)
    if faulty.any():
        raise RefusalError(Message("listed.equity", line=firms.line[faulty].min()))
    mapping, table = None, table.sort_values("distance")
    if len(table):
        with blaming("default_frequencies.csv"):
            mapping = FrequencyTable(table.distance.to_numpy(), table.frequency.to_numpy())
    fitted = kmv_firms(
        firms.equity.to_numpy(),
        volatility.to_numpy(),
        firms.short_term_debt.to_numpy(),
        firms.long_term_debt.to_numpy(),
        rate=settings.challengers.risk_free_rate,
        mapping=mapping,
    )
    ids = pd.Index(firms.obligor_id, dtype=object)
    return Listed(ids, fitted.default_frequency, mapping is not None)
