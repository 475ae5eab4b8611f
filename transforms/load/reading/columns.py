"""Columns of text to columns of their type, with each value checked against its range."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data.schema.kinds import Column
from ....data.schema.messages import Message
from ....data.settings import Settings
from ....data.settings.reading import FileFormat
from ..nace import SectorMap
from .arrays import mask, raw_bytes
from .balances import read_currencies, refuse_negative
from .dates import read_dates, read_periods
from .grid import MERGED, Cells
from .numbers import Numbers, decimal_of_file, read_numbers
from .report import CheckedRows, Floats, Mask, quoting
from .series import read_series
from .text import read_countries, read_flags, read_grades, read_ids, read_nace, read_text

NUMERIC = ("amount", "number", "fraction", "count")
_ARROW_TYPES = {**dict.fromkeys(NUMERIC, pa.float64()), "flag": pa.bool_(), "date": pa.date32()}
_DUST = {"money": 0.005}  # what rounds to 0 is 0
_LARGEST = 1e18  # more than any balance sheet in any currency


def arrow_type(column: Column) -> pa.DataType:
    """How a column is held once it is read."""
    return _ARROW_TYPES.get(column.type, pa.string())


@dataclass
class Converter:
    """Reads the columns of one table.

    `percent_headed` are those with % in their heading. In a history, `series` names each row's.
    """

    rows: CheckedRows
    settings: Settings
    currency: str
    declared: FileFormat
    delimiter: str
    percent_headed: Collection[str]
    series: pa.Array | None

    def convert(self, columns: Sequence[Column], cells: Mapping[str, Cells]) -> dict[str, pa.Array]:
        """Each of `columns` in the file's own units, all null for one that the file lacks."""
        present = [column for column in columns if column.name in cells]
        numbers = {
            c.name: Numbers(cells[c.name], self.currency, below_thousand=c.type == "fraction")
            for c in present
            if c.type in NUMERIC
        }
        of_file = decimal_of_file(numbers.values(), self.delimiter)
        of_obligors = "obligor_id" in cells
        values = {}
        for column in present:
            text = cells[column.name].text
            if not self.delimiter and MERGED.encode() in raw_bytes(text) and column.name != "name":
                merged = mask(pc.equal(text, MERGED))
                self.rows.flag(merged, "error", column.name, Message("bad-value.merged"))
                self.rows.skipped = self.rows.skipped | merged
            if column.name in numbers:
                found = self._numbers(numbers[column.name], column, of_file)
                values[column.name] = pa.array(found, from_pandas=True)
            else:
                values[column.name] = self._words(text, column, of_obligors)
        size = len(self.rows.lines)
        return {
            c.name: values[c.name] if c.name in values else pa.nulls(size, arrow_type(c))
            for c in columns
        }

    def _words(self, text: pa.Array, column: Column, of_obligors: bool) -> pa.Array:
        if column.type == "nace":
            revision, sectors = self.settings.revision, SectorMap(self.settings)
            return read_nace(
                text, column.name, self.rows, revision, sectors, strict=not of_obligors
            )
        if column.type in ("date", "period"):
            read = read_dates if column.type == "date" else read_periods
            return read(text, column.name, self.rows, self.declared.date_order)
        if column.type == "grade":
            text = read_grades(text)
        if column.name == "currency":
            return read_currencies(text, column.name, self.rows)
        readers = {"id": read_ids, "flag": read_flags, "country": read_countries}
        return readers.get(column.type, read_text)(text, column.name, self.rows)

    def _numbers(self, numbers: Numbers, column: Column, of_file: str | None) -> Floats:
        name, rows = column.name, self.rows
        share = column.type == "fraction" or column.unit == "share"
        hundredths = self._hundredths(numbers, name) if share else np.zeros_like(numbers.given)
        decimal = self.declared.decimal
        if self.series is not None:
            values = read_series(numbers, self.series, rows, declared=decimal, of_file=of_file)
        else:
            values = read_numbers(
                numbers,
                name,
                rows,
                declared=decimal,
                of_file=of_file,
                hundredths=hundredths,
                seldom_three_decimals=column.unit in ("money", "count"),
            )

        def refuse(where: Mask, key: str, **values: object) -> None:
            rows.flag(where, "error", name, quoting(key, numbers.written, **values))

        if not share and self.series is None:  # a series, such as a yield, may be kept in percent
            refuse(numbers.percent, "bad-number.percentage")
        unit = self.declared.unit_of(name) if column.unit == "money" else 1
        if name in (self.declared.reversed_sign or ()):
            values = 0.0 - values
        if column.type != "number" and (values < 0).any():
            dust = (values < 0) & (values * unit > -_DUST.get(column.unit, 1e-9))
            rows.flag_once(dust, "note", name, quoting("negative-amount.dust", numbers.written))
            values = np.where(dust, 0.0, values)
            if name != "exposure":  # which may be a credit balance, and is judged after the totals
                refuse_negative(values, numbers.written, name, rows)
        fraction = column.type == "fraction" or (name == "rate" and column.required)
        if fraction and (values > 1).any():
            setting = rows.report.setting(f'percent = ["{name}"]')
            refuse((values > 1) & ~hundredths, "out-of-range.above-one", setting=setting)
            refuse((values > 1) & hundredths, "out-of-range.above-hundred")
        elif column.type == "count":
            refuse(values % 1 > 0, "out-of-range.not-whole")
        huge = np.abs(values) > _LARGEST
        if not fraction:
            refuse(huge, "out-of-range.huge")
        return np.where(huge, np.nan, values)

    def _hundredths(self, numbers: Numbers, name: str) -> Mask:
        """Which cells of a column of shares are in percent."""
        declared, signed = self.declared.percent, numbers.percent
        whole = name in (self.percent_headed if declared is None else declared)
        if not whole and (declared is not None or not signed.any()):
            return signed
        face = np.fmin(*(numbers.values(mark, np.zeros_like(signed)) for mark in ".,"))
        bare = ~signed & (face > 0) & ~self.rows.skipped
        if bare.any() and not (whole and (face[bare] > 1).any()):
            setting = self.rows.report.setting(f'percent = ["{name}"]', "percent = []")
            # A stored 0.012 may be a share of 1.2% that lost its format, whatever the heading says.
            open_ = declared is None and (not whole or (bare & numbers.typed).any())
            case = (
                "read-as-percent" if not open_ else "percent-heading" if whole else "percent-cells"
            )
            say = quoting(f"ambiguous-number.{case}", numbers.written, setting=setting)
            self.rows.flag_once(bare, "error" if open_ else "warning", name, say)
        return numbers.given if whole else signed
