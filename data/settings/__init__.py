"""The settings in a data folder's `tragkraft.toml`."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ..errors import TragkraftError
from ..quarter import Quarter
from .attention import AttentionSettings
from .base import CountryCode, CurrencyCode, Level, Section, read_toml, validated
from .capacity import MarketSettings, OperationalSettings, ReserveSettings
from .challengers import ChallengerSettings
from .credit import CalibrationSettings, CreditSettings
from .defaulted import DefaultedSettings
from .operation import CheckSettings, ScheduleSettings
from .prudent import PrudentSettings
from .published import MacroSettings, Revision, StatisticsSettings
from .reading import InputSettings
from .report import ReportSettings
from .returns import PoolSettings, ReturnSettings
from .since import changed
from .stress import RateRiskSettings, StressSettings
from .supervision import JointYearSettings, LargeExposureSettings, PeerSettings

__all__ = ["Settings", "load_settings"]

SETTINGS_FILE = "tragkraft.toml"
RESIDUAL = "residual"
DEFAULT_SECTORS = {
    "basic_industries": ("01-09", "35-39"),
    "production_trade_services": ("10-33", "41-82", "90-96"),
    "public_services": ("84-88",),
}


class Settings(Section):
    """All of `tragkraft.toml`. Every key has a default."""

    currency: CurrencyCode = "EUR"
    """The currency of all amounts."""
    country: CountryCode = "AT"
    """The home country. Borrowers from elsewhere go to the residual sector."""
    nace_revision: Revision | None = Field(default=None, examples=["2"])
    """The revision of the NACE codes. Unset: Rev. 2, with a note."""
    since: dict[str, dict[str, Any]] = Field(default={})
    """Tables like `[since.2027Q1]`, with a new NACE revision and sectors. See statistics.md."""
    former_nace_revision: Revision | None = Field(default=None, examples=["2"])
    """Filled in by `since`. A scenario may not name a section whose letter has moved."""
    levels: Annotated[tuple[Level, ...], Field(min_length=1, max_length=10)] = (0.95, 0.99, 0.999)
    """The levels of VaR and ES, as fractions. The utilisation level is always added."""
    synthetic: bool = False
    """Label every report as based on synthetic data."""
    sectors: dict[str, tuple[str, ...]] = Field(default={}, examples=[DEFAULT_SECTORS])
    """Sectors by NACE section, division, group, class or range. The rest is `residual`."""
    attention: AttentionSettings = AttentionSettings()
    credit: CreditSettings = CreditSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    market: MarketSettings = MarketSettings()
    macro: MacroSettings = MacroSettings()
    statistics: StatisticsSettings = StatisticsSettings()
    operational: OperationalSettings = OperationalSettings()
    reserves: ReserveSettings = ReserveSettings()
    returns: ReturnSettings = ReturnSettings()
    pools: PoolSettings = PoolSettings()
    stress: StressSettings = StressSettings()
    rate_risk: RateRiskSettings = RateRiskSettings()
    defaulted: DefaultedSettings = DefaultedSettings()
    prudent: PrudentSettings = PrudentSettings()
    challengers: ChallengerSettings = ChallengerSettings()
    peers: PeerSettings = PeerSettings()
    large_exposures: LargeExposureSettings = LargeExposureSettings()
    joint_year: JointYearSettings = JointYearSettings()
    input: InputSettings = InputSettings()
    checks: CheckSettings = CheckSettings()
    report: ReportSettings = ReportSettings()
    schedule: ScheduleSettings = ScheduleSettings()

    @model_validator(mode="after")
    def _check_across_sections(self) -> Self:
        if any(own.revision == "1.1" and not own.sectors for own in (self, self.for_statistics)):
            raise ValueError("NACE Rev. 1.1 has no default sectors: define them under [sectors]")
        if unknown := self._unknown_sectors():
            raise ValueError(
                f"[credit] names the sector {unknown[0]!r}, but the sectors are "
                f"{', '.join(self.sector_names)}"
            )
        foreign_steps = self.operational.method == "business-indicator" and self.currency != "EUR"
        if foreign_steps and self.operational.euro is None:
            raise ValueError("the business indicator's steps are in euro: set operational.euro")
        if set(self.for_statistics.sector_names) != set(self.sector_names):
            raise ValueError(
                f"the statistics follow NACE Rev. {self.for_statistics.revision}, so define the "
                "same sectors in its codes under statistics.sectors. If they follow Rev. "
                f"{self.revision} too, say so with statistics.nace_revision"
            )
        try:
            self.in_quarter(None)
        except TragkraftError as error:
            raise ValueError(str(error)) from None
        return self

    def in_quarter(self, quarter: Quarter | None) -> Self:
        """The settings that hold in a quarter, or after the last change.

        They keep no trace of later changes, which so leave a quarter's run as it is.
        """
        settings = self.model_copy(update={"since": {}})
        for name in sorted(self.since, key=Quarter.parse):
            if quarter is None or Quarter.parse(name) <= quarter:
                origin = f"since.{name}"
                settings = validated(
                    changed(settings, self.since[name], origin), type(self), origin
                )
        return settings

    @property
    def for_statistics(self) -> Self:
        """With the revision and the sectors in which insolvencies and firms are published."""
        own = self.statistics
        if own.nace_revision in (None, self.revision):
            return self
        return self.model_copy(update={"nace_revision": own.nace_revision, "sectors": own.sectors})

    def _unknown_sectors(self) -> list[str]:
        named = {*self.credit.variances, *self.credit.rates}
        named.update(sector for rule in self.credit.lgd for sector in rule.sectors)
        return sorted(named - set(self.sector_names))

    def with_credit(self, **values: object) -> Self:
        return self.model_copy(update={"credit": self.credit.model_copy(update=values)})

    @property
    def revision(self) -> str:
        return self.nace_revision or "2"

    @property
    def sector_definitions(self) -> dict[str, tuple[str, ...]]:
        return self.sectors or DEFAULT_SECTORS

    @property
    def sector_names(self) -> tuple[str, ...]:
        """All sectors, the residual one last."""
        return (*(name for name in self.sector_definitions if name != RESIDUAL), RESIDUAL)

    @property
    def all_levels(self) -> tuple[float, ...]:
        return tuple(sorted({*self.levels, self.reserves.utilisation_level}))

    @property
    def level_position(self) -> int:
        """Where the utilisation level stands in `all_levels`."""
        return self.all_levels.index(self.reserves.utilisation_level)


def load_settings(data: Path) -> Settings:
    """The settings of a data folder."""
    if not (data / SETTINGS_FILE).is_file():
        raise TragkraftError(
            f"{data / SETTINGS_FILE} is missing. Name a data folder, or make one with "
            f"`tragkraft init`."
        )
    return read_toml(data / SETTINGS_FILE, Settings)


def level_label(level: float) -> str:
    """A level as it stands in column names: 0.999 is "99.9"."""
    return f"{level * 100:.10g}"
