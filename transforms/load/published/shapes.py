"""From a table as it is published to one with a row for each observation."""

import re
from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data.schema.kinds import InputKind
from ....data.schema.messages import Message
from ....data.settings import Settings
from ....data.settings.published import PublishedFile
from ....data.settings.reading import FileFormat
from ..reading.aliases import aliases_of
from ..reading.arrays import distinct, filled, matching
from ..reading.dates import is_time, part_of_year
from ..reading.grid import MERGED, Cells, RawTable
from ..reading.headings import Vocabulary, folded
from ..reading.layout import data_rows
from ..reading.report import Mask, Report, UnreadableError, name_lines, shown
from ..reading.table import Parsed, parse
from .cells import text_cells, texts_of, unflagged
from .filters import named_headings

_TIME = ("time period", "time", "Zeit", "observation date", "Berichtsjahr", "Stichtag")
_HEADINGS = {
    "date": _TIME,
    "period": _TIME,
    "value": ("OBS_VALUE", "values"),
    "series": ("indicator", "Indikator", "Reihe"),
    "nace": (
        *("nace_r1", "nace_r2", "nace_r21", "NACE Rev. 2", "NACE_R2 (Codes)", "WZ08", "WZ 2008"),
        *("ÖNACE 2008", "ÖNACE 2025", "activity"),
    ),
    "firms": (
        *("enterprises", "active enterprises", "number of enterprises", "number of firms"),
        *("companies", "aktive Unternehmen", "rechtliche Einheiten", "ENT_NR", "V11910"),
    ),
    "insolvencies": (
        *("bankruptcies", "number of insolvencies", "Insolvenzverfahren", "Anzahl Insolvenzen"),
        *("Unternehmensinsolvenzen", "BKRT"),
    ),
}
_NO_YEAR = re.compile(r"(?!19|20)\d{4}")  # a count such as 1410
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_TIME_ROW = re.compile(r"(?i)(time|time_period|zeit|temps)$")  # as Eurostat heads its periods
_EXPLAINED = re.compile(r"(:|[a-z]{1,4})\|[^|]{4,}\|*")
_UNITS = {"quarter": "quarter", "quartal": "quarter", "month": "month", "monat": "month"}


class PublishedHeadings(Vocabulary):
    """The headings of a published table. Its header may also be known by periods, or by `named`."""

    def __init__(
        self, kind: InputKind, declared: FileFormat, currency: str, named: Sequence[str] = ()
    ) -> None:
        aliases = {n: [*usual, *_HEADINGS.get(n, ())] for n, usual in aliases_of(kind).items()}
        super().__init__(kind, declared, currency, aliases=aliases)
        self.time = kind.columns[0].name
        self._named = {folded(text) for text in named}

    def _telling(self, fields: Sequence[str]) -> bool:
        if any("\t" in text for text in fields):  # split at the commas within a series' key
            return False
        return any(folded(text) in self._named for text in fields) or bool(self.across(fields))

    def is_header(self, fields: Sequence[str]) -> bool:
        """Whether a row names the time and what was observed."""
        enough = self.kind.wide or len(self.found(fields)) > 1
        return bool(super().is_header(fields) and enough) or self._telling(fields)

    def likeness(self, fields: Sequence[str]) -> int:
        """How much a row resembles a header. 0 is not at all."""
        return super().likeness(fields) + self._telling(fields)

    def across(self, fields: Sequence[str]) -> list[int]:
        """The positions of the headings that are periods, if the table has one column for each."""
        # Above a column of codes, "TIME" labels the row of periods. In a history it heads a title.
        coded = self.found(fields) & {"nace", "sector", "series"}
        if (
            not fields
            or (is_time(fields[0]) and not coded)
            or (
                self.kind.wide
                and self.time in self.found(fields[:1])
                and not _TIME_ROW.match(fields[0])
            )
        ):
            return []
        times = [is_time(unflagged(text)) and not _NO_YEAR.fullmatch(text) for text in fields]
        periods = [at for at, time in enumerate(times) if time]
        figures = any(re.fullmatch(r"[-\d.,]+", t) for at, t in enumerate(fields) if not times[at])
        return periods if (len(periods) > 1 or coded) and not figures else []

    def position(self, table: RawTable, name: str) -> int | None:
        """Where the best heading for a column stands."""
        matches = ((self.match(text), at) for at, text in enumerate(table.headings))
        ranked = [(match.rank, at) for match, at in matches if match and match.column == name]
        return min(ranked)[1] if ranked else None


