"""An input file before and after reading."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from .findings import Finding


@dataclass(frozen=True)
class SourceFile:
    """A file in the data folder, or the several files of one bank's AnaCredit folder."""

    kind: str
    name: str  # relative to the data folder, with forward slashes
    paths: tuple[Path, ...]
    bank_id: str = ""


@dataclass(frozen=True)
class Source:
    """A file read and checked.

    `table` has a `line` column and every column of its kind, with nulls where the file gives
    nothing. Each row read is either used or named by a finding, and so is its amount.
    """

    table: pa.Table
    findings: tuple[Finding, ...]
    rows_read: int
    rows_used: int
    rows_reported: int
    amount_read: float = 0.0
    amount_used: float = 0.0
    amount_reported: float = 0.0
    amount_stated: float | None = None  # in an extract's own total row


def one_source(sources: Sequence[Source]) -> Source:
    """One or more sources of a kind without amounts as one, with each finding once."""
    return Source(
        pa.concat_tables(source.table for source in sources),
        tuple(dict.fromkeys(finding for source in sources for finding in source.findings)),
        sum(source.rows_read for source in sources),
        sum(source.rows_used for source in sources),
        sum(source.rows_reported for source in sources),
    )
