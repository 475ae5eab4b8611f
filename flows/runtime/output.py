"""The output folder: files are made out of sight and moved in whole, the manifest last."""

import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ...data.errors import TragkraftError
from ...data.fingerprint import file_hash
from ...data.store.connection import lock_patience
from .progress import log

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
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class OutputFolder:
    """The folder that a run publishes to.

    Staged files wait under a key. After a crash, a rerun finds those that still apply.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.staging = folder, folder / ".staging"
        self.previous = self._read_manifest()

    def _read_manifest(self) -> dict[str, Any]:
        for path in (self.folder / MANIFEST, self.staging / "previous"):
            try:
                manifest = json.loads(path.read_bytes())
            except (FileNotFoundError, ValueError):
                continue
            if isinstance(manifest, dict) and {"run_id", "files", "reports"} <= manifest.keys():
                return manifest
        return {"run_id": None, "scenario": None, "files": {}, "reports": {}}

    def is_intact(self, name: str) -> bool:
        """Whether a file is still as the previous manifest describes it."""
        path = self.folder / name
        return path.is_file() and file_hash(path) == self.previous["files"].get(name)

    def is_staged(self, key: str) -> bool:
        return (self.staging / key).is_file()

    def stage(self, key: str, content: Content) -> None:
        write_whole(self.staging / key, content)

    def commit(
        self,
        staged: Mapping[str, str],
        kept: list[str],
        manifest: dict[str, Any],
        outdated: Iterable[str] = (),
    ) -> None:
        """`staged` maps file names to keys. Earlier and `outdated` files go unless `kept`."""
        files = {name: file_hash(self.staging / key) for name, key in staged.items()}
        files |= {name: self.previous["files"][name] for name in kept}
        text = json.dumps(manifest | {"files": dict(sorted(files.items()))}, indent=1)
        self.stage("manifest", text.encode())
        if (self.folder / MANIFEST).exists():
            (self.folder / MANIFEST).replace(self.staging / "previous")
        # An old report beside new figures would look right, so all outdated files go first.
        for name in {*self.previous["files"], *outdated} - set(kept):
            path = self.folder / name
            if path.resolve().is_relative_to(self.folder.resolve()):
                path.unlink(missing_ok=True)
        for name, key in staged.items():
            (self.folder / name).parent.mkdir(exist_ok=True)
            (self.staging / key).replace(self.folder / name)
        (self.staging / "manifest").replace(self.folder / MANIFEST)
        shutil.rmtree(self.staging)


@contextmanager
def output_folder(folder: Path) -> Iterator[OutputFolder]:
    """The folder, held against other runs."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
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
        yield OutputFolder(folder)
    finally:
        lock.release()
