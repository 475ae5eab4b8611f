"""What became of the synthetic banks, for `tragkraft validate`."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

import numpy as np
import pandas as pd

from ...engine.arrays import Floats
from ..quarter import Quarter
from .economy import PDS
from .loans import LoanBook
from .returns import Showcase, as_held

_BAD_YEAR = 2.5  # the multiple of all PDs in the year after the last quarter
_USUAL_LOSS = {"construction": 0.0135, "commercial_property": 0.006, "residential": 0.002}
_OTHER_LOSS = 0.005
_RUNGS = ["provisions", "profit", "hidden_reserves", "excess_equity"]


def outcome_files(
    rng: np.random.Generator,
    book: LoanBook,
    calendar: Sequence[Quarter],
    sheets: pd.DataFrame,
    cases: Mapping[str, Showcase],
) -> dict[str, pd.DataFrame]:
    """A bad year follows, and gives problems to the quarter of banks that it strains most.

    `sheets` is the last quarter's banks.csv.
    """
    losses = _losses(rng, book, len(calendar), cases)
    reserves = sheets[_RUNGS].sum(axis=1, min_count=1)
    if cases:
        spare = sheets.own_funds - sheets.own_funds_requirement * sheets.rwa
        reserves = reserves.fillna(spare + sheets.net_income)
    strain = losses[-4:].cumsum(axis=0) / reserves.to_numpy()
    beyond = strain >= np.quantile(strain[-1], 0.75)
    when = [calendar[-1].shifted(1 + int(step)) for step in beyond.argmax(axis=0)[beyond[-1]]]
    trend = np.linspace(0, 1, len(calendar))
    warnings = {
        "period": calendar,
        "credit_to_gdp_gap": 1 + 3 * trend + rng.normal(0, 0.6, len(calendar)),
        "loans_to_deposits": 98 + rng.normal(0, 1.5, len(calendar)),
    }
    problems = {"bank_id": np.array(book.bank_ids)[beyond[-1]], "period": when}
    realised = (
        pd.DataFrame(
            {"bank_id": book.bank_ids, "period": str(calendar[0].shifted(step)), "loss": own}
        )
        for step, own in enumerate(losses.round(), 1)
    )
    return {
        "problem_banks.csv": pd.DataFrame(problems),
        "decisions.csv": _decisions(book.bank_ids, calendar),
        "early_warning.csv": pd.DataFrame(warnings).round(2),
        "realised_losses.csv": pd.concat(realised),
    }


def _decisions(bank_ids: Sequence[str], calendar: Sequence[Quarter]) -> pd.DataFrame:
    """One decision that has expired by the last quarter, and one that is open."""
    reasons = {
        -3: "Synthetic: the auditor's report is late.",
        -1: "Synthetic: the head of risk has left, and no successor is named.",
    }
    rows = [
        {
            "bank_id": bank_ids[back % len(bank_ids)],
            "quarter": (quarter := calendar[-1].shifted(back + 1)),
            "attention": "watch",
            "author": "Synthetic analyst",
            "date": quarter.reporting_date + timedelta(days=55),
            "reason": reason,
            "expires": quarter.shifted(1).reporting_date,
        }
        for back, reason in reasons.items()
    ]
    return pd.DataFrame(rows)


def _losses(
    rng: np.random.Generator, book: LoanBook, quarters: int, cases: Mapping[str, Showcase]
) -> Floats:
    """By quarter and bank: the extracts' own new defaults, and then the bad year's."""
    last, losses = quarters - 1, []
    books = (cases[bank_id].book if bank_id in cases else {} for bank_id in book.bank_ids)
    pooled = [sum(n * _USUAL_LOSS.get(s, _OTHER_LOSS) for s, n in own.items()) for own in books]
    # One number for each borrower, so that it defaults at most once in that year.
    luck = rng.random(book.grade.shape[1]) * 4 / _BAD_YEAR
    for step in range(last + 4):
        known = min(step, last)
        rows = as_held(book, book.rows(known), cases)
        who, bank = book.borrower[rows], book.bank[rows]
        probability = PDS[book.grade[known, who]]
        if step < last:
            failed = PDS[book.grade[step + 1, who]] == 1
        else:
            failed = luck[who] // probability == step - last
        lost = book.net_exposure(rows, known) * (failed & (probability < 1))
        rest = np.array(pooled) * 1e6 / 4 * (1 if step < last else _BAD_YEAR)
        losses.append(np.bincount(bank, lost, len(book.bank_ids)) + rest)
    return np.array(losses)