def in_rows(
    table: RawTable,
    headings: PublishedHeadings,
    report: Report,
    choice: PublishedFile | None = None,
) -> tuple[RawTable, int]:
    """The data with plain columns and its periods in rows, and the number of rows that are none."""
    if years := headings.across(table.headings):
        table = _with_second_header(table, years[0], choice.filter if choice else ())
    if (legend := _legend(table)).any():
        message = Message("skipped-row.no-figures", lines=name_lines(table.lines[legend]))
        report.add("note", message, int(table.lines[legend][0]))
    table, set_aside = data_rows(table.keep(~legend), {"label": 0}, headings, report)
    table = plain_columns(table)
    periods = headings.across(table.headings)
    return stacked(table, periods, headings.time, report) if periods else table, set_aside


def _legend(table: RawTable) -> Mask:
    """The last rows, if they hold no digit and explain flags and placeholders in words."""
    tail = np.zeros(len(table.lines), bool)
    end = table.keep(np.arange(len(tail)) >= len(tail) - 40)
    figures = np.any([matching(cells.text, r"\d") for cells in end.columns], axis=0)
    for row in range(max(np.flatnonzero(figures), default=len(tail)) + 1, len(end.lines)):
        tail[row - len(end.lines)] = bool(_EXPLAINED.fullmatch("|".join(end.fields(row))))
    return tail


def _with_second_header(table: RawTable, first: int, named: Container[str]) -> RawTable:
    """Join a row of quarters or months, or of the labels' headings, to the row of years above.

    A column of labels keeps its upper heading if the settings have `named` it so.
    """
    below = table.fields(0) if len(table.lines) else []
    unit = "" if any(below[:first]) else "quarter" if len(set(below[first:])) <= 5 else "month"
    parts = [part_of_year(text, unit) if text else "" for text in below[first:]]
    if not any(below) or None in parts:
        return table
    pairs = zip(below[:first], table.headings, strict=False)
    labels = [above if above in named else own or above for own, above in pairs]
    periods, year = [], ""
    for above, text, part in zip(table.headings[first:], below[first:], parts, strict=True):
        year = unflagged(above) or year
        periods.append(f"{year}{part}" if text else above)
    return replace(table.keep(table.lines > table.lines[0]), headings=[*labels, *periods])


def plain_columns(table: RawTable) -> RawTable:
    """With a column for each part of a series' key, and codes without the name of their list.

    Eurostat heads one column `freq,nace_r2,geo\\TIME_PERIOD`. Statistics Austria heads a column
    `C-A10-0`, and writes `A10-2024` in it, or `A10-20241` for a quarter.
    """
    headings: list[str] = []
    columns = []
    for heading, cells in zip(table.headings, table.columns, strict=True):
        if key := re.fullmatch(r"(?i)(.+)[\\/]TIME(?:_PERIOD)?", heading):
            names = key[1].split(",")
            parts = [
                [*text.split(",", len(names) - 1), *[""] * len(names)] for text in texts_of(cells)
            ]
            headings += names
            columns += [text_cells([row[at] for row in parts]) for at in range(len(names))]
            continue
        text = cells.text
        if listed := re.fullmatch(r"C-(\w+)-\d+", heading):
            text = pc.replace_substring_regex(text, f"^{listed[1]}-", "")
            text = pc.replace_substring_regex(text, r"^((?:19|20)\d\d)([1-4])$", r"\1Q\2")
        headings.append(heading)
        columns.append(cells._replace(text=text))
    return replace(table, headings=headings, columns=columns)


