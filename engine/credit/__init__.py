"""The CreditRisk+ family: exact loss distributions and risk contributions by FFT."""

from .dependence import MODELS, Dependence
from .distribution import LossDistribution
from .lgd import BetaLgd, BinomialLgd, EmpiricalLgd, LgdLaw
from .marginal import factor_quantile
from .models import (
    BackgroundVector,
    CompoundGamma,
    FixedRates,
    HiddenGamma,
    Independent,
    Model,
    OneFactor,
)
from .portfolio import Portfolio, sector_weights
from .risk import CreditRisk, credit_risk, default_count_distribution, loss_distribution

__all__ = [
    "MODELS",
    "BackgroundVector",
    "BetaLgd",
    "BinomialLgd",
    "CompoundGamma",
    "CreditRisk",
    "Dependence",
    "EmpiricalLgd",
    "FixedRates",
    "HiddenGamma",
    "Independent",
    "LgdLaw",
    "LossDistribution",
    "Model",
    "OneFactor",
    "Portfolio",
    "credit_risk",
    "default_count_distribution",
    "factor_quantile",
    "loss_distribution",
    "sector_weights",
]
