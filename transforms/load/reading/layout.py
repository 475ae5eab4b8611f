"""What surrounds the data: titles, blank rows, comments, repeated headers and odd columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data.schema.messages import Message
from ....data.settings.reading import FileFormat
from .arrays import distinct, filled, mask, matching
from .grid import RawTable
from .headings import Vocabulary, folded
from .report import CheckedRows, Integers, Report, name_lines, shown
from .text import without_blanks
from .totals import is_total_label
from .units import CURRENCY, SCALE, scale_in

_REMARK = re.compile(
    r"(?i)(#|//|\*|©|(source|quelle|note|notes|hinweis|anmerkung|stand)\s*:|(generated|exported|"
    r"created|printed|erstellt|exportiert|end of)\s|\(?\d+ (rows?|records?|zeilen|datensätze)\b)"
)
_FIGURE = re.compile(r"-?(\d+|\d{1,3}([., ]\d{3})+)([.,]\d+)?")
_RULER = re.compile(r"[-=_+|` ]{3,}")
_DATE_HEADINGS = {
    *("reportingreferencedate", "referencedate", "reportingdate", "dtrfrnc", "stichtag"),
    *("meldestichtag", "meldetermin"),
}
_ROLE_HEADINGS = {"counterpartyrole", "enttyrl"}
_UNIT_HEADINGS = {"unit", "units", "einheit"}
_CURRENCY_HEADINGS = {"currency", "ccy", "waehrung", "whg", "crrncydnmntn"}


def absorb_units(grid: RawTable, vocabulary: Vocabulary) -> RawTable:
    """Take a row of units below the header out of the data. It may say "%" or "TEUR"."""
    if not len(grid.lines):
        return grid
    fields = grid.fields(0)
    words = rf"{vocabulary.currency}|€|%|{SCALE}|years|jahre|count|anzahl|-|"
    if not any(fields) or not all(
        re.fullmatch(rf"(?i)[(\[]?(in )?({words})[)\]]?", f) for f in fields
    ):
        return grid
    headings = [
        f"{heading} %" if "%" in unit and vocabulary.match(heading) else heading
        for heading, unit in zip(grid.headings, fields, strict=True)
    ]
    units = [f"in {unit.strip('([')}" for unit in fields if unit]
    rest = grid.keep(np.arange(len(grid.lines)) > 0)
    return replace(rest, headings=headings, titles={**grid.titles, int(grid.lines[0]): units})


def check_titles(grid: RawTable, vocabulary: Vocabulary, report: Report) -> None:
    """Report the lines above the header, and what they or the headings say about units."""
    width = sum(map(bool, grid.headings))
    # Sorting a file can put rows of data above its header.
    alike = [
        line
        for line, fields in grid.titles.items()
        if sum(map(bool, fields)) > max(1, width / 2)
        and any(_FIGURE.fullmatch(text) for text in fields[1:])
        and not is_total_label(fields[0])
    ]
    if alike:
        message = Message("skipped-row.data-above", lines=name_lines(alike))
        doubtful = width < 3 and len(alike) < 3  # such as "Bank;12345"
        report.add("warning" if doubtful else "error", message, alike[0])
    if lines := [line for line in grid.titles if line not in alike]:
        report.add("note", Message("skipped-row.titles", lines=name_lines(lines)), lines[0])
    if money := vocabulary.kind.names("money"):
        for line, fields in grid.titles.items():
            _check_scale("\t".join(fields), line, vocabulary.declared, report)
            _check_currency("\t".join(fields), line, vocabulary.currency, report)
    _check_percent(grid, vocabulary, report)
    for text in grid.headings:
        heading = vocabulary.match(text)
        if heading and heading.column in money:
            _check_scale(text, grid.header_line, vocabulary.declared, report, alone=True)


def _check_currency(text: str, line: int, currency: str, report: Report) -> None:
    named = re.search(rf"(?i)\bin\s+({CURRENCY})(?!\w)", text)
    if named and named[1].upper().replace("€", "EUR")[:3] != currency:
        message = Message("amount-unit.currency", text=shown(named[0]), currency=currency)
        report.add("warning", message, line)


def _check_percent(grid: RawTable, vocabulary: Vocabulary, report: Report) -> None:
    """A title such as "PD in %" does not say for certain which columns it means."""
    pattern = r"(?i)\bin\s+(%|percent|prozent)"
    lines = [n for n, row in grid.titles.items() if re.search(pattern, " ".join(row))]
    if not lines or lines[0] > grid.header_line or vocabulary.declared.percent is not None:
        return
    shares = {column.name for column in vocabulary.kind.columns if column.type == "fraction"}
    for heading, cells in zip(map(vocabulary.match, grid.headings), grid.columns, strict=True):
        bare = heading and heading.column in shares and not heading.percent
        if heading and bare and matching(cells.text, r"[1-9]0*$").any():
            setting = report.setting(f'percent = ["{heading.column}"]', "percent = []")
            message = Message("ambiguous-number.percent-title", setting=setting)
            report.add("error", message, lines[0], heading.column)


def _check_scale(
    text: str,
    line: int,
    declared: FileFormat,
    report: Report,
    *,
    alone: bool = False,
) -> None:
    if declared.amount_unit is None and (scale := scale_in(text, alone=alone)):
        setting = report.setting("amount_unit = 1000, 1000000", "1")
        report.add("error", Message("amount-unit", text=shown(scale), setting=setting), line)


def data_rows(
    grid: RawTable, positions: Mapping[str, int], vocabulary: Vocabulary, report: Report
) -> tuple[RawTable, int]:
    """The grid with only its rows of data, and the number of other rows that were reported."""
    counts = grid.filled_counts()
    grid, counts = grid.keep(counts > 0), counts[counts > 0]
    anchor = min(positions.values())
    first = grid.columns[anchor].text
    suspect = (counts == 1) | mask(pc.equal(first, grid.headings[anchor]))
    suspect |= mask(pc.starts_with(first, "---"))
    # Right of the last heading, a value in a text file is a sign of shifted fields.
    named = max(position for position, heading in enumerate(grid.headings) if heading) + 1
    for column in grid.columns[named:] if grid.delimiter else ():
        suspect |= filled(column.text)
    if not suspect.any() and not grid.misfits:
        return grid, 0

    ends = [*grid.lines[counts > 1][-1:], *(m.line for m in grid.misfits if any(m.fields[1:]))]
    last = max(ends, default=grid.header_line)
    taken = {*grid.lines.tolist(), *(misfit.line for misfit in grid.misfits)}
    gap = next(line for line in range(last + 1, last + len(taken) + 2) if line not in taken)
    faults: dict[int, tuple[list[str], Message]] = {}
    notes: dict[int, str] = {}
    odd = [(int(grid.lines[r]), grid.fields(int(r)), None) for r in np.flatnonzero(suspect)]
    for line, fields, fault in (*odd, *grid.misfits):
        if what := _furniture(fields, grid.headings, below_gap=line > gap and named > 1):
            notes[line] = what
            if vocabulary.kind.names("money").intersection(positions):
                _check_scale("\t".join(fields), line, vocabulary.declared, report)
        elif fault or (grid.delimiter and any(fields[named:])):
            faults[line] = (fields, fault or Message("ragged-row.no-heading"))

    rows = CheckedRows(report, np.array(sorted({*notes, *faults}), np.int64))
    lines = rows.lines.tolist()
    rows.skip(np.isin(lines, list(notes)), lambda r: Message(f"skipped-row.{notes[lines[r]]}"))
    if positions.get("bank_id") == 0:  # in any later field, the id may have shifted
        starts = (faults[line][0] if line in faults else [] for line in lines)
        rows.banks = pa.array([f[0] if len(f) > 1 else None for f in starts], pa.string())
    rows.flag(rows.used, "error", "", lambda r: faults[lines[r]][1])
    return grid.keep(~np.isin(grid.lines, lines)), len(lines)


def _furniture(fields: Sequence[str], headings: Sequence[str], *, below_gap: bool) -> str:
    """What a row is, if it is no data."""
    texts = [text for text in fields if text]
    if texts == [heading for heading in headings if heading]:
        return "header"
    if _RULER.fullmatch("".join(texts)):
        return "ruler"
    prose = len(texts) == 1 and re.search(r"[^\W\d]{2}.*\s|\s.*[^\W\d]{2}", texts[0])
    return "remark" if prose and (below_gap or _REMARK.match(texts[0])) else ""


def check_other_columns(
    grid: RawTable,
    positions: Mapping[str, int],
    vocabulary: Vocabulary,
    currency: str,
    report: Report,
) -> None:
    """Name the columns that are not read, and warn where that may change figures."""
    absent = {column.name for column in vocabulary.kind.columns} - set(positions)
    unread = []
    for position, heading in enumerate(grid.headings):
        text = grid.columns[position].text
        if vocabulary.match(heading) or (not heading and text.null_count == len(text)):
            continue
        if name := vocabulary.resembled(heading, absent):
            setting = report.setting(f'columns = {{ "{heading}" = "{name}" }}')
            message = Message(
                "unknown-column.resembles", heading=shown(heading), column=name, setting=setting
            )
            report.add("warning", message, grid.header_line, heading)
        else:
            unnamed = Message("unknown-column.number", number=position + 1)
            unread.append(shown(heading) if heading else unnamed)
        if folded(heading) in _UNIT_HEADINGS | _CURRENCY_HEADINGS and vocabulary.kind.names(
            "money"
        ).intersection(positions):
            units, places = distinct(text)
            for place, unit in enumerate(units[:20]):
                _check_scale(unit, int(grid.lines[places == place][0]), vocabulary.declared, report)
        if "exposure" in positions:
            _check_meaning(heading, text, grid.lines, currency, report)
    if unread:
        key = "unknown-column.many" if len(unread) > 20 else "unknown-column"
        report.add("note", Message(key, names=unread[:20], more=len(unread) - 20), grid.header_line)


def _check_meaning(
    heading: str, text: pa.Array, lines: Integers, currency: str, report: Report
) -> None:
    """Some columns that are not read show that the exposures cannot simply be added up."""
    key = folded(heading)
    if key in _DATE_HEADINGS | _ROLE_HEADINGS:
        values, positions = distinct(without_blanks(text))
        if len(values) > 1:
            message = Message(
                "mixed-rows", cells=[*map(shown, values[:2])], setting=report.setting("columns")
            )
            report.add("error", message, int(lines[positions == 1][0]), heading)
    elif key in _CURRENCY_HEADINGS:
        foreign = filled(without_blanks(text)) & ~matching(text, f"(?i)^{currency}$")
        if foreign.any():
            message = Message(
                "amount-unit.currencies", lines=name_lines(lines[foreign]), currency=currency
            )
            report.add("warning", message, int(lines[foreign][0]), heading)
