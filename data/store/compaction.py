"""Rewriting the store, which alone frees space and removes deleted bytes from the file."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import duckdb

from ..errors import TragkraftError
from ..scratch import scratch_folder
from .connection import Store, block_size, connected, open_store
from .locks import attach, new_database

# A store up to this size is rewritten in a second or two.
_QUICK_BYTES = 64_000_000
_SLACK_BYTES, _SLACK_SHARE = 1_000_000, 0.2
# Gives the query for the rows that stay, from a table's full name and its columns.
Selection = Callable[[str, list[str]], str]


def is_wasteful(store: Store, size: int, grown: int) -> bool:
    """Whether to compact a store of `size` bytes, of which a run has just added `grown`.

    Each run leaves a partly filled block in most tables. They may take a fifth of a large store.
    In a small one they may neither take a megabyte, nor be part of a larger growth.
    """
    [waste] = store.values(
        """SELECT block_size * (SELECT max(row_group_id) FROM pragma_storage_info('result.runs'))
            * (SELECT count(*) FROM duckdb_tables
                WHERE schema_name = 'result' AND estimated_size > 0)
        FROM pragma_database_size() WHERE database_name = 'store'"""
    )
    if size > _QUICK_BYTES:
        return int(waste or 0) > _SLACK_SHARE * size
    return bool(waste) and max(int(waste), grown) > _SLACK_BYTES


def compact(
    path: Path, choose: Callable[[Store], Selection] | None = None, patience: float | None = None
) -> None:
    """Copy the store into a new file, which then takes its place in one step.

    `choose` is called once nobody else can open the store, and says which rows stay.
    """
    path = path.resolve()
    # The new file stays locked until the old one is closed: they share the name of their log.
    with new_database() as guard, connected(path, True, patience) as store:
        draft = store.scratch / "store"
        store.connection.execute("CHECKPOINT")
        _copy(store, draft, choose(store) if choose else _all_rows)
        status = path.stat()
        if os.name == "posix":
            with suppress(PermissionError):
                os.chown(draft, status.st_uid if os.getuid() == 0 else -1, status.st_gid)
            draft.chmod(status.st_mode)
            attach(guard, draft, "draft", "READ_ONLY True")
        else:  # Windows replaces no open file
            store.connection.execute("USE memory; DETACH store")
        draft.replace(path)


def copy_store(path: Path, target: Path) -> None:
    """Write the store into one new file, whole or not at all. A damaged store is refused.

    The copy has what a crash left in the log, and no log of the original fits it.
    """
    if target.exists():
        raise TragkraftError(f"{target} exists already. Name a new file.")
    target.parent.mkdir(parents=True, exist_ok=True)
    with scratch_folder(target.parent, "copy") as folder:
        with open_store(path) as store:
            _copy(store, folder / "store", _all_rows)
        (folder / "store").chmod(0o600)
        (folder / "store").replace(target)


def _all_rows(table: str, _: list[str]) -> str:
    return f"FROM {table}"


def _copy(store: Store, draft: Path, selection: Selection) -> None:
    connection = store.connection
    tables = connection.execute(
        """SELECT format('{}."{}"', schema_name, replace(table_name, '"', '""')),
            list(column_name ORDER BY column_index)
        FROM duckdb_columns SEMI JOIN duckdb_tables USING (database_name, schema_name, table_name)
        WHERE database_name = 'store' GROUP BY ALL"""
    ).fetchall()
    [facilities] = store.values("SELECT count(*) FROM input.register")
    attach(connection, draft, "draft", f"BLOCK_SIZE {block_size(300 * int(facilities))}")
    try:
        connection.execute("COPY FROM DATABASE store TO draft (SCHEMA)")
        for table, columns in tables:
            rows = (
                selection(table.replace('"', ""), columns) if _is_ours(table) else f"FROM {table}"
            )
            connection.execute(f"INSERT INTO draft.{table} {rows}")
        connection.execute("CHECKPOINT draft")
    except (duckdb.BinderException, duckdb.CatalogException, duckdb.ConstraintException):
        raise TragkraftError(
            "A table, view or index that was added to the store cannot be copied. Move your own "
            "to another database, and try again. The store is unchanged."
        ) from None
    finally:
        with suppress(duckdb.Error):
            connection.execute("DETACH draft")
    with draft.open("rb+") as file:
        os.fsync(file.fileno())


def _is_ours(table: str) -> bool:
    return table.startswith(("input.", "result."))
