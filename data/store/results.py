"""Writing results, and reading back what later stages build on."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..quarter import Quarter
from ..schema.findings import Finding, findings_frame
from ..schema.messages import Message
from .connection import Store
from .runs import Run
from .signings import refuse_if_signed

# Rows for the tables of the `result` schema, by table.
Rows = dict[str, pa.Table]
_AMONG = "result_id IN (SELECT unnest(?))"


@dataclass(frozen=True)
class BankResult:
    """One bank's results or diagnosis: rows by table name, or the reason why it has none."""

    result_id: str
    bank_id: str
    tables: Mapping[str, pa.Table] = field(default_factory=dict)
    findings: Sequence[Finding] = ()
    failure: Message | None = None


def stored_parts(store: Store, result_ids: Sequence[str]) -> dict[str, str | None]:
    """Those of the ids that are stored, each with the wording of its failure, or None."""
    rows = store.arrow(f"FROM result.parts WHERE {_AMONG}", [list(result_ids)]).to_pylist()
    return {row["result_id"]: row["failure_wording"] for row in rows}


def merge_parts(parts: Iterable[BankResult]) -> Rows:
    """Several banks' results as one table of each name, which is cheaper to send and store."""
    return {name: rows.combine_chunks() for name, rows in joined(map(_rows_of, parts)).items()}


def _rows_of(part: BankResult) -> Rows:
    failure = part.failure
    texts = {"failure": failure and str(failure), "failure_wording": failure and failure.wording}
    own = {
        "parts": pa.Table.from_pylist([{"bank_id": part.bank_id} | texts]),
        "findings": pa.Table.from_pylist([vars(finding) for finding in part.findings]),
    }
    return {
        name: rows.append_column("result_id", pa.repeat(part.result_id, len(rows)))
        for name, rows in {**part.tables, **own}.items()
        if len(rows)
    }


def joined(several: Iterable[Rows]) -> Rows:
    """Several sets of tables as one table of each name."""
    tables: dict[str, list[pa.Table]] = {}
    for rows in several:
        for name, table in rows.items():
            tables.setdefault(name, []).append(table)
    return {n: pa.concat_tables(parts, promote_options="permissive") for n, parts in tables.items()}


def save_parts(store: Store, batches: Sequence[Rows]) -> None:
    """Store the parts, except those that another process just did."""
    tables = joined(batches)
    known = list(stored_parts(store, tables["parts"]["result_id"].to_pylist()))
    for name, rows in tables.items():
        if known:
            rows = rows.filter(pc.invert(pc.is_in(rows["result_id"], pa.array(known))))
        store.append(f"result.{name}", rows)


def part_rows(store: Store, table: str, result_ids: Sequence[str]) -> pd.DataFrame:
    """The rows that these results have in one table of the `result` schema."""
    return store.frame(f"FROM result.{table} WHERE {_AMONG}", [list(result_ids)])


def system_obligors(store: Store, result_ids: Sequence[str], *, shared_ids: bool) -> pa.Table:
    """All banks' obligors, with the rows of one borrower together and `bank` as an index."""
    return store.arrow(
        f"""SELECT obligor_id, kind::ENUM('obligor', 'group', 'small_loans') AS kind,
            bank::INTEGER AS bank, sector, rating, count, net_exposure, pd, defaulted, certain,
            lgd_rule, lgd
        FROM result.obligors JOIN (
            SELECT unnest($ids) AS result_id, generate_subscripts($ids, 1) - 1 AS bank
        ) USING (result_id) WHERE obligors.kind <> 'pool'
        ORDER BY {"kind, obligor_id, bank" if shared_ids else "bank, kind, obligor_id"}""",
        {"ids": list(result_ids) or [""]},
    )


def system_pools(store: Store, result_ids: Sequence[str]) -> pd.DataFrame:
    """All banks' pools, with `bank` as an index."""
    pools = store.frame(
        f"""SELECT result_id, obligor_id, defaulted, net_exposure, pd, expected_loss, es
        FROM result.obligors WHERE {_AMONG} AND kind = 'pool'""",
        [list(result_ids) or [""]],
    )
    places = pd.Index(result_ids).get_indexer(pd.Index(pools.pop("result_id")))
    return pools.assign(bank=places).sort_values(["bank", "defaulted", "obligor_id"])


def obligor_names(store: Store, keys: Sequence[tuple[str, str]]) -> list[str | None]:
    """The name for each pair of result id and obligor id."""
    rows = store.connection.execute(
        f"""SELECT result_id, obligor_id, name FROM result.obligors
        WHERE {_AMONG} AND obligor_id IN (SELECT unnest(?))""",
        [[key[0] for key in keys], [key[1] for key in keys]],
    ).fetchall()
    names = {(result_id, obligor_id): name for result_id, obligor_id, name in rows}
    return [names[key] for key in keys]


def latest_earlier_runs(store: Store, quarter: Quarter) -> list[str]:
    """The latest baseline of each earlier quarter, oldest first."""
    sql = "SELECT run_id FROM latest_runs WHERE quarter < ? ORDER BY quarter"
    return store.values(sql, [str(quarter)])


