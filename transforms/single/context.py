"""What a single file needs around it: its settings, and somebody to hear its findings."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...data.quarter import Quarter
from ...data.schema.findings import Finding, errors_among
from ...data.settings import SETTINGS_FILE, Settings
from ...data.settings.base import read_toml
from ..calibrate.factors import Factors
from ..calibrate.inputs import BankInputs, RunInputs
from ..calibrate.preparation import RefusedInputError
from ..calibrate.ratings import MasterScale

log = logging.getLogger("tragkraft")


def settings_file(path: Path, given: Path | None) -> Path | None:
    """The given file, else that of the data folder the file lies in, else None."""
    parents = path.absolute().parents
    # An extract lies in QUARTER/register, and a download may have a folder of its own.
    folders = parents[2:3] if parents[0].name == "register" else ()
    found = (folder / SETTINGS_FILE for folder in folders or parents[:2])
    return given or next((file for file in found if file.is_file()), None)


def settings_for(path: Path, given: Path | None) -> Settings:
    """The settings of `settings_file` for the quarter that the file lies in, or the defaults."""
    file = settings_file(path, given)
    if file and not given:
        log.info("Using the settings in %s", file)
    folders = (folder.name for folder in path.absolute().parents[:2])
    quarters = (Quarter.parse(name) for name in folders if re.fullmatch(r"[12]\d{3}Q[1-4]", name))
    return read_toml(file, Settings).in_quarter(next(quarters, None)) if file else Settings()


def accept(findings: Sequence[Finding]) -> None:
    """Refuse if there is an error, and otherwise pass the remarks on."""
    if errors := errors_among(findings):
        raise RefusedInputError(errors)
    for finding in findings:
        log.warning("%s", finding)


def file_inputs(
    path: Path, settings: Settings, scale: MasterScale | None = None
) -> tuple[BankInputs, RunInputs]:
    """What `prepare_facilities` needs besides the rows of a file that stands alone."""
    factors = Factors.uncalibrated(len(settings.sector_names))
    run = RunInputs(settings, scale or MasterScale((), np.zeros(0), ()), factors)
    return BankInputs(path.stem, str(path)), run
