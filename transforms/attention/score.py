"""The warning score of a quarter's banks, and what earlier outcomes do to its weights."""

import numpy as np
import pandas as pd

from ...data.quarter import Quarter
from ...data.shipped import shipped_table
from ...engine.arrays import Floats
from ...engine.warning import WarningModel
from ..common.periods import months_to_first, with_months

HORIZON = 3  # years
FEWEST_FIGURES = 5
# How far a weight may be from a shipped one, which rests on some 280 failures.
SHIPPED_SD = 0.05
_LEAST = 0.005  # under a logarithm, since capital can be negative and a loan book empty


def shipped_model() -> WarningModel:
    """The model in data/shipped/warning.toml."""
    rows = shipped_table("warning")["figures"].values()
    return WarningModel(
        *(np.array([row[n] for row in rows]) for n in ("usual", "spread", "weight"))
    )


def score_figures(banks: pd.DataFrame) -> pd.DataFrame:
    """The score's figures as a reader knows them, from rows of `banks`."""
    own = banks.assign(
        tier1_share=banks.tier1 / banks.total_assets,
        loan_share=banks.total_loans / banks.total_assets,
    )
    figures = own[list(shipped_table("warning")["figures"])].astype(float)
    # A bank without loans has not left these out.
    lending = ["troubled_share", "loan_growth_3y"]
    return figures.fillna(dict.fromkeys(lending, banks.total_loans.where(banks.total_loans == 0)))


def scaled(figures: pd.DataFrame) -> Floats:
    """The figures (n, k) on the scales on which they are standardised."""
    return figures.assign(
        tier1_share=np.log(figures.tier1_share.clip(lower=_LEAST)),
        troubled_share=np.sqrt(figures.troubled_share),
        loan_growth_3y=np.log((1 + figures.loan_growth_3y).clip(lower=_LEAST)),
    ).to_numpy()


def references(model: WarningModel) -> "pd.Series[float]":
    """The usual value of each figure, as a reader knows it."""
    usual = pd.Series(model.centres, list(shipped_table("warning")["figures"]))
    usual["tier1_share"] = np.exp(usual["tier1_share"])
    usual["troubled_share"] **= 2
    usual["loan_growth_3y"] = np.expm1(usual["loan_growth_3y"])
    return usual


def deviations(banks: pd.DataFrame, model: WarningModel) -> pd.DataFrame:
    """How much worse than usual each figure is, for those of a quarter's banks that give enough."""
    figures = score_figures(banks).dropna(thresh=FEWEST_FIGURES)
    return pd.DataFrame(model.deviations(scaled(figures)), figures.index, figures.columns)


def with_outcomes(
    model: WarningModel,
    earlier: pd.DataFrame,
    problems: pd.DataFrame,
    until: Quarter,
    sd: float = SHIPPED_SD,
) -> WarningModel:
    """The model after learning which of the `earlier` banks had problems by the date `until`.

    `earlier` are rows of `banks`, of which the year-ends count. `problems` have a `period`.
    `sd` is how far a weight may be from the model's.
    """
    known = with_months(problems.dropna(subset="period"), until) if len(problems) else problems
    ends = earlier[earlier.quarter.str.endswith("Q4")]
    if known.empty or ends.empty:
        return model
    year, lead = ends.quarter.str[:4].astype(int), months_to_first(known, ends)
    rows = pd.concat(deviations(own, model) for _, own in ends.groupby("quarter"))
    rows = rows[~(lead[rows.index] < 0)]
    failed = (lead[rows.index] < 12 * HORIZON).to_numpy()
    # One problem counts at up to three year-ends, so the prior counts three times as well.
    return model.fitted(
        rows.to_numpy(), failed, np.asarray(year[rows.index], np.int64), sd / HORIZON**0.5
    )


def weight_rows(model: WarningModel) -> pd.DataFrame:
    """The weights as rows of `parameters`, if the supervisor's own outcomes have moved them."""
    names = [f"warning_weight:{name}" for name in shipped_table("warning")["figures"]]
    rows = pd.DataFrame({"name": names, "value": model.weights, "origin": "fitted"})
    return rows[:0] if np.array_equal(model.weights, shipped_model().weights) else rows
