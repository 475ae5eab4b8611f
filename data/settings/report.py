"""Settings of the reports' language and look."""

from typing import Literal

from .base import Section


class ReportSettings(Section):
    language: Literal["en", "de"] = "en"
    """The language of the reports, number formats included."""
