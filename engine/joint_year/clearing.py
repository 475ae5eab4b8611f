"""Clearing interbank debts (Eisenberg and Noe 2001), with a cost (Rogers and Veraart 2013)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats
from ..errors import ModelError

_SETTLED = 1e-12
_MOST_ROUNDS = 20_000
_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Clearing:
    """What each bank loses in each case, with its debtors' unpaid debts, and whether it fails."""

    losses: Floats
    failed: Bools


@dataclass(frozen=True)
class Network:
    """B banks, of which the one in a row of `claims` (B, B) has lent to the one in a column.

    A bank fails when its loss exceeds its `reserves` (B,), and then loses the share
    `bankruptcy_cost` of its remaining assets. Its creditors lose once its `equity` (B,) is gone,
    which is at least the reserves. All its `liabilities` (B,) rank equally; they include the
    interbank debts. A bank with NaN for any of the three pays in full.
    """

    claims: "sparse.csr_array[np.float64, tuple[int, int]]"
    liabilities: Floats
    equity: Floats
    reserves: Floats
    bankruptcy_cost: float = 0.0

    def clear(self, losses: Floats, unpaid: Floats | None = None) -> Clearing:
        """The greatest clearing vector for each column of outside `losses` (B, cases).

        `unpaid` (B, cases) is a share of its debts that a bank leaves unpaid in any event.
        """
        total, step = losses.copy(), _CELLS_AT_ONCE // max(len(losses), 1) + 1
        for start in range(0, losses.shape[1] if self.claims.nnz else 0, step):
            cases = slice(start, start + step)
            least = np.zeros_like(losses[:, cases]) if unpaid is None else unpaid[:, cases]
            total[:, cases] += np.asarray(self.claims @ self._unpaid(losses[:, cases], least))
        return Clearing(total, total > self.reserves[:, None])

    def knock_on(self, losses: Floats, unpaid: float) -> Bools:
        """Whether a row's bank fails only because a column's leaves this share unpaid, (B, B).

        `losses` (B,) are those that the banks bear anyway.
        """
        alone = self.clear(losses[:, None]).failed
        each = np.eye(len(losses))
        cleared = self.clear(np.repeat(losses[:, None], len(losses), axis=1), unpaid * each)
        falls: Bools = cleared.failed & ~alone & (each == 0)
        return falls

    def _unpaid(self, losses: Floats, least: Floats) -> Floats:
        """The share of its debts that each bank leaves unpaid, rising from `least` until stable."""
        debts = np.where(self.liabilities > 0, self.liabilities, np.nan)[:, None]
        assets, reserves = debts + self.equity[:, None], self.reserves[:, None]
        shares, moving = least.copy(), np.arange(losses.shape[1])
        for _ in range(_MOST_ROUNDS):
            before = shares[:, moving]
            loss = losses[:, moving] + self.claims @ before
            left = (assets - loss) * (1 - self.bankruptcy_cost * (loss > reserves))
            shares[:, moving] = after = np.fmax(np.minimum(1 - left / debts, 1), before)
            moving = moving[(after - before).max(axis=0) > _SETTLED]
            if not len(moving):
                return shares
        raise ModelError(
            "The interbank debts do not clear, because some banks owe almost everything to each "
            "other. Check that total_liabilities holds all their debts."
        )
