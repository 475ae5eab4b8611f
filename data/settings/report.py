"""Settings of the reports' language and look."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from .base import Section


def _colour(text: str) -> str:
    if not re.fullmatch("#[0-9a-fA-F]{6}", text):
        raise ValueError("give a colour like #1f4e79")
    return text


Colour = Annotated[str, AfterValidator(_colour)]


class ReportSettings(Section):
    """The reports' language and look."""

    language: Literal["en", "de"] = "en"
    """The language of the reports, number formats included."""
    supervisor: Annotated[str, Field(max_length=80)] = Field(
        default="", examples=["Central Bank, Banking Supervision"]
    )
    """The name at the head of each report and at the foot of every page."""
    logo: str | None = Field(default=None, examples=["logo.svg"])
    """A PNG, JPEG or SVG file for the first page, relative to the data folder."""
    primary_colour: Colour = "#17365d"
    """The colour of headings and of the main series in charts. Choose a dark one."""
    accent_colour: Colour = "#b8862d"
    """The colour of the second series in charts."""
    confidentiality: Annotated[str, Field(min_length=1, max_length=120)] | None = Field(
        default=None, examples=["Confidential under section 14 of the Banking Act"]
    )
    """The line at the foot of every page. Unset: a general one in the reports' language."""
    templates: str | None = Field(default=None, examples=["templates"])
    """A folder whose templates and texts replace the built-in ones, relative to the data folder."""
