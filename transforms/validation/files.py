"""The files that only the validation reads."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ...data.errors import TragkraftError
from ...data.fingerprint import file_hash
from ...data.schema.findings import Finding, Severity, errors_among
from ...data.schema.kinds import InputKind
from ...data.schema.messages import Message
from ...data.settings import Settings
from ..calibrate.preparation import RefusedInputError
from ..load.discovery import tables_in
from ..load.intake import read_table


@dataclass(frozen=True)
class Evidence:
    """A file as read. Where there is none, `rows` is empty and `sha256` is blank."""

    file: str
    sha256: str
    rows: pd.DataFrame
    findings: tuple[Finding, ...]


def read_evidence(
    data: Path,
    given: Path | None,
    kind: InputKind,
    settings: Settings,
    absent: Severity = "warning",
) -> Evidence:
    """The `given` file, which must exist, or else the data folder's, which need not."""
    if given and not given.is_file():
        raise TragkraftError(f"{given} is not a file. Check the path.")
    paths = [given] if given else [p for p in tables_in(data) if p.stem.lower() == kind.name]
    if len(paths) > 1:
        names = " and ".join(path.name for path in paths)
        raise TragkraftError(f"{names} stand for the same input. Keep one.")
    if not paths:
        name, columns = f"{kind.name}.csv", [column.name for column in kind.columns]
        finding = Finding.of(absent, Message("no-file"), file=name)
        return Evidence(name, "", pd.DataFrame(columns=["line", *columns]), (finding,))
    source = read_table(paths[0], kind, settings)
    # A faulty row fails no bank here: it would change the test of all.
    findings = tuple(replace(finding, bank_id="") for finding in source.findings)
    if errors := errors_among(findings):
        raise RefusedInputError(errors)
    return Evidence(paths[0].name, file_hash(paths[0]), source.table.to_pandas(), findings)
