"""KMV's default frequencies of the listed borrowers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....data.settings import Settings
from ....engine.arrays import Floats
from ....engine.challengers import FrequencyTable, kmv_firms
from ....engine.errors import ModelError
from ...common.arrays import Texts

_HIGHEST_VOLATILITY = 5.0
NORMAL_MAPPING = (
    "Without default_frequencies.csv the frequencies are normal, which understates those of "
    "sound firms."
)


@dataclass(frozen=True)
class Listed:
    """`empirical` says that the frequencies come from a table, not from the normal law."""

    obligor_ids: pd.Index
    frequencies: Floats
    empirical: bool

    def frequency(self, obligor_ids: Texts) -> Floats:
        """NaN for a borrower that is not listed."""
        places = self.obligor_ids.get_indexer(pd.Index(obligor_ids, dtype=object))
        return np.append(self.frequencies, np.nan)[places]


def listed_of(firms: pd.DataFrame, table: pd.DataFrame, settings: Settings) -> Listed:
    if firms.empty:
        raise ModelError("It needs listed_borrowers.csv.")
    if not settings.credit.shared_obligor_ids:
        raise ModelError(
            "listed_borrowers.csv needs ids that all banks share (shared_obligor_ids)."
        )
    volatility = firms.equity_volatility
    faulty = (firms.equity <= 0) | (volatility <= 0) | (volatility > _HIGHEST_VOLATILITY)
    if faulty.any():
        raise ModelError(
            f"listed_borrowers.csv, line {firms.line[faulty].min()}: give an equity above 0, and "
            "its yearly volatility as a fraction, such as 0.35."
        )
    mapping, table = None, table.sort_values("distance")
    if len(table):
        try:
            mapping = FrequencyTable(table.distance.to_numpy(), table.frequency.to_numpy())
        except ModelError as error:
            raise ModelError(f"default_frequencies.csv: {error}") from None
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
