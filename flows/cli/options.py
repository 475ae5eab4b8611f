"""Arguments that several commands share, and how results are printed."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Data = Annotated[Path, Argument(help="The data folder.")]
QuarterName = Annotated[str, Argument(metavar="QUARTER", help="The quarter, such as 2025Q2.")]
Out = Annotated[Path, Option(help="The folder for the results.")]
Reports = Annotated[
    Path | None, Option(help="Each quarter goes to a folder in here. Default: DATA/reports.")
]
StoreFile = Annotated[Path | None, Option(help="The store. Default: DATA/tragkraft.duckdb.")]
Pdf = Annotated[bool, Option("--pdf/--no-pdf", help="Render the PDF reports.")]
Diagnostics = Annotated[
    bool | None,
    Option(
        "--diagnostics/--no-diagnostics",
        help="Compute sensitivities, waterfall and reverse stress. Default: only with PDFs.",
    ),
]
Processes = Annotated[int | None, Option(min=1, help="Worker processes. Default: one per core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Model and render on this Dask cluster.")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
SettingsFile = Annotated[
    Path | None, Option("--settings", help="Settings. Default: a tragkraft.toml beside the file.")
]
SOME_BANKS_FAILED = 3


def print_json(value: Any) -> None:
    """Print a value as JSON, in which NaN and infinity are null."""

    def plain(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: plain(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple):
            return [plain(entry) for entry in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    print(json.dumps(plain(value), indent=2, default=str))


def print_table(table: Any) -> None:
    """Print a DataFrame for the terminal."""

    def number(value: float) -> str:
        return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.5g}"

    print(table.to_string(index=False, na_rep="", float_format=number) if len(table) else "None.")
