"""Settings that take market data, macro series and statistics from files as they are published."""

from datetime import date
from pathlib import PureWindowsPath
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from .base import Positive, Section
from .reading import IGNORE, FileFormat

_FORMAT_KEYS = ("encoding", "delimiter", "decimal", "date_order", "sheet", "member", "columns")
_COLUMNS = ("date", "period", "value", "nace", "sector", "firms", "insolvencies", IGNORE)


def _listed(value: Any) -> Any:
    items = value if isinstance(value, list | tuple) else [value]
    return [str(item) if type(item) is int else item for item in items]


def _revision(value: Any) -> Any:
    if isinstance(value, dict | list):
        raise ValueError("give one revision, and a later one under a table like [since.2027Q1]")
    return f"{value:g}" if isinstance(value, int | float) else value


_OneOrMore = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Revision = Annotated[Literal["1.1", "2", "2.1"], BeforeValidator(_revision)]


class PublishedFile(FileFormat):
    """Where in which file a series or a count stands, and how that file is written."""

    file: str | None = None
    """The path within the data folder. Unset: the input's usual file."""
    column: _OneOrMore = ()
    """The heading of the values. Under several rows of headings, one text of each."""
    filter: dict[str, _OneOrMore] = Field(default={})
    """For a long table: headings, each with the value, or the values, of the rows to take."""
    scale: Positive | None = None
    """What the values are multiplied by."""

    @field_validator("file")
    @classmethod
    def _check_path(cls, file: str | None) -> str | None:
        if file is None:
            return None
        path = PureWindowsPath(file)  # which takes either slash
        if path.anchor or ".." in path.parts or not path.parts or not file.isprintable():
            raise ValueError("give a path within the data folder, such as market/DGS10.csv")
        return path.as_posix()

    @model_validator(mode="after")
    def _check_format(self) -> Self:
        given = self.model_dump(include=set(FileFormat.model_fields), exclude_defaults=True)
        if idle := [key for key in given if key not in _FORMAT_KEYS]:
            raise ValueError(f"{idle[0]} does not apply to this file. Remove it")
        if given and self.file is None:
            raise ValueError(
                f"{next(iter(given))} needs `file`. For the usual file, set it under [input.files]"
            )
        if unknown := sorted(set(self.columns.values()) - set(_COLUMNS)):
            raise ValueError(f"columns cannot name {unknown[0]!r}, only {', '.join(_COLUMNS)}")
        return self

    def format_over(self, usual: FileFormat) -> FileFormat:
        """The file's format. A file that is named here owes nothing to `[input]`."""
        own = self.model_dump(include=set(_FORMAT_KEYS), exclude_defaults=True)
        return FileFormat(**own) if self.file else usual


class FactorFile(PublishedFile):
    """One market factor of a file."""

    invert: bool = False
    """Take the reciprocal, after `scale`: for a rate in foreign units per reporting currency."""
    skip: tuple[date, ...] = ()
    """Days whose values are wrong and left out."""
    accept: bool | tuple[date, ...] = False
    """Days whose values are right although they look implausible, or true for all."""


class CountFile(PublishedFile):
    """A table of insolvencies or of firms."""

    codes: dict[str, str] = Field(default={})
    """Codes or labels in the file, each with what it stands for, or with "ignore"."""
    add_up: bool = False
    """The rows are single records of insolvencies, which add up for each period and code."""


class MacroSettings(Section):
    """Macroeconomic series that come in files of their own."""

    series: dict[str, PublishedFile] = Field(
        default={}, examples=[{"unemployment": {"file": "macro/UNRATE.csv", "column": "UNRATE"}}]
    )
    """Series from their own files, beside or instead of `macro`. See market-data.md."""


class StatisticsSettings(Section):
    """How the tables of a statistical office give insolvencies and firms."""

    insolvencies: CountFile | None = Field(
        default=None, examples=[{"file": "statistics/bankruptcies.csv", "filter": {"geo": "AT"}}]
    )
    """The file and the rows that hold the insolvencies. See statistics.md."""
    firms: CountFile | None = Field(
        default=None, examples=[{"file": "statistics/enterprises.csv", "column": "OBS_VALUE"}]
    )
    """The same for the numbers of firms, where they are a table of their own."""
    dash_is_zero: bool | None = Field(default=None, examples=[True])
    """Whether a dash for a count is 0, or else not published. Unset: a dash is an error."""
    carry_firms: Annotated[int, Field(ge=0, le=5)] = 0
    """For how many later years the last number of firms serves, until theirs is published."""
    nace_revision: Revision | None = Field(default=None, examples=["2"])
    """The revision of both tables. Unset: that of the loans before any change under `since`."""
    sectors: dict[str, tuple[str, ...]] = Field(default={})
    """The sectors in the codes of that revision, where it is not that of the loans."""

    @field_validator("firms")
    @classmethod
    def _check_firms(cls, firms: CountFile | None) -> CountFile | None:
        if firms and firms.add_up:
            raise ValueError("add_up is for insolvencies. To add up sizes, list them in a filter")
        return firms
