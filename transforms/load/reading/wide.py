"""Tables with one column per series, such as the market history."""

import re

import numpy as np
import pyarrow as pa

from ....data.factor_names import factor_name
from ....data.schema.messages import Message
from .arrays import filled, matching
from .dates import is_time
from .grid import Cells, RawTable
from .headings import Vocabulary
from .report import Integers, Report, shown
from .text import without_blanks

_NUMBER = re.compile(r"[\d.,' ]+")  # such as an index at 2019


def melt(
    grid: RawTable,
    index: tuple[str, int],
    names: tuple[str, str],
    vocabulary: Vocabulary,
    report: Report,
) -> tuple[dict[str, Cells], Integers]:
    """A table with a column per series as one row per filled cell, in the order of the file."""
    series = _series(grid, index[1], vocabulary, report)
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


def _series(grid: RawTable, index: int, vocabulary: Vocabulary, report: Report) -> list[int]:
    """The positions of the columns that hold a series."""
    series: dict[str, int] = {}
    for position, heading in enumerate(grid.headings):
        text, matched = without_blanks(grid.columns[position].text), vocabulary.match(heading)
        if position == index or (matched and matched.rank == 0) or text.null_count == len(text):
            continue
        if not heading or not matching(text, r"\d|^#").any():
            message = Message("unknown-column.no-numbers", heading=shown(heading))
            if not heading:
                message = Message("unknown-column.no-heading", position=position + 1)
            report.add("warning", message, grid.header_line, heading)
        elif is_time(first := text.drop_null()[0].as_py()) and not _NUMBER.fullmatch(first):
            message = Message("unknown-column.dates", heading=shown(heading))
            report.add("note", message, grid.header_line, heading)
        elif vocabulary.kind.name == "market_history" and not factor_name(heading):
            message = Message("bad-factor.heading", heading=shown(heading))
            report.add("warning", message, grid.header_line, heading)
        elif series.setdefault(heading, position) != position:
            message = Message("duplicate-column.series", heading=shown(heading))
            report.add("error", message, grid.header_line, heading)
    return list(series.values())
