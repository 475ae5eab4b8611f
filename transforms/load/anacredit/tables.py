"""The tables in a bank's files, each read and checked as the datasets that it holds."""

import calendar
import re
from collections.abc import Iterable
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from ....data.schema.findings import Severity
from ....data.schema.messages import Message
from ....data.settings import Settings
from ....data.settings.reading import IGNORE, FileFormat
from ..groups import without_fillers
from ..reading.arrays import filled, map_text, mask, matching
from ..reading.declared import Chooser
from ..reading.files import Archive, Opened, grid_of
from ..reading.grid import RawTable
from ..reading.headings import Vocabulary
from ..reading.report import CheckedRows, Mask, Report, UnreadableError, quoting, shown
from ..reading.table import Parsed, parse
from ..reading.text import read_grades, without_blanks
from ..reading.unread import Unread
from .datasets import DATASETS, FINANCIAL, INSTRUMENT, AnyDataset, Dataset, long_name
from .unused import is_unused

_MONTH = re.compile(r"([12]\d{3})-?(0[1-9]|1[0-2])")
_CODED = {"role", "facility_type", "subordinated", "protection_type", "recognition", "fiduciary"}
# What the column of actions may say of a record.
DELETES = r"d|del|delet(e|ed|ion)|removed?|cancel\w*|storn\w+|(ge)?l(ö|oe)sch\w*"
_KEEPS = (
    r"[aimnru]|replace\w*|append|add|insert|information|merge|new|create|update|upsert|change|"
    r"modify|amend|neu\w*|(ä|ae)nder\w+|ersetzen|full_\w+"
)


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
        vocabularies = {
            dataset: dataset.vocabulary(self._declared, self._settings.currency, found)
            for dataset in self._any.datasets(grid.headings)
        }
        _name_unread(grid, vocabularies, report)
        for dataset, vocabulary in vocabularies.items():
            apart = replace(report, findings=[])
            parsed = parse(
                grid, vocabulary, self._declared, self._settings, apart, name_other_columns=False
            )
            if "date" in found:
                _require_dates(parsed)
            _check_actions(parsed)
            for name in parsed.values.keys() & {"group_id", "parent", "head_office"}:
                parsed.values[name] = without_fillers(parsed.values[name], None, parsed.rows, name)
            for name in parsed.values.keys() & _CODED:
                parsed.values[name] = read_grades(parsed.values[name])
            report.findings += [replace(f, column=long_name(f.column)) for f in apart.findings]
            self.parts[dataset].append(parsed)
            own = vocabulary.found(grid.headings)
            self.attributes[dataset] = self.attributes.get(dataset, own) & own
            self.set_aside += parsed.set_aside if dataset is FINANCIAL else 0

    def _tidied(self, grid: RawTable) -> RawTable:
        """Months as their last day, and without the empty rows of the ECB's own layout."""
        columns = [
            cells._replace(text=map_text(cells.text, _month_end))
            if "date" in self._any.found([heading])
            else cells
            for heading, cells in zip(grid.headings, grid.columns, strict=True)
        ]
        at = {name: n for n, text in enumerate(grid.headings) for name in self._any.found([text])}
        if {"action", "exposure"} <= at.keys():  # a deletion needs no amount
            cells = columns[at["exposure"]]
            bare = saying(columns[at["action"]].text, DELETES) & ~filled(without_blanks(cells.text))
            columns[at["exposure"]] = cells._replace(text=pc.if_else(bare, "0", cells.text))
        label_only = mask(pc.equal(columns[0].text, grid.headings[0])) & (grid.filled_counts() == 1)
        return replace(grid, columns=columns).keep(~label_only)


def saying(actions: pa.Array, words: str) -> Mask:
    """The actions that are one of these words."""
    return matching(actions, f"(?i)^({words})$")


def _name_unread(grid: RawTable, held: dict[Dataset, Vocabulary], report: Report) -> None:
    """Name each column with values that no dataset of the table reads or knows as harmless."""
    chooser = Chooser(grid, next(iter(held.values())), [], report)
    unread = Unread(chooser, CheckedRows(report, grid.lines), wanted=True)
    for labels in unread.columns:
        heading = labels.heading
        severity: Severity = "warning"
        read = any(vocabulary.match(heading) for vocabulary in held.values())
        if read or is_unused(heading, of_instruments=INSTRUMENT in held) or not labels.values:
            continue
        absent = ((own, set(d.attributes) - own.found(grid.headings)) for d, own in held.items())
        if name := next(filter(None, (own.resembled(heading, a) for own, a in absent)), None):
            message = Message(
                "unknown-column.attribute", heading=shown(heading), attribute=long_name(name)
            )
        # One value can say what a whole file is: deletions, or amounts in another unit.
        elif len(labels.values) == 1 or unread.telling(labels):
            message = Message(
                "unknown-column.values",
                heading=shown(heading),
                cells=[*map(shown, labels.values[:4])],
                setting=report.entry("only", heading, ["…"]),
                otherwise=report.entry("columns", heading, IGNORE),
            )
        else:
            severity, message = "note", Message("unknown-column", names=[shown(heading)])
        report.add(severity, message, grid.header_line, heading)


def _check_actions(parsed: Parsed) -> None:
    actions = parsed.values["action"]
    strange = filled(actions) & ~saying(actions, f"{DELETES}|{_KEEPS}")
    parsed.rows.flag(strange, "warning", "action", quoting("anacredit-action.unknown", actions))


def _require_dates(parsed: Parsed) -> None:
    undated = parsed.rows.used & ~filled(parsed.values["date"])
    parsed.rows.flag(undated, "error", "date", Message("missing-value.reference-date"))


def _month_end(text: str) -> str:
    match = _MONTH.fullmatch(text)
    if match is None:
        return text
    return f"{match[1]}-{match[2]}-{calendar.monthrange(int(match[1]), int(match[2]))[1]}"
