"""Input files in the store: each content once, each submission as a version."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..quarter import Quarter
from ..schema.findings import Finding, findings_from
from ..schema.inputs import INPUT_KINDS, RETURN_COLUMNS
from ..schema.sources import Source, SourceFile
from .connection import Store

# The kind of a source that holds only the findings about which files a quarter has.
FOLDER = "folder"
_AMONG = "source_id IN (SELECT unnest(?))"
# With kind and bank, this tells which earlier file a file replaces. Series may come in several.
SLOT = "if(kind IN ('market_history', 'macro'), file, '') AS slot"
_TOTALS = [f"{what}_{how}" for what in ("rows", "amount") for how in ("read", "used", "reported")]
_TOTALS += ["amount_stated"]


@dataclass(frozen=True)
class Submission:
    """A file as found in the data folder. `hashes` has the SHA-256 of each of its paths.

    A path that was too large or could not be opened has an empty one.
    """

    source_id: str
    file: SourceFile
    hashes: tuple[str, ...]
    sha256: str


@dataclass(frozen=True)
class ReadSubmission:
    """A file with what was read from it, and the zlib-compressed bytes of each of its paths."""

    submission: Submission
    source: Source
    compressed: tuple[bytes, ...]


@dataclass(frozen=True)
class StoredInputs:
    """All inputs of a quarter except the extracts' rows, which are fetched in batches.

    `with_returns` says whether any bank of the quarter has returns, also one that is left out.
    """

    quarter: Quarter
    sources: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    findings: tuple[Finding, ...]
    facility_types: frozenset[str]
    with_returns: bool = False

    def file_name(self, kind: str) -> str:
        """The file that gave this kind of input, or the one that would."""
        names = self.sources.file[self.sources.kind == kind]
        folder = f"{self.quarter}/" if INPUT_KINDS[kind].scope == "quarter" else ""
        return str(names.iloc[0]) if len(names) else f"{folder}{kind}.csv"

    @property
    def extracts(self) -> pd.DataFrame:
        """The sources that are a bank's extract."""
        return self.sources[self.sources.kind == "register"]

    def has(self, kind: str) -> bool:
        """Whether any file gave this kind of input."""
        return bool((self.sources.kind == kind).any())


def known_sources(store: Store) -> set[str]:
    """The ids of all stored sources."""
    return set(store.values("SELECT source_id FROM input.sources"))


def has_extracts(store: Store, source_ids: Sequence[str]) -> bool:
    """Whether any of these sources is an extract."""
    sql = f"SELECT 1 FROM input.sources WHERE {_AMONG} AND kind = 'register' LIMIT 1"
    return bool(store.values(sql, [list(source_ids)]))


def count_obligors(store: Store, source_ids: Sequence[str]) -> int:
    """The obligors of these extracts. One that two banks report counts twice."""
    sql = f"SELECT count(DISTINCT (source_id, obligor_id)) FROM input.register WHERE {_AMONG}"
    return int(store.values(sql, [list(source_ids)])[0])


def save_sources(store: Store, batch: Sequence[ReadSubmission]) -> None:
    """Store files that were read, with their raw bytes, unless another process just did."""
    known = known_sources(store)
    archived = set(store.values("SELECT sha256 FROM input.archive"))
    rows: dict[str, list[pa.Table]] = {}
    records: dict[str, list[Mapping[str, object]]] = defaultdict(list)
    for read in batch:
        found, source = read.submission, read.source
        if found.source_id in known:
            continue
        file, key = found.file, {"source_id": found.source_id}
        names = {"kind": file.kind, "bank_id": file.bank_id, "file": file.name}
        totals = {name: getattr(source, name) for name in _TOTALS}
        records["sources"].append(key | names | totals | {"sha256": found.sha256})
        for path, sha256, content in zip(file.paths, found.hashes, read.compressed, strict=True):
            records["source_files"].append(key | {"file_name": path.name, "sha256": sha256})
            if sha256 and sha256 not in archived:
                archived.add(sha256)
                records["archive"].append({"sha256": sha256, "content": content})
        records["findings"] += [key | vars(finding) for finding in source.findings]
        if len(source.table):
            ids = pa.repeat(found.source_id, len(source.table))
            rows.setdefault(file.kind, []).append(source.table.append_column("source_id", ids))
    for table, listed in records.items():
        store.append(f"input.{table}", pa.Table.from_pylist(listed))
    for kind, tables in rows.items():
        store.append(f"input.{kind}", pa.concat_tables(tables))


