"""What surrounds the data: titles, blank rows, comments, repeated headers and odd columns."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...data.settings.reading import FileFormat
from .arrays import distinct, filled, mask, matching
from .grid import Cells, Grid
from .headings import Vocabulary, folded
from .report import Integers, Report, Rows, name_lines, shown
from .text import without_blanks

_SCALE = re.compile(
    r"(?i)\bin\s+((EUR|€|USD|CHF)\s*)?(T(EUR|€|USD|CHF)|k(EUR|€)|tsd|tausend|mio|mrd|millionen|"
    r"thousands?|millions?|billions?|1[.,' ]?000|'000)(?!\w)"
)
_REMARK = re.compile(
    r"(?i)(#|//|\*|©|(source|quelle|note|notes|hinweis|anmerkung|stand)\s*:|(generated|exported|"
    r"created|printed|erstellt|exportiert|end of)\s|\(?\d+ (rows?|records?|zeilen|datensätze)\b)"
)
_RULER = re.compile(r"[-=_+| ]{3,}")
_DATE_HEADINGS = {
    *("reportingreferencedate", "referencedate", "reportingdate", "dtrfrnc", "stichtag"),
    *("meldestichtag", "meldetermin"),
}
_ROLE_HEADINGS = {"counterpartyrole", "enttyrl"}
_CURRENCY_HEADINGS = {"currency", "ccy", "waehrung", "whg", "crrncydnmntn"}


def check_titles(grid: Grid, declared: FileFormat, report: Report) -> None:
    if grid.titles:
        lines = [line for line, _ in grid.titles]
        message = f"Skipped as a title above the header: {name_lines(lines)}."
        report.add("note", "skipped-row", message, lines[0])
    for line, text in grid.titles:
        _check_scale(text, line, declared, report)


def _check_scale(text: str, line: int, declared: FileFormat, report: Report) -> None:
    if declared.amount_unit is None and (scale := _SCALE.search(text)):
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
        if what := _furniture(fields, grid.headings, below_gap=line > gap):
            notes[line] = what
            _check_scale(" ".join(fields), line, declared, report)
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
            unread.append(shown(heading) if heading else f"number {position + 1} (no heading)")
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


def melt(
    grid: Grid,
    index: tuple[str, int],
    names: tuple[str, str],
    vocabulary: Vocabulary,
    report: Report,
) -> tuple[dict[str, Cells], Integers]:
    """A table with a column per series as one row per filled cell, in the order of the file."""
    series = []
    for position, heading in enumerate(grid.headings):
        text = grid.columns[position].text
        matched = vocabulary.match(heading)
        if position == index[1] or (matched and matched.rank == 0):
            continue
        if heading:
            series.append(position)
        elif text.null_count < len(text):
            message = f"Column {position + 1} has no heading and was not read."
            report.add(
                "warning" if position else "note", "unknown-column", message, grid.header_line
            )
    size = len(grid.lines)
    texts = [grid.columns[position].text for position in series]
    values = Cells(
        without_blanks(pa.concat_arrays([pa.array([], pa.string()), *texts])),
        np.array([grid.columns[position].typed for position in series], bool).ravel(),
    )
    row, column = np.nonzero(filled(values.text).reshape(len(series), size).T)
    labels = pa.array([grid.headings[position] for position in series], pa.string())
    cells = {
        index[0]: grid.columns[index[1]].take(row),
        names[0]: Cells(labels.take(column), np.zeros(len(row), bool)),
        names[1]: values.take(column * size + row),
    }
    return cells, grid.lines[row]
