"""The one guard of published reports: what may not be overwritten, whichever command asks."""

import csv
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..data.errors import TragkraftError
from ..data.quarter import Quarter
from ..data.store import open_store
from ..data.store.results import is_stored
from ..data.store.signings import Signing, signed_quarters
from .runtime.output import MANIFEST, OutputFolder, output_folder, read_manifest

# Lies in a signed folder, and so protects it also from a store that is older than the signing.
SIGNATURE = "signature.json"


def run_in(folder: Path) -> str | None:
    """The run whose reports a folder holds. Its tables tell if the manifest is lost."""
    if run_id := read_manifest(folder)["run_id"]:
        return str(run_id)
    for name in ("results.csv", "benchmark.csv"):
        with suppress(FileNotFoundError, csv.Error), (folder / name).open(errors="replace") as file:
            if run_id := next(csv.DictReader(file), {}).get("run_id"):
                return run_id
    return None


def signature_in(folder: Path) -> Signing | None:
    """The signing that a folder's own signature names, if it has one that can be read."""
    try:
        return Signing.from_json(json.loads((folder / SIGNATURE).read_bytes()))
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


def objection(folder: Path, store: Path, restoring: Signing | None = None) -> str | None:
    """Why a folder's reports must stay, if they must. `restoring` puts back its own files."""
    run_id, signing, known = run_in(folder), signature_in(folder), False
    if run_id and store.exists():
        with open_store(store) as opened:
            known, place = is_stored(opened, run_id), (run_id, str(folder.resolve()))
            standing = signed_quarters(opened).values()
            signing = signing or next((s for s in standing if (s.run_id, s.folder) == place), None)
    if run_id and not known:
        lack = f"which {store} does not know" if store.exists() else f"and there is no {store}"
        return (
            f"{folder} holds run {run_id}, {lack}. These reports may be its last copy, so they "
            "are not overwritten. Restore the store or name it with --store, or move them away."
        )
    if signing and not signing.is_same(restoring):
        return (
            f"{folder} holds run {signing.run_id}, {signing}, so it stays as it is. Name another "
            "folder, or use `tragkraft reopen`. If the store has lost the signing, "
            "`tragkraft sign` records it again."
        )
    if not run_id and not restoring and (folder / MANIFEST).exists():
        return f"{folder / MANIFEST} names no run, so the folder is not overwritten. Move it away."
    return None


@contextmanager
def folder_for_run(
    out: Path,
    store: Path,
    quarter: Quarter | str,
    scenario: bool = False,
    restoring: Signing | None = None,
) -> Iterator[OutputFolder]:
    """The folder, held against other runs, if a baseline or a scenario may be published there."""
    with output_folder(out) as folder:
        if reason := objection(out, store, restoring):
            raise TragkraftError(reason)
        if out.name != str(quarter) and str(folder.previous["run_id"]).startswith(f"{out.name}-"):
            raise TragkraftError(f"{out} holds the reports of {out.name}. Give {quarter} its own.")
        if scenario and folder.previous["run_id"] and not folder.previous["scenario"]:
            raise TragkraftError(
                f"{out} holds the baseline run {folder.previous['run_id']}. Give the scenario a "
                "folder of its own."
            )
        yield folder
