"""Settings of the risk that remains in defaulted loans."""

from typing import Annotated, Literal

from pydantic import Field

from .base import Fraction, NonNegative, Section


class DefaultedSettings(Section):
    """How the risk that remains in defaulted loans is measured."""

    headline: bool = False
    """Make the VaR that includes defaulted loans, less specific provisions, the headline."""
    factor: Literal["beta", "log-normal"] = "beta"
    """The law of the common LGD factor."""
    variance: NonNegative | None = Field(default=None, examples=[0.3136])
    """Its variance. Unset: from `lgd_history.csv`, else that of Weißbach and von Lieres."""
    low: Annotated[float, Field(ge=0, lt=1)] | None = Field(default=None, examples=[0.05])
    """The lowest value of the beta factor. Unset: from the same source."""
    high: Annotated[float, Field(gt=1)] | None = Field(default=None, examples=[2.4])
    """The highest value of the beta factor. Unset: from the same source."""
    fit_classes: bool = False
    """Fit one factor per `lgd_class` from `lgd_history.csv`, and reduce them to one."""
    class_variances: dict[str, NonNegative] = Field(
        default={}, examples=[{"secured": 0.1, "unsecured": 0.3}]
    )
    """Given variances of the class factors, which replace that fit."""
    class_correlation: Fraction = 0.5
    """The correlation of any two given class factors."""
    noise: NonNegative = 0.0
    """With given classes: the variance of each obligor's own LGD multiplier."""
    allocation: Literal["joint", "separate"] = "joint"
    """`separate` leaves the capital contributions of performing borrowers untouched."""
