"""What became of the synthetic banks, for `tragkraft validate`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..quarter import Quarter
from .loans import LoanBook


def outcome_files(
    rng: np.random.Generator, book: LoanBook, calendar: Sequence[Quarter]
) -> dict[str, pd.DataFrame]:
    """Most of the sliding banks run into problems within a year, and so do a few others."""
    hit = rng.random(len(book.bank_ids)) < np.where(book.troubled, 0.9, 0.08)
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
    }
