"""Basel II capital: the IRB formula for corporates, and standardised risk weights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ..arrays import Floats, Ints
from ..checks import loan_counts, numbers
from ..errors import ModelError

CAPITAL_RATIO = 0.08
_STRESS = float(ndtri(0.999))
_STANDARD_MATURITY = 2.5
# The maturity adjustment has a pole near a PD of 3e-6, which only a PD floor of 0 lets through.
_LEAST_PD_FOR_MATURITY = 1e-5

# Sovereigns and banks as in Basel II, paragraphs 53 and 63 (option 2).
# Bands: AAA to AA−, A, BBB, BB, B, below B−, unrated.
_WEIGHTS = {
    "corporate": (0.2, 0.5, 1.0, 1.0, 1.5, 1.5, 1.0),
    "sovereign": (0.0, 0.2, 0.5, 1.0, 1.0, 1.5, 1.0),
    "bank": (0.2, 0.5, 0.5, 1.0, 1.0, 1.5, 0.5),
}
_LETTERS = ("AAA AA", "A", "BBB BAA", "BB BA", "B", "CCC CAA CC CA C SD RD D", "NR")
_BAND = {letters: band for band, names in enumerate(_LETTERS) for letters in names.split()}


@dataclass(frozen=True)
class IrbCapital:
    """`risk_weight` (n,) is a fraction of exposure; the totals are in currency units.

    `capital` covers unexpected loss and leaves out `granularity`. `granularity_capped` says that
    the portfolio is too lumpy for the adjustment, which was cut to what can be lost at all.
    `assumed_maturities` counts the rows that had no maturity.
    """

    risk_weight: Floats
    capital: float
    expected_loss: float
    granularity: float
    granularity_capped: bool
    assumed_maturities: int

    @property
    def risk_weighted_assets(self) -> float:
        return self.capital / CAPITAL_RATIO


def irb_capital(
    exposure: ArrayLike,
    lgd: ArrayLike,
    pd: ArrayLike,
    *,
    count: ArrayLike | None = None,
    maturity: ArrayLike | None = None,
    turnover_millions: ArrayLike | None = None,
    pd_floor: float = 0.0003,
    scaling: float = 1.0,
) -> IrbCapital:
    """IRB capital of n rows, each `count` loans of the given exposure at default.

    K = LGD · (Φ((Φ⁻¹(PD) + √R · Φ⁻¹(0.999)) / √(1 − R)) − PD) · (1 + (M − 2.5) b) / (1 − 1.5 b),
    b = (0.11852 − 0.05478 ln PD)², and R falls from 0.24 to 0.12 with PD. Yearly turnover under
    50 million euro lowers R by up to 0.04. M is held to 1–5 years. A maturity of NaN is 2.5 years,
    and a turnover of NaN earns no relief. `scaling` is 1.06 under Basel II, and 1 since.
    """
    n = np.size(exposure)
    exposure = numbers("exposure", exposure, 0, rows=n)
    lgd = numbers("lgd", lgd, 0, rows=n)
    pd = np.maximum(numbers("pd", pd, 0, 1, rows=n), numbers("pd_floor", pd_floor, 0, 1))
    numbers("scaling", scaling, 0)
    count = loan_counts(count, n)
    years = numbers("maturity", np.nan if maturity is None else maturity, 0, rows=n, missing=True)
    unknown = np.isnan(years)
    years = np.where(unknown, _STANDARD_MATURITY, np.clip(years, 1, 5))

    correlation = 0.24 - 0.12 * np.expm1(-50 * pd) / np.expm1(-50)
    if turnover_millions is not None:
        sales = numbers("turnover_millions", turnover_millions, 0, rows=n, missing=True)
        correlation -= 0.04 * (50 - np.fmin(np.maximum(sales, 5), 50)) / 45
    slope = np.sqrt(correlation / (1 - correlation))
    # Clipping keeps PDs of 0 and 1 finite; Φ is exactly 0 and 1 out there.
    threshold = np.clip(ndtri(pd) / np.sqrt(1 - correlation) + slope * _STRESS, -40, 40)
    stressed = ndtr(threshold)
    b = (0.11852 - 0.05478 * np.log(np.maximum(pd, _LEAST_PD_FOR_MATURITY))) ** 2
    charge = scaling * lgd * (stressed - pd) * (1 + (years - 2.5) * b) / (1 - 1.5 * b)

    size = exposure * lgd
    granularity = _granularity(size, count, threshold, stressed, slope)
    capital, expected = float((count * exposure) @ charge), float((count * size) @ pd)
    room = max(float((count * size) @ (pd > 0)) - expected - capital, 0.0)
    return IrbCapital(
        risk_weight=charge / CAPITAL_RATIO,
        capital=capital,
        expected_loss=expected,
        granularity=min(granularity, room),
        granularity_capped=granularity > room,
        assumed_maturities=int(unknown.sum()),
    )


def _granularity(size: Floats, count: Ints, z: Floats, p: Floats, slope: Floats) -> float:
    """What finitely many loans add to the 99.9% quantile of the IRB formula's own model.

    With conditional mean m(x) and variance v(x) of the loss at the stressed factor x, the
    quantile's first-order term is −(φ v / m′)′ / 2φ = (x v − v′ + v m″ / m′) / 2m′.
    """
    rise = count * size * slope * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    m1, m2 = rise.sum(), -rise @ (z * slope)
    v, v1 = (count * size**2) @ (p * (1 - p)), (rise * size) @ (1 - 2 * p)
    return float((_STRESS * v - v1 + v * m2 / m1) / (2 * m1)) if m1 > 0 else 0.0


def standardised_risk_weights(ratings: Sequence[str], *, claims: str = "corporate") -> Floats:
    """Basel II weights, as fractions, for ratings such as BBB+ or Baa1. Blank or NR is unrated.

    Pass a master scale's ratings once and index the result. `claims` is corporate, sovereign
    or bank (by the bank's own rating, long term). Capital is 8% of weight times exposure.
    """
    if claims not in _WEIGHTS:
        raise ModelError(f"claims is {claims!r}: choose one of {', '.join(_WEIGHTS)}.")
    weights = []
    for rating in ratings:
        letters = rating.strip().upper() or "NR"
        band = _BAND.get(letters[:-1] if letters[-1] in "+-−123" else letters)
        if band is None:
            raise ModelError.of("no-risk-weight", rating=rating)
        weights.append(_WEIGHTS[claims][band])
    return np.array(weights, dtype=np.float64)
