"""Settings that say how input files are written."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from .base import Positive, Section

IGNORE = "ignore"
REPORTING_DATE = "reporting_date"
WEIGHT_PREFIX = "w_"  # of the columns of sector weights in a single portfolio


def _texts(given: object) -> object:
    """One value stands for a list of one, and a whole number for its digits."""
    values = given if isinstance(given, list | tuple) else [given]
    if "…" in values:
        raise ValueError("put the value itself in place of the dots")
    return [str(value) if type(value) is int else value for value in values]


Patterns = Annotated[tuple[str, ...], BeforeValidator(_texts)]
RowChoice = dict[str, Patterns]  # by heading or column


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
    column_units: dict[str, Positive] = Field(default={}, examples=[{"turnover": 1000000}])
    """Columns of money that have a unit of their own, which holds in place of `amount_unit`."""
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
    """Headings in the file, each with the column it stands for, with "ignore", or with
    "reporting_date" to read only the rows of the quarter's date."""
    skip_rows: RowChoice = Field(default={}, examples=[{"obligor_id": ["davon *"]}])
    """Rows to leave out: a heading or column, with the values that mark them. `*` is any text."""
    total_rows: RowChoice = Field(default={}, examples=[{"obligor_id": ["Nord", "Süd"]}])
    """Rows that are totals or count the others. They are left out, and held against the loans."""
    keep_rows: RowChoice = Field(default={}, examples=[{"obligor_id": ["Total"]}])
    """Rows that are data, although they look or add up like totals."""
    only: RowChoice = Field(default={}, examples=[{"Rolle": ["Schuldner"]}])
    """The rows to read. All others are left out."""
    minus: RowChoice = Field(default={}, examples=[{"Af Bij": ["Bij"]}])
    """Rows whose amount is negative: credit balances, short positions or outflows."""
    remarks: Patterns | None = Field(default=None, examples=[["Page * of *"]])
    """Titles and other lines around the rows that may be skipped although they hold a number."""
    repeated_loans: Literal["once", "each"] | None = Field(default=None, examples=["once"])
    """Rows that differ only in their collateral are one loan, or a loan each. Unset: each, with a
    warning."""

    def unit_of(self, column: str) -> float:
        """What the amounts of a column of money are multiplied by."""
        return self.column_units.get(column, self.amount_unit or 1.0)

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
            named |= set(layer.column_units)
            named = {name for name in named if not re.fullmatch(f"{WEIGHT_PREFIX}.+", name)}
            if unknown := sorted(named - known - {IGNORE, REPORTING_DATE}):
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
        for key in [key for key, value in values.items() if isinstance(value, dict)]:
            values[key] = {k: v for layer in layers for k, v in getattr(layer, key).items()}
        return FileFormat(**values)
