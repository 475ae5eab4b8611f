"""CSV and other delimited text. The header decides the delimiter; nothing else is sniffed."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ....data.schema.messages import Message
from . import limits
from .grid import Misfit, RawTable, cells_of, titles_of, trimmed
from .headings import Vocabulary
from .report import Integers, Report, UnreadableError, shown

_DELIMITERS = ",;\t|"
_HEAD_BYTES = 1 << 18
_END = "\0"  # decoding has refused this character, so it can stand for the end of the file
_Body = tuple[list[pa.Array], Integers, list[Misfit], bool]


def read_delimited(
    content: bytes, declared: str | None, vocabulary: Vocabulary, report: Report
) -> RawTable:
    """Parse UTF-8 text with plain line ends."""
    pieces = content[:_HEAD_BYTES].split(b"\n", limits.LINES_BEFORE_HEADER + 20)
    if len(content) > _HEAD_BYTES or len(pieces) > limits.LINES_BEFORE_HEADER + 20:
        pieces.pop()
    head = [piece.decode() + "\n" for piece in pieces]
    if not head:
        limits.enforce(len(content.partition(b"\n")[0]), _HEAD_BYTES - 1, "line-bytes", 1)
    hint = re.fullmatch(r'(?i)"?sep=([^\w"\n])"?[,;\t]*\n', head[0])
    marks = declared or (hint[1] if hint and hint[1].isascii() else _DELIMITERS)
    start, end, delimiter, headings = _find_header(head, marks, vocabulary, report)

    body = content[sum(len(piece) + 1 for piece in pieces[:end]) :].rstrip(b"\n")
    count = body.count(b"\n") + bool(body)
    limits.enforce_shape(count, len(headings))
    _limit_lines(body, delimiter, end)
    regular = _parse_regular(body, delimiter, len(headings), end, count)
    arrays, lines, misfits, surplus = regular or _parse_irregular(body, delimiter, headings, end)
    first = 1 if hint else 0
    titles = titles_of((_split(line, delimiter) for line in head[first:start]), first + 1)
    columns = [cells_of(array, lines) for array in arrays]
    return RawTable(
        headings, start + 1, columns, lines, titles, misfits, delimiter, surplus_field=surplus
    )


def _limit_lines(body: bytes, delimiter: str, above: int) -> None:
    """Refuse a line that is far too long, before its fields are made."""
    for start in range(0, len(body) - _HEAD_BYTES, _HEAD_BYTES):
        if body.find(b"\n", start, start + _HEAD_BYTES) < 0:
            first, last = body.rfind(b"\n", 0, start) + 1, body.find(b"\n", start) % (len(body) + 1)
            fields = body.count(delimiter.encode(), first, last) + 1
            line = above + body.count(b"\n", 0, first) + 1
            limits.enforce(fields, limits.COLUMNS, "columns", line)
            limits.enforce(last - first, _HEAD_BYTES - 1, "line-bytes", line)


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[: limits.FIELD_BYTES]], delimiter=delimiter))


def _find_header(
    head: list[str], marks: str, vocabulary: Vocabulary, report: Report
) -> tuple[int, int, str, list[str]]:
    """The header's first line, the line after it, its delimiter and its fields."""
    best, best_likeness = None, 0
    for start, line in enumerate(head[: limits.LINES_BEFORE_HEADER + 1]):
        for mark in sorted((m for m in marks if m in line), key=line.count)[::-1] or marks[0]:
            limits.enforce(line.count(mark) + 1, limits.COLUMNS, "columns", start + 1)
            reader = csv.reader(islice(head, start, None), delimiter=mark, skipinitialspace=True)
            try:
                fields = trimmed(next(reader)) or [""]
            except csv.Error:
                continue
            candidate = (start, start + reader.line_num, mark, fields)
            # "Date" alone, or "Date;30.06.2025", may be a title above a wide table.
            alone = not "".join(head[candidate[1] :]).strip()
            likeness = vocabulary.likeness(fields)
            if vocabulary.is_header(fields) and (likeness or alone or _as_wide(head, candidate)):
                return candidate
            if likeness > best_likeness:
                best, best_likeness = candidate, likeness
    if best is None:
        raise vocabulary.no_header(report)
    return best


