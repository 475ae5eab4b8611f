"""The synthetic inputs that only the challenger models use."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ..quarter import Quarter
from .economy import GRADES, PDS
from .loans import LoanBook

# Three simulations for each bank and quarter would dominate a large demo's time.
MOST_CHALLENGED_BANKS = 99
ALL_CHALLENGERS = """
[challengers]
bernoulli = "always"
creditmetrics = true
kmv = true
creditportfolioview = true
relative_error = 0.05
"""
_PERFORMING = PDS[:-1]
_DISTANCES = np.arange(0, 8.5, 0.5)
# Far above the normal law's in the tail, as observed default frequencies are.
_FREQUENCIES = np.maximum(0.35 * np.exp(-1.15 * _DISTANCES), 0.0002)
_MOST_LISTED = 2000


def challenger_files(
    rng: np.random.Generator, book: LoanBook, calendar: Sequence[Quarter]
) -> dict[str, pd.DataFrame]:
    """The challengers' input files, by their path in the data folder."""
    frequencies = {"distance": _DISTANCES, "frequency": _FREQUENCIES.round(5)}
    files = {
        "transition_matrix.csv": _transitions(),
        "forward_curves.csv": _forward_curves(),
        "default_frequencies.csv": pd.DataFrame(frequencies),
    }
    firms = np.arange(min(book.large_firms, _MOST_LISTED))[::2]
    debt = 2e7 * book.size[firms] * rng.lognormal(0, 0.5, len(firms))
    short = rng.uniform(0.2, 0.6, len(firms))
    asset_volatility, view = rng.uniform(0.1, 0.22, len(firms)), rng.normal(0, 0.5, len(firms))
    for step, quarter in enumerate(calendar):
        # The market sees each firm roughly as its rating does.
        rated = np.log(PDS[book.grade[step, firms]] / _FREQUENCIES[0]) / -1.15
        distance = np.maximum(rated + view + rng.normal(0, 0.15, len(firms)), 0.3)
        point = debt * (short + (1 - short) / 2)
        assets = point * np.exp(distance * asset_volatility + asset_volatility**2 / 2 - 0.03)
        delta = ndtr(distance + asset_volatility)
        equity = assets * delta - point * np.exp(-0.03) * ndtr(distance)
        listed = {
            "obligor_id": [f"K{number:08d}" for number in firms],
            "equity": equity.round(-3),
            "equity_volatility": (asset_volatility * assets * delta / equity).round(3),
            "short_term_debt": (debt * short).round(-3),
            "long_term_debt": (debt * (1 - short)).round(-3),
        }
        files[f"{quarter}/listed_borrowers.csv"] = pd.DataFrame(listed)
    return files


def _transitions() -> pd.DataFrame:
    """Defaults as on the master scale. A move gets four times rarer with each notch."""
    places = np.arange(len(_PERFORMING))
    notches = places - places[:, None]
    moves = (np.where(notches > 0, 0.3, 0.22) * 0.25 ** np.abs(notches) * (notches != 0)).round(5)
    np.fill_diagonal(moves, 1 - _PERFORMING - moves.sum(axis=1))
    table = pd.DataFrame(np.column_stack([moves, _PERFORMING]).round(5), columns=GRADES)
    table.insert(0, "rating", GRADES[:-1])
    return table


def _forward_curves() -> pd.DataFrame:
    rows = [
        (grade, years, round(0.021 + 0.0008 * years + 0.55 * p + 0.04 * p**0.5, 5))
        for grade, p in zip(GRADES, _PERFORMING.tolist(), strict=False)
        for years in (1, 2, 3, 5, 10)
    ]
    return pd.DataFrame(rows, columns=["rating", "years", "rate"])
