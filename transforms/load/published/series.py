"""The market history and the macro series: from their usual file, or each from a download."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data.factor_names import factor_name
from ....data.schema.kinds import InputKind
from ....data.schema.messages import Message
from ....data.schema.sources import Source, one_source
from ....data.settings import Settings
from ....data.settings.published import FactorFile, PublishedFile
from ....data.settings.reading import IGNORE
from ..reading.arrays import distinct, filled, mask, matching, spread_mask
from ..reading.dates import is_time
from ..reading.files import grid_of, open_file, table_stem
from ..reading.grid import RawTable
from ..reading.headings import folded
from ..reading.report import Report, UnreadableError, name_lines
from ..reading.table import Parsed, account, parse, unread
from ..rules import check_rows
from .cells import is_blank, text_cells, without_flags
from .choices import choices_of, names_file, section_of
from .daily import DAILY_MACRO, average_months, is_daily
from .filters import column_at, filtered, named_headings, refuse_repeats
from .meaning import check_labels, unread_in
from .shapes import (
    PublishedHeadings,
    in_rows,
    parse_tidy,
    periods_in,
    plain_columns,
    time_at,
)

_FIGURE = r"^[-+−]?[.,]?\d[\d.,' ]*([eE][-+]?\d+|%)?$"
_MOST_HEADINGS = 60


def read_history(path: Path, kind: InputKind, settings: Settings, report: Report) -> Source:
    """All series that one file gives: those that the settings declare, and a usual file's own."""
    choices = choices_of(kind.name, settings)
    own = {name: choice for name, choice in choices.items() if names_file(choice, report.file)}
    usual = not own or ("/" not in report.file and folded(table_stem(path)) == folded(kind.name))
    adjusted = {}
    if usual:
        own |= {name: choice for name, choice in choices.items() if choice.file is None}
        adjusted = {name: c for name, c in own.items() if not (c.column or c.filter)}
        own = {name: choice for name, choice in own.items() if name not in adjusted}
    parts = []
    if usual and not any(choice.filter for choice in own.values()):
        taken = [choice.column[0] for choice in own.values()]
        parsed = _whole_file(path, kind, taken, settings, report)
        _leave_out(parsed, kind, choices.keys() - adjusted.keys())
        for name, choice in adjusted.items():
            _adjust(parsed, kind, name, choice)
        parts.append(account(parsed))
    for name, choice in own.items():
        about = replace(report, section=section_of(kind.name, name))
        try:
            parts.append(account(_one_series(path, kind, name, choice, settings, about)))
        except UnreadableError as error:
            about.refuse(error)
            parts.append(account(unread(kind, about)))
    return one_source(parts)


def _whole_file(
    path: Path, kind: InputKind, taken: list[str], settings: Settings, report: Report
) -> Parsed:
    """A usual file, but for the columns `taken`, which declared series read."""
    declared = settings.input.format_of(kind.name)
    ignored = declared.columns | dict.fromkeys(taken, IGNORE)
    declared = declared.model_copy(update={"columns": ignored})
    headings = PublishedHeadings(kind, declared, settings.currency)
    table = grid_of(open_file(path, declared, settings.country, report), declared, headings, report)
    if headings.across(table.headings):
        table = in_rows(table, headings, report)[0]
        label = kind.columns[1].name
        names = table.columns[headings.position(table, label) or _most_varied(table)]
        values = without_flags(table.columns[-1], table.lines, "", report)
        columns = {headings.time: table.columns[0], label: names, "value": values}
        parsed = parse_tidy(table, columns, ~is_blank(values), kind, declared, settings, report)
    else:
        parsed = parse(_bare(table, headings, report), headings, declared, settings, report)
    check_rows(kind, parsed.values, parsed.rows)
    return parsed


def _bare(table: RawTable, headings: PublishedHeadings, report: Report) -> RawTable:
    """A usual file's table with one row of headings, one column of times, and no flags."""
    time = headings.position(table, headings.time)
    table = _below_headings(table, time or 0, report, labelled=False)[0]
    if time is not None and headings.time == "period":
        table = _with_periods(table, headings, report)
    wide, time = headings.is_wide(table.headings), headings.position(table, headings.time)
    columns = list(table.columns)
    for at, heading in enumerate(table.headings):
        if at != (time or 0) and (wide or headings.found([heading]) == {"value"}):
            columns[at] = without_flags(columns[at], table.lines, heading, report)
    return replace(table, columns=columns)


def _with_periods(table: RawTable, headings: PublishedHeadings, report: Report) -> RawTable:
    """With one column of periods, where a year and its quarter had two."""
    at = time_at(table, headings, report)
    periods, used = periods_in(table, at, headings)
    kept = [place for place in range(len(table.columns)) if place == at or place not in used]
    columns = [periods if place == at else table.columns[place] for place in kept]
    return replace(table, headings=[table.headings[place] for place in kept], columns=columns)


def _most_varied(table: RawTable) -> int:
    labels = range(1, max(len(table.columns) - 1, 2))
    return max(labels, key=lambda at: len(distinct(table.columns[at].text)[0]))


