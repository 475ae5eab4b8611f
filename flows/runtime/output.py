"""The output folder: files are made out of sight and moved in together, the manifest last."""

import json
import os
import stat
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ...data.errors import TragkraftError
from ...data.fingerprint import file_hash
from ...data.store.locks import lock_patience
from ...data.store.runs import Run
from .progress import log
from .replacing import STAGING, close_it, recover, replace_files

MANIFEST = "manifest.json"
# A file's bytes, or a function that writes them to a path.
Content = bytes | Callable[[Path], object]


def write_whole(path: Path, content: Content) -> None:
    """Write under another name first, so that no reader ever sees half a file."""
    draft = path.with_name(f".{path.name[:100]}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content) if isinstance(content, bytes) else content(draft)
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        try:
            draft.replace(path)
        except PermissionError as error:
            raise close_it(path, error) from None
    finally:
        draft.unlink(missing_ok=True)


def write_together(out: Path, files: Mapping[str, Content], outdated: Iterable[str] = ()) -> None:
    """Write all of these files and remove the `outdated` ones, or change nothing."""
    outdated = list(outdated)
    with output_folder(out) as folder:
        if folder.own_files() & {*files, *outdated}:
            raise TragkraftError(f"{out} holds a run's reports. Name a folder of its own.")
        for name, content in files.items():
            folder.stage(name, content)
        replace_files(out, outdated, {name: name for name in files})


def warn_if_open(path: Path, run: Run) -> None:
    """Warn if its own and its folder's modes open a file of this run's figures to everyone."""
    if os.name != "posix" or run.settings.synthetic:
        return
    if path.stat().st_mode & stat.S_IROTH and path.parent.stat().st_mode & stat.S_IXOTH:
        log.warning(
            "Warning: %s holds confidential data and is readable by all users. Close it with "
            "`chmod o= %s`, or run with `umask 027`.",
            *[path.parent] * 2,
        )


def read_manifest(folder: Path) -> dict[str, Any]:
    """The manifest of the run that a folder holds. Its `run_id` is None if it holds none."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (FileNotFoundError, ValueError):
        manifest = None
    shape = {"run_id": str, "files": dict, "reports": dict}
    if isinstance(manifest, dict) and all(isinstance(manifest.get(k), shape[k]) for k in shape):
        return manifest
    return {"run_id": None, "scenario": None, "files": {}, "reports": {}}


def altered_files(folder: Path, hashes: Mapping[str, str]) -> list[str]:
    """Those of the files that are missing, or do not have their hash."""
    return [
        name
        for name, sha256 in hashes.items()
        if not (folder / name).is_file() or file_hash(folder / name) != sha256
    ]


class OutputFolder:
    """The folder that a run publishes to.

    Staged files wait under a key. After a crash, a rerun finds those that still apply.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.staging = folder, folder / STAGING
        self.previous = read_manifest(folder)

    def is_intact(self, name: str) -> bool:
        """Whether a file is still as the previous manifest describes it."""
        return not altered_files(self.folder, {name: self.previous["files"].get(name)})

    def own_files(self, more: Iterable[str] = ()) -> set[str]:
        """The previous manifest's files and `more`, but no name that leads out of the folder."""
        inside, names = self.folder.resolve(), {*self.previous["files"], *more}
        return {name for name in names if (inside / name).resolve().is_relative_to(inside)}

    def is_staged(self, key: str) -> bool:
        """Whether a file waits under this key."""
        return (self.staging / key).is_file()

    def stage(self, key: str, content: Content) -> None:
        """Write a file that `commit` can move in."""
        # On Windows, files would take the private folder's rights with them.
        self.staging.mkdir(0o700 if os.name == "posix" else 0o777, exist_ok=True)
        write_whole(self.staging / key, content)

    def commit(
        self,
        staged: Mapping[str, str],
        kept: list[str],
        manifest: dict[str, Any],
        outdated: Iterable[str] = (),
    ) -> None:
        """Publish the files that `staged` maps to their keys, with the manifest.

        Earlier and `outdated` files go unless `kept`: an old report beside new figures would look
        right.
        """
        files = {name: file_hash(self.staging / key) for name, key in staged.items()}
        files |= {name: self.previous["files"][name] for name in kept}
        text = json.dumps(manifest | {"files": dict(sorted(files.items()))}, indent=1)
        self.stage("manifest", text.encode())
        old = self.own_files(outdated) - set(kept)
        replace_files(self.folder, old, {**staged, MANIFEST: "manifest"})


@contextmanager
def locked(folder: Path, name: str = ".lock") -> Iterator[None]:
    """Hold a folder against other runs. The system frees the lock however its holder ends."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / name)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.warning("Waiting for another run to finish writing to %s", folder)
        try:
            lock.acquire(timeout=lock_patience())
        except Timeout:
            raise TragkraftError(
                f"Another run is writing to {folder}. Let it finish, or name another folder."
            ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def output_folder(folder: Path) -> Iterator[OutputFolder]:
    """The folder, whole and held against other runs."""
    with locked(folder):
        recover(folder)
        yield OutputFolder(folder)
