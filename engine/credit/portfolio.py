"""A credit portfolio as arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack, issparse

from ..arrays import Floats, Ints
from ..checks import LIST, keep, numbers, whole
from ..errors import ModelError
from .lgd import LgdLaw

WEIGHT_SLACK = 1e-9  # Decimal weights that sum to 1 on paper can miss it in binary.
_LARGEST = 1e30  # Keeps squares and products far from overflow.


class Shares(NamedTuple):
    """The weights row by row, with the idiosyncratic rest as sector K.

    Row i owns entries starts[i] to starts[i + 1]. Where each row lies wholly in one sector,
    the usual case, `split` is None and entry i is row i.
    """

    sector: Ints
    split: tuple[Ints, Floats] | None  # starts, weight


@dataclass(frozen=True, eq=False)
class Portfolio:
    """n rows, each an obligor or `count` identical loans, in K sectors.

    exposure (n,): mean loss if the obligor defaults. pd (n,): default intensity of one loan.
    weights (n, K): dense or sparse; what a row lacks of 1 is idiosyncratic.
    count (n,): loans in the row, 1 if None. lgd_laws: random LGD for some rows.
    The arrays are not copied, and must not be changed afterwards.
    """

    exposure: Floats
    pd: Floats
    weights: "Floats | csr_array[np.float64, tuple[int, int]]"
    count: Floats | Ints | None = None
    lgd_laws: tuple[LgdLaw, ...] = ()

    def __post_init__(self) -> None:
        exposure = numbers("exposure", self.exposure, high=_LARGEST, shape=LIST)
        keep(
            self,
            exposure=exposure,
            pd=numbers("pd", self.pd, high=1, shape=exposure.shape),
            lgd_laws=tuple(self.lgd_laws),
        )
        if self.count is not None:
            keep(self, count=numbers("count", self.count, high=_LARGEST, shape=exposure.shape))
        self._check_weights()
        self._check_laws()

    @property
    def sectors(self) -> int:
        """K."""
        return int(self.weights.shape[1])

    @cached_property
    def intensity(self) -> Floats:
        """Expected number of defaults of each row, (n,)."""
        return self.pd if self.count is None else self.pd * self.count

    @cached_property
    def expected_loss(self) -> float:
        """Sum of intensity * exposure."""
        return float((self.intensity * self.exposure).sum())

    @cached_property
    def sector_expected_loss(self) -> Floats:
        """Expected loss by sector, (K,), without the idiosyncratic rest."""
        return self.by_sector(self.intensity * self.exposure)[:-1]

    @property
    def loss_second_moment(self) -> Floats:
        """E[(loss given default)^2] of each row, (n,)."""
        second = self.exposure**2
        for law in self.lgd_laws:
            second[law.rows] *= 1 + law.relative_variance
        return second

    def by_sector(self, values: Floats) -> Floats:
        """Sum values (n,) by weight into (K + 1,); the last entry is the idiosyncratic rest."""
        sector, split = self.shares
        if split is not None:
            starts, weight = split
            values = np.repeat(values, np.diff(starts)) * weight
        return np.bincount(sector, values, self.sectors + 1).astype(np.float64)

    @cached_property
    def shares(self) -> Shares:
        """The weights in the form that banding reads."""
        weights = self.weights
        if isinstance(weights, np.ndarray):
            entries = np.flatnonzero(weights != 0)
            rows = entries // max(self.sectors, 1)
            starts = np.append(0, np.cumsum(np.bincount(rows, minlength=len(weights))))
            weights = csr_array(
                (weights.ravel()[entries], entries - rows * self.sectors, starts), weights.shape
            )
        filled = np.diff(weights.indptr)
        if filled.max(initial=0) <= 1 and (weights.data == 1).all():
            if len(weights.indices) == len(filled):
                return Shares(weights.indices.astype(np.int64), None)
            sector = np.full(len(filled), self.sectors)
            sector[filled == 1] = weights.indices
            return Shares(sector, None)
        total: Floats = weights.sum(axis=1)
        if total.max() > 1 + WEIGHT_SLACK:
            raise ModelError(
                f"The sector weights of row {total.argmax()} sum to {total.max():.10g}; "
                "they must sum to between 0 and 1."
            )
        rest = np.where(total < 1 - WEIGHT_SLACK, 1 - total, 0.0)
        full = csr_array(hstack([weights, csr_array(rest[:, None])], format="csr"))
        starts = full.indptr.astype(np.int64)
        weight = full.data / np.repeat(total + rest, np.diff(starts))
        return Shares(full.indices.astype(np.int64), (starts, weight))

    def _check_weights(self) -> None:
        rows = len(self.exposure)
        if issparse(self.weights):
            sparse = csr_array(self.weights).astype(np.float64, copy=False)
            if sparse.ndim != 2 or sparse.shape[0] != rows:
                raise ModelError(
                    f"weights must have shape ({rows}, any), but has shape {sparse.shape}."
                )
            numbers("A sector weight", sparse.data, high=1 + WEIGHT_SLACK)
            keep(self, weights=sparse)
        else:
            dense = numbers("weights", self.weights, high=1 + WEIGHT_SLACK, shape=(rows, None))
            keep(self, weights=dense)
        _ = self.shares  # Building them checks the row sums.

    def _check_laws(self) -> None:
        if not self.lgd_laws:
            return
        rows = np.concatenate([law.rows for law in self.lgd_laws])
        numbers("An LGD law's row", rows, high=len(self.exposure) - 1)
        uses = np.bincount(rows, minlength=1)
        if uses.max() > 1:
            raise ModelError(f"Row {uses.argmax()} has more than one LGD law; give it one.")


def sector_weights(index: Ints, sectors: int) -> "csr_array[np.float64, tuple[int, int]]":
    """Weights (n, sectors) that put row i wholly in sector index[i]; -1 is idiosyncratic."""
    sectors = whole("The number of sectors", sectors)
    index = np.asarray(index)
    if index.ndim != 1 or (index.size and index.dtype.kind not in "iu"):
        raise ModelError("The sector index must be a list of whole numbers.")
    for end in (index.min(initial=-1), index.max(initial=-1)):
        whole("A sector index", int(end), low=-1, high=sectors - 1)
    placed = index >= 0
    starts = np.arange(len(index) + 1, dtype=np.int32)
    if not placed.all():
        np.cumsum(placed, out=starts[1:])
        index = index[placed]
    columns = index.astype(np.int32)
    return csr_array((np.ones(len(columns)), columns, starts), shape=(len(placed), sectors))
