"""Findings: what the checks have to say about the inputs and the results."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from typing import Literal

import pandas as pd

from .messages import Message

Severity = Literal["error", "warning", "note"]


@dataclass(frozen=True)
class Finding:
    """One fault or remark.

    An error fails its bank, or the whole run where `bank_id` is empty. The message is printed in
    that bank's report, so it never names another bank. It is in English; `wording` lets a report
    spell it in another language, and is None in rows of store format 1.
    """

    severity: Severity
    rule: str
    message: str
    bank_id: str = ""
    file: str = ""
    line: int | None = None
    column: str = ""
    wording: str | None = None

    @classmethod
    def of(
        cls,
        severity: Severity,
        message: Message,
        bank_id: str = "",
        file: str = "",
        line: int | None = None,
        column: str = "",
    ) -> "Finding":
        """The finding that says `message`, under the rule that the message's key names."""
        place = bank_id, file, line, column
        return cls(severity, message.rule, str(message), *place, message.wording)

    @property
    def place(self) -> str:
        """File, line and column, as far as they are known."""
        line = f"line {self.line}" if self.line is not None else ""
        column = f"column {self.column}" if self.column else ""
        bank = f"bank {self.bank_id}" if self.bank_id else ""
        return ", ".join(part for part in (bank, self.file, line, column) if part)

    def __str__(self) -> str:
        return ": ".join(part for part in (self.severity, self.place, self.message) if part)


def errors_among(findings: Iterable[Finding]) -> list[Finding]:
    """The findings that fail a bank or the run."""
    return [finding for finding in findings if finding.severity == "error"]


def findings_frame(findings: Iterable[Finding]) -> pd.DataFrame:
    """Findings as a table with one column per field."""
    columns = [field.name for field in fields(Finding)]
    frame = pd.DataFrame([asdict(finding) for finding in findings], columns=columns)
    return frame.astype(dict.fromkeys(columns, "str") | {"line": "Int64"})


def findings_from(frame: pd.DataFrame) -> list[Finding]:
    """The findings of a stored table."""
    columns = [field.name for field in fields(Finding)]
    cells = (
        frame[columns].astype({"line": "Int64"}).astype(object).where(frame[columns].notna(), None)
    )
    return [Finding(*row) for row in cells.itertuples(index=False)]
