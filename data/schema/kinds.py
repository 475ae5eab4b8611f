"""How a kind of input file is declared, and the columns that several kinds share."""

from dataclasses import dataclass, replace
from typing import Literal

# id, text: strings. grade: a rating. amount: 0 or more. number: any sign. fraction: 0 to 1.
# count: whole, 0 or more. period: "2024", "2024Q3" or "2024-07". nace: "C", "10", "10.7" or
# "10.71". country: ISO alpha-2.
ColumnType = Literal[
    "id", "text", "grade", "amount", "number", "fraction", "count", "flag", "date", "period",
    "nace", "country",
]  # fmt: skip
# Money is in the reporting currency and follows `amount_unit`. A share of 35% is 0.35.
Unit = Literal["", "money", "share", "count", "years"]


@dataclass(frozen=True)
class Column:
    """One column of an input file. Its type says which values it takes."""

    name: str
    type: ColumnType
    required: bool = False
    unit: Unit = ""
    meaning: str = ""


@dataclass(frozen=True)
class InputKind:
    """One kind of file, of which the data folder has one in all, by quarter or by bank.

    `wide` names the label and value columns of a file that has one column per series; it is
    stored with one row per cell. No two rows may share their `key`. The faults of an
    `advisory` file are warnings: their rows are left out, and no bank fails.
    """

    name: str
    scope: Literal["system", "quarter", "bank"]
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    wide: tuple[str, str] | None = None
    meaning: str = ""
    advisory: bool = False

    @property
    def by_bank(self) -> bool:
        """Whether each row is part of one bank's inputs, and so of that bank's results alone."""
        return not self.advisory and any(column.name == "bank_id" for column in self.columns)

    def names(self, unit: Unit) -> set[str]:
        """The names of the columns in this unit."""
        return {column.name for column in self.columns if column.unit == unit}


def may(name: str, type: ColumnType, meaning: str, unit: Unit = "") -> Column:
    """A column that a file may leave out."""
    implied: dict[str, Unit] = {"fraction": "share", "count": "count"}
    return Column(name, type, False, implied.get(type, unit), meaning)


def must(name: str, type: ColumnType, meaning: str, unit: Unit = "") -> Column:
    """A column that every row must fill."""
    return replace(may(name, type, meaning, unit), required=True)


BANK = must("bank_id", "id", "The bank, as its extract is named.")
OBLIGOR = must("obligor_id", "id", "The borrower's id, as text.")
PERIOD = must("period", "period", "A year, a quarter or a month.")
LGD_CLASS = may("lgd_class", "text", "The class of loans whose LGDs move together.")