def record_submissions(store: Store, quarter: Quarter, source_ids: Sequence[str]) -> None:
    """Give each file that differs from its latest version the next version number."""
    store.connection.execute(
        f"""INSERT INTO input.submissions
        WITH slots AS (SELECT source_id, kind, bank_id, {SLOT} FROM input.sources),
        latest AS (
            SELECT kind, bank_id, slot, max(version) AS version,
                arg_max(source_id, version) AS latest_id
            FROM input.submissions JOIN slots USING (source_id, kind, bank_id)
            WHERE quarter = ? GROUP BY ALL
        )
        SELECT ?, kind, bank_id, coalesce(version, 0) + 1, source_id,
            make_timestamp(epoch_us(now()))
        FROM slots LEFT JOIN latest USING (kind, bank_id, slot)
        WHERE {_AMONG} AND latest_id IS DISTINCT FROM source_id""",
        [str(quarter), str(quarter), list(source_ids)],
    )


def load_inputs(
    store: Store, quarter: Quarter, source_ids: Sequence[str], only: Collection[str] | None = None
) -> StoredInputs:
    """What these sources hold, apart from the extracts' rows.

    With `only`, other banks' extracts and rows of this quarter are left out, and so are the
    facility types. Files that span quarters stay whole, since estimates for all banks rest on them.
    """
    ids = [list(source_ids)]
    own = "true" if only is None else "list_contains(?, coalesce(bank_id, ''))"
    banks = [] if only is None else [["", *only]]
    sql = f"FROM input.sources WHERE {_AMONG} AND {own} ORDER BY kind, bank_id, file"
    sources, tables = store.frame(sql, ids + banks), {}
    for kind in INPUT_KINDS.values():
        if kind.scope != "bank":
            by_bank = kind.scope == "quarter" and kind.by_bank
            files = [list(sources.source_id[sources.kind == kind.name])]
            # Sorted by content, so that no sum depends on the order of a file's rows.
            tables[kind.name] = store.frame(
                f"SELECT * EXCLUDE (source_id, line), line FROM input.{kind.name} "
                f"WHERE list_contains(?, source_id) AND {own if by_bank else 'true'} ORDER BY ALL",
                files + banks if by_bank else files,
            )
    sql = f"FROM input.findings WHERE {_AMONG} ORDER BY file, line, message"
    findings = tuple(findings_from(store.frame(sql, [list(sources.source_id)])))
    sql = f"SELECT DISTINCT facility_type FROM input.register WHERE {_AMONG}"
    types = store.values(sql, ids) if only is None else ()
    given = f"coalesce({', '.join(column.name for column in RETURN_COLUMNS)}) IS NOT NULL"
    returns = sources.kind.isin(["loan_book", "returns"]).any() or store.values(
        f"SELECT 1 FROM input.banks WHERE {_AMONG} AND {given} LIMIT 1", ids
    )
    return StoredInputs(quarter, sources, tables, findings, frozenset(types), bool(returns))


@dataclass(frozen=True)
class Registers:
    """Several extracts in one table, which is far cheaper to send than one table each."""

    rows: pa.Table
    extract: NDArray[np.int32]
    count: int

    def __iter__(self) -> Iterator[pa.Table]:
        for place in range(self.count):
            own = np.flatnonzero(self.extract == place)
            # An extract's rows were stored together, so they seldom need to be copied.
            together = len(own) and own[-1] - own[0] < len(own)
            rows = self.rows.slice(own[0], len(own)) if together else self.rows.take(own)
            yield rows.combine_chunks()


def load_registers(store: Store, source_ids: Sequence[str]) -> Registers:
    """The rows of these extracts, in their order."""
    ids = list(source_ids) or [""]
    # Narrowing the scan to these rows first keeps DuckDB from unpacking all the others.
    sql = f"SELECT min(rowid), max(rowid) FROM input.register WHERE {_AMONG}"
    [(first, last)] = store.connection.execute(sql, [ids]).fetchall()
    sql = f"FROM input.register WHERE rowid BETWEEN {first or 0} AND {last or 0} AND {_AMONG}"
    rows = store.arrow(sql, [ids])
    extract = pc.index_in(rows["source_id"], pa.array(ids)).to_numpy()
    return Registers(rows.drop_columns("source_id"), extract, len(source_ids))


def group_members(
    store: Store, source_ids: Sequence[str], groups: Sequence[str]
) -> dict[str, list[str]]:
    """For each of the groups that these extracts know, the obligors that any puts into it."""
    rows = store.connection.execute(
        f"""SELECT group_id, list(DISTINCT obligor_id) FROM input.register
        WHERE {_AMONG} AND group_id IN (SELECT unnest(?::TEXT[])) GROUP BY ALL""",
        [list(source_ids), list(groups)],
    )
    return dict(rows.fetchall())
