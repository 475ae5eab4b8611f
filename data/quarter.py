"""Reporting quarters."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from .errors import TragkraftError

_NAME = re.compile(r"([12]\d{3})-?Q([1-4])", re.IGNORECASE)


@dataclass(frozen=True, order=True)
class Quarter:
    """A calendar quarter, written like 2025Q2. Quarters sort by time."""

    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> "Quarter":
        """The quarter that a text such as 2025Q2 or 2025-q2 names."""
        match = _NAME.fullmatch(text.strip())
        if not match:
            raise TragkraftError(f"{text!r} is not a quarter. Write it like 2025Q2.")
        return cls(int(match[1]), int(match[2]))

    @classmethod
    def containing(cls, day: date) -> "Quarter":
        """The quarter that a day lies in."""
        return cls(day.year, (day.month + 2) // 3)

    def shifted(self, quarters: int) -> "Quarter":
        """The quarter so many quarters later, or earlier if negative."""
        year, index = divmod(self.year * 4 + self.number - 1 + quarters, 4)
        return Quarter(year, index + 1)

    @property
    def reporting_date(self) -> date:
        """The quarter's last day."""
        following = self.shifted(1)
        return date(following.year, following.number * 3 - 2, 1) - timedelta(days=1)

    def __str__(self) -> str:
        return f"{self.year}Q{self.number}"


def quarters_in(data: Path) -> list[Quarter]:
    """The quarters that have a folder in the data folder, oldest first."""
    names = (path.name for path in data.iterdir() if path.is_dir())
    return sorted(Quarter.parse(name) for name in names if re.fullmatch(r"[12]\d{3}Q[1-4]", name))


def quarter_due(today: date, lag_days: int) -> Quarter:
    """The latest quarter whose reporting date is at least `lag_days` ago."""
    return Quarter.containing(today - timedelta(days=lag_days - 1)).shifted(-1)
