"""Small inputs for the challengers, and a run of one bank."""

import numpy as np
import pandas as pd
from scipy import special
from support import SETTINGS, run, view, write, write_folder

MATRIX = "rating,1,2,3,D\n1,94.9,4,1,0.1\n2,5,85,8,2\n3,0,10,70,20\n"
CURVES = "rating,years,rate\n1,1,0.03\n2,1,0.05\n3,1,0.15\n"

# A firm with assets of 100, of volatility 20%, and a default point of 50 + 50 / 2.
_D2 = (np.log(100 / 75) + 0.03 - 0.2**2 / 2) / 0.2
_DELTA = special.ndtr(_D2 + 0.2)
_EQUITY = 100 * _DELTA - 75 * np.exp(-0.03) * special.ndtr(_D2)
LISTED = (
    "obligor_id,equity,equity_volatility,short_term_debt,long_term_debt\n"
    f"o0,{_EQUITY:.12f},{20 * _DELTA / _EQUITY:.12f},50,50\n"
)


def merton_frequency():
    return special.ndtr(-_D2)


def economy():
    """Twenty years in which the logit of the default rate is exactly −4 − 0.2 · gdp."""
    years, gdp = np.arange(2005, 2025), np.random.default_rng(1).normal(1, 1.5, 20).round(2)
    failed = np.rint(1e8 * special.expit(-4 - 0.2 * gdp)).astype(int)
    history = {"period": years, "nace": "47", "firms": 10**8, "insolvencies": failed}
    return {
        "macro.csv": pd.DataFrame({"period": years, "gdp": gdp}),
        "insolvencies.csv": pd.DataFrame(history),
    }


def challenged(folder, book, options="", files=None, credit="", shocks=""):
    """The bank's rows of the view `challengers`, by challenger."""
    settings = f"{SETTINGS}{credit}[challengers]\n{options}"
    data = write_folder(folder / "data", {"A": book}, settings=settings, files=files)
    results = run(data)
    if shocks:
        results = run(data, scenario=write(folder / "s.toml", f'name = "s"\n{shocks}'))
    assert results.status.to_dict() == {"A": "ok"}
    rows = view(data, "challengers", results)
    return rows.sort_values(["challenger", "level"]).set_index("challenger")
