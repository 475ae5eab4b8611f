"""Replace many files of a folder, so that a reader finds all the old ones or all the new."""

import ctypes
import json
import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from ...data.errors import TragkraftError, TransientError

STAGING = ".staging"
_JOURNAL = f"{STAGING}/moves"
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def replace_files(folder: Path, old: Collection[str], new: Mapping[str, str]) -> None:
    """Remove the `old` files, and move each of the `new` names in from its key in `STAGING`.

    The last of `new` goes first and comes last, so it marks a finished folder. If one file cannot
    be replaced, all moves are undone.
    """
    names = dict.fromkeys([*reversed(list(new)), *old])
    leaving = [name for name in names if os.path.lexists(folder / name)]
    if blocked := [folder / name for name in leaving if (folder / name).is_dir()]:
        raise TragkraftError(f"{blocked[0]} is a folder, where a file belongs. Move it away.")
    moves = [(name, f"{STAGING}/old-{number}") for number, name in enumerate(leaving)]
    moves += [(f"{STAGING}/{key}", name) for name, key in new.items()]
    with _out_of_sight(folder.resolve(), {name.partition("/")[0] for name in names}) as real:
        with (real / _JOURNAL).open("w") as journal:
            json.dump(moves, journal)
            journal.flush()
            os.fsync(journal.fileno())
        try:
            for source, target in moves:
                _move(real, source, target, folder)
        except BaseException:
            _undo(real)
            raise
        (real / _JOURNAL).unlink()
    shutil.rmtree(folder / STAGING, ignore_errors=True)


def recover(folder: Path) -> None:
    """Bring back the earlier files after a kill during `replace_files`."""
    shutil.rmtree(_beside(folder.resolve()), ignore_errors=True)
    _undo(folder)


def close_it(path: Path, error: OSError) -> TransientError:
    """The refusal for a file that could not be replaced."""
    return TransientError(
        f"{path} cannot be replaced: {error.strerror or error}. Close it in the program that holds "
        "it, such as Excel, or check its permissions, and run again. The folder is unchanged."
    )


def _move(real: Path, source: str, target: str, shown: Path) -> None:
    if target.startswith(STAGING) and not os.path.lexists(real / source):
        return  # gone already, perhaps under a name that differs only in case
    try:
        (real / target).parent.mkdir(exist_ok=True)
        (real / source).replace(real / target)
    except OSError as error:
        raise close_it(shown / (target if source.startswith(STAGING) else source), error) from None


def _undo(folder: Path) -> None:
    try:
        moves = json.loads((folder / _JOURNAL).read_bytes())
    except (FileNotFoundError, ValueError):  # nothing moves before the journal is whole
        return
    for source, target in reversed(moves):
        if os.path.lexists(folder / target) and not os.path.lexists(folder / source):
            (folder / target).replace(folder / source)
    (folder / _JOURNAL).unlink()


@contextmanager
def _out_of_sight(folder: Path, ours: Collection[str]) -> Iterator[Path]:
    """Where the folder can be changed while a twin of hard links stands in for it.

    The folder itself comes back, since shells, shares and mounts hold on to it and not to its name.
    Where no twin is possible, the changes are made in view.
    """
    twin = _beside(folder)
    if not _stand_in(folder, twin, ours):
        shutil.rmtree(twin, ignore_errors=True)
        yield folder
        return
    known = {path.name for path in twin.iterdir()}
    try:
        yield twin
    finally:
        _exchange(folder, twin)
        for path in twin.iterdir():
            if path.name not in known:  # somebody saved it just now
                path.replace(folder / path.name)
        shutil.rmtree(twin, ignore_errors=True)


def _stand_in(folder: Path, twin: Path, ours: Collection[str]) -> bool:
    # Other folders may be large, and they or a store may be written to at this moment.
    known = {*ours, "banks", "letters", STAGING}
    others = (path for path in folder.iterdir() if path.name not in known)
    if os.name != "posix" or any(path.is_dir() or path.suffix == ".duckdb" for path in others):
        return False
    with suppress(OSError):
        twin.mkdir(0o700)
        os.chown(twin, -1, folder.stat().st_gid)
        skipped = shutil.ignore_patterns(STAGING)
        shutil.copytree(folder, twin, True, skipped, os.link, dirs_exist_ok=True)
        _exchange(folder, twin)
        return True
    return False


def _beside(folder: Path) -> Path:
    return folder.parent / f".{folder.name[:100]}.twin"


def _exchange(one: Path, other: Path) -> None:
    """Swap two folders in one step, which Linux can do on local disks."""
    rename = getattr(ctypes.CDLL(None, use_errno=True), "renameat2", None)
    if not rename or rename(_AT_FDCWD, bytes(one), _AT_FDCWD, bytes(other), _RENAME_EXCHANGE):
        raise OSError(ctypes.get_errno(), "The folder cannot be exchanged", str(one))
