"""What the reader refuses to take in. Each limit lies far above real use."""

from ....data.schema.messages import Message
from .report import UnreadableError

FILE_BYTES = 500_000_000
EXPANDED_BYTES = 1_000_000_000
ARCHIVE_MEMBERS = 10_000
ROWS = 5_000_000
COLUMNS = 2_000
CELLS = 100_000_000
WORKBOOK_CELLS = 20_000_000
FIELD_BYTES = 10_000
LINES_BEFORE_HEADER = 100


def enforce(found: int, limit: int, what: str, line: int | None = None) -> None:
    """Refuse the file if it has too many of `what`, which names a text `size.<what>`."""
    if found > limit:
        message = Message("too-large", found=found, limit=limit, what=Message(f"size.{what}"))
        raise UnreadableError(message, line)


def enforce_shape(rows: int, columns: int) -> None:
    """Refuse a table of too many rows, columns or cells."""
    enforce(rows, ROWS, "rows")
    enforce(columns, COLUMNS, "columns")
    enforce(rows * columns, CELLS, "cells")
