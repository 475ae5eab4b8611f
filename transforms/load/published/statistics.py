"""A table of insolvencies or firms as counts that overlap nowhere."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ....data.schema.findings import Severity
from ....data.schema.kinds import InputKind
from ....data.schema.messages import Message
from ....data.schema.sources import Source
from ....data.settings import Settings
from ....data.settings.published import CountFile
from ..nace import SectorMap
from ..nace.activities import Activity, classes_of, read_activities
from ..reading.files import open_file
from ..reading.report import CheckedRows, Floats, Mask, Report, name_lines, shown
from ..reading.table import Parsed, account
from .choices import ignoring, section_of
from .counts import MEASURES, parse_counts
from .sums import Count, Settled, is_sum_label, months_of, settle, sums_among

_LABELS_NAMED = 8
_LOSSES = ("coarse-nace.published", "unpublished.gap", "unpublished.never")


def read_counts(path: Path, kind: InputKind, settings: Settings, report: Report) -> Source:
    """The insolvencies or the firms of one file. A row has null for a count that it lacks."""
    settings = settings.for_statistics
    choice: CountFile = getattr(settings.statistics, kind.name) or CountFile()
    declared = choice.format_over(settings.input.format_of(kind.name))
    if choice.file:
        report = replace(report, section=section_of(kind.name, kind.name))
    opened = open_file(path, declared, settings.country, report)
    parsed = parse_counts(opened, kind.name, choice, declared, settings, report)
    rows, table = parsed.rows, pa.table(parsed.values).to_pandas()
    table = table.fillna(dict.fromkeys(("nace", "sector", "part"), ""))
    table[kind.name] *= choice.scale or 1
    written = [text for text in table.nace.unique() if text]
    activities = dict(zip(written, read_activities(written, settings.revision), strict=True))
    table["code"] = [activities[text].code or "" if text else "" for text in table.nace]
    _skip_sums(table, kind.name, rows, settings)
    _check_codes(table, activities, rows)
    _check_series(table[rows.used], kind.name, choice, rows)
    figures = {}
    for name in MEASURES:
        given = table[f"has_{name}"].fillna(False).to_numpy(dtype=bool)
        _check_repeats(table[given & rows.used], rows)
        counts = _counts_of(table[given & rows.used], name, activities, settings)
        figures[name] = _settled(settle(counts, flow=name == "insolvencies"), name, rows)
    rows.skipped |= rows.used & np.isnan(figures["firms"]) & np.isnan(figures["insolvencies"])
    _check_proportion(figures["firms"], figures["insolvencies"], rows)
    values = parsed.values | {n: pa.array(figures[n], from_pandas=True) for n in MEASURES}
    values["nace"] = pa.array([code or None for code in table.code], pa.string())
    own = {column.name: values[column.name] for column in kind.columns}
    return account(Parsed(own, rows, parsed.set_aside))


def _skip_sums(table: pd.DataFrame, kind: str, rows: CheckedRows, settings: Settings) -> None:
    """Skip the rows without a code that are labelled as sums, or whose figures show them to be."""
    labels = table.code.where(table.code != "", table.nace.where(table.nace != "", table.sector))
    free = set(labels[rows.used & (table.code == "")]) - set(settings.sector_names)
    sums = {label for label in free if is_sum_label(label)}
    if sums == set(labels[rows.used]):  # a single series that has this name
        return
    if kind == "firms":  # Equal numbers of firms may be chance, and a sum of them meets nothing.
        free -= set(table.sector)
    found = labels.isin(sums).to_numpy() & rows.used
    _note(rows, found, "total-row.whole", labels[found])
    if free - sums:
        own = table.assign(label=labels)[rows.used & ~labels.isin(sums)]
        figures = own.groupby(["period", "label"])[list(MEASURES)].sum(min_count=1).stack()
        by_label = pd.DataFrame(figures.unstack("label"), columns=own.label.unique())
        if alike := sorted(sums_among(by_label, free - sums)):
            where = labels.isin(alike).to_numpy() & rows.used
            named = {
                "labels": [*map(shown, alike)],
                "lines": name_lines(rows.lines[where], most=10),
            }
            setting = ignoring(alike, kind, rows.report)
            rows.flag_once(
                where, "warning", "", Message("total-row.figures", **named, setting=setting)
            )
            found |= where
    rows.skipped |= found


def _check_codes(table: pd.DataFrame, activities: dict[str, Activity], rows: CheckedRows) -> None:
    nace = table.nace.tolist()
    unplaced = ((table.nace == "") & (table.sector == "")).to_numpy()
    rows.flag(rows.used & unplaced, "error", "nace", Message("missing-value.nace"))

    def unknown(row: int) -> Message:
        fault = activities[nace[row]].fault
        return Message("bad-nace.published", cell=shown(nace[row]), fault=fault)

    bad = ((table.nace != "") & (table.code == "")).to_numpy() & rows.used
    rows.flag(bad & ~table.nace.duplicated().to_numpy(), "error", "nace", unknown)
    rows.failed |= bad


def _check_series(table: pd.DataFrame, kind: str, choice: CountFile, rows: CheckedRows) -> None:
    """An index shows by its base year, and single records by the years in which there were none."""
    counts = table.groupby(["period", table.nace + table.sector])[kind].sum().unstack()
    base = counts.index[(counts == 100).all(axis="columns")]
    if len(base) and counts.shape[1] > 1 and choice.scale != 1:
        setting = replace(rows.report, section=section_of(kind, kind)).setting("scale = 1")
        message = Message("not-counts.base", period=base[0], setting=setting)
        rows.report.add("warning", message, column=kind)
    if choice.add_up and len(counts):
        years = counts.groupby(counts.index.str[:4].astype(int)).count()
        years = years.reindex(range(years.index.min(), years.index.max() + 1), fill_value=0)
        for row, column in np.argwhere(years.to_numpy() == 0)[:1]:
            year, code = years.index[row], years.columns[column]
            rows.report.add("warning", Message("unpublished.no-record", year=str(year), code=code))


def _check_repeats(own: pd.DataFrame, rows: CheckedRows) -> None:
    keys = [own[key] for key in ("period", "nace", "sector", "part")]
    first = own.index.to_series().groupby(keys).transform("first")
    repeated = np.isin(np.arange(len(rows.lines)), first.index[first < first.index])
    rows.flag(
        repeated, "error", "", lambda r: Message("duplicate-key.counts", line=rows.lines[first[r]])
    )


def _counts_of(
    table: pd.DataFrame, name: str, activities: dict[str, Activity], settings: Settings
) -> list[Count]:
    """Each row's count, with bits for the classes, or subclasses, that it covers."""
    sectors, known = SectorMap(settings), {t: a for t, a in activities.items() if a.code}
    subclasses = {(a.code, a.subclass) for a in known.values() if a.subclass}
    places: dict[tuple[str | None, str], int] = {}
    bits, placed = {}, {}
    for text, (code, subclass, _) in known.items():
        classes = classes_of(code or "", settings.revision)
        parts = {(c, own) for c, own in subclasses if c in classes and own.startswith(subclass)}
        whole = set() if subclass else {(c, "") for c in classes - {c for c, _ in parts}}
        bits[text] = sum(1 << 12 * places.setdefault(p, len(places)) for p in whole | parts)
        placed[text] = sectors.holding(classes) or ""
    everything = sum(1 << 12 * place for place in range(len(places) + 1))
    counts = []
    columns = (table[column].tolist() for column in ("period", "nace", "code", "sector", name))
    for row, period, nace, code, sector, value in zip(table.index, *columns, strict=True):
        cover = bits.get(nace, everything), months_of(period)
        counts.append(Count(row, period, nace, code, sector or placed[nace], *cover, value))
    return counts


