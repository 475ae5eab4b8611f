"""What surrounds the data: titles, blank rows, comments, repeated headers and odd columns."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data.quarter import Quarter
from ....data.schema.messages import Message
from .arrays import filled, mask, matching
from .dates import days_meant, is_of
from .declared import any_of
from .grid import RawTable
from .headings import Vocabulary
from .report import CheckedRows, Report, name_lines, shown
from .stated import check_columns, check_remark
from .totals import NAME
from .units import SCALE

_REMARK = re.compile(
    r"(?i)(#|//|\*|©|(source|quelle|q|note|notes|hinweis|anmerkung|stand)\s*:|(generated|exported|"
    r"created|printed|erstellt|exportiert|end of)\s|\(?\d+ (rows?|records?|zeilen|datensätze)\b)"
)
_FIGURE = re.compile(r"-?(\d+|\d{1,3}([., ]\d{3})+)([.,]\d+)?")
_RULER = re.compile(r"[-=_+|` ]{3,}")
_DATE = re.compile(
    r"(?i)\b(\d{1,4}([-./])\d\d?\2\d{2,4}|(\d\d?\.? )?[^\W\d]{3,9} 20\d\d|"
    r"Q\d\W?20\d\d|20\d\d\W?Q\d)\b(,? \d\d?:[\d:]+)?"
)
_SHEET_ENDS = (65_536, 1_048_576)  # the rows of an .xls and of an .xlsx


def absorb_units(grid: RawTable, vocabulary: Vocabulary) -> RawTable:
    """Take a row of units below the header out of the data. It may say "%" or "TEUR"."""
    fields = grid.fields(0) if len(grid.lines) else []
    money, line = vocabulary.kind.names("money"), int(grid.lines[:1].sum())
    words = rf"{vocabulary.currency}|€|%|{SCALE}|years|jahre|count|anzahl|-|"
    headings, units = [], {at: dict(own) for at, own in grid.units.items()}
    for at, (heading, unit) in enumerate(zip(grid.headings, fields, strict=False)):
        # Under any other heading than an amount's, 1000 is a value.
        value = _FIGURE.fullmatch(unit) and money.isdisjoint(vocabulary.found([heading]))
        if value or not re.fullmatch(rf"(?i)[(\[]?(in )?({words})[)\]]?", unit):
            return grid
        headings.append(f"{heading} %" if "%" in unit and vocabulary.match(heading) else heading)
        units.setdefault(at, {})[unit] = line
    if not any(fields):
        return grid
    rest = grid.keep(np.arange(len(grid.lines)) > 0)
    return replace(rest, headings=headings, units=units, titles={**grid.titles, line: []})


def without_numbering(grid: RawTable) -> RawTable:
    """A template's row of column numbers, such as 0010, 0020 and 0030, is one more title."""
    fields = grid.fields(0) if len(grid.lines) > 1 else []
    found = [re.fullmatch(r"(?i)([(\[]?[cs]?0*)(\d{1,3})[)\]]?", text) for text in fields if text]
    numbers = [int(match[2]) for match in found if match]
    if len(found) < 2 or not all(found) or numbers != sorted(set(numbers)):
        return grid
    dressed = all(match and match[1] for match in found[:2]) and len(fields[0]) == len(fields[1])
    counting = len(numbers) > 2 and numbers == [*range(1, len(numbers) + 1)]
    tens = len(numbers) > 2 and numbers[0] == 10 and not any(number % 10 for number in numbers)
    if not (dressed or counting or tens):
        return grid
    titles = {**grid.titles, int(grid.lines[0]): [" ".join(filter(None, fields))]}
    return replace(grid.keep(np.arange(len(grid.lines)) > 0), titles=titles)


def check_titles(
    grid: RawTable, vocabulary: Vocabulary, report: Report, quarter: Quarter | None = None
) -> None:
    """Report the lines above the header, and what they or the headings say about units."""
    width = sum(map(bool, grid.headings))
    # Sorting a file can put rows of data above its header. "Bank;12345" is too narrow to tell.
    alike = [
        line
        for line, fields in grid.titles.items()
        if sum(map(bool, fields)) > max(1, width / 2)
        and any(_FIGURE.fullmatch(text) for text in fields[1:])
        and not (re.match(NAME, fields[0]) or _is_declared(fields, vocabulary))
    ]
    if alike := alike if width > 2 or len(alike) > 2 else []:
        report.add("error", Message("skipped-row.data-above", lines=name_lines(alike)), alike[0])
    titles = {line: fields for line, fields in grid.titles.items() if line not in alike}
    if lines := _show_numbers(titles, vocabulary, report, quarter):
        report.add("note", Message("skipped-row.titles", lines=name_lines(lines)), lines[0])
    _check_percent(grid, vocabulary, report)
    check_columns(grid, vocabulary, report)
    if len(grid.lines) and (end := int(grid.lines[-1])) in _SHEET_ENDS:
        report.add("warning", Message("too-large.cut-off", n=end), end)


