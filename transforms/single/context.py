"""What a single file needs around it: settings, a basis and a bank."""

import logging
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from ...data.quarter import Quarter
from ...data.schema.findings import Finding, errors_among
from ...data.settings import SETTINGS_FILE, Settings
from ...data.settings.base import read_toml
from ...engine.credit import Dependence
from ...engine.defaulted import BetaFactor
from ..calibrate.factors import Factors
from ..calibrate.inputs import BankInputs, RunInputs
from ..calibrate.lgd_risk import LgdRisk
from ..calibrate.market import MarketHistory
from ..calibrate.preparation import RefusedInputError
from ..calibrate.ratings import MasterScale

log = logging.getLogger("tragkraft")


def settings_file(path: Path, given: Path | None) -> Path | None:
    """The given file, else that of the data folder the file lies in, else None."""
    parents = path.absolute().parents
    folder = parents[2] if parents[0].name == "register" and len(parents) > 2 else parents[0]
    return given or (folder / SETTINGS_FILE if (folder / SETTINGS_FILE).is_file() else None)


def settings_for(path: Path, given: Path | None) -> Settings:
    file = settings_file(path, given)
    if file and not given:
        log.info("Using the settings in %s", file)
    return read_toml(file, Settings) if file else Settings()


def accept(findings: Sequence[Finding]) -> None:
    """Refuse if there is an error, and otherwise pass the remarks on."""
    if errors := errors_among(findings):
        raise RefusedInputError(errors)
    for finding in findings:
        log.warning("%s", finding)


def plain_basis(settings: Settings, scale: MasterScale | None = None) -> RunInputs:
    """No calibration, no market history and the default LGD factor."""
    unknown = np.full(len(settings.sector_names), np.nan)
    fixed = Dependence(np.zeros(len(unknown)))
    factors = Factors("fixed", fixed, unknown, ("given",) * len(unknown), 1.0, np.zeros(0), unknown)
    today = date.today()
    return RunInputs(
        key="",
        settings=settings,
        quarter=Quarter.containing(today),
        scale=scale or MasterScale((), np.zeros(0), ()),
        factors=factors,
        variants={},
        market=MarketHistory.of(pd.DataFrame(columns=["date", "factor", "value"]), today),
        lgd_risk=LgdRisk(BetaFactor(), (), None, None, ()),
    )


def lone_bank(path: Path) -> BankInputs:
    return BankInputs(path.stem, str(path), "", {}, (), {}, {})
