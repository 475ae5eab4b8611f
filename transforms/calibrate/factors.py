"""The sector factors as the engine needs them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...engine.arrays import Floats, Ints
from ...engine.credit import Dependence, Model, Portfolio


@dataclass(frozen=True)
class Factors:
    """The factors of the K sectors, followed in `dependence` by those of the M macro series.

    `rates` (K,) are yearly default rates, NaN where unknown. `origins` say where each variance is
    from. `sector_share` and `macro_shares` (M,) are an obligor's weights. `pinned` (K,) is NaN
    unless a scenario fixes that factor. `means` (K + M,) are the factors' means given the fixed
    ones, where a scenario spills over.
    """

    model: str
    dependence: Dependence
    rates: Floats
    origins: tuple[str, ...]
    sector_share: float
    macro_shares: Floats
    pinned: Floats
    means: Floats | None = None

    @classmethod
    def uncalibrated(cls, sectors: int) -> "Factors":
        """Sectors without rates or variances, for a file that comes without a history."""
        unknown, fixed = np.full(sectors, np.nan), Dependence(np.zeros(sectors))
        return cls("fixed", fixed, unknown, ("given",) * sectors, 1.0, np.zeros(0), unknown)

    @property
    def _shares(self) -> tuple[Floats, Floats]:
        """The parts of a baseline PD on its sector's factor (K,) and on the macro series (M,)."""
        means, sectors = self._means, len(self.pinned)
        return self.sector_share * means[:sectors], self.macro_shares * means[sectors:]

    @property
    def _means(self) -> Floats:
        means = np.ones(len(self.dependence.variances)) if self.means is None else self.means.copy()
        np.copyto(means[: len(self.pinned)], self.pinned, where=~np.isnan(self.pinned))
        return means

    def released(self) -> "Factors":
        """The same PDs, but a fixed factor is a mean again, so that its sector has weight on it."""
        return replace(self, pinned=np.full(len(self.pinned), np.nan), means=self._means)

    @property
    def pinned_pd_factor(self) -> Floats:
        """What the fixed factors do to the PDs of each sector, (K,)."""
        own, macro = self._shares
        factor: Floats = 1 + (own - self.sector_share) + (macro - self.macro_shares).sum()
        return factor

    def evenly_spread_model(self) -> Model:
        """The model for a book with equal sectors. Only Bürgisser's depends on the book."""
        size = len(self.dependence.variances)
        book = Portfolio(np.ones(size), np.full(size, 0.01), np.eye(size))
        return self.dependence.model(self.model, book)

    def weights(self, sector: Ints) -> sparse.csr_array:
        """Weights (n, K + M) of rows in these sectors (n,): their own, then the macro series'."""
        sectors, series = len(self.pinned), len(self.macro_shares)
        (own, macro), whole = self._shares, np.maximum(self.pinned_pd_factor, 1e-300)
        # A fixed factor changes the PD, but not the part of it that follows the macro series.
        own = np.where(np.isnan(self.pinned), own / whole, 0.0)
        values = np.column_stack([own, macro / whole[:, None]])
        places = np.tile(np.arange(sectors - 1, sectors + series, dtype=np.int32), (sectors, 1))
        places[:, 0] = np.arange(sectors)
        starts = np.arange(len(sector) + 1, dtype=np.int32) * (1 + series)
        rows = values[sector].ravel(), places[sector].ravel(), starts
        return sparse.csr_array(rows, shape=(len(sector), sectors + series))