def _settled(settled: Settled, name: str, rows: CheckedRows) -> Floats:
    """The counts (N,) by row, after reporting all that were left out."""
    _report_pairs(settled.clashes, "error", "duplicate-key.overlap", rows)
    _report_pairs(settled.shortfalls, "warning", "total-mismatch.parts", rows)
    for key, counts in settled.left_out.items():
        severity: Severity = "warning" if key in _LOSSES else "note"
        of_time = key in ("unpublished.yet", "unpublished.gap")
        labels = (count.period if of_time else count.label or count.sector for count in counts)
        column = name if key.startswith("unpublished") else ""
        _note(rows, _marks(counts, rows), key, labels, severity, column)
    figures = np.full(len(rows.lines), np.nan)
    figures[[count.row for count in settled.kept]] = [count.value for count in settled.kept]
    return figures


def _report_pairs(
    pairs: list[tuple[Count, Count]], severity: Severity, key: str, rows: CheckedRows
) -> None:
    lines = {count.row: rows.lines[other.row] for count, other in pairs}
    where = _marks((count for count, _ in pairs), rows)
    rows.flag(where, severity, "", lambda row: Message(key, line=lines[row]))


def _marks(counts: Iterable[Count], rows: CheckedRows) -> Mask:
    return np.isin(np.arange(len(rows.lines)), [count.row for count in counts])


def _note(
    rows: CheckedRows,
    where: Mask,
    key: str,
    labels: Iterable[str],
    severity: Severity = "note",
    column: str = "",
) -> None:
    if where.any():
        named: list[object] = [shown(label) for label in dict.fromkeys(labels)]
        named[_LABELS_NAMED:] = [Message("published.others")] * (len(named) > _LABELS_NAMED)
        message = Message(key, labels=named, lines=name_lines(rows.lines[where], most=10))
        rows.report.add(severity, message, int(rows.lines[where][0]), column)


def _check_proportion(firms: Floats, failures: Floats, rows: CheckedRows) -> None:
    """Firms are a mean stock, so a thin row can have more insolvencies, but a whole file cannot."""
    if (excess := rows.used & (failures > firms)).any():
        both = rows.used & np.isfinite(firms + failures)
        swapped = failures[both].sum() > firms[both].sum()
        key = "out-of-range.swapped" if swapped else "out-of-range.insolvencies"
        message = Message(key, lines=name_lines(rows.lines[excess]))
        rows.flag_once(excess, "error" if swapped else "warning", "insolvencies", message)
