"""One set of parameters from which every model of the family can be built by name."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..checks import ANY, LIST, keep, number, numbers
from ..errors import ModelError
from .models import (
    BackgroundVector,
    CompoundGamma,
    FixedRates,
    HiddenGamma,
    Independent,
    Model,
    OneFactor,
)
from .portfolio import Portfolio

MODELS = (
    "compound-gamma",
    "independent",
    "one-factor",
    "buergisser",
    "hidden-gamma",
    "cbv",
    "fixed",
)


@dataclass(frozen=True, eq=False)
class Dependence:
    """Parameters for K sectors. A bound that only one model sets is checked when it is built.

    variances (K,): a sector of variance 0 has no factor. covariance: the compound gamma's.
    theta: the hidden gamma's. one_factor_variance: drives all sectors; if None, the largest
    variance drives those that have a factor. matrix (K, K): what Bürgisser's model matches; if
    None, the variances with `covariance` between them. background: the CBV model.
    """

    variances: Floats
    covariance: float = 0.0
    theta: float = 0.0
    one_factor_variance: float | None = None
    matrix: Floats | None = None
    background: BackgroundVector | None = None

    def __post_init__(self) -> None:
        variances = numbers("A sector variance", self.variances, shape=LIST)
        keep(
            self,
            variances=variances,
            covariance=number("The covariance", self.covariance),
            theta=number("The hidden gamma's theta", self.theta),
        )
        if self.one_factor_variance is not None:
            number("The one-factor variance", self.one_factor_variance)
        if self.matrix is not None:
            shape = variances.shape * 2
            matrix = numbers("The covariance matrix", self.matrix, low=ANY, shape=shape)
            numbers("The covariance matrix's diagonal", np.diag(matrix))
            if not np.allclose(matrix, matrix.T, rtol=1e-9, atol=1e-15):
                raise ModelError("The covariance matrix must be symmetric.")
            keep(self, matrix=matrix)

    def model(self, name: str, portfolio: Portfolio) -> Model:
        """The model of this name, one of MODELS. Only Bürgisser's depends on the portfolio."""
        sectors = len(self.variances)
        if portfolio.sectors != sectors:
            raise ModelError(
                f"The portfolio has {portfolio.sectors} sectors, but {sectors} variances are "
                "given; give one for each sector."
            )
        match name:
            case "compound-gamma":
                return CompoundGamma(self.variances, self.covariance)
            case "independent":
                return Independent(self.variances)
            case "one-factor" if self.one_factor_variance is not None:
                return OneFactor(self.one_factor_variance, sectors)
            case "one-factor":
                return OneFactor(self.variances.max(initial=0), sectors, fixed=self.variances == 0)
            case "buergisser":
                return self._matched(portfolio.sector_expected_loss)
            case "hidden-gamma":
                return HiddenGamma(self.variances, self.theta)
            case "cbv" if self.background is not None:
                return self.background
            case "cbv":
                raise ModelError.of("no-background")
            case "fixed":
                return FixedRates(sectors)
        raise ModelError(f"There is no model {name!r}; choose one of {', '.join(MODELS)}.")

    def _matched(self, expected: Floats) -> OneFactor:
        """Bürgisser et al. (1999): v = EL' C EL / (sum EL)^2 keeps the variance of the loss."""
        matrix = self.matrix
        if matrix is None:
            driven = np.sign(self.variances)
            matrix = self.covariance * np.outer(driven, driven)
            np.fill_diagonal(matrix, self.variances)
        deviation = np.sqrt(np.diag(matrix))
        if (np.abs(matrix) > np.outer(deviation, deviation) * (1 + 1e-9) + 1e-12).any():
            raise ModelError.of("correlation-beyond-one")
        fixed = deviation == 0
        total = expected[~fixed].sum()
        share = expected / total if total else np.zeros_like(expected)
        variance = float(np.einsum("k,kl,l->", share, matrix, share))
        if variance < -1e-12:
            raise ModelError.of("negative-variance")
        return OneFactor(max(variance, 0.0), len(fixed), fixed=fixed)
