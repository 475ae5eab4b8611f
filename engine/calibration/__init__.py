"""Sector rates, variances and dependence from histories of defaults."""

from .background import fit_background
from .covariance import distances, mean_covariance, nearest_psd, sample_covariance
from .dependence import ModelFit, fit_dependence, fit_theta
from .macro import macro_index, macro_weights
from .sector import SectorFit, fit_sector, likelihood_profile

__all__ = [
    "ModelFit",
    "SectorFit",
    "distances",
    "fit_background",
    "fit_dependence",
    "fit_sector",
    "fit_theta",
    "likelihood_profile",
    "macro_index",
    "macro_weights",
    "mean_covariance",
    "nearest_psd",
    "sample_covariance",
]
