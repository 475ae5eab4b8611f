"""What surrounds the data: titles, blank rows, comments, repeated headers and odd columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data.settings.reading import FileFormat
from .arrays import distinct, filled, mask, matching
from .columns import MONEY
from .grid import Grid
from .headings import CURRENCY, MONEY_SCALE, SCALE, Vocabulary, folded
from .report import Integers, Report, Rows, name_lines, shown
from .text import without_blanks
from .totals import is_total_label

_REMARK = re.compile(
    r"(?i)(#|//|\*|©|(source|quelle|note|notes|hinweis|anmerkung|stand)\s*:|(generated|exported|"
    r"created|printed|erstellt|exportiert|end of)\s|\(?\d+ (rows?|records?|zeilen|datensätze)\b)"
)
_FIGURE = re.compile(r"-?(\d+|\d{1,3}([., ]\d{3})+)([.,]\d+)?")
# Beside a figure, as in "loans from 350 TEUR", a unit is that figure's and not the table's.
_SCALE_IN_TEXT = re.compile(
    rf"(?i)\b(?:in|unit:|einheit:)\s+(?:{SCALE})(?!\w)"
    rf"|(?<!\w)(?:(?<!\d )|(?<=20\d\d ))(?:{MONEY_SCALE})(?!\w)(?!\.? \d{{1,3}}(?![\d./-]))"
)
_SCALE_IN_HEADING = re.compile(rf"(?i)(?<![a-z])(?:{SCALE})(?!\w)")
_RULER = re.compile(r"[-=_+|` ]{3,}")
_DATE_HEADINGS = {
    *("reportingreferencedate", "referencedate", "reportingdate", "dtrfrnc", "stichtag"),
    *("meldestichtag", "meldetermin"),
}
_ROLE_HEADINGS = {"counterpartyrole", "enttyrl"}
_UNIT_HEADINGS = {"unit", "units", "einheit"}
_CURRENCY_HEADINGS = {"currency", "ccy", "waehrung", "whg", "crrncydnmntn"}


def absorb_units(grid: Grid, vocabulary: Vocabulary) -> Grid:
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


def check_titles(grid: Grid, vocabulary: Vocabulary, report: Report) -> None:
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
        message = (
            f"What looks like data stands above the header, on {name_lines(alike)}, and was not "
            f"read. Put the header first."
        )
        doubtful = width < 3 and len(alike) < 3  # such as "Bank;12345"
        report.add("warning" if doubtful else "error", "skipped-row", message, alike[0])
    if lines := [line for line in grid.titles if line not in alike]:
        message = f"Skipped as titles of the table: {name_lines(lines)}."
        report.add("note", "skipped-row", message, lines[0])
    if any(column.name in MONEY for column in vocabulary.kind.columns):
        for line, fields in grid.titles.items():
            _check_scale("\t".join(fields), line, vocabulary.declared, report)
            _check_currency("\t".join(fields), line, vocabulary.currency, report)
    _check_percent(grid, vocabulary, report)
    for text in grid.headings:
        heading = vocabulary.match(text)
        if heading and heading.column in MONEY:
            _check_scale(text, grid.header_line, vocabulary.declared, report, _SCALE_IN_HEADING)


def _check_currency(text: str, line: int, currency: str, report: Report) -> None:
    named = re.search(rf"(?i)\bin\s+({CURRENCY})(?!\w)", text)
    if named and named[1].upper().replace("€", "EUR")[:3] != currency:
        message = (
            f"This line says {shown(named[0])}, but all amounts are taken as {currency}. Check "
            f"that they were converted."
        )
        report.add("warning", "amount-unit", message, line)


def _check_percent(grid: Grid, vocabulary: Vocabulary, report: Report) -> None:
    """A title such as "PD in %" does not say for certain which columns it means."""
    pattern = r"(?i)\bin\s+(%|percent|prozent)"
    lines = [n for n, row in grid.titles.items() if re.search(pattern, " ".join(row))]
    if not lines or lines[0] > grid.header_line or vocabulary.declared.percent is not None:
        return
    shares = {column.name for column in vocabulary.kind.columns if column.type == "fraction"}
    for heading, cells in zip(map(vocabulary.match, grid.headings), grid.columns, strict=True):
        bare = heading and heading.column in shares and not heading.percent
        if heading and bare and matching(cells.text, r"[1-9]0*$").any():
            setting = report.setting(f'percent = ["{heading.column}"] or percent = []')
            message = (
                f"This line speaks of percent, and the heading does not. To say which, {setting}."
            )
            report.add("error", "ambiguous-number", message, lines[0], heading.column)


def _check_scale(
    text: str,
    line: int,
    declared: FileFormat,
    report: Report,
    unit: re.Pattern[str] = _SCALE_IN_TEXT,
) -> None:
    if declared.amount_unit is None and (scale := unit.search(text)):
        message = (
            f"This line says {shown(scale[0])}, but amounts are read in single units. To say what "
            f"they are, {report.setting('amount_unit = 1000, 1000000 or 1')}."
        )
        report.add("error", "amount-unit", message, line)


def data_rows(
    grid: Grid, positions: Mapping[str, int], declared: FileFormat, report: Report
) -> tuple[Grid, int]:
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
    faults: dict[int, tuple[list[str], str]] = {}
    notes: dict[int, str] = {}
    odd = [(int(grid.lines[r]), grid.fields(int(r)), "") for r in np.flatnonzero(suspect)]
    for line, fields, fault in (*odd, *grid.misfits):
        if what := _furniture(fields, grid.headings, below_gap=line > gap and named > 1):
            notes[line] = what
            if MONEY.intersection(positions):
                _check_scale("\t".join(fields), line, declared, report)
        elif fault or (grid.delimiter and any(fields[named:])):
            stray = "has a value under no heading. Name that column, or mend the row"
            faults[line] = (fields, fault or stray)

    rows = Rows(report, np.array(sorted({*notes, *faults}), np.int64))
    lines = rows.lines.tolist()
    rows.skip(np.isin(lines, list(notes)), "skipped-row", lambda r: f"Skipped {notes[lines[r]]}.")
    if positions.get("bank_id") == 0:  # in any later field, the id may have shifted
        starts = (faults[line][0] if line in faults else [] for line in lines)
        rows.banks = pa.array([f[0] if len(f) > 1 else None for f in starts], pa.string())
    rows.flag(rows.used, "error", "ragged-row", "", lambda r: f"The row {faults[lines[r]][1]}.")
    return grid.keep(~np.isin(grid.lines, lines)), len(lines)


def _furniture(fields: Sequence[str], headings: Sequence[str], *, below_gap: bool) -> str:
    """What a row is, if it is no data."""
    texts = [text for text in fields if text]
    if texts == [heading for heading in headings if heading]:
        return "a repeated header"
    if _RULER.fullmatch("".join(texts)):
        return "a ruled line"
    prose = len(texts) == 1 and re.search(r"[^\W\d]{2}.*\s|\s.*[^\W\d]{2}", texts[0])
    return "a remark" if prose and (below_gap or _REMARK.match(texts[0])) else ""


def check_other_columns(
    grid: Grid, positions: Mapping[str, int], vocabulary: Vocabulary, currency: str, report: Report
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
            message = (
                f"The column {shown(heading)} was not read, but it resembles {name}. If it is, "
                f'rename it or {setting}. If not, map it to "ignore".'
            )
            report.add("warning", "unknown-column", message, grid.header_line, heading)
        else:
            unread.append(str(shown(heading)) if heading else f"number {position + 1} (no heading)")
        if folded(heading) in _UNIT_HEADINGS | _CURRENCY_HEADINGS and MONEY.intersection(positions):
            units, places = distinct(text)
            for place, unit in enumerate(units[:20]):
                _check_scale(unit, int(grid.lines[places == place][0]), vocabulary.declared, report)
        if "exposure" in positions:
            _check_meaning(heading, text, grid.lines, currency, report)
    if unread:
        more = f" and {len(unread) - 20} more" if len(unread) > 20 else ""
        message = f"Columns not read: {', '.join(unread[:20])}{more}."
        report.add("note", "unknown-column", message, grid.header_line)


def _check_meaning(
    heading: str, text: pa.Array, lines: Integers, currency: str, report: Report
) -> None:
    """Some columns that are not read show that the exposures cannot simply be added up."""
    key = folded(heading)
    if key in _DATE_HEADINGS | _ROLE_HEADINGS:
        values, positions = distinct(without_blanks(text))
        if len(values) > 1:
            message = (
                f"The column holds {shown(values[0])} and {shown(values[1])}, so loans would be "
                f"counted more than once. Send the debtors' rows of one reporting date, or map "
                f'the column to "ignore": {report.setting("columns")}.'
            )
            report.add("error", "mixed-rows", message, int(lines[positions == 1][0]), heading)
    elif key in _CURRENCY_HEADINGS:
        foreign = filled(without_blanks(text)) & ~matching(text, f"(?i)^{currency}$")
        if foreign.any():
            message = (
                f"Other currencies are named on {name_lines(lines[foreign])}. All amounts are "
                f"taken as {currency}: check that they were converted."
            )
            report.add("warning", "amount-unit", message, int(lines[foreign][0]), heading)
