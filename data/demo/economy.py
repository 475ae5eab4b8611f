"""The synthetic economy: a business cycle, the insolvencies it causes, markets and workouts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..quarter import Quarter

# Grades 1 to 9 perform, and D is default.
GRADES = ("1", "2", "3", "4", "5", "6", "7", "8", "9", "D")
PDS = np.array([0.0003, 0.0008, 0.002, 0.004, 0.008, 0.016, 0.035, 0.08, 0.18, 1.0])
_LETTERS = ("AA", "A", "BBB", "BBB-", "BB+", "BB", "B+", "B-", "CCC", "D")
_YEARS = 20


class Industry(NamedTuple):
    """A line of business: its `share` of firms in percent, and its yearly default `rate`."""

    nace: str
    trade: str
    share: float
    rate: float
    sector: int


INDUSTRIES = (
    Industry("01.11", "Agrar", 4, 0.005, 0),
    Industry("02.10", "Forst", 2, 0.004, 0),
    Industry("08.12", "Kieswerk", 1, 0.009, 0),
    Industry("35.11", "Energie", 4, 0.006, 0),
    Industry("10.71", "Bäckerei", 4, 0.014, 1),
    Industry("16.10", "Sägewerk", 4, 0.013, 1),
    Industry("25.11", "Metallbau", 6, 0.015, 1),
    Industry("28.29", "Maschinen", 5, 0.010, 1),
    Industry("41.20", "Bau", 11, 0.028, 1),
    Industry("46.90", "Großhandel", 9, 0.014, 1),
    Industry("47.11", "Märkte", 8, 0.016, 1),
    Industry("49.41", "Transporte", 5, 0.026, 1),
    Industry("55.10", "Hotel", 8, 0.022, 1),
    Industry("62.01", "Software", 3, 0.011, 1),
    Industry("68.20", "Immobilien", 17, 0.009, 1),
    Industry("84.11", "Kommunal", 4, 0.002, 2),
    Industry("85.31", "Schulen", 1, 0.005, 2),
    Industry("86.10", "Klinik", 4, 0.004, 2),
)
# Each factor's level at the start and its daily deviation: in points for yields, else relative.
MARKETS = {
    "ir:EUR:6M": (2.0, 0.02),
    "ir:EUR:2Y": (2.2, 0.04),
    "ir:EUR:10Y": (2.7, 0.05),
    "fx:USD": (0.92, 0.005),
    "fx:CHF": (1.02, 0.003),
    "eq:domestic": (3200.0, 0.011),
}


def economy_files(rng: np.random.Generator, calendar: Sequence[Quarter]) -> dict[str, pd.DataFrame]:
    """The files that all quarters share, by name."""
    years = np.arange(_YEARS) + calendar[-1].year + 1 - _YEARS
    cycle = rng.standard_normal(_YEARS)
    for year in range(1, _YEARS):
        cycle[year] = 0.5 * cycle[year - 1] + 0.87 * cycle[year]
    noise = rng.standard_normal((3, _YEARS))
    macro = {
        "period": years,
        "gdp_growth": 1.5 - 1.6 * cycle + 0.6 * noise[0],
        "unemployment": 5.5 + 0.7 * cycle + 0.5 * noise[1],
        "bond_spread": 0.6 + 0.15 * cycle + 0.15 * noise[2],
    }
    return {
        "master_scale.csv": pd.DataFrame(
            {"rating": GRADES, "pd": PDS, "external_rating": _LETTERS}
        ),
        "insolvencies.csv": _insolvencies(rng, years, cycle),
        "macro.csv": pd.DataFrame(macro).round(2),
        "market_history.csv": _markets(rng, calendar),
        "lgd_history.csv": _workouts(rng, years, cycle),
    }


def _insolvencies(rng: np.random.Generator, years: np.ndarray, cycle: np.ndarray) -> pd.DataFrame:
    own = rng.standard_normal((3, _YEARS)) * np.array([[0.2], [0.13], [0.24]])
    factor = np.exp(0.17 * cycle + own)
    rows = []
    for industry in INDUSTRIES:
        for step, year in enumerate(years):
            for number in range(1, 5):
                firms = int(3500 * industry.share * 1.01 ** (step + number / 4))
                failed = rng.poisson(firms * industry.rate / 4 * factor[industry.sector, step])
                rows.append((Quarter(int(year), number), industry.nace[:2], firms, failed))
    return pd.DataFrame(rows, columns=["period", "nace", "firms", "insolvencies"])


def _markets(rng: np.random.Generator, calendar: Sequence[Quarter]) -> pd.DataFrame:
    days = pd.bdate_range(calendar[0].shifted(-13).reporting_date, calendar[-1].reporting_date)
    curve = rng.standard_normal(len(days))
    table = pd.DataFrame({"date": days.date})
    for factor, (start, deviation) in MARKETS.items():
        own = rng.standard_normal(len(days))
        if factor.startswith("ir:"):
            table[factor] = start + deviation * np.cumsum(0.85 * curve + 0.53 * own)
        else:
            table[factor] = start * np.exp(deviation * np.cumsum(own))
    return table.round(4)


def _workouts(rng: np.random.Generator, years: np.ndarray, cycle: np.ndarray) -> pd.DataFrame:
    step = rng.integers(_YEARS, size=600)
    secured = rng.random(len(step)) < 0.55
    expected = np.where(secured, 0.45, 0.6)
    mean = np.clip(expected * (1 + 0.15 * cycle[step]), 0.05, 0.95)
    table = {
        "period": years[step],
        "lgd_class": np.where(secured, "secured", "unsecured"),
        "expected_lgd": expected,
        "realised_lgd": rng.beta(6 * mean, 6 * (1 - mean)).round(3),
    }
    return pd.DataFrame(table).sort_values("period", kind="stable")