def _one_series(
    path: Path,
    kind: InputKind,
    name: str,
    choice: PublishedFile,
    settings: Settings,
    report: Report,
) -> Parsed:
    declared = choice.format_over(settings.input.format_of(kind.name))
    headings = PublishedHeadings(kind, declared, settings.currency, choice.column)
    table = grid_of(open_file(path, declared, settings.country, report), declared, headings, report)
    above, label = [*table.titles.values()], kind.columns[1].name
    if not headings.across(table.headings):
        time = time_at(plain_columns(table), headings, report)
        table, more = _below_headings(table, time, report, labelled=True)
        above += more
    table, set_aside = in_rows(table, headings, report, choice)
    table = filtered(table, choice)
    table = _rows_of(table, name, headings.position(table, label))
    times, used = periods_in(table, time_at(table, headings, report), headings)
    if choice.column:
        at = column_at(table, choice.column, above)
    else:
        at = _values_at(table, name, used, headings, report)
    refuse_repeats(table, [times], {*used, at}, report)
    heading, known = table.headings[at], len(report.findings)
    values = without_flags(table.columns[at], table.lines, heading, report)
    # A remark below the data has neither a date nor a figure.
    observed = ~is_blank(values) & (filled(times.text) | matching(values.text, _FIGURE))
    if not observed.any():
        report.add("warning", Message("missing-value.no-series", name=name), column=heading)
    listed = {column_at(table, [heading]) for heading in choice.filter}
    others = unread_in(table, {*used, *listed, at}, headings)
    # The usual file takes its format from [input].
    usual = report if choice.file else replace(report, section=f"[input.files.{kind.name}]")
    check_labels(table.keep(observed), others, set(), usual)
    columns = {headings.time: times, label: text_cells([name] * len(observed)), "value": values}
    daily = kind.name == "macro" and is_daily(times, declared.date_order)
    read_as = DAILY_MACRO if daily else kind
    parsed = parse_tidy(table, columns, observed, read_as, declared, settings, report)
    if isinstance(choice, FactorFile):
        _skip_days(parsed, name, choice)
    check_rows(kind, parsed.values, parsed.rows)
    if daily:
        average_months(parsed, name)
    _adjust(parsed, kind, name, choice)
    own = report.findings[known:]
    report.findings[known:] = [
        replace(f, column=heading) if f.column == "value" else f for f in own
    ]
    return replace(parsed, set_aside=parsed.set_aside + set_aside)


def _below_headings(
    table: RawTable, time: int, report: Report, *, labelled: bool
) -> tuple[RawTable, list[list[str]]]:
    """The table from its first date on, and the further rows of headings before that.

    Only where they may be `labelled` can those hold figures, as "Decimals, 4" does.
    """
    text = table.columns[time].text
    labels = (value or "" for value in text[:_MOST_HEADINGS].to_pylist())
    count = next((row for row, own in enumerate(labels) if own[:1].isdigit() or is_time(own)), 0)
    for row in range(count):
        figures = any(matching(cells.text[row : row + 1], _FIGURE).any() for cells in table.columns)
        if figures and not (labelled and text[row].is_valid):
            count = row
            break
    if not count or not table.filled_counts()[:count].any():
        return table, []
    lines = table.lines[:count]
    report.add("note", Message("skipped-row.headings", lines=name_lines(lines)), int(lines[0]))
    misfits = [misfit for misfit in table.misfits if misfit.line > lines[-1]]
    rest = replace(table.keep(table.lines > lines[-1]), misfits=misfits)
    return rest, [table.fields(row) for row in range(count)]


def _rows_of(table: RawTable, name: str, labels: int | None) -> RawTable:
    """The rows of a series, if the table has a column that names it."""
    if labels is None:
        return table
    values, positions = distinct(table.columns[labels].text)
    own = spread_mask([name in (value, factor_name(value)) for value in values], positions)
    return table.keep(own) if own.any() else table


def _values_at(
    table: RawTable, name: str, times: set[int], headings: PublishedHeadings, report: Report
) -> int:
    """The column that is headed by the series or as values, or else the only one with figures."""
    places = [at for at in range(len(table.columns)) if at not in times]
    for found in (
        [at for at in places if name in (table.headings[at], factor_name(table.headings[at]))],
        [at for at in places if "value" in headings.found([table.headings[at]])],
        [at for at in places if matching(table.columns[at].text, _FIGURE).any()],
    ):
        if len(found) == 1:
            return found[0]
    setting = report.setting('column = "…"')
    message = Message("missing-column.values", headings=named_headings(table), setting=setting)
    raise UnreadableError(message, table.header_line)


def _skip_days(parsed: Parsed, factor: str, choice: FactorFile) -> None:
    """Leave out the days that the settings name, and those with the 0 that stands for no price."""
    rows, values = parsed.rows, parsed.values
    named = mask(pc.is_in(values["date"], pa.array(choice.skip, pa.date32())))
    rows.skip(named, Message("skipped-row.declared", factor=factor))
    zero = mask(pc.equal(values["value"], 0)) & rows.used & (not factor.startswith("ir:"))
    if zero.any():
        message = Message(
            "missing-value.zero-price", factor=factor, lines=name_lines(rows.lines[zero])
        )
        rows.flag_once(zero, "warning", "value", message)
        rows.skipped |= zero


def _adjust(parsed: Parsed, kind: InputKind, name: str, choice: PublishedFile) -> None:
    own = mask(pc.equal(parsed.values[kind.columns[1].name], name)) & parsed.rows.used
    values = np.array(parsed.values["value"], dtype=float)
    values[own] *= choice.scale or 1
    if isinstance(choice, FactorFile) and choice.invert:
        values[own] = 1 / values[own]
    parsed.values["value"] = pa.array(values, from_pandas=True)


def _leave_out(parsed: Parsed, kind: InputKind, replaced: set[str]) -> None:
    """Skip the series of a usual file that the settings take from elsewhere."""
    rows = parsed.rows
    for name in sorted(replaced):
        own = mask(pc.equal(parsed.values[kind.columns[1].name], name)) & rows.used
        message = Message("series-replaced", name=name, section=section_of(kind.name, name))
        rows.flag_once(own, "note", name, message)
        rows.skipped |= own
