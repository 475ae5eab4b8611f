"""The columns of a table of insolvencies or firms, whatever its layout."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data.schema.inputs import INPUT_KINDS
from ....data.schema.kinds import Column, InputKind
from ....data.schema.messages import Message
from ....data.settings import Settings
from ....data.settings.published import CountFile
from ....data.settings.reading import IGNORE, FileFormat
from ..nace.activities import read_activities
from ..reading.arrays import blanked, distinct, filled, map_text, mask, matching, spread_mask
from ..reading.dates import part_of_year
from ..reading.files import Opened, grid_of
from ..reading.grid import MERGED, Cells, RawTable
from ..reading.layout import absorb_units, check_titles
from ..reading.report import Mask, Report, UnreadableError, name_lines, shown
from ..reading.table import Parsed
from .cells import DASH, text_cells, texts_of, without_flags
from .choices import ignoring, section_of
from .daily import in_years
from .filters import column_at, filtered, named_headings, refuse_repeats
from .meaning import check_labels, check_revision, check_units, footnotes_of, units_of, unread_in
from .shapes import (
    PublishedHeadings,
    in_rows,
    parse_tidy,
    periods_in,
    stacked,
    time_at,
)
from .sums import is_sum_label

MEASURES = ("firms", "insolvencies")
_COLUMNS = tuple(
    replace(column, type="text") if column.type == "nace" else column
    for column in INPUT_KINDS["insolvencies"].columns
)
_PERIOD, *_OTHERS = _COLUMNS
_LOOSE = (_PERIOD, *(replace(column, required=False) for column in _OTHERS))
_SOUGHT = InputKind("insolvencies", "system", (*_LOOSE, Column("value", "number")))
# `part` tells the rows apart that a filter adds up, and `has_…` those that speak of a count.
_TIDY = InputKind(
    "counts",
    "system",
    (*_LOOSE, Column("part", "text"), *(Column(f"has_{name}", "flag") for name in MEASURES)),
)
_SCALED = replace(  # thousands have decimals
    _TIDY,
    columns=tuple(replace(c, type="amount") if c.type == "count" else c for c in _TIDY.columns),
)
_NO_CODES = re.compile(r"(?i)freq|flag|status|_q$")  # A, Q and M are sections too


def parse_counts(
    opened: Opened,
    kind: str,
    choice: CountFile,
    declared: FileFormat,
    settings: Settings,
    report: Report,
) -> Parsed:
    """A row for each period and code, with the columns of `_TIDY`. Codes are still as written."""
    named = (*choice.column, *choice.filter)
    headings = PublishedHeadings(_SOUGHT, declared, settings.currency, named)
    table = absorb_units(grid_of(opened, declared, headings, report), headings)
    check_titles(table, headings, report)
    footnotes = footnotes_of(table)
    table, set_aside = in_rows(table, headings, report, choice)
    table = _filled_down(_in_one_column(table, headings, choice, settings, report), headings)
    table = filtered(table, choice)
    time = time_at(table, headings, report)
    times, used = periods_in(table, time, headings)
    if choice.add_up:
        times = in_years(times, declared.date_order, report)
    positions = _positions(table, used, kind, headings, choice, settings, report)
    check_revision(table, settings.revision, report)
    used |= set(positions.values())
    keys = {"period": times, **_labels(table, positions, choice)}
    counts = _counts(table, kind, positions, headings, choice, report)
    own_firms = settings.statistics.firms
    if kind == "insolvencies" and (choice.add_up or (own_firms and own_firms.scale)):
        counts.pop("firms", None)  # they would be added up too, or lack their scale
    wanted = np.any([given for _, given in counts.values()], axis=0)
    wanted &= ~np.any([mask(pc.equal(cells.text, IGNORE)) for cells in keys.values()], axis=0)
    if choice.codes.get("") == IGNORE:  # the rows without any activity
        wanted &= np.any([filled(keys[n].text) for n in ("nace", "sector") if n in keys], axis=0)
    taken = [cells.take(np.flatnonzero(wanted)) for cells in keys.values()]
    if not choice.add_up:
        about = replace(report, section=section_of(kind, kind))
        refuse_repeats(table.keep(wanted), taken, used, about, records=kind == "insolvencies")
    listed = {column_at(table, [heading]) for heading in choice.filter}
    others = unread_in(table, used | listed, headings)
    values = {*(positions.get(name) for name in (*MEASURES, "value")), time}
    codes = {at for at in used | listed if at not in values}
    for name, (_, given) in counts.items():
        rows, at = table.keep(given & wanted), positions.get(name, positions.get("value", 0))
        check_labels(rows, others, codes, report, adding=choice.add_up)
        telling = [*others, *(codes - {positions.get("nace"), positions.get("sector")})]
        units = [*units_of(rows, table.headings[at], telling), *footnotes]
        check_units(units, name, kind, settings, report)
    unread = [shown(text) for at, text in enumerate(table.headings) if text and at not in used]
    if unread and choice == CountFile():
        report.add("note", Message("unknown-column", names=unread), table.header_line)
    columns = {name: cells for name, cells in keys.items() if name != "indicator"}
    for name, (cells, given) in counts.items():
        own = cells._replace(text=blanked(cells.text, ~(given & wanted)))
        columns[name] = _figures(own, table, name, settings, report)
        columns[f"has_{name}"] = text_cells(np.where(given, "1", "0").tolist())
    tidy = _SCALED if choice.scale else _TIDY
    parsed = parse_tidy(table, columns, wanted, tidy, declared, settings, report)
    return replace(parsed, set_aside=parsed.set_aside + set_aside)


def _in_one_column(
    table: RawTable,
    headings: PublishedHeadings,
    choice: CountFile,
    settings: Settings,
    report: Report,
) -> RawTable:
    """The table with a row for each count, if it has a column for each quarter, month or code."""
    found = headings.found(table.headings)
    if choice.column or found & {*MEASURES, "value"}:
        return table
    names = texts_of(_renamed(text_cells(table.headings), choice))
    last = max((at for at, text in enumerate(names) if headings.found([text])), default=0)
    across = [
        at for at in range(last + 1, len(names)) if matching(table.columns[at].text, r"\d").any()
    ]
    parts = [at for at in across if part_of_year(names[at], "") is not None]
    if len(parts) >= 4:
        return stacked(table, parts, "quarter" if len(parts) <= 5 else "month", report)
    coded = read_activities([names[at] for at in across], settings.revision)
    if not found & {"nace", "sector"} and 2 * sum(bool(own.code) for own in coded) > len(across):
        return stacked(table, across, "nace", report)
    return table


def _filled_down(table: RawTable, headings: PublishedHeadings) -> RawTable:
    """A pivot table gives a year or a code only on the first of its rows."""
    first, named = table.columns[0], headings.found(table.headings[:1])
    text = blanked(first.text, mask(pc.equal(first.text, MERGED)))
    beside_sectors = "sector" in headings.found(table.headings[1:])
    if (
        named == {"period"} or (named == {"nace"} and not beside_sectors)
    ) and 2 * text.null_count >= len(text):
        first = first._replace(text=pc.fill_null_forward(text))
    return replace(table, columns=[first, *table.columns[1:]])


def _positions(
    table: RawTable,
    times: set[int],
    kind: str,
    headings: PublishedHeadings,
    choice: CountFile,
    settings: Settings,
    report: Report,
) -> dict[str, int]:
    """Where the codes and the counts stand, and the `indicator` that says what a row counts."""
    # A year and its quarter have been joined, so their two headings are no rivals.
    names = ["" if headings.found([text]) == {"period"} else text for text in table.headings]
    positions = headings.assign(names, table.header_line, report)
    if choice.column:
        positions.pop(kind, None)
        positions["value"] = column_at(table, choice.column)
    if not positions.keys() & {"nace", "sector"}:
        positions["nace"] = _codes_at(table, {*times, *positions.values()}, settings, report)
    for at in sorted(set(range(len(names))) - times - set(positions.values())):
        labels = distinct(_renamed(table.columns[at], choice).text)[0]
        if headings.found(labels[:200]) & set(MEASURES):
            positions.setdefault("indicator", at)
    return positions


def _labels(table: RawTable, positions: dict[str, int], choice: CountFile) -> dict[str, Cells]:
    """The columns that tell the rows of one period apart."""
    names = [name for name in ("nace", "sector", "indicator") if name in positions]
    labels = {name: _renamed(table.columns[positions[name]], choice) for name in names}
    if "nace" in labels:
        labels["nace"] = _labelled_if_blank(labels["nace"], table, positions["nace"])
    if choice.add_up:
        return labels | {"part": text_cells([*map(str, range(len(table.lines)))])}
    added = [column_at(table, [name]) for name, values in choice.filter.items() if len(values) > 1]
    parts = zip(*(texts_of(table.columns[at]) for at in added), strict=True)
    return labels | {"part": text_cells([repr(part) for part in parts] or [""] * len(table.lines))}


def _renamed(cells: Cells, choice: CountFile) -> Cells:
    codes = {text.casefold(): meaning for text, meaning in choice.codes.items()}
    return cells._replace(text=map_text(cells.text, lambda text: codes.get(text.casefold(), text)))


def _labelled_if_blank(codes: Cells, table: RawTable, at: int) -> Cells:
    """A total often has no code, and says what it is in the column beside."""
    texts = texts_of(codes)
    for beside in table.columns[at + 1 : at + 2] if codes.text.null_count else ():
        pairs = zip(texts, texts_of(beside), strict=True)
        texts = [code or (label if is_sum_label(label) else "") for code, label in pairs]
    return text_cells(texts)


def _codes_at(table: RawTable, used: set[int], settings: Settings, report: Report) -> int:
    """The column whose cells are mostly NACE codes with a letter, where no heading says so."""
    counts = {}
    for at, heading in enumerate(table.headings):
        values = distinct(table.columns[at].text)[0]
        if at not in used and len(values) < 5000 and not _NO_CODES.search(heading):
            coded = [text for text in values if re.search(r"[A-Z]", text)]
            known = sum(bool(a.code) for a in read_activities(coded, settings.revision))
            counts[at] = known if 2 * known > len(values) else 0
    if not any(counts.values()):
        setting = report.setting('columns = { "…" = "nace" }', 'columns = { "…" = "sector" }')
        message = Message("missing-column.codes", headings=named_headings(table), setting=setting)
        raise UnreadableError(message, table.header_line)
    best = max(counts, key=counts.__getitem__)
    message = Message("unknown-column.codes", heading=shown(table.headings[best]))
    report.add("note", message, table.header_line, table.headings[best])
    return best


def _counts(
    table: RawTable,
    kind: str,
    positions: dict[str, int],
    headings: PublishedHeadings,
    choice: CountFile,
    report: Report,
) -> dict[str, tuple[Cells, Mask]]:
    """For firms and for insolvencies, the column that holds them and the rows that do."""
    names = MEASURES if kind == "insolvencies" else (kind,)
    everywhere = np.ones(len(table.lines), bool)
    counts = {n: (table.columns[positions[n]], everywhere) for n in names if n in positions}
    if kind not in counts and "value" in positions:
        values = table.columns[positions["value"]]
        if (at := positions.get("indicator")) is None:
            return counts | {kind: (values, everywhere)}
        written = table.columns[at]._replace(text=table.columns[at].text.fill_null(""))
        labels, places = distinct(_renamed(written, choice).text)
        meanings = [headings.found([label]) & set(MEASURES) for label in labels]
        for name in names:
            if (own := spread_mask([name in meaning for meaning in meanings], places)).any():
                counts[name] = values, own
        unknown = [t for t, own in zip(labels, meanings, strict=True) if not own and t != IGNORE]
        other = spread_mask([label in unknown for label in labels], places) & filled(values.text)
        if other.any():
            message = Message(
                "skipped-row.indicators",
                labels=[*map(shown, unknown[:12])],
                lines=name_lines(table.lines[other]),
                setting=ignoring(unknown, kind, report),
            )
            report.add("warning", message, int(table.lines[other][0]), table.headings[at])
    if kind not in counts:
        setting = replace(report, section=section_of(kind, kind)).setting('column = "…"')
        message = Message(
            "missing-column.counts", column=kind, headings=named_headings(table), setting=setting
        )
        raise UnreadableError(message, table.header_line)
    return counts


def _figures(cells: Cells, table: RawTable, name: str, settings: Settings, report: Report) -> Cells:
    """The cells without flags, and with a dash as the settings read it."""
    # Brackets mark a count as uncertain, not as negative.
    text = pc.replace_substring_regex(cells.text, r"^\(([\d., ]+)\)$", r"\1 ()")
    cells = without_flags(cells._replace(text=text), table.lines, name, report)
    zero = settings.statistics.dash_is_zero
    if (dashes := matching(cells.text, DASH)).any():
        if zero is None:
            message = Message("missing-value.dash", lines=name_lines(table.lines[dashes]))
            report.add("error", message, int(table.lines[dashes][0]), name)
        text = (
            pc.if_else(pa.array(dashes), "0", cells.text) if zero else blanked(cells.text, dashes)
        )
        cells = cells._replace(text=text)
    return cells
