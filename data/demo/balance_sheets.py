"""The synthetic banks' reserves, incomes, small loans and market positions."""

import numpy as np
import pandas as pd

from ...engine.arrays import Floats
from .economy import MARKETS, PDS
from .loans import LoanBook

_BUCKETS = np.array([[0, 10_000], [10_000, 100_000], [100_000, 350_000]])
_MEAN_LOANS = np.array([4_000, 42_000, 185_000])
# The ladder up to excess equity, as shares of what it sums to.
_LADDER = {"provisions": 0.17, "profit": 0.13, "hidden_reserves": 0.1, "excess_equity": 0.6}
# Each position's typical size as a share of the loan book, in the order of the markets.
_POSITIONS = np.array([0.1, 0.04, 0.012, 0.004, 0.006, 0.003])


class BalanceSheets:
    """What each synthetic bank reports besides its extract, sized to the risk of its book."""

    def __init__(self, rng: np.random.Generator, book: LoanBook) -> None:
        self.rng, self.book, banks = rng, book, len(book.sizes)
        # Small banks have most of their loans below the register's threshold.
        retail = book.sizes * rng.uniform(0.5, 1.5, banks) * np.linspace(0.8, 4, banks)
        self.small_counts = np.ceil(np.outer(retail, [6, 2.5, 1])).astype(int)
        self.small_volume = self.small_counts @ _MEAN_LOANS
        self.loans = self._register_volume(0) + self.small_volume
        self.positions = np.outer(self.loans, _POSITIONS) * rng.normal(0.4, 0.6, (banks, 6))
        self.incomes = 0.022 * self.loans[:, None] * rng.uniform(0.85, 1.15, (banks, 3))
        strain = np.where(book.troubled, rng.uniform(0.66, 0.8, banks), rng.beta(3, 4, banks) + 0.1)
        self.capacity = self._rough_var() / np.minimum(strain, 0.86)

    def _register_volume(self, step: int) -> Floats:
        rows = self.book.rows(step)
        return np.bincount(self.book.bank[rows], self.book.exposure(rows, step)).astype(float)

    def _rough_var(self) -> Floats:
        """Near enough to the first quarter's total VaR to give each bank plausible reserves."""
        book, rows = self.book, self.book.rows(0)
        net, probability = book.net_exposure(rows, 0), PDS[book.grade[0, book.borrower[rows]]]
        losses = np.where(probability < 1, probability * net, 0.0)
        expected = np.bincount(book.bank[rows], losses) + 0.004 * self.small_volume
        variance = 1.5 * np.bincount(book.bank[rows], losses * net) + 0.04 * expected**2
        var: Floats = expected + 3 * np.sqrt(variance) + 0.005 * self.loans
        return var

    def files(self, step: int) -> dict[str, pd.DataFrame]:
        """The files of the quarter number `step`, by name."""
        book, ids, banks = self.book, self.book.bank_ids, len(self.loans)
        slide = book.troubled * step / max(book.quarters - 1, 1)
        ladder = {
            rung: share * self.capacity * self.rng.uniform(0.97, 1.03, banks)
            for rung, share in _LADDER.items()
        }
        ladder["profit"] *= 1 - 1.3 * slide
        rank = np.arange(banks) / banks
        sheet = {
            "bank_id": ids,
            "name": book.bank_names,
            **ladder,
            "minimum_capital": 0.055 * self.loans,
            **{f"gross_income_{year + 1}": self.incomes[:, year] for year in range(3)},
            "total_loans": self._register_volume(step) + self.small_volume,
            "peer_group": np.select([rank < 0.2, rank < 0.6], ["large", "medium"], "small"),
        }
        small = {
            "bank_id": np.repeat(ids, len(_BUCKETS)),
            "lower": np.tile(_BUCKETS[:, 0], banks),
            "upper": np.tile(_BUCKETS[:, 1], banks),
            "count": self.small_counts.ravel(),
            "volume": (self.small_counts * _MEAN_LOANS).ravel(),
        }
        positions = {
            "bank_id": np.repeat(ids, len(MARKETS)),
            "factor": np.tile(list(MARKETS), banks),
            "amount": (self.positions * self.rng.uniform(0.9, 1.1, (banks, 6))).ravel(),
        }
        tables = {"banks.csv": sheet, "small_loans.csv": small, "positions.csv": positions}
        return {name: pd.DataFrame(table).round(0) for name, table in tables.items()}
