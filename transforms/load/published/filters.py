"""The columns and the rows that the settings choose from a published table."""

from collections.abc import Sequence

import numpy as np

from ....data.schema.messages import Message
from ....data.settings.published import PublishedFile
from ..reading.arrays import distinct, filled, group_numbers, spread_mask
from ..reading.grid import Cells, RawTable
from ..reading.headings import folded
from ..reading.report import Report, UnreadableError, name_lines, shown

_VALUES_NAMED = 12


def column_at(table: RawTable, names: Sequence[str], above: Sequence[Sequence[str]] = ()) -> int:
    """The one column that has each of these names in its heading, or in the rows `above`."""
    wanted, rows = {folded(name) for name in names}, [table.headings, *above]
    labels = ({folded(row[at]) for row in rows if at < len(row)} for at in range(len(rows[0])))
    found = [at for at, own in enumerate(labels) if wanted <= own]
    exact = [at for at in found if table.headings[at] == names[0]]
    if len(exact) == 1 or len(found) == 1:
        return (exact or found)[0]
    key = "duplicate-column.declared" if found else "missing-column.declared"
    message = Message(key, names=[*map(shown, names)], headings=named_headings(table))
    raise UnreadableError(message, table.header_line)


def named_headings(table: RawTable) -> list[Message]:
    """A table's headings as a message lists them."""
    return [shown(text) for text in table.headings[:50] if text]


def filtered(table: RawTable, choice: PublishedFile) -> RawTable:
    """The rows that have one of the filter's values in each of its columns."""
    for heading, wanted in choice.filter.items():
        text = table.columns[column_at(table, [heading])].text.fill_null("")
        values, positions = distinct(text)
        # Eurostat may add a label to a code: "AT:Austria".
        spellings = [{value.casefold(), value.partition(":")[0].casefold()} for value in values]
        for value in wanted:
            if not any(value.casefold() in own for own in spellings):
                found = [*map(shown, values[:_VALUES_NAMED])]
                named = {"heading": shown(heading), "value": shown(value), "found": found}
                raise UnreadableError(Message("filter.no-row", **named), table.header_line)
        chosen = {value.casefold() for value in wanted}
        table = table.keep(spread_mask([bool(own & chosen) for own in spellings], positions))
    return table


def refuse_repeats(
    table: RawTable, keys: Sequence[Cells], used: set[int], report: Report, *, records: bool = False
) -> None:
    """Refuse a long table whose rows share their keys and differ in a column that is not `used`.

    Its rows may be single `records`, which add up.
    """
    groups = group_numbers([cells.text for cells in keys])
    repeated = np.flatnonzero(np.bincount(groups, minlength=1)[groups] > 1)
    repeated = repeated[filled(keys[0].text)[repeated]]
    if not len(repeated):
        return
    pair = np.flatnonzero(groups == groups[repeated[0]])[:2].tolist()
    first, second = map(table.fields, pair)
    differing = [at for at, text in enumerate(first) if text != second[at] and at not in used]
    if differing:
        heading = table.headings[differing[0]]
        message = Message(
            "filter.needed-or-records" if records else "filter.needed",
            lines=name_lines(table.lines[pair]),
            heading=shown(heading),
            values=[*map(shown, distinct(table.columns[differing[0]].text)[0][:_VALUES_NAMED])],
            setting=report.setting(f'filter = {{ "{heading}" = "…" }}'),
        )
        raise UnreadableError(message, int(table.lines[pair[1]]))
