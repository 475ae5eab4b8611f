"""What went wrong, as messages that each language can spell."""

import json
import traceback
from collections.abc import Sequence
from functools import reduce
from pathlib import Path

from ...data.schema.findings import Finding
from ...data.schema.messages import Message


def bug_message(error: BaseException) -> Message:
    """Where a caught exception arose. Its own text is left out, since it may quote data."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    file = Path(frame.filename).name
    return Message("internal-error", name=type(error).__name__, file=file, line=frame.lineno)


def placed(finding: Finding) -> Message:
    """A finding's text after its file, line and column, as far as they are known."""
    line = finding.line is not None and Message("failure.line", line=finding.line)
    column = finding.column and Message("failure.column", column=finding.column)
    place = [part for part in (finding.file, line, column) if part]
    text = json.loads(finding.wording) if finding.wording else finding.message
    return Message("failure.placed" if place else "failure.plain", place=place, text=text)


def joined(sentences: Sequence[Message]) -> Message:
    """One or more messages in a row."""
    return reduce(lambda first, then: Message("failure.joined", first=first, then=then), sentences)


def note_columns(sentences: Sequence[Message]) -> dict[str, str | None]:
    """The columns `note` and `note_wording` of a row, which are null without sentences."""
    if not sentences:
        return {"note": None, "note_wording": None}
    note = joined(sentences)
    return {"note": str(note), "note_wording": note.wording}
