"""Settings that say how input files are written."""

import re
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from .base import Positive, Section

IGNORE = "ignore"
WEIGHT_PREFIX = "w_"  # of the columns of sector weights in a single portfolio


class FileFormat(Section):
    """What a file cannot say about itself. Whatever is unset is detected, or the file refused."""

    encoding: str | None = Field(default=None, examples=["cp1250"])
    """The code page of text that is not Unicode. Unset: the home country's, with a note."""
    delimiter: str | None = Field(default=None, min_length=1, max_length=1, examples=[";"])
    """The character between fields. Unset: as the header shows, and `1,234` may be doubted."""
    decimal: Literal[".", ","] | None = Field(default=None, examples=[","])
    """The decimal mark. Unset: as the file's numbers show."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(default=None, examples=["dmy"])
    """How to read a date such as 01/02/2024 or 25.06.02. Unset: as the column's dates show."""
    percent: tuple[str, ...] | None = Field(default=None, examples=[["pd", "lgd"]])
    """Columns whose bare numbers are percentages. Unset: those with % in their heading."""
    amount_unit: Positive | None = Field(default=None, examples=[1000])
    """What amounts of money are multiplied by: 1000 for a file in thousands. Unset: 1."""
    amount_currency: str | None = Field(default=None, examples=["EUR"])
    """The currency of all amounts in an extract, whatever a column of currencies says.
    Unset: that column's, or else the reporting currency. AnaCredit amounts are in euro."""
    reversed_sign: tuple[str, ...] | None = Field(default=None, examples=[["exposure"]])
    """Columns that are written with the opposite sign, as in ledgers where a loan is negative."""
    credit_balances: Literal["refuse", "zero", "skip"] | None = Field(
        default=None, examples=["zero"]
    )
    """An account in credit is an error, or has the exposure 0 and keeps its undrawn limit, or is
    left out. Unset: an error."""
    groups_named_by_parent: bool | None = Field(default=None, examples=[False])
    """Whether an obligor whose id is a `group_id` is that group's parent. Unset: yes, unless the
    ids are numbers and such an obligor is in another group."""
    member: str | None = Field(default=None, examples=["loans.csv"])
    """The file to read in a zip archive. Unset: its only table."""
    sheet: str | None = Field(default=None, examples=["Loans"])
    """The sheet of a workbook. Unset: the one that has the required columns."""
    columns: dict[str, str] = Field(
        default={}, examples=[{"Konto": "facility_id", "Saldo": "ignore"}]
    )
    """Headings in the file, each with the column it stands for, or with "ignore"."""

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("unknown encoding. Examples: cp1250, cp850, mac-roman") from None
        return encoding

    @field_validator("amount_currency")
    @classmethod
    def _check_currency(cls, code: str | None) -> str | None:
        if code is not None and not (len(code) == 3 and code.isascii() and code.isalpha()):
            raise ValueError('write a currency\'s code of three letters, such as "EUR"')
        return code and code.upper()

    @field_validator("delimiter")
    @classmethod
    def _check_delimiter(cls, mark: str | None) -> str | None:
        if mark and (not mark.isascii() or mark.isalnum() or mark in '"\r\n\0'):
            raise ValueError("use a tab, a space or an ASCII punctuation mark other than a quote")
        return mark


class InputSettings(FileFormat):
    """The format of all input files, with exceptions by kind of file and by bank."""

    files: dict[str, FileFormat] = Field(
        default={}, examples=[{"market_history": {"date_order": "mdy"}}]
    )
    """The same keys for one kind of file, such as `register` or `market_history`."""
    banks: dict[str, FileFormat] = Field(
        default={}, examples=[{"00042": {"decimal": ",", "percent": ["pd"]}}]
    )
    """The same keys for one bank's extract. They win over all others."""

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if not self.model_fields_set:  # the default, made while `inputs` is still importing this
            return self
        from ..schema.inputs import EARLY_WARNING, INPUT_KINDS

        kinds = [*INPUT_KINDS, EARLY_WARNING.name]
        if unknown := sorted(set(self.files) - set(kinds)):
            raise ValueError(f"files.{unknown[0]} is unknown. Known: {', '.join(kinds)}.")
        known = {column.name for kind in INPUT_KINDS.values() for column in kind.columns}
        layers: list[FileFormat] = [self, *self.files.values(), *self.banks.values()]
        for layer in layers:
            named = {*layer.columns.values(), *(layer.percent or ()), *(layer.reversed_sign or ())}
            named = {name for name in named if not re.fullmatch(f"{WEIGHT_PREFIX}.+", name)}
            if unknown := sorted(named - known - {IGNORE}):
                raise ValueError(
                    f'no input file has a column {unknown[0]!r}. Write percent = ["pd"], or '
                    f'columns = {{ "heading in the file" = "exposure" }}.'
                )
        return self

    def format_of(self, kind: str, bank_id: str = "") -> FileFormat:
        """The format that holds for one file."""
        layers = [layer for layer in (self, self.files.get(kind), self.banks.get(bank_id)) if layer]
        values = {
            key: value
            for layer in layers
            for key in FileFormat.model_fields
            if (value := getattr(layer, key)) is not None
        }
        values["columns"] = {k: v for layer in layers for k, v in layer.columns.items()}
        return FileFormat(**values)
