"""Banding: a portfolio's losses as default intensities on whole multiples of a loss unit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..errors import ModelError
from .lgd import BATCH, Outcomes, counters
from .models import BackgroundVector, FixedRates, Independent, Model, OneFactor, Values
from .portfolio import Portfolio

ROUNDINGS = ("stochastic", "nearest", "up")
_KEPT_OUTCOMES = 1 << 22


class Jumps(NamedTuple):
    """Defaults that lose `band` units with intensity `lower`, and one more with `upper`."""

    rows: slice | Ints
    column: Ints
    band: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Bands:
    """Intensity by column and band, (C, J), and by column of the losses split off, (C,).

    spread (J,), if measured: intensity times squared rounding error, in units.
    square: intensity times squared loss in units, summed over all losses.
    end: the band up to which continuous LGD laws were resolved.
    """

    unit: float
    rounding: str
    near: Floats
    far: Floats
    spread: Floats
    square: float
    end: int

    def cut(self, end: int) -> "Bands":
        """Split off the losses of `end` units and more."""
        far = self.far + self.near[:, end:].sum(axis=1)
        near, spread = self.near[:, :end], self.spread[:end]
        return replace(self, near=near, far=far, spread=spread)


class Setup:
    """A portfolio under a model, in C columns: one for each factor, and the idiosyncratic last.

    Sectors that share one factor share a column, and so one transform.
    """

    def __init__(self, portfolio: Portfolio, model: Model) -> None:
        _check_fit(portfolio, model)
        self.portfolio = portfolio
        self._kept: dict[tuple[float, int, float], list[Outcomes]] = {}
        self.model = self._given = model
        self._column = np.arange(portfolio.sectors + 1)
        if isinstance(model, OneFactor):
            self._column = np.append(~model.driven, True).astype(np.int64)
            self.model = Independent(np.array([model.variance]))
        elif isinstance(model, FixedRates):
            self._column = np.zeros_like(self._column)
            self.model = FixedRates(0)
        self.columns = int(self._column[-1]) + 1
        expected = np.append(portfolio.sector_expected_loss, 0)
        expected = np.bincount(self._column, expected)[:-1]
        # Cov(column's factor, L), and the variance of L that the factors cause.
        self.comovement = np.append(np.einsum("kl,l->k", self.model.covariance, expected), 0)
        self.systematic_variance = float((self.comovement[:-1] * expected).sum())
        self.poisson_variance = _dot(portfolio.intensity, portfolio.loss_second_moment)
        self.exact_sd = float(np.sqrt(self.poisson_variance + self.systematic_variance))

    def of(self, portfolio: Portfolio) -> "Setup":
        """Another portfolio under the same model."""
        return Setup(portfolio, self._given)

    def exponent(self, t: Values) -> Values:
        """log of the generating function, from t (C, ...)."""
        return np.asarray(self.model.cumulant(t[:-1]) + t[-1])

    def slopes(self, t: Values) -> Values:
        """The exponent's gradient, (C, ...)."""
        return np.concatenate([self.model.gradient(t[:-1]), np.ones_like(t[-1:])])

    def sd(self, bands: Bands) -> float:
        """Standard deviation of the banded portfolio's loss."""
        return float(np.sqrt(bands.square * bands.unit**2 + self.systematic_variance))

    def no_loss(self) -> float:
        """P(L = 0) before banding."""
        portfolio = self.portfolio
        intensity = np.where(portfolio.exposure > 0, portfolio.intensity, 0.0)
        for law in portfolio.lgd_laws:
            intensity[law.rows] *= law.chance_of_loss
        return float(
            np.exp(self.exponent(-np.bincount(self._column, portfolio.by_sector(intensity))))
        )

    def band(self, unit: float, end: int, rounding: str, *, spread: bool = False) -> Bands:
        """Band all losses below `end` units and split off the rest."""
        portfolio = self.portfolio
        if not portfolio.lgd_laws:
            end = int(min(end, portfolio.exposure.max(initial=0) / unit + 3))
        width = end + 3  # The last two slots collect the losses beyond the grid.
        table = np.zeros(self.columns * width)
        errors = np.zeros(width if spread else 0)
        mean = square = 0.0
        for _, column, band, lower, upper in self.jumps(unit, end, rounding):
            if band.max(initial=0) >= end:
                off = band >= end
                loss = (lower[off] + upper[off]) * band[off] + upper[off]
                mean += loss.sum()
                square += _dot(band[off], loss + upper[off]) + upper[off].sum()
                band = np.where(off, end + 1, band)
            slot = band.astype(np.int64)
            if spread:
                total = lower + upper
                up = np.divide(upper, total, out=np.zeros_like(total), where=total > 0)
                np.add.at(errors, slot, lower * up**2)
                np.add.at(errors[1:], slot, upper * (1 - up) ** 2)
            slot += column * width
            np.add.at(table, slot, lower)
            np.add.at(table[1:], slot, upper)
        near = table.reshape(self.columns, width)
        near[:, 0] = 0  # A default that loses nothing changes nothing.
        sizes = np.arange(end + 1.0)
        loss = near[:, : end + 1].sum(axis=0) * sizes
        mean += loss.sum()
        square += _dot(loss, sizes)
        if not abs(mean * unit - portfolio.expected_loss) <= 1e-8 * portfolio.expected_loss:
            raise ModelError.of("banding", expected=portfolio.expected_loss, found=mean * unit)
        far = np.zeros(self.columns)
        return Bands(unit, rounding, near, far, errors, float(square), end).cut(end)

    def jumps(self, unit: float, end: int, rounding: str) -> Iterator[Jumps]:
        """Every rounded loss, in batches. Each rounding keeps each row's expected loss."""
        for rows, loss, intensity in self._losses(unit, end, rounding):
            sector, split = self.portfolio.shares
            if split is None:
                sector = sector[rows]
            else:
                starts, weight = split
                if isinstance(rows, slice):
                    rows = np.arange(rows.start, rows.stop)
                lengths = starts[rows + 1] - starts[rows]
                entry = np.repeat(starts[rows], lengths) + counters(lengths)
                rows, loss = np.repeat(rows, lengths), np.repeat(loss, lengths)
                sector, intensity = sector[entry], np.repeat(intensity, lengths) * weight[entry]
            yield Jumps(rows, self._column.take(sector), *_round(loss, intensity, rounding))

    def _losses(
        self, unit: float, end: int, rounding: str
    ) -> Iterator[tuple[slice | Ints, Floats, Floats]]:
        """Rows, their unrounded losses in units, and the intensities of those."""
        exposure, intensity = self.portfolio.exposure, self.portfolio.intensity
        certain = np.ones(len(exposure), dtype=bool)
        for law in self.portfolio.lgd_laws:
            certain[law.rows] = False
        for rows, loss, chance in self._outcomes(unit, end, 0.5 if rounding == "nearest" else 0.0):
            yield rows, loss, intensity[rows] * chance
        for start in range(0, len(exposure), BATCH):
            batch = slice(start, min(start + BATCH, len(exposure)))
            chosen = batch if certain[batch].all() else start + np.flatnonzero(certain[batch])
            yield chosen, exposure[chosen] / unit, intensity[chosen]

    def _outcomes(self, unit: float, end: int, shift: float) -> Iterator[Outcomes]:
        """The LGD laws' outcomes. A beta law's are slow, and contributions need them again."""
        key = (unit, end, shift)
        if key in self._kept:
            yield from self._kept[key]
            return
        batches, size = [], 0
        for law in self.portfolio.lgd_laws:
            for batch in law.outcomes(self.portfolio.exposure, *key):
                size += len(batch.rows)
                if size <= _KEPT_OUTCOMES:
                    batches.append(batch)
                yield batch
        self._kept = {key: batches} if size <= _KEPT_OUTCOMES else {}


