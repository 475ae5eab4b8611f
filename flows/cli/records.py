"""Commands that keep a published quarter as it was: sign-off, the full check and the backup."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ...data.quarter import Quarter
from ..job import store_of
from .options import Data, Json, QuarterName, StoreFile, print_json

Published = Annotated[
    Path | None,
    Option(help="The folder of all quarters' reports, or of one. Default: DATA/reports."),
]
By = Annotated[str, Option(metavar="NAME", help="Who does it.")]


def sign(
    data: Data,
    run: Annotated[str, Argument(help="A quarter, or the id of its run that you have read.")],
    by: By,
    remark: Annotated[str, Option(help="Goes on record with the signing.")] = "",
    out: Published = None,
    store: StoreFile = None,
) -> None:
    """Sign a published quarter. Nothing then replaces, restates or prunes it or its reports."""
    from .. import signing

    done = signing.sign(store_of(data, store), run, out or data / "reports", by, remark)
    print(f"Run {done.run_id} was {done}. Its reports: {done.folder}")


def reopen(
    data: Data,
    quarter: QuarterName,
    by: By,
    reason: Annotated[str, Option(help="Why. It goes on record.")],
    out: Published = None,
    store: StoreFile = None,
) -> None:
    """Allow a signed quarter to be run again, and keep its signed version."""
    from .. import signing

    path, when = store_of(data, store), Quarter.parse(quarter)
    done = signing.reopen(path, when, out or data / "reports", by, reason)
    print(f"{when} was {done}. The signed reports of run {done.run_id} stay in {done.folder}")


def verify(data: Data, out: Published = None, store: StoreFile = None, json: Json = False) -> None:
    """Check the whole store and every published file. Exit 1 if anything is damaged."""
    from .. import verifying

    checked = dict(verifying.verify(store_of(data, store), out or data / "reports"))
    if len(checked) == 1:
        checked[out or data / "reports"] = ["It holds no reports. Name their folder with --out."]
    if json:
        print_json([{"path": path, "faults": faults} for path, faults in checked.items()])
    else:
        for path, faults in checked.items():
            print("\n  ".join([f"{path}: {'NOT WHOLE' if faults else 'whole'}", *faults]))
    raise Exit(1 if any(checked.values()) else 0)


def backup(
    data: Data, file: Annotated[Path, Argument(help="The new file.")], store: StoreFile = None
) -> None:
    """Copy the store into one file, also during a run or after a crash."""
    from ...data.store.compaction import copy_store

    copy_store(store_of(data, store), file)
    print(file)
