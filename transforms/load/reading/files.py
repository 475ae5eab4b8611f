"""Opening a file. Its content decides its format, since extensions are often wrong."""

from pathlib import Path

from ....data.settings.reading import FileFormat
from . import limits
from .decoding import decode
from .delimited import read_delimited
from .grid import Grid
from .headings import Vocabulary
from .parquet import read_parquet
from .report import Report, UnreadableError
from .workbook import Sheet, choose_grid, read_sheets

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES, ".parquet")

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"%PDF": "a PDF document",
    b"<?xml": "XML",
}

Opened = bytes | list[Sheet] | Grid


def open_file(path: Path, declared: FileFormat, country: str, report: Report) -> Opened:
    """UTF-8 text, the sheets of a workbook, or the table of a Parquet file."""
    try:
        if path.exists() and not path.is_file():
            raise UnreadableError("unreadable-file", "This is not a file. Name a table's file.")
        limits.enforce(path.stat().st_size, limits.FILE_BYTES, "bytes")
        content = path.read_bytes()
    except OSError as error:
        message = f"The file cannot be read: {error.strerror}. Check its name and permissions."
        raise UnreadableError("unreadable-file", message) from None
    if content.startswith(b"PK\x03\x04"):
        return read_sheets(content, declared.sheet, report)
    if content.startswith(b"PAR1"):
        return read_parquet(content)
    for signature, what in _FOREIGN.items():
        if content.startswith(signature):
            message = f"The file is {what}. Save the table as CSV, Parquet or a plain .xlsx."
            raise UnreadableError("unreadable-file", message)
    text = decode(content, declared.encoding, country, report)
    if not text or text.isspace():
        message = "The file is empty. Send it again; a table without rows still needs its header."
        raise UnreadableError("unreadable-file", message)
    return text


def grid_of(opened: Opened, declared: FileFormat, vocabulary: Vocabulary, report: Report) -> Grid:
    if isinstance(opened, bytes):
        return read_delimited(opened, declared.delimiter, vocabulary, report)
    return opened if isinstance(opened, Grid) else choose_grid(opened, vocabulary, report)
