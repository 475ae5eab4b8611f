"""The way in for every input file: find it, read it, check it."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ...data.fingerprint import reading_hash
from ...data.quarter import Quarter
from ...data.schema.findings import Finding, errors_among
from ...data.schema.inputs import INPUT_KINDS
from ...data.schema.kinds import InputKind
from ...data.schema.register import REGISTER
from ...data.schema.sources import Source, SourceFile, one_source
from ...data.settings import Settings
from ...data.settings.reading import FileFormat
from .anacredit import holds_datasets, read_datasets
from .collateral import sorted_protection
from .discovery import Discovery, tables_in
from .groups import stated_groups, whole_groups
from .published import choices_of, declared_files, read_counts, read_history
from .reading.balances import require_rates
from .reading.decoding import code_page_of
from .reading.files import Opened, grid_of, open_file
from .reading.headings import Vocabulary
from .reading.report import Report, UnreadableError, bank_section
from .reading.table import Parsed, account, note_empty_book, parse, unread
from .repeats import join_repeated_loans
from .rules import check_rows

__all__ = ["discover", "read_shared", "read_source", "read_table", "reading_key"]

_COUNTS, _HISTORIES = ("insolvencies", "firms"), ("market_history", "macro")


def discover(
    data: Path, quarter: Quarter, settings: Settings | None = None
) -> tuple[list[SourceFile], list[Finding]]:
    """A quarter's input files, with those that the settings name, and findings about the others."""
    discovery = Discovery(data, quarter, declared_files(data, settings or Settings()))
    return discovery.files, discovery.findings


def read_source(file: SourceFile, settings: Settings, quarter: Quarter | None) -> Source:
    """Read and check a file of the data folder. Its faults are findings, never exceptions."""
    kind = INPUT_KINDS[file.kind]
    source = _read(file, kind, settings, quarter, "")
    if kind.advisory:
        mild = (
            replace(f, severity="warning") if f.severity == "error" else f for f in source.findings
        )
        return replace(source, findings=tuple(mild))
    return source


def read_table(
    path: Path, kind: InputKind, settings: Settings, *, extra_prefix: str = "", bank_id: str = ""
) -> Source:
    """Read any one file. Columns whose names begin with `extra_prefix` are kept as fractions."""
    path = path if path.name else path.resolve()
    members = tables_in(path) if _is_extract(kind) and path.is_dir() else []
    file = SourceFile(kind.name, path.name, tuple(members) or (path,), bank_id)
    return _read(file, kind, settings, None, extra_prefix)


def read_shared(data: Path, kind: str, settings: Settings) -> Source:
    """All that a data folder gives of one kind of input for all quarters. It may have no rows."""
    declared = [(own, path) for own, path in declared_files(data, settings) if own == kind]
    discovery, report = Discovery(data, None, declared), Report(kind, "", "")
    names = (kind, *(path.relative_to(data).as_posix() for _, path in declared))
    report.findings += [f for f in errors_among(discovery.findings) if f.file.startswith(names)]
    sources = [read_source(file, settings, None) for file in discovery.files if file.kind == kind]
    return one_source([account(unread(INPUT_KINDS[kind], report)), *sources])


def reading_key(file: SourceFile, settings: Settings, quarter: Quarter | None) -> str:
    """Everything but the file's bytes that its `Source` depends on."""
    declared = settings.input.format_of(file.kind, file.bank_id)
    key: dict[str, object] = {
        "reader": reading_hash(),
        "file": [file.kind, file.bank_id, file.name, *(path.name for path in file.paths)],
        "format": declared.model_dump(exclude_defaults=True),
        "code_page": declared.encoding or code_page_of(settings.country),
        "currency": settings.currency,
    }
    if any(column.type == "nace" for column in INPUT_KINDS[file.kind].columns):
        own = settings.for_statistics if file.kind in _COUNTS else settings
        key["nace"] = [own.revision, own.sector_definitions]
    if choices := choices_of(file.kind, settings):
        key["declared"] = {name: choice.model_dump_json() for name, choice in choices.items()}
    if file.kind in _COUNTS:
        key["dash"] = settings.statistics.dash_is_zero
    if file.kind == "returns":
        key["templates"] = settings.returns.templates
    if file.kind == "register":
        key["quarter"] = str(quarter)
    return json.dumps(key, sort_keys=True)


def _is_folder(file: SourceFile) -> bool:
    return file.paths[0].name != file.name.rpartition("/")[2]


def _read(
    file: SourceFile, kind: InputKind, settings: Settings, quarter: Quarter | None, prefix: str
) -> Source:
    declared = settings.input.format_of(kind.name, file.bank_id)
    report = Report(file.name, file.bank_id, _section(kind, file.bank_id))
    vocabulary = Vocabulary(kind, declared, settings.currency, extra_prefix=prefix)
    try:
        if kind.name in (*_COUNTS, *_HISTORIES):
            read = read_counts if kind.name in _COUNTS else read_history
            return read(file.paths[0], kind, settings, report)
        if _is_folder(file):
            members = _open_members(file, declared, settings, report)
            return read_datasets(members, declared, settings, quarter, report)
        opened = open_file(file.paths[0], declared, settings.country, report)
        if _is_extract(kind) and holds_datasets(opened, vocabulary):
            return read_datasets([(opened, report)], declared, settings, quarter, report)
        grid = grid_of(opened, declared, vocabulary, report)
        own = None if kind.scope == "system" else quarter
        parsed = parse(grid, vocabulary, declared, settings, report, quarter=own)
        if _is_extract(kind):
            named = (text for text in grid.headings if "group_id" in vocabulary.found([text]))
            parsed.values |= stated_groups(parsed.values, next(named, ""), parsed.rows)
            _check_extract(parsed, kind, declared, settings.currency, quarter)
        else:
            check_rows(kind, parsed.values, parsed.rows)
        return account(parsed)
    except UnreadableError as error:
        report.refuse(error)
        return account(unread(kind, report))


def _check_extract(
    parsed: Parsed, kind: InputKind, declared: FileFormat, currency: str, quarter: Quarter | None
) -> None:
    """Protection is sorted while each item has its own row, and groups are checked as stated."""
    values, rows = parsed.values, parsed.rows
    groups = whole_groups(values, declared.groups_named_by_parent, rows)
    values |= sorted_protection(values | groups, quarter, rows)
    values["guarantor_group_id"] = groups.pop("guarantor_group_id", values["guarantor_group_id"])
    join_repeated_loans(values, rows, declared.repeated_loans)
    check_rows(kind, values, rows)
    values |= groups
    require_rates(values["currency"], currency, rows)
    if not len(rows.lines) + parsed.set_aside:
        note_empty_book(rows.report)


def _is_extract(kind: InputKind) -> bool:
    return kind.name == REGISTER.name


def _open_members(
    file: SourceFile, declared: FileFormat, settings: Settings, report: Report
) -> Iterator[tuple[Opened, Report]]:
    for path in file.paths:
        own = report.about(f"{file.name}/{path.name}")
        try:
            yield open_file(path, declared, settings.country, own), own
        except UnreadableError as error:
            own.refuse(error)


def _section(kind: InputKind, bank_id: str) -> str:
    if bank_id:
        return bank_section(bank_id)
    return f"[input.files.{kind.name}]" if kind.name in INPUT_KINDS else "[input]"
