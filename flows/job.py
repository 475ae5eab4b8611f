"""What a run is asked to do."""

from dataclasses import dataclass
from pathlib import Path

from ..data.quarter import Quarter

STORE_FILE = "tragkraft.duckdb"


def store_of(data: Path, given: Path | None) -> Path:
    """The store's path: the given one, or the data folder's own."""
    return given or data / STORE_FILE


@dataclass(frozen=True)
class Job:
    """A quarter to run and where to publish it.

    `diagnostics` follow `pdf` unless given. `scenario` is the path of a scenario file.
    """

    data: Path
    quarter: Quarter
    out: Path
    store: Path | None = None
    pdf: bool = True
    diagnostics: bool | None = None
    scenario: Path | None = None
    processes: int | None = None
    scheduler: str | None = None

    @property
    def store_path(self) -> Path:
        """The store that the job uses."""
        return store_of(self.data, self.store)
