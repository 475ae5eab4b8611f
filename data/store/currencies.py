"""Extracts with amounts in other currencies, and the exchange rates that the store has for them."""

from collections.abc import Sequence
from dataclasses import fields
from datetime import date
from pathlib import Path

import pandas as pd

from ..schema.findings import findings_from
from ..schema.sources import Source, SourceFile
from .connection import Store
from .inputs import ReadSubmission, Submission

_AMONG = "source_id IN (SELECT unnest(?::TEXT[]))"


def foreign_currencies(
    store: Store, source_ids: Sequence[str], reporting: str
) -> dict[str, list[str]]:
    """For each of these extracts that has any, its currencies other than the `reporting` one."""
    sql = f"""SELECT source_id, list_sort(list(DISTINCT currency)) FROM input.register
        WHERE currency <> ? AND {_AMONG} GROUP BY ALL"""
    return dict(store.connection.execute(sql, [reporting, list(source_ids)]).fetchall())


def quotes_of(store: Store, source_ids: Sequence[str], factor: str, until: date) -> pd.DataFrame:
    """The `date` and `value` of one market factor in these sources, oldest first."""
    sql = f"""SELECT date, value FROM input.market_history
        WHERE {_AMONG} AND factor = ? AND date <= ? ORDER BY ALL"""
    return store.frame(sql, [list(source_ids), factor, until])


def stored_extract(store: Store, source_id: str) -> ReadSubmission:
    """An extract as it was saved, but without its bytes, which the archive has already."""

    def rows(table: str) -> pd.DataFrame:
        return store.frame(f"FROM input.{table} WHERE source_id = ?", [source_id])

    [about], files = rows("sources").to_dict("records"), rows("source_files")
    file = SourceFile("register", about["file"], (*map(Path, files.file_name),), about["bank_id"])
    sql = "SELECT * EXCLUDE (source_id) FROM input.register WHERE source_id = ? ORDER BY rowid"
    totals = {field.name: about[field.name] for field in fields(Source) if field.name in about}
    source = Source(store.arrow(sql, [source_id]), (*findings_from(rows("findings")),), **totals)
    submission = Submission(source_id, file, tuple(files.sha256), about["sha256"])
    return ReadSubmission(submission, source, (b"",) * len(files))
