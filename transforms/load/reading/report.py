"""Collecting one file's findings, and keeping account of the rows they leave out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ....data.schema.findings import Finding, Severity

Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]

FINDINGS_PER_RULE = 20


class UnreadableError(Exception):
    """A fault that leaves nothing of the file to read."""

    def __init__(self, rule: str, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.rule, self.line = rule, line


@dataclass
class Report:
    """The findings about one file. `section` is the settings table that governs its format."""

    file: str
    bank_id: str
    section: str
    findings: list[Finding] = field(default_factory=list)

    def add(
        self,
        severity: Severity,
        rule: str,
        message: str,
        line: int | None = None,
        column: str = "",
        bank_id: str = "",
    ) -> None:
        bank_id = self.bank_id or bank_id
        self.findings.append(Finding(severity, rule, message, bank_id, self.file, line, column))

    def refuse(self, error: UnreadableError) -> None:
        self.add("error", error.rule, str(error), error.line)

    def in_order(self) -> tuple[Finding, ...]:
        """Each finding once, by file and line."""
        distinct = dict.fromkeys(self.findings)
        return tuple(sorted(distinct, key=lambda finding: (finding.file, finding.line or np.inf)))

    def about(self, file: str) -> "Report":
        """The same list of findings, for another file or sheet of the same source."""
        return Report(file, self.bank_id, self.section, self.findings)

    def setting(self, assignment: str) -> str:
        return f"set {assignment} under {self.section} in tragkraft.toml"


class Rows:
    """The rows under check. An error leaves its row out, and fails the row's bank."""

    def __init__(self, report: Report, lines: Integers) -> None:
        self.report, self.lines = report, lines
        self.banks: pa.Array | None = None
        # In a wide file: the name of its value column, and each row's own heading for it.
        self.headings: tuple[str, pa.Array] | None = None
        self.failed = np.zeros(len(lines), bool)
        # Totals and the like: already reported, so that no other rule speaks of them.
        self.skipped = np.zeros(len(lines), bool)

    @property
    def used(self) -> Mask:
        return ~(self.failed | self.skipped)

    def flag(
        self, where: Mask, severity: Severity, rule: str, column: str, say: Callable[[int], str]
    ) -> None:
        """Report the rows `where`, with `say(row)` as the message of the first few per bank."""
        if not where.any():
            return
        positions = np.flatnonzero(where & ~self.skipped)
        if severity == "error":
            self.failed[positions] = True
        by_bank: dict[str, list[int]] = {"": positions.tolist()}
        if self.banks is not None:
            by_bank = {}
            banks = self.banks.take(positions).to_pylist()
            for row, bank in zip(positions.tolist(), banks, strict=True):
                by_bank.setdefault(bank or "", []).append(row)
        for bank, rows in by_bank.items():
            for row in rows[:FINDINGS_PER_RULE]:
                line, heading = int(self.lines[row]), self._heading(column, row)
                self.report.add(severity, rule, say(row), line, heading, bank)
            if rest := rows[FINDINGS_PER_RULE:]:
                message = f"{len(rest):,} more like this, on {name_lines(self.lines[rest])}."
                self.report.add(severity, rule, message, None, column, bank)

    def _heading(self, column: str, row: int) -> str:
        own = self.headings and self.headings[0] == column and self.headings[1][row].as_py()
        return own or column

    def skip(self, where: Mask, rule: str, say: Callable[[int], str]) -> None:
        self.flag(where, "note", rule, "", say)
        self.skipped |= where

    def fail_all(self, where: Mask, rule: str, column: str, message: str) -> None:
        """One error for a whole column, which no single bank is to blame for."""
        self.failed |= where & ~self.skipped
        row = int(where.argmax())
        self.report.add("error", rule, message, int(self.lines[row]), self._heading(column, row))


def name_lines(lines: Sequence[int] | Integers, most: int = 30) -> str:
    """Line numbers as "lines 2, 4-7 and 9"."""
    distinct = np.unique(lines)
    breaks = np.flatnonzero(np.diff(distinct) > 1)
    starts, ends = distinct[np.r_[0, breaks + 1]], distinct[np.r_[breaks, -1]]
    runs = zip(starts[:most], ends[:most], strict=True)
    parts = [str(start) if start == end else f"{start}-{end}" for start, end in runs]
    if len(starts) > most:
        parts.append(f"others up to {ends[-1]}")
    listed = " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
    return f"line {listed}" if len(distinct) == 1 else f"lines {listed}"


def shown(value: object) -> str:
    """A cell as a message quotes it."""
    text = str(value.as_py() if isinstance(value, pa.Scalar) else value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
