"""The prudent view: next year's outlook, and losses when each borrower can fail only once."""

from .laws import SCORES, FactorTable, gamma_quantiles, pooled_factor, tabulate
from .outlook import Outlook, fit_outlook
from .own_error import fit_own_variance
from .single import single_default_distribution, tabulated_distribution
from .volatility import worst_deviation

__all__ = [
    "SCORES",
    "FactorTable",
    "Outlook",
    "fit_outlook",
    "fit_own_variance",
    "gamma_quantiles",
    "pooled_factor",
    "single_default_distribution",
    "tabulate",
    "tabulated_distribution",
    "worst_deviation",
]
