"""The tables in a bank's files, each read and checked as the datasets that it holds."""

import calendar
import re
from collections.abc import Iterable
from dataclasses import replace

import pyarrow.compute as pc

from ....data.schema.messages import Message
from ....data.settings import Settings
from ....data.settings.reading import FileFormat
from ..reading.arrays import filled, map_text, mask
from ..reading.files import Archive, Opened, grid_of
from ..reading.grid import RawTable
from ..reading.headings import Vocabulary
from ..reading.report import Report, UnreadableError, shown
from ..reading.table import Parsed, parse
from ..reading.text import read_grades
from .datasets import DATASETS, FINANCIAL, AnyDataset, Dataset, long_name

_MONTH = re.compile(r"([12]\d{3})-?(0[1-9]|1[0-2])")
_CODED = {"role", "facility_type", "subordinated", "protection_type"}


class Tables:
    """The `parts` of each dataset, and the `attributes` that all its parts have."""

    def __init__(self, declared: FileFormat, settings: Settings, report: Report) -> None:
        self._declared, self._settings, self.report = declared, settings, report
        self._any = AnyDataset(declared, settings.currency)
        self.parts: dict[Dataset, list[Parsed]] = {dataset: [] for dataset in DATASETS}
        self.attributes: dict[Dataset, set[str]] = {}
        self.set_aside = 0

    def load(self, files: Iterable[tuple[Opened, Report]]) -> None:
        for opened, report in files:
            try:
                self._add_file(opened, report)
            except UnreadableError as error:
                report.refuse(error)

    def _add_file(self, opened: Opened, report: Report) -> None:
        if isinstance(opened, Archive):
            self.load(opened.members.values())
            return
        if not isinstance(opened, list):
            grid = grid_of(opened, self._declared, self._any, report)
            if not self._any.is_header(grid.headings):
                raise self._any.no_header(report)
            self._add(grid, report)
            return
        for sheet in opened:
            grids = list(self._any.blocks(sheet))
            for grid in grids:
                self._add(grid, report.about(f"{report.file} [{sheet.name}]"))
            if not grids:
                message = Message("sheet.no-dataset", sheet=shown(sheet.name))
                near = any(len(self._any.found(sheet.fields(row))) > 1 for row in sheet.head())
                report.add("warning" if near else "note", message)

    def _add(self, grid: RawTable, report: Report) -> None:
        grid = self._tidied(grid)
        found = self._any.found(grid.headings)
        for dataset in self._any.datasets(grid.headings):
            vocabulary = dataset.vocabulary(self._declared, self._settings.currency, found)
            apart = replace(report, findings=[])
            parsed = parse(
                grid, vocabulary, self._declared, self._settings, apart, name_other_columns=False
            )
            if "date" in found:
                _require_dates(parsed)
            for name in parsed.values.keys() & _CODED:
                parsed.values[name] = read_grades(parsed.values[name])
            report.findings += [replace(f, column=long_name(f.column)) for f in apart.findings]
            self.parts[dataset].append(parsed)
            own = vocabulary.found(grid.headings)
            self._name_misspelt(grid, vocabulary, set(dataset.attributes) - own, report)
            self.attributes[dataset] = self.attributes.get(dataset, own) & own
            self.set_aside += parsed.set_aside if dataset is FINANCIAL else 0

    def _name_misspelt(
        self, grid: RawTable, vocabulary: Vocabulary, absent: set[str], report: Report
    ) -> None:
        for heading in grid.headings if absent else ():
            if not self._any.match(heading) and (name := vocabulary.resembled(heading, absent)):
                message = Message(
                    "unknown-column.attribute", heading=shown(heading), attribute=long_name(name)
                )
                report.add("warning", message, grid.header_line, heading)

    def _tidied(self, grid: RawTable) -> RawTable:
        """Months as their last day, and without the empty rows of the ECB's own layout."""
        columns = [
            cells._replace(text=map_text(cells.text, _month_end))
            if "date" in self._any.found([heading])
            else cells
            for heading, cells in zip(grid.headings, grid.columns, strict=True)
        ]
        label_only = mask(pc.equal(columns[0].text, grid.headings[0])) & (grid.filled_counts() == 1)
        return replace(grid, columns=columns).keep(~label_only)


def _require_dates(parsed: Parsed) -> None:
    undated = parsed.rows.used & ~filled(parsed.values["date"])
    parsed.rows.flag(undated, "error", "date", Message("missing-value.reference-date"))


def _month_end(text: str) -> str:
    match = _MONTH.fullmatch(text)
    if match is None:
        return text
    return f"{match[1]}-{match[2]}-{calendar.monthrange(int(match[1]), int(match[2]))[1]}"
