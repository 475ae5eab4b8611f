"""Opening a file. Its content decides its format, since extensions are often wrong."""

import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

from ....data.schema.messages import Message
from ....data.settings.reading import FileFormat
from . import limits
from .archives import gunzip, is_named, members_of, open_zip, unzip
from .decoding import decode
from .delimited import read_delimited
from .grid import RawTable
from .headings import Vocabulary
from .parquet import read_parquet
from .report import Report, UnreadableError, shown
from .signatures import refuse_other_document, refuse_other_format
from .workbook import Sheet, choose_grid, is_workbook, read_sheets

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_PLAIN_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet")
BUNDLE_SUFFIXES = (*WORKBOOK_SUFFIXES, ".zip", ".gz")  # files that may hold several tables
SUFFIXES = (*_PLAIN_SUFFIXES, *BUNDLE_SUFFIXES)

_ZIP, _GZIP, _XLS = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
# What comes with a delivery and is no part of its data. Any other file may be.
_COVER = re.compile(
    r"(?i)(^|/)(read_?me|lies_?mich|licen[cs]e|metadata)[^/]*$"
    r"|\.(pdf|docx?|rtf|md|png|jpe?g|md5|sha\d*|sig|asc|log)$"
)


@dataclass(frozen=True)
class Archive:
    """The several tables of a zip archive by name, each with the report on it."""

    members: dict[str, tuple["Opened", Report]]


Opened = bytes | list[Sheet] | RawTable | Archive


def table_stem(path: Path) -> str:
    """A file's name without its extensions: `banks` for `banks.csv` and for `banks.csv.gz`."""
    inner = Path(path.stem)
    packed = path.suffix.lower() in (".zip", ".gz") and inner.suffix.lower() in SUFFIXES
    return inner.stem if packed else path.stem


def open_file(path: Path, declared: FileFormat, country: str, report: Report) -> Opened:
    """UTF-8 text, the sheets of a workbook, the table of a Parquet file, or several of them.

    An archive with one table gives that table. A file beyond the limit is refused unread.
    """
    try:
        if path.exists() and not path.is_file():
            raise UnreadableError(Message("unreadable-file.no-file"))
        limits.enforce(path.stat().st_size, limits.FILE_BYTES, "bytes")
        content = path.read_bytes()
    except OSError as error:
        raise UnreadableError(Message("unreadable-file.locked", reason=error.strerror)) from None
    if content.startswith(_GZIP):
        content = gunzip(content)
    elif content.startswith(_ZIP) and not is_workbook(archive := open_zip(content)):
        return _open_archive(archive, declared, country, report)
    return _open_table(content, declared, country, report)


def _open_table(content: bytes, declared: FileFormat, country: str, report: Report) -> Opened:
    if content.startswith(_XLS) or (content.startswith(_ZIP) and is_workbook(open_zip(content))):
        return read_sheets(content, declared.sheet, report)
    if content.startswith((*_ZIP, _GZIP)):
        raise UnreadableError(Message("unreadable-file.nested"))
    if content.startswith(b"PAR1"):
        return read_parquet(content)
    refuse_other_format(content)
    text = decode(content, declared.encoding, country, report)
    if text[:8] != content[:8]:
        refuse_other_format(text)
    if not text or text.isspace():
        raise UnreadableError(Message("unreadable-file.empty"))
    return text


def _open_archive(
    archive: zipfile.ZipFile, declared: FileFormat, country: str, report: Report
) -> Opened:
    refuse_other_document(archive.namelist())
    files = members_of(archive)
    tables = [member for member in files if not _COVER.search(member.filename)]
    if declared.member is not None:
        tables = [member for member in files if is_named(member, declared.member)]
    elif others := [shown(member.filename) for member in files if member not in tables]:
        report.add("note", Message("sheet.members-unread", names=others[:20]))
    if not tables:
        key = "sheet.no-member" if declared.member else "unreadable-file.no-table"
        raise UnreadableError(Message(key, name=shown(declared.member)))
    limits.enforce(sum(m.file_size for m in tables), limits.FILE_BYTES, "unpacked-bytes")
    if len(tables) == 1:
        return _open_table(unzip(archive, tables[0]), declared, country, report)
    members = {}
    for member in tables:
        own = report.about(f"{report.file}/{member.filename}")
        try:
            opened = _open_table(unzip(archive, member), declared, country, own)
            members[member.filename] = opened, own
        except UnreadableError as error:
            own.refuse(error)
    return Archive(members)


def grid_of(
    opened: Opened, declared: FileFormat, vocabulary: Vocabulary, report: Report
) -> RawTable:
    """The table of an opened file, from its header on."""
    if isinstance(opened, Archive):
        names, setting = [*map(shown, opened.members)], report.setting('member = "…"')
        raise UnreadableError(Message("sheet.members", names=names[:20], setting=setting))
    if isinstance(opened, bytes):
        return read_delimited(opened, declared.delimiter, vocabulary, report)
    return opened if isinstance(opened, RawTable) else choose_grid(opened, vocabulary, report)
