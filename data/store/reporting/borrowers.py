"""What the workbench reads beyond the reports: obligors, and borrowers across all banks."""

from collections.abc import Mapping, Sequence

from ..connection import Store
from ..rows import Row, grouped, rows
from ..runs import Run, corrections
from .words import having_words

PAGE, MOST_FOUND, MOST_LISTED = 100, 50, 500
ORDERS = ("es", "expected_loss", "net_exposure", "exposure", "pd")
FILTERS = ("sector", "rating", "country")

# A run's facilities, and as `stale` those of the earlier extracts that stand in for missing ones.
_LOANS = """SELECT * EXCLUDE (run_id), false AS stale FROM facilities WHERE run_id = $run
    UNION ALL BY NAME SELECT bank_id, file, r.* EXCLUDE (source_id), true AS stale
    FROM input.sources JOIN input.register r USING (source_id)
    WHERE source_id IN (SELECT unnest($stale::TEXT[]))"""
# The members of a group are those that any bank puts into it, as in a scenario.
_MEMBERS = {"obligor": "SELECT $key", "group": "SELECT obligor_id FROM own WHERE group_id = $key"}


def stored_runs(store: Store) -> list[Row]:
    """All runs, the latest quarter first.

    `latest` marks the one that stands for its quarter. `corrected` has the earlier quarters that
    changed after a run was made.
    """
    corrected = corrections(store)
    found = rows(
        store,
        """SELECT run_id, quarter, created_at, scenario_name,
            run_id IN (SELECT run_id FROM latest_runs) AS latest
        FROM runs ORDER BY quarter DESC, latest DESC, number DESC""",
    )
    return [run | {"corrected": corrected.get(run["run_id"])} for run in found]


def bank_row(store: Store, run: Run, bank_id: str) -> Row | None:
    """A bank's row of the view `banks`, whatever its status."""
    sql = """SELECT * REPLACE (coalesce(nullif(name, ''), bank_id) AS name) FROM banks
        WHERE run_id = $run AND bank_id = $bank"""
    return next(iter(rows(store, sql, run=run.run_id, bank=bank_id)), None)


def bank_findings(store: Store, run: Run, bank_id: str) -> list[Row]:
    """A bank's findings, the gravest first."""
    sql = f"""FROM findings WHERE run_id = $run AND bank_id = $bank
        ORDER BY list_position(['error', 'warning', 'note'], severity), file, line
        LIMIT {MOST_LISTED}"""
    return rows(store, sql, run=run.run_id, bank=bank_id)


def obligor_page(
    store: Store, run: Run, bank_id: str, wanted: Mapping[str, str], order: str, page: int
) -> list[Row]:
    """One page of a bank's obligors, by a figure of `ORDERS`.

    `wanted` may have the `FILTERS`, and `q` for words in the id, name or group. Each row also has
    the number of `matches` and their sums, and the bank's whole ES as `whole`.
    """
    given = {key: wanted[key] for key in FILTERS if wanted.get(key)}
    conditions = [f"{key} = ${key}" for key in given]
    if wanted.get("q"):
        condition, words = having_words("concat_ws(' ', obligor_id, name, group_id)", wanted["q"])
        conditions, given = [*conditions, condition], given | words
    sql = f"""SELECT *, count(*) OVER () AS matches, sum(es) OVER () AS matched_es,
            sum(net_exposure) OVER () AS matched_net_exposure
        FROM (
            SELECT obligor_id, kind, name, group_id, sector, rating, country, count, defaulted,
                {", ".join(ORDERS)}, sum(es) OVER () AS whole
            FROM obligors WHERE run_id = $run AND bank_id = $bank
        ) WHERE {" AND ".join(conditions) or "true"}
        ORDER BY {ORDERS[ORDERS.index(order)]} DESC NULLS LAST, obligor_id
        LIMIT {PAGE} OFFSET {PAGE * (page - 1)}"""
    return rows(store, sql, run=run.run_id, bank=bank_id, **given)


def obligor_keys(store: Store, run: Run, bank_id: str) -> Row:
    """The values of each of the `FILTERS` among a bank's obligors."""
    lists = ", ".join(f"list(DISTINCT {key} ORDER BY {key}) AS {key}" for key in FILTERS)
    sql = f"SELECT {lists} FROM obligors WHERE run_id = $run AND bank_id = $bank"
    return rows(store, sql, run=run.run_id, bank=bank_id)[0]


