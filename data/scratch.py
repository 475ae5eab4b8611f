"""Folders for passing files that hold loan data: closed to other users, and never left behind."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PREFIX = ".tragkraft-"
# Waits for the end of its input, which comes with the end of its parent, however that ends.
_JANITOR = "import shutil, sys; sys.stdin.read(); shutil.rmtree(sys.argv[1], ignore_errors=True)"
# What release 0.1.0 left in a folder of a random name when it was interrupted.
_UNLOCKED = (".*/check.duckdb", ".*/recomputed.duckdb")
_SECONDS_TO_LOCK = 10


def private_folder(place: Path, prefix: str) -> Path:
    """A new folder that only this user can enter.

    Loan data stays where the user keeps it. Only if `place` is read-only does the folder go to the
    system's temporary one.
    """
    try:
        return Path(tempfile.mkdtemp(prefix=prefix, dir=place))
    except OSError:
        return Path(tempfile.mkdtemp(prefix=prefix))


@contextmanager
def scratch_folder(place: Path, purpose: str) -> Iterator[Path]:
    """A private folder, which goes at the end. After a power cut, the next one removes it."""
    from filelock import FileLock

    folder = private_folder(place, f"{_PREFIX}{purpose}-")
    words = [sys.executable, "-I", "-S", "-c", _JANITOR, str(folder)]
    with (
        subprocess.Popen(words, stdin=subprocess.PIPE, start_new_session=True) as janitor,
        FileLock(folder / "lock"),
    ):
        try:
            sweep(folder.parent)
            yield folder
        finally:
            # Not by the janitor, whose input a forked child of the caller may hold open.
            shutil.rmtree(folder, ignore_errors=True)
            if os.name == "posix":  # Windows keeps the lock's file until it is released
                janitor.kill()


def sweep(place: Path) -> list[str]:
    """Remove the scratch folders of processes that are gone. Returns the others' purposes."""
    for leftover in (file for pattern in _UNLOCKED for file in place.glob(pattern)):
        if len(leftover.parent.name) == len(".12345678"):
            shutil.rmtree(leftover.parent, ignore_errors=True)
    in_use = []
    for folder in place.glob(f"{_PREFIX}*-*"):
        with suppress(FileNotFoundError):
            if _is_abandoned(folder):
                shutil.rmtree(folder, ignore_errors=True)
            else:
                in_use.append(folder.name.split("-")[1])
    return in_use


def _is_abandoned(folder: Path) -> bool:
    from filelock import FileLock

    status = folder.lstat()
    if os.name == "posix" and os.getuid() not in (0, status.st_uid):
        return False
    if len(list(folder.iterdir())) < 2 and time.time() - status.st_mtime < _SECONDS_TO_LOCK:
        return False  # its maker may be about to lock it
    try:
        with FileLock(folder / "lock", timeout=0):
            return True
    except OSError:
        return False