def _is_declared(fields: Sequence[str], vocabulary: Vocabulary) -> bool:
    remarks = vocabulary.declared.remarks
    return bool(remarks and re.match(any_of(remarks), "\t".join(filter(None, fields))))


def _show_numbers(
    lines: Mapping[int, list[str]], vocabulary: Vocabulary, report: Report, quarter: Quarter | None
) -> list[int]:
    """Warn of the skipped lines with a number that is not understood, and give the others."""
    patterns = {}
    for line, fields in lines.items():
        text = " ".join(filter(None, fields))
        unit = check_remark([_DATE.sub("", field) for field in fields], line, vocabulary, report)
        rest = _DATE.sub(lambda day: "" if is_of(day[1], quarter) else day[0], text)
        rest = re.sub(rf"(?i)(?<![\d.,])({SCALE})(?!\w)", "", rest) if unit else rest
        # Another date may show that the file is an old one, so no star stands for it.
        days = [day[0] for day in _DATE.finditer(rest) if days_meant(day[1])]
        listed = all(day in str(vocabulary.declared.remarks) for day in days)
        if re.search(r"\d", rest) and not (listed and _is_declared(fields, vocabulary)):
            varying = re.search(r"[^\W\d]{2}", text) and not days
            patterns[line] = re.sub(r"\d([\d.,'/:-]*\d)?", "*", text) if varying else text
    if patterns:
        remarks = [*dict.fromkeys([*(vocabulary.declared.remarks or ()), *patterns.values()])][:50]
        setting = report.setting(f"remarks = {json.dumps(remarks, ensure_ascii=False)}")
        first = min(patterns)
        about = {"lines": name_lines([*patterns]), "text": shown(" ".join(lines[first]).strip())}
        report.add("warning", Message("skipped-row.number", setting=setting, **about), first)
    return [line for line in lines if line not in patterns]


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


def data_rows(
    grid: RawTable,
    positions: Mapping[str, int],
    vocabulary: Vocabulary,
    report: Report,
    quarter: Quarter | None = None,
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
    keys = _plain_keys(first.filter(counts > 1))
    faults: dict[int, tuple[list[str], Message]] = {}
    notes: dict[int, str] = {}
    remarks: dict[int, list[str]] = {}
    odd = [(int(grid.lines[r]), grid.fields(int(r)), None) for r in np.flatnonzero(suspect)]
    for line, fields, fault in (*odd, *grid.misfits):
        below_gap = line > gap and named > 1
        if what := _furniture(fields, grid.headings, vocabulary, keys, below_gap=below_gap):
            notes[line] = what
            remarks |= {line: fields} if what == "remark" else {}
        elif fault or (grid.delimiter and any(fields[named:])):
            faults[line] = (fields, fault or Message("ragged-row.no-heading"))

    rows = CheckedRows(report, np.array(sorted({*notes, *faults}), np.int64))
    lines = rows.lines.tolist()
    warned = remarks.keys() - _show_numbers(remarks, vocabulary, report, quarter)
    rows.skipped = np.isin(lines, list(warned))
    rows.skip(np.isin(lines, list(notes)), lambda r: Message(f"skipped-row.{notes[lines[r]]}"))
    if positions.get("bank_id") == 0:  # in any later field, the id may have shifted
        starts = (faults[line][0] if line in faults else [] for line in lines)
        rows.banks = pa.array([f[0] if len(f) > 1 else None for f in starts], pa.string())
    rows.flag(rows.used, "error", "", lambda r: faults[lines[r]][1])
    return grid.keep(~np.isin(grid.lines, lines)), len(lines)


def _plain_keys(keys: pa.Array) -> pa.Array | None:
    """The data's ids or dates, if all have a digit and no space, so that no word can be one."""
    return keys if len(keys) and not matching(keys, r"^\D*$|\pL.*\s|\s.*\pL").any() else None


def _furniture(
    fields: Sequence[str],
    headings: Sequence[str],
    vocabulary: Vocabulary,
    keys: pa.Array | None,
    *,
    below_gap: bool,
) -> str:
    """What a row is, if it is no data. `keys` are those of `_plain_keys`."""
    texts = [text for text in fields if text]
    if texts == [heading for heading in headings if heading]:
        return "header"
    if _is_declared(fields, vocabulary):
        return "remark"
    if _RULER.fullmatch("".join(texts)):
        return "ruler"
    if len(texts) != 1:
        return ""
    if vocabulary.found(texts) == {"nace"}:  # below a row of periods, it heads the codes
        return "header"
    prose = re.search(r"[^\W\d]{2}.*\s|\s.*[^\W\d]{2}", text := texts[0])
    if prose and (below_gap or _REMARK.match(text)):
        return "remark"
    # Words alone on a line are no row that was cut off, or written with another delimiter.
    start = re.match(r"\W*[^\W\d]{3,}\b", text)
    if keys is None or not start or not fields[0] or re.search(r"[;\t|]|\S,\S", text):
        return ""
    return "" if mask(pc.starts_with(keys, start[0])).any() else "remark"
