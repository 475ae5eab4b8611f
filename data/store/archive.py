"""Checking the store against its checksums, and the archived raw files against their hashes."""

import hashlib
import zlib
from collections.abc import Sequence

from .connection import Store


def joint_hash(files: Sequence[tuple[str, str]]) -> str:
    """A source's SHA-256, from the name and SHA-256 of each of its files."""
    if len(files) == 1:
        return files[0][1]
    return hashlib.sha256(repr(sorted(files)).encode()).hexdigest()


def read_every_block(store: Store) -> None:
    """Raise a `DamageError` if any table is damaged. DuckDB checks only what it reads."""
    for table in store.values(
        """SELECT format('"{}"."{}"', schema_name, replace(table_name, '"', '""'))
        FROM duckdb_tables WHERE database_name = 'store'"""
    ):
        store.values(f"SELECT bit_xor(hash(*COLUMNS(*))) FROM {table}")


def damaged_files(store: Store, source_ids: Sequence[str]) -> list[str]:
    """Those of the sources whose archived bytes are missing or do not have their recorded hash."""
    sources = store.connection.execute(
        """SELECT file, s.sha256, list((file_name, f.sha256)) FILTER (file_name IS NOT NULL)
        FROM input.sources s LEFT JOIN input.source_files f USING (source_id)
        WHERE source_id IN (SELECT unnest(?)) AND kind <> 'folder'
        GROUP BY source_id, file, s.sha256 ORDER BY file""",
        [list(source_ids)],
    ).fetchall()
    wanted = [sha256 for _, _, files in sources for _, sha256 in files or ()]
    whole = {""}  # a file that was too large or unreadable has no hash and no bytes
    sql = "SELECT sha256, content FROM input.archive WHERE sha256 IN (SELECT unnest(?::TEXT[]))"
    rows = store.connection.execute(sql, [wanted])
    while row := rows.fetchone():
        if _hash_of(row[1]) == row[0]:
            whole.add(row[0])
    return [
        name
        for name, sha256, files in sources
        if not files or joint_hash(files) != sha256 or not {h for _, h in files} <= whole
    ]


def _hash_of(compressed: bytes | None) -> str | None:
    try:
        return hashlib.sha256(zlib.decompress(compressed or b"")).hexdigest()
    except zlib.error:
        return None
