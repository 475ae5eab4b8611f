"""Opening the store, waiting for its lock, and moving tables in and out."""

import logging
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa

from ..errors import TragkraftError, TransientError
from .migrate import format_of, migrate, migrations

Parameters = Sequence[object] | Mapping[str, object]
_LEAST_MEMORY = 400_000_000
log = logging.getLogger("tragkraft")


class Store:
    """An open store. Hold it briefly: a writer locks out every other process."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self._appended = 0

    def frame(self, sql: str, parameters: Parameters = ()) -> pd.DataFrame:
        """A query's result as a DataFrame."""
        frame: pd.DataFrame = self.arrow(sql, parameters).to_pandas()
        return frame

    def arrow(self, sql: str, parameters: Parameters = ()) -> pa.Table:
        """A query's result as an Arrow table."""
        return self.connection.sql(sql, params=parameters).to_arrow_table()

    def values(self, sql: str, parameters: Parameters = ()) -> list[str]:
        """The first column of a query's result."""
        return [row[0] for row in self.connection.execute(sql, parameters).fetchall()]

    def append(self, table: str, rows: pd.DataFrame | pa.Table, **constants: object) -> None:
        """Add rows to a table, matching columns by name. NaN is stored as null."""
        if len(rows) == 0:
            return
        if isinstance(rows, pd.DataFrame):
            rows = pa.Table.from_pandas(rows, preserve_index=False)
        # A transaction's rows, and above all a large file's bytes, must fit when it commits.
        self._appended += rows.nbytes
        if self._appended > _LEAST_MEMORY // 4:
            _limit_memory(self.connection, 3 * self._appended)
        extra = "".join(f', ? AS "{name}"' for name in constants)
        self.connection.register("new_rows", rows)
        self.connection.execute(
            f"INSERT INTO {table} BY NAME SELECT *{extra} FROM new_rows", list(constants.values())
        )
        self.connection.unregister("new_rows")


@contextmanager
def open_store(path: Path, *, write: bool = False) -> Iterator[Store]:
    """Open the store, migrating an older one. All that a writer does is one transaction."""
    if not path.exists():
        if not write:
            raise TragkraftError(f"There is no store at {path}. `tragkraft run` creates it.")
        _create(path)
    with _clear_errors(path):
        connection = _connect(path, write)
        try:
            version = format_of(connection, str(path))
            if not write and version < len(migrations()):
                connection.close()
                connection, write = _connect(path, write=True), True
                version = format_of(connection, str(path))
            if write:
                connection.begin()
                migrate(connection, version)
            yield Store(connection)
            if write:
                connection.commit()
        finally:
            connection.close()


def _create(path: Path) -> None:
    """Create the file under another name first, so that a kill leaves no broken store."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with _clear_errors(path), _connect(draft, write=True) as connection:
            migrate(connection, 0)
            connection.execute("CHECKPOINT")
        try:
            os.link(draft, path)  # unlike a rename, this cannot replace a rival's new store
        except OSError:
            if not path.exists():  # a file system without hard links
                draft.rename(path)
    except OSError as error:
        raise _unusable(path, str(error.strerror)) from None
    finally:
        for leftover in (draft, draft.with_name(f"{draft.name}.wal")):
            with suppress(OSError):
                leftover.unlink()


def lock_patience() -> float:
    """Seconds to wait for another process before giving up."""
    return float(os.environ.get("TRAGKRAFT_LOCK_SECONDS", "600"))


def _limit_memory(connection: duckdb.DuckDBPyConnection, extra_bytes: int) -> None:
    """Beyond its limit DuckDB spills beside the store, instead of caching most of the machine."""
    limit = os.environ.get("TRAGKRAFT_STORE_MEMORY") or f"{_LEAST_MEMORY + extra_bytes}B"
    connection.execute("SET memory_limit = ?", [limit])


def _connect(path: Path, write: bool) -> duckdb.DuckDBPyConnection:
    config: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        # Nothing is ever deleted, and merging row groups would rewrite the archive on every load.
        "max_vacuum_tasks": 0,
    }
    deadline, announced = time.monotonic() + lock_patience(), False
    while True:
        try:
            connection = duckdb.connect(path, read_only=not write, config=config)
        except duckdb.IOException as error:
            if "lock" not in str(error).lower().replace(str(path).lower(), "").replace("block", ""):
                raise
            if time.monotonic() > deadline:
                raise TransientError(
                    f"Another process holds {path}. Close it or let it finish, then try again."
                ) from None
            if not announced:
                log.warning("Waiting for another process to release %s", path)
                announced = True
            time.sleep(0.2)
        else:
            connection.execute("SET enable_progress_bar = false")
            _limit_memory(connection, path.stat().st_size // 4)
            return connection


@contextmanager
def _clear_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except (
        duckdb.IOException,
        duckdb.TransactionException,
        duckdb.FatalException,
        duckdb.OutOfMemoryException,
    ) as error:
        if isinstance(error, duckdb.OutOfMemoryException) or "could not allocate" in str(error):
            raise TragkraftError(
                "The store ran out of memory. Allow it more, such as TRAGKRAFT_STORE_MEMORY=4GB."
            ) from None
        raise _unusable(path, str(error).splitlines()[0]) from None


def _unusable(path: Path, cause: str) -> TragkraftError:
    return TragkraftError(
        f"The store {path} cannot be used: {cause}. What it held is unchanged. Check the free "
        f"space and permissions, or name another place with --store."
    )
