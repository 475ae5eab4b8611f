"""The full check of the store and of the published files."""

from collections.abc import Iterator
from pathlib import Path

from ..data.errors import DamageError, TragkraftError
from ..data.store import open_store
from ..data.store.archive import damaged_files, read_every_block
from ..data.store.inputs import known_sources
from ..data.store.pruning import pruned_quarters
from ..data.store.results import is_stored
from ..data.store.signings import damaged_copies, signed_hashes, signed_quarters, signings
from .protection import run_in, signature_in
from .runtime.output import MANIFEST, altered_files, output_folder, read_manifest

_WRITE_AGAIN = "`tragkraft catch-up` or `tragkraft report` writes it again"
_AS_SIGNED = "`tragkraft report --as-signed` puts it back"


def verify(path: Path, reports: Path) -> Iterator[tuple[Path, list[str]]]:
    """The store and each folder of reports in `reports`, with what is wrong there."""
    store: Path | None = path
    expected = set[Path]()
    try:
        with open_store(path) as opened:
            read_every_block(opened)
            if bad := damaged_files(opened, list(known_sources(opened))) + damaged_copies(opened):
                raise DamageError(path, f"its copy of {bad[0]} has another hash")
            expected = {Path(signing.folder) for signing in signed_quarters(opened).values()}
        yield path, []
    except TragkraftError as error:
        store = None
        yield path, [str(error)]
    reports = reports.resolve()
    # The data may have moved since a signing, so a folder is looked for by its name here too.
    expected = {
        folder for folder in expected if folder.exists() or not (reports / folder.name).exists()
    }
    for folder in sorted({reports, *reports.glob("[!.]*/"), *expected}):
        try:
            if folder in expected or run_in(folder) or (folder / MANIFEST).exists():
                faults = _faults(folder, store)
                if faults and (folder / ".staging").exists():  # a run may be replacing the files
                    with output_folder(folder):
                        faults = _faults(folder, store)
                yield folder, faults
        except OSError as error:
            yield folder, [f"{error.filename} cannot be read: {error.strerror}."]


def _faults(folder: Path, path: Path | None) -> list[str]:
    run_id, signature, manifest = run_in(folder), signature_in(folder), read_manifest(folder)
    faults, hashes, remedy = [], manifest["files"] or {MANIFEST: ""}, _WRITE_AGAIN
    if path:
        with open_store(path) as store:
            own = [signing for signing in signings(store) if signing.is_same(signature)]
            own += [
                signing
                for signing in signed_quarters(store).values()
                if signing.folder == str(folder) and run_id in (signing.run_id, None)
            ]
            if own:
                hashes, remedy = signed_hashes(store, own[0]), _AS_SIGNED
            elif run_id and not is_stored(store, run_id):
                if not run_id.startswith(tuple(map(str, pruned_quarters(store)))):
                    faults.append(f"The store does not know run {run_id}. Keep these reports.")
            elif signature:
                again = "Move it to your archive" if ".signed-" in folder.name else "Sign it again"
                faults.append(f"The store has lost that it was {signature}. {again}.")
    altered = altered_files(folder, hashes)
    return faults + [f"{name} is missing or not as published. {remedy}." for name in altered]
