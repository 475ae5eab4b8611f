"""Signing a quarter and reopening it. Each takes effect with one transaction of the store."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path

from ..data.errors import DamageError, TragkraftError
from ..data.quarter import Quarter
from ..data.store import open_store
from ..data.store.runs import find_run
from ..data.store.signings import (
    Signing,
    next_entry,
    save_signing,
    signed_file,
    signed_hashes,
    signed_quarters,
    signings,
)
from .protection import SIGNATURE, folder_for_run, run_in, signature_in
from .runtime.output import MANIFEST, OutputFolder, altered_files, output_folder
from .runtime.progress import log
from .runtime.replacing import replace_files


def sign(path: Path, name: str, reports: Path, signer: str, remark: str = "") -> Signing:
    """Sign the run of this name, which must be its quarter's latest and published whole."""
    with open_store(path) as store:
        run = find_run(store, name)
    out = _folder_of(reports, run.quarter)
    if (found := run_in(out)) != run.run_id:
        raise TragkraftError(
            f"{out} holds {f'run {found}' if found else 'no run'}, and not {run.run_id}. Name the "
            "reports that you have read with --out, or publish the run first."
        )
    with output_folder(out) as folder, open_store(path, write=True) as store:
        if (latest := find_run(store, str(run.quarter))) != run:
            raise TragkraftError(
                f"Only a quarter's latest baseline can be signed, which is {latest.run_id}."
            )
        if not (signing := signed_quarters(store).get(str(run.quarter))):
            signing = next_entry(store, run, "signed", signer, remark, out)
            if lost := signature_in(out):
                if any(map(lost.is_same, signings(store))):
                    raise TragkraftError(f"{out} keeps a version that was reopened. Name another.")
                signing = replace(lost, number=signing.number, folder=signing.folder)
            save_signing(store, signing, _files_to_sign(folder, signing))
            refused = False
        else:
            refused = (out / SIGNATURE).exists() or signing.name != signer.strip()
    if refused:
        raise TragkraftError(f"{run.quarter} was already {signing}.")
    write_signed(path, signing, out)
    return signing


def reopen(path: Path, quarter: Quarter, reports: Path, name: str, reason: str) -> Signing:
    """Allow a signed quarter to be run again. Its signed reports get a folder of their own."""
    with open_store(path) as store:
        if not (signing := signed_quarters(store).get(str(quarter))):
            raise TragkraftError(f"{quarter} is not signed. `tragkraft runs` shows which runs are.")
        run = find_run(store, signing.run_id)
        places = _folder_of(reports, quarter).resolve(), Path(signing.folder)
        out = next((place for place in places if run_in(place) == run.run_id), places[0])
        kept = kept_version(out, signing)
        entry = next_entry(store, run, "reopened", name, reason, kept)
    write_signed(path, signing, kept)
    with output_folder(out), open_store(path, write=True) as store:
        if signings(store)[-1].number != entry.number - 1:
            raise TragkraftError("Somebody has signed or reopened a quarter just now. Try again.")
        # Until the transaction ends, the store still protects the folder.
        if run_in(out) == run.run_id:
            (out / SIGNATURE).unlink(missing_ok=True)
        save_signing(store, entry)
    return entry


def kept_version(out: Path, signing: Signing) -> Path:
    """Where a reopening keeps these signed reports. A restored store may give a number twice."""
    names = (out.with_name(f"{out.name}.signed-{n}") for n in count(signing.number))
    return next(n for n in names if not (other := signature_in(n)) or signing.is_same(other))


def write_signed(path: Path, signing: Signing, out: Path) -> None:
    """Make a folder hold the files that were signed, byte for byte. Whole ones are not touched."""
    with folder_for_run(out, path, signing.quarter, restoring=signing) as folder:
        with open_store(path) as store:
            hashes = signed_hashes(store, signing)
            lost = sorted(altered_files(out, hashes), key=lambda name: name == MANIFEST)
            keys = {name: f"signed-{number}" for number, name in enumerate(lost)}
            for name, key in keys.items():
                content = signed_file(store, signing, name)
                if hashlib.sha256(content).hexdigest() != hashes[name]:
                    raise DamageError(path, f"its copy of the signed {name} has another hash")
                folder.stage(key, content)
        if keys:
            replace_files(out, folder.own_files() - hashes.keys(), keys)
    if folder.previous["run_id"] and (names := [name for name in lost if name != SIGNATURE]):
        log.warning("Put back as signed in %s: %s", out, ", ".join(names))


def _folder_of(reports: Path, quarter: Quarter) -> Path:
    """The user may name the run's own folder, or the one that has a folder for each quarter."""
    own = reports / str(quarter)
    return reports if run_in(reports) and not own.is_dir() else own


def _files_to_sign(folder: OutputFolder, signing: Signing) -> Iterator[tuple[str, bytes]]:
    hashes, listed = {}, folder.previous["files"]
    whole = folder.previous["run_id"] == signing.run_id and folder.own_files() == listed.keys()
    if altered := altered_files(folder.folder, listed) if whole else [MANIFEST]:
        raise TragkraftError(
            f"{folder.folder / altered[0]} is not as it was published. Write it again with "
            "`tragkraft catch-up` or `tragkraft report`, and read it before you sign."
        )
    for name in (*listed, MANIFEST):
        content = (folder.folder / name).read_bytes()
        hashes[name] = hashlib.sha256(content).hexdigest()
        yield name, content
    yield SIGNATURE, json.dumps(signing.as_json() | {"files": hashes}, indent=1).encode()
