"""Settings of the models that challenge the headline figure."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .base import Fraction, NonNegative, Section

ChallengerName = Literal[
    "irb", "standardised", "bernoulli", "creditmetrics", "kmv", "creditportfolioview"
]
Correlation = Annotated[float, Field(ge=0, le=0.99)]


class Recovery(Section):
    """What a seniority class recovers, as a share of the unsecured exposure."""

    mean: Fraction
    """The mean recovery."""
    sd: NonNegative = 0.0
    """Its standard deviation."""

    @model_validator(mode="after")
    def _check_spread(self) -> Self:
        limit = (self.mean * (1 - self.mean)) ** 0.5
        if self.sd and self.sd >= limit:
            raise ValueError(f"a recovery of mean {self.mean} needs an sd below {limit:.4g}")
        return self


class ChallengerSettings(Section):
    """Which other models run beside the headline, and their parameters."""

    irb: bool = True
    """Basel IRB capital with a granularity adjustment."""
    standardised: bool = True
    """Basel II standardised risk weights by external rating."""
    bernoulli: Literal["auto", "always", "never"] = "auto"
    """The headline model without repeated defaults. `auto`: a diagnostic where Poisson warns."""
    creditmetrics: bool = False
    """CreditMetrics, from `transition_matrix.csv` and `forward_curves.csv`."""
    kmv: bool = False
    """KMV, from `listed_borrowers.csv` and, if it is there, `default_frequencies.csv`."""
    creditportfolioview: bool = False
    """CreditPortfolioView, from `macro.csv` and `insolvencies.csv`."""
    kmv_pds: bool = False
    """Use KMV's default frequencies as the PDs of listed borrowers. This changes the headline."""
    irb_pd_floor: Fraction = 0.0003
    """The lowest PD in the IRB formula."""
    irb_scaling: Annotated[float, Field(ge=1, le=2)] = 1.0
    """The factor on IRB capital: 1.06 under Basel II."""
    standardised_claims: Literal["corporate", "sovereign", "bank"] = "corporate"
    """The table of standardised weights that all loans take."""
    asset_correlation: Correlation = 0.2
    """CreditMetrics and KMV: the asset correlation of two borrowers in one sector."""
    asset_correlations: dict[str, Correlation] = Field(default={}, examples=[{"residual": 0.12}])
    """Asset correlations by sector, which replace that value."""
    factor_correlation: Fraction = 0.75
    """CreditMetrics: the correlation of any two sectors' factors."""
    recoveries: dict[str, Recovery] = Field(
        default={}, examples=[{"senior": {"mean": 0.51, "sd": 0.25}}]
    )
    """CreditMetrics: recoveries by `seniority`, which replace the LGDs of those loans."""
    risk_free_rate: Annotated[float, Field(ge=-0.1, le=0.5)] = 0.03
    """KMV: the riskless rate, which is also the drift of the assets."""
    macro_lags: Annotated[int, Field(ge=0, le=4)] = 2
    """CreditPortfolioView and `macro_path`: the years of its past that each series depends on."""
    relative_error: Annotated[float, Field(ge=0.001, le=0.1)] = 0.01
    """Simulations stop once each VaR and ES has at most this relative standard error."""

    @property
    def switched_on(self) -> list[ChallengerName]:
        """Those that run with every bank's headline."""
        switches: dict[ChallengerName, bool] = {
            "irb": self.irb,
            "standardised": self.standardised,
            "bernoulli": self.bernoulli == "always",
            "creditmetrics": self.creditmetrics,
            "kmv": self.kmv,
            "creditportfolioview": self.creditportfolioview,
        }
        return [name for name, on in switches.items() if on]
