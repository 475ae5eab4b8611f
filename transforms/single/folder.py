"""The optional input files that lie in a folder beside a single portfolio."""

from pathlib import Path

import pandas as pd

from ...data.errors import TragkraftError
from ...data.schema.inputs import INPUT_KINDS
from ...data.schema.sources import Source
from ...data.settings import Settings
from ..load.discovery import tables_in
from ..load.intake import read_shared, read_table
from ..load.reading.headings import folded
from ..load.reading.report import Report
from ..load.reading.table import account, unread
from .context import accept


def folder_table(kind: str, folder: Path | None, settings: Settings) -> pd.DataFrame:
    """The folder's file of this kind, or no rows. A quarter's folder includes its data folder."""
    folders = [folder] if folder else []
    if folder and (folder / "register").is_dir():
        folders.append(folder.resolve().parent)
    stems = {folded(kind), folded(f"{kind}_percent")}
    paths = [path for each in folders for path in tables_in(each) if folded(path.stem) in stems]
    if len(paths) > 1:
        raise TragkraftError(f"{paths[0]} and {paths[1]} stand for the same input. Keep one.")
    if folders and INPUT_KINDS[kind].scope == "system":  # The settings may declare further files.
        return _rows(read_shared(paths[0].parent if paths else folders[-1], kind, settings))
    if paths:
        return file_table(kind, paths[0], settings)
    return _rows(account(unread(INPUT_KINDS[kind], Report(kind, "", ""))))


def file_table(kind: str, path: Path, settings: Settings) -> pd.DataFrame:
    """The rows of one file of this kind, which is refused if it has errors."""
    return _rows(read_table(path, INPUT_KINDS[kind], settings))


def _rows(source: Source) -> pd.DataFrame:
    accept(source.findings)
    rows: pd.DataFrame = source.table.to_pandas()
    return rows