def search(store: Store, run: Run, text: str, stale: Sequence[str] = ()) -> dict[str, list[Row]]:
    """The largest borrowers (`obligor`) with these words in their id or name, and such groups.

    A group is also found by any member. Where banks have their own ids, each row is one bank's and
    has its `bank_id`. `unseen` is the exposure in the `stale` sources.
    """
    bank = "NULL" if run.settings.credit.shared_obligor_ids else "bank_id"
    named, words = having_words("concat_ws(' ', obligor_id, name)", text)
    own_id, _ = having_words("group_id", text)
    same = "own.obligor_id = {0}.obligor_id AND own.scope IS NOT DISTINCT FROM {0}.scope".format
    sql = f"""WITH own AS NOT MATERIALIZED (SELECT *, {bank} AS scope FROM ({_LOANS})),
        named AS MATERIALIZED (SELECT DISTINCT scope, obligor_id FROM own WHERE {named}),
        members AS MATERIALIZED (
            SELECT DISTINCT scope, group_id, obligor_id FROM own WHERE group_id <> ''
        ), hits AS (
            SELECT 'obligor' AS kind, scope, obligor_id AS key, obligor_id, true AS met FROM named
            UNION ALL SELECT 'group', own.scope, group_id, own.obligor_id,
                named.obligor_id IS NOT NULL AS met
            FROM members own LEFT JOIN named ON {same("named")}
            QUALIFY bool_or(met) OVER (PARTITION BY own.scope, group_id) OR {own_id}
        )
        SELECT kind, key, hits.scope AS bank_id, arg_max(name, (met, exposure)) AS name,
            count(DISTINCT own.bank_id) FILTER (NOT stale) AS banks,
            count(DISTINCT own.obligor_id) AS members,
            sum(exposure) FILTER (NOT stale) AS exposure, sum(exposure) FILTER (stale) AS unseen,
            count(*) OVER (PARTITION BY kind) AS matches
        FROM own JOIN hits ON {same("hits")} GROUP BY kind, key, hits.scope
        QUALIFY row_number() OVER (
            PARTITION BY kind ORDER BY lower(key) = lower($q) DESC, sum(exposure) DESC, key
        ) <= {MOST_FOUND}
        ORDER BY lower(key) = lower($q) DESC, sum(exposure) DESC, key"""
    found = grouped(rows(store, sql, run=run.run_id, q=text, stale=list(stale), **words), "kind")
    return {kind: found[kind] for kind in _MEMBERS}


def borrower_names(store: Store, run: Run, kind: str, keys: Sequence[str]) -> dict[str, str]:
    """Those of these borrowers or groups that the run has, each with its name or else its id."""
    name = "arg_max(name, exposure)" if kind == "obligor" else "NULL"
    sql = f"""SELECT {kind}_id AS key, coalesce({name}, key) AS name FROM facilities
        WHERE run_id = $run AND key IN (SELECT unnest($keys::TEXT[])) GROUP BY key"""
    return {row["key"]: row["name"] for row in rows(store, sql, run=run.run_id, keys=list(keys))}


def held_factors(store: Store, run: Run) -> list[str]:
    """The currencies, indices and whole yield curves in which some bank has a position."""
    sql = """SELECT DISTINCT if(factor LIKE 'ir:%', factor[:6], factor) AS name
        FROM input.positions JOIN result.run_sources USING (source_id)
        WHERE run_id = ? AND amount <> 0 ORDER BY name[:2] DESC, name"""
    return store.values(sql, [run.run_id])


def borrower_rows(
    store: Store, run: Run, kind: str, key: str, bank_id: str | None, stale: Sequence[str] = ()
) -> tuple[list[Row], list[Row]]:
    """A borrower's or a group's facilities, and its obligors, at one bank or at all.

    Where a bank's group is joined into one obligor, that stands for its performing members.
    The facilities include those of the `stale` sources.
    """
    here, given = "bank_id = coalesce($bank, bank_id)", {"run": run.run_id, "bank": bank_id}
    sql = f"""WITH own AS NOT MATERIALIZED (FROM ({_LOANS}) WHERE {here})
        FROM own WHERE obligor_id IN ({_MEMBERS[kind]}) ORDER BY exposure DESC, bank_id, line"""
    facilities = rows(store, sql, key=key, stale=list(stale), **given)
    obligors = rows(
        store,
        f"""SELECT bank_id, obligor_id, kind, o.name, rating, pd, defaulted, o.net_exposure, es,
            b.name AS bank_name, status, light, capacity
        FROM obligors o JOIN banks b USING (run_id, bank_id)
        WHERE run_id = $run AND {here} AND obligor_id IN (SELECT unnest($ids::TEXT[]))
        ORDER BY o.net_exposure DESC, bank_id, obligor_id""",
        ids=list({row[name] for row in facilities for name in ("obligor_id", "group_id")}),
        **given,
    )
    alone = {(row["bank_id"], row["obligor_id"]) for row in obligors if row["kind"] == "obligor"}
    held = {
        (row["bank_id"], own, row[f"{own}_id"])
        for row in facilities
        if not row["stale"]
        for own in ["obligor" if (row["bank_id"], row["obligor_id"]) in alone else "group"]
    }
    return facilities, [r for r in obligors if (r["bank_id"], r["kind"], r["obligor_id"]) in held]
