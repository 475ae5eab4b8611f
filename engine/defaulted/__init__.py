"""The risk that remains in defaulted loans (Weißbach and von Lieres und Wilkau 2005).

`defaulted_risk` joins them with the performing portfolio; `standalone_risk` keeps them apart.
"""

from .calibration import LgdClassFit, LgdFit, fit_lgd, fit_lgd_classes, fit_provisions
from .factor import BetaFactor, LgdFactor, LogNormalFactor
from .joint import DefaultedRisk, defaulted_risk
from .scaled import JointLoss
from .standalone import ProvisionModel, StandaloneRisk, standalone_risk
from .variance import LgdClasses

__all__ = [
    "BetaFactor",
    "DefaultedRisk",
    "JointLoss",
    "LgdClassFit",
    "LgdClasses",
    "LgdFactor",
    "LgdFit",
    "LogNormalFactor",
    "ProvisionModel",
    "StandaloneRisk",
    "defaulted_risk",
    "fit_lgd",
    "fit_lgd_classes",
    "fit_provisions",
    "standalone_risk",
]
