"""The sector factors as the engine needs them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...engine.arrays import Floats, Ints
from ...engine.credit import Dependence, Model, Portfolio


@dataclass(frozen=True)
class Factors:
    """The K sectors, followed in `dependence` by the M macro series.

    `rates` (K,) is NaN where unknown. `pinned` (K,) is NaN unless a scenario fixes that factor.
    """

    model: str
    dependence: Dependence
    rates: Floats
    origins: tuple[str, ...]
    sector_share: float
    macro_shares: Floats
    pinned: Floats

    @property
    def pinned_pd_factor(self) -> Floats:
        """What the fixed factors do to the PDs of each sector."""
        return np.where(np.isnan(self.pinned), 1.0, 1 + self.sector_share * (self.pinned - 1))

    def evenly_spread_model(self) -> Model:
        """The model for a book with equal sectors. Only Bürgisser's depends on the book."""
        size = len(self.dependence.variances)
        book = Portfolio(np.ones(size), np.full(size, 0.01), np.eye(size))
        return self.dependence.model(self.model, book)

    def weights(self, sector: Ints) -> sparse.csr_array:
        """Each row has its sector's weight and then those of the macro series."""
        sectors, series = len(self.pinned), len(self.macro_shares)
        own = np.where(np.isnan(self.pinned), self.sector_share, 0.0)
        # A fixed factor changes the PD, but not the part of it that follows the macro series.
        macro = self.macro_shares / np.maximum(self.pinned_pd_factor, 1e-300)[:, None]
        values = np.column_stack([own, macro])
        places = np.tile(np.arange(sectors - 1, sectors + series, dtype=np.int32), (sectors, 1))
        places[:, 0] = np.arange(sectors)
        starts = np.arange(len(sector) + 1, dtype=np.int32) * (1 + series)
        rows = values[sector].ravel(), places[sector].ravel(), starts
        return sparse.csr_array(rows, shape=(len(sector), sectors + series))
