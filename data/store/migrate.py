"""Bring a store to the current format."""

from importlib.resources import files

import duckdb

from ..errors import TragkraftError
from ..schema.results import views


def migrations() -> list[str]:
    """The SQL that leads to each format, oldest first."""
    folder = files(__package__) / "migrations"
    scripts = (script for script in folder.iterdir() if script.name.endswith(".sql"))
    return [script.read_text("utf-8") for script in sorted(scripts, key=lambda s: s.name)]


def format_of(connection: duckdb.DuckDBPyConnection, name: str) -> int:
    """The store's format, or 0 for an empty database. A newer or foreign one is refused."""
    try:
        version: int = connection.execute("SELECT max(version) FROM store_format").fetchall()[0][0]
    except duckdb.CatalogException:  # asking first would cost every opening more than the rest
        if not connection.execute("FROM duckdb_tables").fetchall():
            return 0
        raise TragkraftError(
            f"{name} is not a Tragkraft store. Name another with --store."
        ) from None
    if version > len(migrations()):
        raise TragkraftError(
            f"{name} has store format {version}, and this Tragkraft reads formats up to "
            f"{len(migrations())}. Install a newer Tragkraft. The store was not changed."
        )
    return version


def migrate(connection: duckdb.DuckDBPyConnection, version: int) -> None:
    """Apply the migrations after `version`, inside the caller's transaction."""
    for number, script in enumerate(migrations()[version:], start=version + 1):
        connection.execute(script)
        connection.execute("INSERT INTO store_format VALUES (?)", [number])
    if version < len(migrations()):
        _describe_views(connection)


def _describe_views(connection: duckdb.DuckDBPyConnection) -> None:
    """Let each view see its tables' new columns, and comment on all from the dictionary."""
    listing = (
        "SELECT sql FROM duckdb_views WHERE database_name = current_database() ORDER BY view_oid"
    )
    for (sql,) in connection.execute(listing).fetchall():
        connection.execute(sql.replace("CREATE VIEW", "CREATE OR REPLACE VIEW", 1))
    comments = {f"VIEW {view.name}": view.meaning for view in views().values()}
    for view in views().values():
        for field in view.fields.values():
            comments[f'COLUMN {view.name}."{field.name}"'] = f"{field.meaning} Unit: {field.unit}."
    quoted = {target: text.replace("'", "''") for target, text in comments.items()}
    connection.execute(";".join(f"COMMENT ON {on} IS '{text}'" for on, text in quoted.items()))