def _as_wide(head: list[str], candidate: tuple[int, int, str, list[str]]) -> bool:
    """Whether a row of several headings is full, and as long as the line below it."""
    _, end, mark, fields = candidate
    return len(fields) > 1 and all(fields) and head[end].count(mark) + 1 == len(fields)


def _parse_regular(body: bytes, delimiter: str, width: int, above: int, count: int) -> _Body | None:
    """The fast way, for a body with one record of the right width on each line."""
    quoted = b'"' in body
    if not body or (quoted and _oddly_quoted(body, delimiter)):
        return None
    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body + b"\n"),
            arrow_csv.ReadOptions(use_threads=False, block_size=len(body) + 2, column_names=names),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=quoted, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != count:
        return None
    arrays = [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]
    return arrays, np.arange(above + 1, above + 1 + count), [], False


def _oddly_quoted(body: bytes, delimiter: str) -> bool:
    return body.count(b'"') % 2 == 1 or f'{delimiter} "'.encode() in body or b'  "' in body


def _parse_irregular(body: bytes, delimiter: str, headings: list[str], above: int) -> _Body:
    """Record by record, for line breaks within quotes and rows of another width."""
    limits.enforce(body.count(delimiter.encode()), limits.CELLS, "cells")
    records = list(_records(body.decode(), delimiter, above))
    width = len(headings)
    # A delimiter at the end of the header alone, or of all rows but the header, does no harm.
    # At the end of only some rows it may be a shifted field.
    sizes = {len(fields) for _, fields in records if len(fields) > 1}
    size = sizes.pop() if len(sizes) == 1 else width
    if any(headings[size:]) or any(any(trimmed(fields[width:])) for _, fields in records):
        size = width
    rows, lines, misfits = [], [], []
    for line, fields in records:
        if _swallows_rows(fields, delimiter):
            misfits.append(Misfit(line, trimmed(fields), Message("ragged-row.late-quote")))
        elif len(fields) == size:
            rows.append(fields)
            lines.append(line)
        else:
            key = "ragged-row.long" if len(fields) > width else "ragged-row.short"
            fault = Message(key, n=len(fields), width=width, delimiter=shown(delimiter))
            misfits.append(Misfit(line, trimmed(fields), fault))
    arrays = [pa.array(texts, pa.string()) for texts in islice(zip(*rows, strict=True), width)]
    arrays += [pa.nulls(len(rows), pa.string())] * (width - len(arrays))
    return arrays, np.array(lines, np.int64), misfits, size > width


def _records(text: str, delimiter: str, above: int) -> Iterator[tuple[int, list[str]]]:
    """The records that are not blank, each with the line on which it begins."""
    source = chain(io.StringIO(text + "\n", newline="\n"), [_END])
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=delimiter != " ")
    line = above + 1
    try:
        for fields in reader:
            if fields == [_END]:
                return
            limits.enforce(len(fields), limits.COLUMNS, "columns", line)
            if fields and fields[-1].endswith(_END):
                break
            if any(map(str.strip, fields)):
                yield line, fields
            line = above + reader.line_num + 1
    except csv.Error:
        pass
    raise UnreadableError(Message("ragged-row.open-quote", limit=limits.FIELD_BYTES), line)


def _swallows_rows(fields: list[str], delimiter: str) -> bool:
    """Whether a field over several lines holds the end of its own row and the start of another."""
    return any(
        text.partition("\n")[0].count(delimiter) >= len(fields) - 1 - position
        and text.rpartition("\n")[2].count(delimiter) >= position
        for position, text in enumerate(fields)
        if "\n" in text and delimiter in text
    )
