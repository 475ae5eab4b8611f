"""Collecting one file's findings, and keeping account of the rows they leave out."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ....data.schema.findings import Finding, Severity
from ....data.schema.messages import Message

Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]

Say = Message | Callable[[int], Message]  # the same for all rows, or made from a row's position

FINDINGS_PER_RULE = 20


class UnreadableError(Exception):
    """A fault that leaves nothing of the file to read."""

    def __init__(self, message: Message, line: int | None = None) -> None:
        super().__init__(message)
        self.message, self.line = message, line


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
        message: Message,
        line: int | None = None,
        column: str = "",
        bank_id: str = "",
    ) -> None:
        """Record a finding. `bank_id` counts only in a file that has rows of several banks."""
        bank_id = self.bank_id or bank_id
        self.findings.append(Finding.of(severity, message, bank_id, self.file, line, column))

    def refuse(self, error: UnreadableError) -> None:
        """Record why nothing of the file was read."""
        self.add("error", error.message, error.line)

    def in_order(self) -> tuple[Finding, ...]:
        """Each finding once, by file and line."""
        distinct = dict.fromkeys(self.findings)
        return tuple(sorted(distinct, key=lambda finding: (finding.file, finding.line or np.inf)))

    def about(self, file: str) -> "Report":
        """The same list of findings, for another file or sheet of the same source."""
        return Report(file, self.bank_id, self.section, self.findings)

    def setting(self, *choices: str | Message) -> Message:
        """The advice to make one of these assignments in the settings of this file."""
        return Message("reading.setting", choices=choices, section=self.section)

    def entry(self, key: str, name: str, value: object) -> Message:
        """The advice to give a heading or a column this value in the table `key`.

        Its key is dotted, so that several such lines can stand in one section.
        """
        name, value = (json.dumps(part, ensure_ascii=False) for part in (name, value))
        return self.setting(f"{key}.{name} = {value}")


class CheckedRows:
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
        """The rows that have neither an error nor been skipped."""
        return ~(self.failed | self.skipped)

    def bank_numbers(self) -> Integers:
        """A number for each row's bank, which is 0 throughout in one bank's file."""
        if self.banks is None:
            return np.zeros(len(self.lines), np.int64)
        return np.asarray(self.banks.dictionary_encode(null_encoding="encode").indices, np.int64)

    def flag(self, where: Mask, severity: Severity, column: str, say: Say) -> None:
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
                message = say(row) if callable(say) else say
                self.report.add(severity, message, line, heading, bank)
            if rest := rows[FINDINGS_PER_RULE:]:
                more = Message("reading.more", n=len(rest), lines=name_lines(self.lines[rest]))
                finding = Finding.of(severity, more, self.report.bank_id or bank, self.report.file)
                self.report.findings.append(replace(finding, rule=message.rule, column=column))

    def flag_once(self, where: Mask, severity: Severity, column: str, say: Say) -> None:
        """One finding for a whole column, on the first row `where`. An error fails all of them."""
        if where.any():
            row = int(where.argmax())
            if severity == "error":
                self.failed |= where & ~self.skipped
            message = say(row) if callable(say) else say
            self.report.add(severity, message, int(self.lines[row]), self._heading(column, row))

    def _heading(self, column: str, row: int) -> str:
        own = self.headings and self.headings[0] == column and self.headings[1][row].as_py()
        return own or column

    def skip(self, where: Mask, say: Say) -> None:
        """Leave out rows that are no data, with a note."""
        self.flag(where, "note", "", say)
        self.skipped |= where


def bank_section(bank_id: str) -> str:
    """The table of the settings that governs one bank's extract."""
    return f"[input.banks.{json.dumps(bank_id, ensure_ascii=False)}]"


def name_lines(lines: Sequence[int] | Integers, most: int = 30) -> Message:
    """Line numbers as "lines 2, 4-7 and 9". The German is in the dative, to follow "in"."""
    distinct = np.unique(lines)
    breaks = np.flatnonzero(np.diff(distinct) > 1)
    starts, ends = distinct[np.r_[0, breaks + 1]], distinct[np.r_[breaks, -1]]
    runs = zip(starts[:most], ends[:most], strict=True)
    parts: list[object] = [str(start) if start == end else f"{start}-{end}" for start, end in runs]
    if len(starts) > most:
        parts.append(Message("reading.other-lines", last=ends[-1]))
    return Message("reading.lines", n=len(distinct), lines=parts)


def shown(value: object) -> Message:
    """A cell in quotation marks, cut short and with its control characters spelled out."""
    text = str(value.as_py() if isinstance(value, pa.Scalar) else value)
    return Message("reading.cell", text=repr(text if len(text) <= 60 else text[:57] + "...")[1:-1])


def quoting(key: str, cells: pa.Array, **values: object) -> Say:
    """The message `key` about any row, with that row's cell as its value `cell`."""
    return lambda row: Message(key, cell=shown(cells[row]), **values)
