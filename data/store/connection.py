"""Opening and creating the store, and moving tables in and out."""

import atexit
import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa

from ..errors import DamageError, TragkraftError
from ..scratch import scratch_folder
from .locks import attach, held, log_of, new_database
from .migrate import format_of, migrate, migrations

Parameters = Sequence[object] | Mapping[str, object]
_LEAST_MEMORY = 400_000_000
# Each transaction starts a new block in every table that it writes. Small blocks waste little,
# but DuckDB packs long tables into them a third worse, and more slowly.
_SMALL_BLOCK, _LARGE_BLOCK = 16_384, 262_144
_LARGE_STORE = 150_000_000
# DuckDB's words for damage, which comes as any kind of exception, and what they mean.
_DAMAGE = {
    "Could not read enough bytes": "the file is cut short",
    "not a valid DuckDB database": "it does not begin as a store does, or is another kind of file",
    "Failure while replaying WAL": "the log that a crash left cannot be read",
    r"(^|: )(Corrupt|Serialization Error)": "a part of it does not match its checksum",
}


class Store:
    """An open store. Hold it briefly: a writer locks out every other process.

    `scratch` is a private folder that lasts while the store is open.
    """

    def __init__(self, connection: duckdb.DuckDBPyConnection, scratch: Path) -> None:
        self.connection, self.scratch = connection, scratch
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
def open_store(
    path: Path, *, write: bool = False, patience: float | None = None
) -> Iterator[Store]:
    """Open the store, migrating an older one. All that a writer does is one transaction.

    It waits `patience` seconds for other processes, by default `lock_patience`.
    """
    if write:
        create_store(path)
    elif not path.exists():
        raise TragkraftError(
            f"There is no store at {path}. `tragkraft run` creates it. If it is lost, restore it."
        )
    with connected(path, write, patience) as store:
        version = format_of(store.connection, str(path))
        if write:
            store.connection.begin()
            migrate(store.connection, version)
            yield store
            store.connection.commit()
            return
        if version == len(migrations()):
            yield store
            return
    if not (os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)):
        path = _writable_copy(path.resolve(), path.stat().st_mtime_ns)
    with open_store(path, write=True, patience=patience):
        pass
    with open_store(path, patience=patience) as store:
        yield store


@contextmanager
def connected(path: Path, write: bool, patience: float | None = None) -> Iterator[Store]:
    """The store as it is: of any format, and outside a transaction."""
    with (
        _clear_errors(path),
        held(path, write, patience) as hold,
        hold.database.cursor() as connection,
    ):
        connection.execute("USE store; SET enable_progress_bar = false")
        _limit_memory(connection, path.stat().st_size // 4)
        yield Store(connection, hold.scratch)


def block_size(expected_bytes: float) -> int:
    """The size of DuckDB's blocks that suits a store of about so many bytes."""
    return _LARGE_BLOCK if expected_bytes >= _LARGE_STORE else _SMALL_BLOCK


def create_store(path: Path, expected_bytes: float = 0) -> None:
    """Create the store unless it exists, closed to other users. A kill leaves no broken file."""
    if path.exists():
        return
    path = path.resolve()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with _clear_errors(path), scratch_folder(path.parent, "new") as folder:
            draft = folder / "store"
            with new_database() as database:
                attach(database, draft, "store", f"BLOCK_SIZE {block_size(expected_bytes)}")
                database.execute("USE store; BEGIN")
                migrate(database, 0)
                database.execute("COMMIT; CHECKPOINT")
            draft.chmod(0o600)
            try:
                os.link(draft, path)  # unlike a rename, this cannot replace a rival's new store
            except OSError:
                if not path.exists():  # a file system without hard links
                    draft.rename(path)
    except OSError as error:
        raise _unusable(path, str(error.strerror)) from None


@cache
def _writable_copy(path: Path, modified: int) -> Path:
    """A read-only store of an older format is migrated in a copy, which this process keeps."""
    stack = ExitStack()
    atexit.register(stack.close)
    folder = stack.enter_context(scratch_folder(path.parent, "copy"))
    copy = shutil.copyfile(path, folder / "store")
    with suppress(FileNotFoundError):
        shutil.copyfile(log_of(path), log_of(copy))
    return copy


def _limit_memory(connection: duckdb.DuckDBPyConnection, extra_bytes: int) -> None:
    """Beyond its limit DuckDB spills beside the store, instead of caching most of the machine."""
    limit = os.environ.get("TRAGKRAFT_STORE_MEMORY") or f"{_LEAST_MEMORY + extra_bytes}B"
    try:
        connection.execute("SET memory_limit = ?", [limit])
    except (duckdb.ParserException, duckdb.InvalidInputException):
        raise TragkraftError(
            f"TRAGKRAFT_STORE_MEMORY is {limit!r}. Give an amount such as 4GB."
        ) from None


@contextmanager
def _clear_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except (duckdb.Error, OSError) as error:  # Arrow passes DuckDB's errors on as OSError
        cause = str(error).partition("\n")[0]
        for words, sign in _DAMAGE.items():
            if re.search(words, cause) and not getattr(error, "filename", None):
                raise DamageError(path, sign) from None
        if isinstance(error, duckdb.OutOfMemoryException) or "could not allocate" in cause:
            raise TragkraftError(
                "The store ran out of memory. Allow it more, such as TRAGKRAFT_STORE_MEMORY=4GB."
            ) from None
        if isinstance(
            error, duckdb.IOException | duckdb.TransactionException | duckdb.FatalException
        ):
            raise _unusable(path, cause) from None
        raise


def _unusable(path: Path, cause: str) -> TragkraftError:
    return TragkraftError(
        f"The store {path} cannot be used: {cause.rstrip('.')}. What it held is unchanged. "
        "Check the free space and permissions, or name another place with --store."
    )
