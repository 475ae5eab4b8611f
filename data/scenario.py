"""The scenario file: a name and a list of shocks."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from ..engine.capital_path import YEARS
from .errors import TragkraftError
from .schema.messages import Message
from .schema.returns import Segment
from .settings import Settings
from .settings.base import Fraction, NonNegative, Section, read_toml
from .settings.capacity import Rung
from .settings.credit import ModelName
from .settings.describe import toml_value
from .settings.stress import PathName, StressSettings

Names = Annotated[tuple[str, ...], Field(min_length=1)] | None
Yearly = Annotated[tuple[float, ...], Field(min_length=1, max_length=10)]


def _three_years(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) != YEARS:
        raise ValueError(
            f"the path has {YEARS} years. Give one value for each, as in [0.5, 0.4, 0.3]"
        )
    return values


ThreeYears = AfterValidator(_three_years)
LOAN_TARGETS = frozenset(
    {"sectors", "nace", "countries", "ratings", "obligors", "groups", "segments"}
)
LOAN_EFFECTS = frozenset(
    {
        "pd_factor",
        "downgrade",
        "lgd_factor",
        "collateral_haircut",
        "drawn_share",
        "default",
        "concentrate",
        "macro_path",
        "pd_path",
        "loss_path",
    }
)
PATH_EFFECTS = frozenset({"path", "profit_path"})
PINNING_EFFECTS = frozenset({"factor_value", "factor_quantile"})
MODEL_EFFECTS = frozenset({"model", "variances", "covariance", "theta", "one_factor_variance"})
MARKET_EFFECTS = {"rate_move": "ir:", "currency_move": "fx:", "equity_move": "eq:"}
# The targets that each effect can be narrowed to. `banks` narrows all but a fixed factor.
_TARGETS_OF = {
    **dict.fromkeys(LOAN_EFFECTS, LOAN_TARGETS),
    **dict.fromkeys(PINNING_EFFECTS, frozenset({"sectors"})),
    **dict.fromkeys(MODEL_EFFECTS | PATH_EFFECTS, frozenset[str]()),
    **dict.fromkeys(MARKET_EFFECTS, frozenset({"factors"})),
    "reserve_factor": frozenset({"rungs"}),
    "deposit_outflow": frozenset(),
}


class ShockFault(ValueError):
    """What is wrong with the `key` of a shock. Shocks count from 1, and 0 stands for none."""

    def __init__(self, key: str, message: Message, shock: int = 0) -> None:
        super().__init__(message)
        self.key, self.message, self.shock = key, message, shock


class ScenarioError(TragkraftError):
    """A scenario does not fit its run."""

    def __init__(self, faults: Sequence[ShockFault]) -> None:
        self.faults = faults
        lines = "".join(f"\n  {f'shock {f.shock}: ' if f.shock else ''}{f}" for f in faults)
        super().__init__(f"The scenario cannot run. Correct or remove these:{lines}")


class Shock(Section):
    """Effects on whatever matches all the targets given. With no target, that is everything."""

    banks: Names = None
    """Target: bank ids."""
    sectors: Names = None
    """Target: sectors."""
    nace: Names = None
    """Target: NACE sections, divisions, groups, classes or ranges."""
    countries: Names = None
    """Target: two-letter country codes. A blank country is the home country."""
    ratings: Names = None
    """Target: grades of the master scale, before any downgrade."""
    obligors: Names = None
    """Target: obligor ids."""
    groups: Names = None
    """Target: ids of connected groups. Their members are hit beside any `obligors`."""
    segments: Annotated[tuple[Segment, ...], Field(min_length=1)] | None = None
    """Target: segments of the loan book. A major loan's follows from its NACE code."""
    factors: Names = None
    """Target of market moves: factors such as `fx:USD`, or a whole curve such as `ir:EUR`."""
    rungs: Annotated[tuple[Rung, ...], Field(min_length=1)] | None = None
    """Target of `reserve_factor`: rungs of the ladder."""

    pd_factor: NonNegative | None = None
    """Multiplies PDs, up to 1."""
    downgrade: Annotated[int, Field(ge=1)] | None = None
    """Notches down the master scale, at most to the worst performing grade."""
    lgd_factor: NonNegative | None = None
    """Multiplies LGDs, up to 1."""
    collateral_haircut: Fraction | None = None
    """The share of collateral that is lost."""
    drawn_share: Fraction | None = None
    """The share of undrawn credit that is drawn."""
    default: bool | None = None
    """`true` makes the loss of the named `obligors` or `groups` certain."""
    concentrate: Fraction | None = None
    """Moves this share of every other performing loan into the largest targeted borrower."""
    macro_path: Annotated[dict[str, Yearly], Field(min_length=1)] | None = None
    """Yearly values of series in `macro.csv`. VaR takes the worst year, the paths each year."""
    path: PathName | None = None
    """Replaces the adverse path by this named one, as it is shipped."""
    pd_path: Annotated[tuple[NonNegative, ...], ThreeYears] | None = None
    """The multiples of PDs in the three adverse years, in place of the path's."""
    loss_path: Annotated[tuple[Fraction, ...], ThreeYears] | None = None
    """The same as a pool's loss rates. Major loans take the multiples that these imply."""
    profit_path: Annotated[tuple[Annotated[float, Field(ge=-5, le=1)], ...], ThreeYears] | None = (
        None
    )
    """The shares of pre-provision profit that are left in the three adverse years."""
    factor_value: NonNegative | None = None
    """Fixes the factors of `sectors` at this value, where 1 is an average year."""
    factor_quantile: Annotated[float, Field(gt=0, le=0.9999)] | None = None
    """Fixes the factors of `sectors` at this quantile."""
    spill_over: bool | None = None
    """`true` conditions the other sectors on the fixed factors. `false` leaves them alone."""
    model: ModelName | None = None
    """Replaces `credit.model`."""
    variances: dict[str, NonNegative] | None = None
    """Replaces the variances of these sectors."""
    covariance: NonNegative | None = None
    """Replaces the common covariance."""
    theta: NonNegative | None = None
    """Replaces the hidden-gamma parameter."""
    one_factor_variance: NonNegative | None = None
    """Replaces the variance of the one-factor model."""
    rate_move: float | None = None
    """Moves yields by this many percentage points."""
    currency_move: Annotated[float, Field(ge=-1)] | None = None
    """Moves the prices of foreign currencies by this fraction."""
    equity_move: Annotated[float, Field(ge=-1)] | None = None
    """Moves equity indices by this fraction."""
    reserve_factor: Fraction | None = None
    """Cuts reserves to this share. A negative reserve falls by as much as a positive one."""
    deposit_outflow: Fraction | None = None
    """The share of all deposits that leaves in the run. It takes the place of the uninsured."""

    @property
    def given(self) -> set[str]:
        """The names of the targets and effects that are set."""
        return {name for name, value in self if value is not None and value is not False}

    @property
    def needs_borrower(self) -> bool:
        """Only a performing obligor of an extract can default by name or receive loans."""
        return bool(self.default or self.concentrate)

    def reaches(self, bank_id: str | None) -> bool:
        """Whether the shock is aimed at this bank. None stands for the benchmark portfolio."""
        return self.banks is None or bank_id in self.banks

    def applied_to(self, settings: Settings) -> Settings:
        """The settings with this shock's model, parameters and named path in force."""
        update = {name: getattr(self, name) for name in self.given & MODEL_EFFECTS}
        update["variances"] = settings.credit.variances | (self.variances or {})
        if self.path:
            stress = StressSettings(
                path=self.path, tax=settings.stress.tax, payout=settings.stress.payout
            )
            settings = settings.model_copy(update={"stress": stress})
        return settings.with_credit(**update)

    @model_validator(mode="after")
    def _check_aim(self) -> Self:
        effects = self.given & _TARGETS_OF.keys()
        if self.spill_over is not None and not effects & PINNING_EFFECTS:
            raise ShockFault("spill_over", Message("shock.nothing-to-spill"))
        if not effects:
            raise ShockFault("", Message("shock.no-effect"))
        targets = self.given - effects - {"banks", "spill_over"}
        for effect in sorted(effects):
            for stray in sorted(targets - _TARGETS_OF[effect]):
                raise ShockFault(stray, Message("shock.stray", effect=effect, target=stray))
        if effects & PINNING_EFFECTS and self.banks:
            raise ShockFault("banks", Message("shock.factor-of-bank"))
        if self.default and not (self.obligors or self.groups):
            raise ShockFault("obligors", Message("shock.nobody-defaults"))
        if sum(self.loss_path or ()) > 1:
            raise ShockFault("loss_path", Message("shock.loses-more"))
        if self.pd_path and self.loss_path:
            raise ShockFault("loss_path", Message("shock.two-paths"))
        if effects >= PINNING_EFFECTS or (effects & PINNING_EFFECTS and not self.sectors):
            raise ShockFault("sectors", Message("shock.factor-unclear"))
        return self


class Scenario(Section):
    """A named set of shocks to a stored run."""

    name: Annotated[str, Field(min_length=1, max_length=200)]
    """The name on every page of the scenario's reports."""
    description: str = ""
    """A sentence or two for the comparison report."""
    shock: tuple[Shock, ...] = ()
    """The shocks, which combine."""

    def in_force(self, settings: Settings, bank_id: str | None) -> Settings:
        """The settings under the shocks to the model: one bank's, or else the benchmark's."""
        for shock in self.shock:
            if shock.reaches(bank_id):
                settings = shock.applied_to(settings)
        return settings


def load_scenario(path: Path) -> Scenario:
    """The scenario of a TOML file. A fault is refused with its line."""
    return read_toml(path, Scenario)


def scenario_toml(scenario: Scenario) -> str:
    """The text of the file that `load_scenario` reads as this scenario."""

    def lines(table: Section) -> str:
        given = table.model_dump(exclude_defaults=True, exclude={"shock"})
        return "".join(f"{key} = {toml_value(value)}\n" for key, value in given.items())

    text = lines(scenario) + "".join(f"\n[[shock]]\n{lines(shock)}" for shock in scenario.shock)
    return text.replace("\x7f", r"\u007f")  # the one character that JSON allows and TOML does not
