"""Which extracts hold some borrowers."""

from collections.abc import Sequence

from .connection import Store


def lending_sources(
    store: Store, source_ids: Sequence[str], obligors: Sequence[str], groups: Sequence[str]
) -> set[str]:
    """Those of the sources with a facility of one of these obligors or groups."""
    found = set[str]()
    for column, names in (("obligor_id", obligors), ("group_id", groups)):
        if names:
            sql = f"""SELECT DISTINCT source_id FROM input.register
                WHERE {column} IN (SELECT unnest(?)) AND source_id IN (SELECT unnest(?))"""
            found.update(store.values(sql, [list(names), list(source_ids)]))
    return found
