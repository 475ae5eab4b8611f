"""Settings of the prudent view."""

from typing import Annotated, Literal

from pydantic import Field

from .base import Fraction, Section

# Beyond this, a gamma factor is so often 0 that more variance no longer raises its 95% quantile.
MOST_OWN_VARIANCE = 10


class PrudentSettings(Section):
    """The prudent view: the same book without the comforts of the OeNB's method."""

    headline: Literal["oenb", "single-default", "prudent"] = "oenb"
    """The figures behind `credit_var`, `utilisation` and the light."""
    dependence: bool = True
    """Let the sectors move together at least as closely as their default rates did."""
    least_correlation: Fraction = 0.5
    """With `dependence`, the lowest correlation of any two sectors."""
    outlook: bool = True
    """Let each sector's factor follow next year's predictive law, where that is worse."""
    pds_follow_cycle: bool = False
    """The banks' PDs reflect the cycle already, so only the outlook's spread applies."""
    downturn_ratio: Annotated[float, Field(ge=1)] = 2.0
    """A downturn is a rise of the default rate by this factor within five years."""
    own_variance: Annotated[float, Field(ge=0, le=MOST_OWN_VARIANCE)] | None = Field(
        default=None, examples=[0.5]
    )
    """The variance of a factor on all of a bank's PDs. Unset: fitted to realised losses."""
    peers: bool = True
    """Raise a significantly optimistic bank's PDs to its peers' level."""
    pd_floor: Annotated[float, Field(ge=0, lt=1)] = 0.0005
    """The lowest PD."""
    grade_share: Fraction = 0.5
    """A PD is at least this share of its grade's."""
    collateral_haircut: Fraction = 0.0
    """The share of collateral that is not counted."""
    join_groups: bool = True
    """Let each connected group default together."""
    unreported_provisions: bool = True
    """Count defaulted loans in full where no provisions are reported."""
    market_years: Annotated[int, Field(ge=0, le=100)] = 10
    """Market risk is at least that of the worst 250 days in this many years. 0: today's."""
