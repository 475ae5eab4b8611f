"""Commands that make or check input."""

from dataclasses import asdict
from datetime import date
from json import dumps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from ...data.quarter import Quarter
from ..runtime.progress import counted
from .options import Json, SettingsFile, print_json, print_table

_RECONCILED = {
    "bank_id": "bank_id",
    **{"rows_read": "rows read", "rows_reported": "skipped", "rows_used": "counted"},
    **{"amount_read": "amount read", "amount_reported": "skipped", "amount_used": "counted"},
    **{"amount_stated": "own total", "total_loans": "total loans"},
    **{"last_quarter": "last quarter", "last_rows": "rows then", "last_amount": "amount then"},
}


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The new data folder.")],
    quarter: Annotated[
        str | None, Option(help="Its first quarter. Default: the last one that has ended.")
    ] = None,
) -> None:
    """Write commented settings and empty input files. Existing files stay as they are."""
    from ...data.blank_folder import write_blank_folder

    first = Quarter.parse(quarter) if quarter else Quarter.containing(date.today()).shifted(-1)
    for path in write_blank_folder(folder, first):
        print(path)
    print(
        f"Fill these in, add one extract per bank as {folder / str(first) / 'register'}/"
        f"<bank_id>.csv, and run `tragkraft check {folder}`."
    )


def check(
    path: Annotated[Path, Argument(help="A data folder, or one bank's extract.")],
    quarter: Annotated[str | None, Option(help="Check only this quarter of the folder.")] = None,
    settings: SettingsFile = None,
    json: Json = False,
) -> None:
    """Check a data folder or one extract. Exit 1 if there is an error."""
    from ...data.quarter import quarters_in
    from ...data.schema.findings import errors_among
    from ...data.settings import SETTINGS_FILE, Settings
    from ...data.settings.base import read_toml
    from ...transforms.single.context import settings_file
    from ...transforms.single.extract import check_extract
    from ..checking import changed_settings, check_folder

    result: dict[str, Any]
    if path.is_dir() and ((path / SETTINGS_FILE).exists() or quarters_in(path)):
        result = vars(check_folder(path, Quarter.parse(quarter) if quarter else None))
    else:
        used = settings_file(path, settings)
        result = check_extract(path, settings)
        result["settings"] = changed_settings(read_toml(used, Settings) if used else Settings())
    findings = result["findings"]
    if json:
        print_json(result | {"findings": [asdict(finding) for finding in findings]})
    else:
        _print_what_was_read(result)
        for finding in findings:
            print(f"{finding} [{finding.rule}]")
        severities = [finding.severity for finding in findings]
        counts = ", ".join(
            counted(severities.count(s), f"{s}s") for s in ("error", "warning", "note")
        )
        obligors = counted(result["obligors"], "obligors")
        print(f"{obligors}, exposure {result['exposure']:,.2f}; {counts}.")
    raise Exit(1 if errors_among(findings) else 0)


def _print_what_was_read(result: dict[str, Any]) -> None:
    import pandas as pd

    print("Settings (all others have their default):")
    for name, value in result["settings"].items():
        print(f"  {name} = {dumps(value, ensure_ascii=False)}")
    if reserves := result.get("reserves"):
        print(f"Reserves in {reserves[0]['quarter']}, in {result['settings']['currency']}:")
        print_table(pd.DataFrame(reserves).drop(columns="quarter"))
    if extracts := result.get("reconciliation", [result]):
        print("Rows and amounts of the extracts:")
        table = pd.DataFrame(extracts).reindex(columns=list(_RECONCILED))
        print_table(table.dropna(axis="columns", how="all").rename(columns=_RECONCILED))
