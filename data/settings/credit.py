"""Settings of the credit model and its calibration."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .base import Fraction, NonNegative, Positive, Section

ModelName = Literal[
    "compound-gamma", "independent", "one-factor", "buergisser", "hidden-gamma", "cbv", "fixed"
]
Rounding = Literal["stochastic", "nearest", "up"]


class LgdRule(Section):
    """A random LGD for the facilities that match every list given. The first matching rule wins."""

    law: Literal["beta", "binomial", "empirical"]
    """The distribution of the LGD."""
    obligors: tuple[str, ...] = ()
    """Obligor ids to match."""
    sectors: tuple[str, ...] = ()
    """Sectors to match."""
    facility_types: tuple[str, ...] = ()
    """Facility types to match."""
    mean: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Beta and binomial: the mean LGD of facilities that report none."""
    sd: Positive | None = None
    """Beta: the standard deviation at that mean."""
    trials: Annotated[int, Field(ge=1, le=1000)] | None = None
    """Binomial: the LGD is the share of this many equal parts that is lost."""
    values: tuple[Fraction, ...] = ()
    """Empirical: the possible LGDs."""
    probabilities: tuple[Fraction, ...] = ()
    """Empirical: their probabilities, which sum to 1."""

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        needed = {
            "beta": {"mean", "sd"},
            "binomial": {"mean", "trials"},
            "empirical": {"values", "probabilities"},
        }[self.law]
        given = {k for k in ("mean", "sd", "trials", "values", "probabilities") if getattr(self, k)}
        if given != needed:
            raise ValueError(f"the {self.law} law takes exactly {' and '.join(sorted(needed))}")
        if self.mean and self.sd and self.sd**2 >= self.mean * (1 - self.mean):
            limit = (self.mean * (1 - self.mean)) ** 0.5
            raise ValueError(f"a beta law of mean {self.mean} needs an sd below {limit:.4g}")
        if self.law == "empirical":
            if len(self.values) != len(self.probabilities):
                raise ValueError("give one probability for each value")
            if abs(sum(self.probabilities) - 1) > 1e-9 or self.expected == 0:
                raise ValueError("the probabilities must sum to 1 and give a positive mean")
        return self

    @property
    def expected(self) -> float:
        return self.mean or sum(v * p for v, p in zip(self.values, self.probabilities, strict=True))


class CreditSettings(Section):
    """How a bank's loans become its credit VaR."""

    model: ModelName = "compound-gamma"
    """The dependence model of the headline figures."""
    variance_estimate: Literal["mle", "wald-upper", "lr-upper"] = "mle"
    """Which estimate of each sector's variance is used."""
    variances: dict[str, NonNegative] = Field(default={}, examples=[{"residual": 0.25}])
    """Variances by sector, which replace the calibration for those sectors."""
    rates: dict[str, Fraction] = Field(default={}, examples=[{"residual": 0.01}])
    """Default rates by sector, which replace the calibrated ones for unrated and small loans."""
    covariance: NonNegative | None = Field(default=None, examples=[0.002])
    """The covariance of any two sectors. Unset: calibrated, or 0 without two series."""
    theta: NonNegative | None = Field(default=None, examples=[0.5])
    """The hidden-gamma parameter. Unset: fitted to the covariance matrix."""
    one_factor_variance: NonNegative | None = Field(default=None, examples=[0.25])
    """The variance of the one-factor model. Unset: the largest sector variance."""
    background_factors: Annotated[int, Field(ge=1, le=20)] = 3
    """The number of background factors of the CBV model."""
    idiosyncratic_share: Fraction = 0.0
    """The share of each obligor's weight that depends on no factor."""
    macro_share: Fraction = 0.0
    """The share of each obligor's weight that goes to the series in `macro.csv`."""
    loss_unit: Positive | None = Field(default=None, examples=[10000])
    """The step of the loss grid. Unset: chosen per bank, for VaR and ES within 0.1%."""
    rounding: Rounding = "stochastic"
    """How losses are put on the grid."""
    ccf: Fraction = 1.0
    """The share of undrawn credit that counts as exposure."""
    default_lgd: Fraction = 1.0
    """The LGD on the unsecured part of a facility that reports none."""
    small_loan_lgd: Fraction = 0.45
    """The LGD of loans below the register's threshold."""
    obligor_pd: Literal["highest", "weighted"] = "highest"
    """An obligor's PD: the highest of its facilities', or their mean by net exposure."""
    scale_pd_by_sector: bool = False
    """Multiply rating PDs by the sector's default rate relative to the average."""
    join_groups: bool = False
    """Treat each connected group as one obligor."""
    shared_obligor_ids: bool = True
    """The same id in two banks is the same borrower."""
    repeated_default_limit: Fraction = 0.05
    """Warn where an obligor's second and later defaults make up more than this share of ES."""
    lgd: tuple[LgdRule, ...] = ()
    """Random LGDs."""

    @model_validator(mode="after")
    def _check_shares(self) -> Self:
        if self.idiosyncratic_share + self.macro_share > 1:
            raise ValueError("idiosyncratic_share and macro_share must not sum to more than 1")
        return self


class CalibrationSettings(Section):
    """How the sectors' variances are fitted to the insolvency history."""

    years: Annotated[int, Field(ge=2)] | None = Field(default=None, examples=[15])
    """Fit on this many latest complete years. Unset: on all."""
    poisson_p_value: Fraction = 0.10
    """A sector is Poisson, with variance 0, from this p-value of the overdispersion test."""
    confidence: Annotated[float, Field(ge=0.5, lt=1)] = 0.99
    """The confidence of the intervals for the variances."""
    matrix_sampling: Literal["yearly", "quarterly", "monthly"] = "yearly"
    """The covariance matrix uses calendar years, or years that overlap by quarter or month."""
    matrix_years: Annotated[int, Field(ge=2)] | None = Field(default=None, examples=[10])
    """The window of the covariance matrix in years. Unset: that of the fit."""