def stacked(table: RawTable, across: list[int], name: str, report: Report) -> RawTable:
    """A table with a row for each cell of the columns `across`. Their headings become `name`."""
    # The labels stand before the figures, or else behind them. Words behind them are labels too.
    labels = [
        at
        for at, (heading, cells) in enumerate(zip(table.headings, table.columns, strict=True))
        if (heading or filled(cells.text).any())
        and (at < across[0] or (at > across[-1] and (not across[0] or _is_worded(heading, cells))))
    ]
    headings = [table.headings[at] for at in labels]
    empty = ~np.any([filled(table.columns[at].text) for at in across], axis=0)
    if (remarks := empty & (table.filled_counts() > 0)).any():
        message = Message("skipped-row.no-figures", lines=name_lines(table.lines[remarks]))
        report.add("note", message, int(table.lines[remarks][0]))
    others = [
        shown(text) if text else Message("unknown-column.number", number=at + 1)
        for at, text in enumerate(table.headings)
        if at not in (*labels, *across) and (text or matching(table.columns[at].text, r"\d").any())
    ]
    if others:
        message = Message("unknown-column.no-period", headings=others)
        years = set(_YEAR.findall(" ".join(table.headings[at] for at in across)))
        lost = years and not years.issuperset(_YEAR.findall(" ".join(table.headings)))
        report.add("warning" if lost else "note", message, table.header_line)
    table = table.keep(~empty)
    rows, places = np.divmod(np.arange(len(table.lines) * len(across)), len(across))
    values = Cells(
        pa.concat_arrays([table.columns[at].text for at in across]),
        np.concatenate([table.columns[at].typed for at in across]),
    )
    columns = [
        text_cells([table.headings[at] for at in across]).take(places),
        *(table.columns[at].take(rows) for at in labels),
        values.take(places * len(table.lines) + rows),
    ]
    headings = [name, *headings, "value"]
    return replace(table, headings=headings, columns=columns, lines=table.lines[rows])


def _is_worded(heading: str, cells: Cells) -> bool:
    return bool(heading and matching(cells.text, r"^\pL\pL|^I\d").any())


def time_at(table: RawTable, headings: PublishedHeadings, report: Report) -> int:
    """The column of dates or periods: by its heading, or else the first that holds them."""
    named = [
        at for at, text in enumerate(table.headings) if headings.time in headings.found([text])
    ]
    declared = [at for at in named if (m := headings.match(table.headings[at])) and not m.rank]
    timely = [
        at for at in declared or named or range(len(table.columns)) if _holds_times(table, at)
    ]
    if timely and named:  # beside its year, 2024Q1 says more
        return max(timely, key=lambda at: len(distinct(table.columns[at].text)[0]))
    if timely or named:
        return (timely or declared or named)[0]
    setting = report.setting(f'columns = {{ "…" = "{headings.time}" }}')
    message = Message("missing-column.time", headings=named_headings(table), setting=setting)
    raise UnreadableError(message, table.header_line)


def _holds_times(table: RawTable, at: int) -> bool:
    text = table.columns[at].text
    sample = distinct(text.filter(pa.array(matching(text, r"\d"))))[0][-40:]
    return 2 * sum(is_time(unflagged(text)) for text in sample) > len(sample)


def periods_in(table: RawTable, at: int, headings: PublishedHeadings) -> tuple[Cells, set[int]]:
    """The times of a column, completed by another's quarters or months; and the columns used."""
    cells = table.columns[at]
    if matching(cells.text, r"\d\D+$").any():
        cells = cells._replace(text=text_cells([*map(unflagged, texts_of(cells))]).text)
    years = matching(cells.text, r"^[12]\d{3}(\.0)?$")
    if 2 * years.sum() <= filled(cells.text).sum():
        return cells, {at}
    found = {}
    for other, heading in enumerate(table.headings):
        values = distinct(table.columns[other].text)[0]
        unit = _UNITS.get(folded(heading), "")
        if not unit and other != at and headings.time in headings.found([heading]):
            unit = "quarter" if len(values) <= 5 else "month"
        parts = {text: part_of_year(text, unit) for text in values[:20]}
        if other != at and 2 * sum(map(bool, parts.values())) > len(values):
            found[other] = parts
    if not found:
        return cells, {at}
    finest = max(found, key=lambda other: len(found[other]))
    periods, year = [], ""
    for given, part in zip(texts_of(cells), texts_of(table.columns[finest]), strict=True):
        # Tables often give a year only beside its first quarter.
        year = year if given in ("", MERGED) and part else given.removesuffix(".0")
        suffix = found[finest].get(part) if part else ""
        periods.append(f"{year} {part}" if suffix is None else year + suffix)
    return text_cells(periods), {at, *found}


def parse_tidy(
    table: RawTable,
    columns: dict[str, Cells],
    wanted: Mask,
    kind: InputKind,
    declared: FileFormat,
    settings: Settings,
    report: Report,
) -> Parsed:
    """Convert the `wanted` rows of columns picked from a table, and named as in `kind`."""
    table = replace(table, headings=[*columns], columns=[*columns.values()], titles={}, misfits=[])
    # With a declared delimiter, no column is taken for the second half of its neighbour's number.
    declared = declared.model_copy(update={"columns": {}, "delimiter": table.delimiter or None})
    vocabulary = Vocabulary(kind, declared, settings.currency)
    return parse(table.keep(wanted), vocabulary, declared, settings, report)
