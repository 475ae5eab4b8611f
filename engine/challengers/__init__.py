"""Other credit models, to set beside the headline figures. See docs/challengers.md."""

from .basel import IrbCapital, irb_capital, standardised_risk_weights
from .bernoulli import bernoulli_loss
from .creditmetrics import (
    MigrationMoments,
    MigrationPortfolio,
    asset_correlation,
    migration_moments,
    migration_portfolio,
)
from .kmv import (
    FrequencyTable,
    KmvFirms,
    binomial_default_probability,
    kmv_firms,
    limiting_var,
    risky_debt_value,
)
from .macro import MIN_MACRO_YEARS, MacroModel, fit_macro_model
from .migration import migration_loss
from .simulation import Precision, SimulatedLoss
from .transitions import TransitionMatrix

__all__ = [
    "MIN_MACRO_YEARS",
    "FrequencyTable",
    "IrbCapital",
    "KmvFirms",
    "MacroModel",
    "MigrationMoments",
    "MigrationPortfolio",
    "Precision",
    "SimulatedLoss",
    "TransitionMatrix",
    "asset_correlation",
    "bernoulli_loss",
    "binomial_default_probability",
    "fit_macro_model",
    "irb_capital",
    "kmv_firms",
    "limiting_var",
    "migration_loss",
    "migration_moments",
    "migration_portfolio",
    "risky_debt_value",
    "standardised_risk_weights",
]
