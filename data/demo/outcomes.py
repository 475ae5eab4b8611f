"""What became of the synthetic banks, for `tragkraft validate`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...engine.arrays import Bools
from ..quarter import Quarter
from .economy import PDS
from .loans import LoanBook


def outcome_files(
    rng: np.random.Generator, book: LoanBook, calendar: Sequence[Quarter]
) -> dict[str, pd.DataFrame]:
    """A quarter of the banks run into problems within a year, the sliding ones most likely."""
    strain = 3 * book.troubled + rng.standard_normal(len(book.bank_ids))
    hit = strain >= np.quantile(strain, 0.75)
    when = [calendar[-1].shifted(int(step)) for step in rng.integers(1, 5, hit.sum())]
    trend = np.linspace(0, 1, len(calendar))
    warnings = {
        "period": calendar,
        "credit_to_gdp_gap": 1 + 3 * trend + rng.normal(0, 0.6, len(calendar)),
        "loans_to_deposits": 98 + rng.normal(0, 1.5, len(calendar)),
    }
    problems = {"bank_id": np.array(book.bank_ids)[hit], "period": when}
    return {
        "problem_banks.csv": pd.DataFrame(problems),
        "early_warning.csv": pd.DataFrame(warnings).round(2),
        "realised_losses.csv": _realised_losses(rng, book, calendar, hit),
    }


def _realised_losses(
    rng: np.random.Generator, book: LoanBook, calendar: Sequence[Quarter], hit: Bools
) -> pd.DataFrame:
    """The extracts' own new defaults, and then a year in which the problem banks' PDs double."""
    last, quarters = len(calendar) - 1, []
    for step in range(last + 4):
        known = min(step, last)
        rows = book.rows(known)
        who, bank = book.borrower[rows], book.bank[rows]
        probability = PDS[book.grade[known, who]]
        if step < last:
            failed = PDS[book.grade[step + 1, who]] == 1
        else:
            failed = rng.random(book.grade.shape[1])[who] < probability * (1 + hit[bank]) / 4
        lost = book.net_exposure(rows, known) * (failed & (probability < 1))
        own = {
            "period": str(calendar[0].shifted(step + 1)),
            "loss": np.bincount(bank, lost).round(),
        }
        quarters.append(pd.DataFrame({"bank_id": book.bank_ids} | own))
    return pd.concat(quarters)
