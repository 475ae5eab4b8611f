"""Taking turns at the store's file: many readers or one writer, across processes and threads."""

import logging
import os
import re
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from glob import escape
from pathlib import Path

import duckdb

from ..errors import HeldError, TragkraftError
from ..scratch import private_folder

log = logging.getLogger("tragkraft")
_POLL_SECONDS = 0.05
_QUIET_SECONDS = 0.5  # a shorter wait is not worth a message
_GIVE_WAY_SECONDS = 3.0
# How DuckDB says that another process has the file: on Linux and macOS, and then on Windows.
_HELD = re.compile(r"could not set lock|already open in|used by another process", re.IGNORECASE)
_STALE_LOG = re.compile(r"WAL (checkpoint iteration )?does not match")


@dataclass
class Hold:
    """This process's hold on a store, shared by all its threads.

    `scratch` is a private folder for as long as the hold lasts. DuckDB spills into it.
    """

    database: duckdb.DuckDBPyConnection
    scratch: Path
    users: int = 1


_holds: dict[Path, Hold] = {}
# Starting DuckDB costs six times as much as attaching a file to it, so one is kept.
_idle: list[duckdb.DuckDBPyConnection] = []
_mutex = threading.Lock()


def lock_patience() -> float:
    """Seconds to wait for another process before giving up."""
    text = os.environ.get("TRAGKRAFT_LOCK_SECONDS") or "600"
    try:
        return float(text)
    except ValueError:
        raise TragkraftError(
            f"TRAGKRAFT_LOCK_SECONDS is {text!r}. Give a number of seconds, such as 600."
        ) from None


def new_database() -> duckdb.DuckDBPyConnection:
    """An empty DuckDB that loads no extension, and so never reaches for the network."""
    return duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            # Merging row groups would rewrite the archive on every load. `compact` merges them.
            "max_vacuum_tasks": 0,
        }
    )


def log_of(path: Path) -> Path:
    """Where DuckDB keeps a file's log. It takes a `?` for the start of a URL's query."""
    head, mark, tail = str(path.resolve()).partition("?")
    return Path(f"{head}.wal{mark}{tail}")


def attach(database: duckdb.DuckDBPyConnection, path: Path, name: str, options: str) -> None:
    """Open a file as the database `name`."""
    path = path.resolve()
    if os.name == "posix" and "\\" in str(path):
        raise TragkraftError(f"DuckDB would read the backslash in {path} as a slash. Rename it.")
    if (logs := log_of(path).parent) != path.parent and options != "READ_ONLY True":
        logs.mkdir(path.parent.stat().st_mode & 0o777, parents=True, exist_ok=True)
        for folder in logs.glob(".*"):  # those of scratch folders that are gone
            if not (path.parent / folder.name).exists():
                shutil.rmtree(folder, ignore_errors=True)
    literal = str(path).replace("'", "''")
    database.execute(f"ATTACH '{literal}' AS {name} (TYPE duckdb, {options})")


@contextmanager
def held(path: Path, write: bool, patience: float | None = None) -> Iterator[Hold]:
    """The store, attached as the database `store`, once it is this caller's turn."""
    path = path.resolve()
    hold = _wait(path, write, lock_patience() if patience is None else patience)
    try:
        yield hold
    finally:
        with _mutex:
            hold.users -= 1
            if not hold.users:
                _release(_holds.pop(path))


def _wait(path: Path, write: bool, patience: float) -> Hold:
    """A waiting writer keeps a file fresh, and readers give way to it.

    They do so only briefly, so that neither side can lock the other out.
    """
    started, announced = time.monotonic(), False
    wanted = path.with_name(f".{path.name}.wanted")
    try:
        while True:
            waited = time.monotonic() - started
            may_try = write or waited >= min(_GIVE_WAY_SECONDS, patience) or not _is_fresh(wanted)
            if may_try and (hold := _try(path, write)):
                return hold
            if may_try and waited >= patience:
                raise HeldError(
                    f"Another process holds {path}. Close it or let it finish, then try again."
                )
            if waited > _QUIET_SECONDS and not announced:
                log.warning("Waiting for another process to release %s", path)
                announced = True
            if write:
                with suppress(OSError):
                    wanted.touch(0o600)
            time.sleep(_POLL_SECONDS * (1 + min(waited, 4)))
    finally:
        if write:
            with suppress(OSError):
                wanted.unlink()


def _is_fresh(marker: Path) -> bool:
    try:
        return abs(time.time() - marker.stat().st_mtime) < 1
    except OSError:
        return False


def _try(path: Path, write: bool) -> Hold | None:
    with _mutex:
        if hold := _holds.get(path):
            # Closing a second handle on the file would drop the first one's lock.
            hold.users += not write
            return None if write else hold
        database = _idle.pop() if _idle else new_database()
        _idle.append(database)
        if not _attached(database, path, write):
            return None
        prefix = f".{path.name}.spill-"
        if write:
            # Nobody else has the store open, so these are what killed processes left.
            for folder in path.parent.glob(f"{escape(prefix)}*"):
                shutil.rmtree(folder, ignore_errors=True)
            # DuckDB would give its log the umask's permissions, and not the store's.
            with suppress(OSError):
                log_of(path).touch(path.stat().st_mode & 0o666, exist_ok=False)
        hold = _holds[path] = Hold(_idle.pop(), private_folder(path.parent, prefix))
        database.execute("SET temp_directory = ?", [str(hold.scratch / "spill")])
        return hold


def _attached(database: duckdb.DuckDBPyConnection, path: Path, write: bool) -> bool:
    file = path.stat().st_ino
    try:
        attach(database, path, "store", f"READ_ONLY {not write}")
    except duckdb.Error as error:
        if "Unique file handle conflict" in str(error):
            raise TragkraftError(
                f"This Python process has its own connection to {path}. Close it first, as a "
                "`with duckdb.connect(...)` block does."
            ) from None
        if _STALE_LOG.search(str(error)):
            _set_log_aside(path)
            return _attached(database, path, write)
        # Windows words the cause in the user's language.
        windows = os.name == "nt" and "Cannot open file" in str(error) and os.access(path, os.W_OK)
        if windows or _HELD.search(str(error)):
            return False
        raise
    if path.stat().st_ino != file:  # a compaction has just replaced it
        database.execute("DETACH store")
        return False
    return True


def _set_log_aside(path: Path) -> None:
    """A crash left the log, and the file was then restored. No use can be made of the two."""
    stale = log_of(path)
    cause = f"{stale} is the log of another state of the store, as after a restore"
    try:
        stale.replace(f"{stale}.stale")
    except OSError:
        raise TragkraftError(f"{cause}. Remove it.") from None
    log.warning("%s. It now ends in .stale, and you may delete it.", cause)


def _release(hold: Hold) -> None:
    try:
        hold.database.execute("DETACH DATABASE IF EXISTS store")
        hold.database.execute("SET temp_directory = ''")
    except duckdb.Error:  # it has spilled, or the disk is full; what was committed is in the log
        hold.database.close()
    else:
        _idle[:] = [hold.database]
    shutil.rmtree(hold.scratch, ignore_errors=True)
