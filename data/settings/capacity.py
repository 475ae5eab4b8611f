"""Settings of market risk, operational risk and the reserve ladder."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from ..factor_names import factor_name
from .base import Fraction, Level, Positive, Section
from .published import FactorFile

Rung = Literal["provisions", "profit", "hidden_reserves", "excess_equity", "minimum_capital"]
RUNGS: tuple[Rung, ...] = get_args(Rung)


class MarketSettings(Section):
    """How market risk is measured."""

    window_days: Annotated[int, Field(ge=20)] = 750
    """The number of daily changes behind the standard deviation."""
    horizon_days: Annotated[int, Field(ge=1)] = 250
    """The horizon in trading days."""
    stale_after_days: Annotated[int, Field(ge=0)] = 10
    """Warn when the history ends more than this many days before the reporting date."""
    series: dict[str, FactorFile] = Field(
        default={},
        examples=[{"fx:USD": {"file": "eurofxref-hist.zip", "column": "USD", "invert": True}}],
    )
    """Factors from their own files, beside or instead of `market_history`. See market-data.md."""

    @field_validator("series")
    @classmethod
    def _check_factors(cls, series: dict[str, FactorFile]) -> dict[str, FactorFile]:
        named: dict[str, FactorFile] = {}
        for text, file in series.items():
            factor = factor_name(text)
            if factor is None:
                raise ValueError(
                    f"{text!r} is no factor. Write it like ir:EUR:5Y, fx:USD or eq:ATX"
                )
            if factor in named:
                raise ValueError(f"{factor} is given twice. Keep one")
            if file.invert and factor.startswith("ir:"):
                raise ValueError(f"{factor} is a yield, which cannot be inverted")
            named[factor] = file
        return named


class OperationalSettings(Section):
    """How the charge for operational risk is found."""

    method: Literal["basic-indicator", "reported", "business-indicator"] = "basic-indicator"
    """The capital charge: from gross income, `operational_charge` or `business_indicator`."""
    income_share: Fraction = 0.15
    """The basic indicator's share of the mean positive gross income."""
    euro: Positive | None = Field(default=None, examples=[1.1])
    """One euro in the reporting currency, for the amounts that the law gives in euro."""


class ReserveSettings(Section):
    """The reserve ladder, and the utilisation at which the light changes."""

    ladder: Annotated[tuple[Rung, ...], Field(min_length=1)] = RUNGS
    """The reserves in the order in which losses use them up."""
    utilisation_rung: Rung = "excess_equity"
    """Utilisation compares total VaR with the ladder up to this rung."""
    utilisation_level: Level = 0.99
    """The level of that VaR, and of the contributions in the reports."""
    amber: Positive = 0.8
    """The light is amber from this utilisation."""
    red: Positive = 1.0
    """The light is red from this utilisation."""

    @model_validator(mode="after")
    def _check_ladder(self) -> Self:
        if len(set(self.ladder)) < len(self.ladder) or self.utilisation_rung not in self.ladder:
            raise ValueError("the ladder must hold utilisation_rung, and each rung only once")
        if self.amber > self.red:
            raise ValueError("amber must not exceed red")
        return self
