"""The optional input files that lie in a folder beside a single portfolio."""

from pathlib import Path

import pandas as pd

from ...data.errors import TragkraftError
from ...data.schema.inputs import INPUT_KINDS
from ...data.settings import Settings
from ..load.intake import read_table
from ..load.reading.discovery import tables_in
from ..load.reading.headings import folded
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
    if not paths:
        columns = {
            column.name: "str"
            if column.type in ("id", "text", "period", "nace", "grade")
            else float
            for column in INPUT_KINDS[kind].columns
        }
        return pd.DataFrame({n: pd.Series(dtype=t) for n, t in (columns | {"line": int}).items()})
    return file_table(kind, paths[0], settings)


def file_table(kind: str, path: Path, settings: Settings) -> pd.DataFrame:
    """The rows of one file of this kind, which is refused if it has errors."""
    source = read_table(path, INPUT_KINDS[kind], settings)
    accept(source.findings)
    rows: pd.DataFrame = source.table.to_pandas()
    return rows
