"""Opening a file. Its content decides its format, since extensions are often wrong."""

from pathlib import Path

from ....data.schema.messages import Message
from ....data.settings.reading import FileFormat
from . import limits
from .decoding import decode
from .delimited import read_delimited
from .grid import RawTable
from .headings import Vocabulary
from .parquet import read_parquet
from .report import Report, UnreadableError
from .workbook import Sheet, choose_grid, read_sheets

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES, ".parquet")

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "xls",
    b"\x1f\x8b": "gzip",
    b"7z\xbc\xaf": "7z",
    b"%PDF": "pdf",
    b"<?xml": "xml",
}

Opened = bytes | list[Sheet] | RawTable


def open_file(path: Path, declared: FileFormat, country: str, report: Report) -> Opened:
    """UTF-8 text, the sheets of a workbook, or the table of a Parquet file."""
    try:
        if path.exists() and not path.is_file():
            raise UnreadableError(Message("unreadable-file.no-file"))
        limits.enforce(path.stat().st_size, limits.FILE_BYTES, "bytes")
        content = path.read_bytes()
    except OSError as error:
        raise UnreadableError(Message("unreadable-file.locked", reason=error.strerror)) from None
    if content.startswith(b"PK\x03\x04"):
        return read_sheets(content, declared.sheet, report)
    if content.startswith(b"PAR1"):
        return read_parquet(content)
    for signature, what in _FOREIGN.items():
        if content.startswith(signature):
            raise UnreadableError(Message("unreadable-file.format", format=what))
    text = decode(content, declared.encoding, country, report)
    if not text or text.isspace():
        raise UnreadableError(Message("unreadable-file.empty"))
    return text


def grid_of(
    opened: Opened, declared: FileFormat, vocabulary: Vocabulary, report: Report
) -> RawTable:
    """The table of an opened file, from its header on."""
    if isinstance(opened, bytes):
        return read_delimited(opened, declared.delimiter, vocabulary, report)
    return opened if isinstance(opened, RawTable) else choose_grid(opened, vocabulary, report)
