"""What the reader refuses to take in. Each limit lies far above real use."""

from .report import UnreadableError

FILE_BYTES = 500_000_000
EXPANDED_BYTES = 1_000_000_000
ROWS = 5_000_000
COLUMNS = 2_000
CELLS = 100_000_000
WORKBOOK_CELLS = 20_000_000
FIELD_BYTES = 10_000
LINES_BEFORE_HEADER = 100


def enforce(found: int, limit: int, what: str, line: int | None = None) -> None:
    if found > limit:
        raise UnreadableError(
            "too-large",
            f"The file has {found:,} {what}, and the limit is {limit:,}. Check that it is the "
            f"right file, and save it with only the table in it.",
            line,
        )


def enforce_shape(rows: int, columns: int) -> None:
    enforce(rows, ROWS, "rows")
    enforce(columns, COLUMNS, "columns")
    enforce(rows * columns, CELLS, "cells")