def earlier_runs_of(store: Store, run_id: str) -> list[str]:
    """The baselines of earlier quarters that a run refers to, oldest first."""
    sql = "SELECT earlier_run_id FROM run_history WHERE run_id = ? ORDER BY quarter"
    return store.values(sql, [run_id])


def sources_of(store: Store, run_id: str) -> list[str]:
    """The ids of the sources that a run was computed from."""
    return store.values("SELECT source_id FROM result.run_sources WHERE run_id = ?", [run_id])


def banks_of(store: Store, run_ids: Sequence[str]) -> pd.DataFrame:
    """The banks of these runs with their ids and main figures, oldest quarter first."""
    return store.frame(
        """SELECT run_id, quarter, b.* EXCLUDE (run_id), f.* EXCLUDE (result_id)
        FROM result.run_banks b JOIN result.runs USING (run_id)
        LEFT JOIN result.figures f USING (result_id)
        WHERE run_id IN (SELECT unnest(?::TEXT[])) ORDER BY quarter, bank_id""",
        [list(run_ids)],
    )


def earlier_totals(store: Store, run_ids: Sequence[str]) -> pd.DataFrame:
    """What each bank with figures in these runs reported in all, oldest quarter first.

    `loans` counts the rows used of its extract, and is missing without one.
    """
    return store.frame(
        """SELECT quarter, bank_id, register_exposure AS register, capital,
            small_loan_volume AS small_loans, total_loans, total_assets, loans,
            total_loans / nullif(1 + loan_growth_3y, 0) AS total_loans_3y
        FROM result.run_banks JOIN result.runs USING (run_id) JOIN result.figures USING (result_id)
        LEFT JOIN (
            SELECT run_id, bank_id, rows_used::DOUBLE AS loans FROM run_inputs
            WHERE kind = 'register'
        ) USING (run_id, bank_id)
        WHERE run_id IN (SELECT unnest(?::TEXT[])) ORDER BY quarter, bank_id""",
        [list(run_ids)],
    )


def parameters_of(store: Store, run_id: str, prefix: str) -> dict[str, float]:
    """A run's estimates whose names begin with `prefix`, by the rest of the name."""
    sql = "SELECT name, value FROM parameters WHERE run_id = ? AND starts_with(name, ?)"
    rows = store.connection.execute(sql, [run_id, prefix]).fetchall()
    return {name.removeprefix(prefix): value for name, value in rows}


def is_stored(store: Store, run_id: str) -> bool:
    """Whether the store holds this run."""
    return bool(store.values("SELECT run_id FROM result.runs WHERE run_id = ?", [run_id]))


def mark_latest(store: Store, run_id: str) -> None:
    """Make a baseline its quarter's latest again, since withdrawn inputs can come back."""
    for quarter in store.values(
        """UPDATE result.runs SET number = (SELECT max(number) + 1 FROM result.runs)
        WHERE run_id = ? AND scenario IS NULL AND run_id NOT IN (SELECT run_id FROM latest_runs)
        RETURNING quarter""",
        [run_id],
    ):
        refuse_if_signed(store, quarter)


def save_run(
    store: Store,
    run: Run,
    source_ids: Sequence[str],
    earlier_run_ids: Sequence[str],
    tables: Mapping[str, pd.DataFrame],
    findings: Sequence[Finding],
) -> None:
    """Store a run with its own tables, unless another process just did."""
    if is_stored(store, run.run_id):
        return
    if not run.scenario:
        refuse_if_signed(store, str(run.quarter))
    row = vars(run) | {
        "number": int(store.values("SELECT coalesce(max(number), 0) + 1 FROM result.runs")[0]),
        "quarter": str(run.quarter),
        "settings": run.settings.model_dump_json(),
        "libraries": json.dumps(run.libraries),
        "level": run.settings.reserves.utilisation_level,
        "level_position": run.settings.level_position + 1,
    }
    store.append("result.runs", pa.Table.from_pylist([row]))
    history = store.frame(
        """SELECT quarter, run_id AS earlier_run_id FROM result.runs
        WHERE run_id IN (SELECT unnest(?::TEXT[]))""",
        [list(earlier_run_ids)],
    )
    own = {
        "run_sources": pd.DataFrame({"source_id": list(source_ids)}),
        "run_history": history,
        "run_findings": findings_frame(findings),
    }
    for name, rows in {**tables, **own}.items():
        store.append(f"result.{name}", rows, run_id=run.run_id)


def provision_history(store: Store, run_ids: Sequence[str]) -> pd.DataFrame:
    """The defaulted obligors of these runs that report a provision, as in provision_history.csv."""
    return store.frame(
        """SELECT quarter AS period, bank_id || '/' || obligor_id AS obligor_id, exposure, provision
        FROM result.obligors JOIN result.run_banks USING (result_id) JOIN result.runs USING (run_id)
        WHERE run_id IN (SELECT unnest(?::TEXT[])) AND defaulted AND provision IS NOT NULL
        ORDER BY ALL""",
        [list(run_ids)],
    )