def _dot(a: Floats, b: Floats) -> float:
    # einsum adds in a fixed order; a threaded BLAS product need not.
    return float(np.einsum("i,i->", a, b))


def _round(loss: Floats, intensity: Floats, rounding: str) -> tuple[Floats, Floats, Floats]:
    if rounding == "stochastic":
        band = np.floor(loss)
        upper = intensity * (loss - band)
        return band, intensity - upper, upper
    # 0.07 / 0.01 is a hair above 7 in binary, and must not become 8.
    band = np.maximum(np.rint(loss) if rounding == "nearest" else np.ceil(loss * (1 - 1e-14)), 1)
    return band, intensity * loss / band, np.zeros_like(loss)


def _check_fit(portfolio: Portfolio, model: Model) -> None:
    sectors = len(model.covariance)
    if sectors != portfolio.sectors:
        raise ModelError(
            f"The portfolio has {portfolio.sectors} sectors and the model {sectors}; "
            "they must have the same."
        )
    if not isinstance(model, BackgroundVector):
        return
    for factor, loadings in enumerate(model.loadings):
        if (loadings < 0).any():
            summed = (portfolio.weights * loadings).sum(axis=1) * (portfolio.intensity > 0)
            if summed.min(initial=0) < -1e-12:
                raise ModelError(
                    f"Row {summed.argmin()} has weight {summed.min():.4g} on CBV background "
                    f"factor {factor}, so its default rate could be negative. That weight must "
                    "be at least 0: fit the model with loadings of at least 0."
                )
