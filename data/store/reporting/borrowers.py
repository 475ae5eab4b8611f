"""What the workbench reads beyond the reports: obligors, and borrowers across all banks."""

from collections.abc import Mapping
from functools import reduce

from ..connection import Store
from ..rows import Row, rows
from ..runs import Run, corrections

PAGE, MOST_FOUND, MOST_LISTED = 100, 50, 500
ORDERS = ("es", "expected_loss", "net_exposure", "exposure", "pd")
FILTERS = ("sector", "rating", "country")

# These letters are no accented ones to Unicode, but are typed as if they were.
_FOLDED = reduce(
    lambda text, pair: f"replace({text}, '{pair[0]}', '{pair[1:]}')",
    ("ßss", "łl", "øo", "đd"),
    "strip_accents(lower({}))",
)
# The members of a group are those that any bank puts into it, as in a scenario.
_MEMBERS = {
    "obligor": "SELECT $key",
    "group": """SELECT obligor_id FROM facilities
        WHERE run_id = $run AND group_id = $key AND bank_id = coalesce($bank, bank_id)""",
}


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

    `wanted` may have the `FILTERS`, and `q` for a part of the id, name or group. Each row also has
    the number of `matches` and their sums, and the bank's whole ES as `whole`.
    """
    given = {key: wanted[key] for key in (*FILTERS, "q") if wanted.get(key)}
    conditions = [f"{key} = ${key}" for key in given if key != "q"]
    if "q" in given:
        conditions.append(_containing("concat_ws(' ', obligor_id, name, group_id)"))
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


def search(store: Store, run: Run, text: str) -> dict[str, list[Row]]:
    """The largest borrowers (`obligor`) and groups with the text in their id or name.

    Where banks have their own ids, each row is one bank's and has its `bank_id`.
    """
    bank = "NULL" if run.settings.credit.shared_obligor_ids else "bank_id"
    found = {}
    for kind, texts in (("obligor", "concat_ws(' ', obligor_id, name)"), ("group", "group_id")):
        sql = f"""WITH own AS NOT MATERIALIZED (
                SELECT *, {bank} AS scope, {kind}_id AS key FROM facilities WHERE run_id = $run
            ), hits AS (SELECT DISTINCT scope, key, obligor_id FROM own WHERE {_containing(texts)})
            SELECT hits.key, hits.scope AS bank_id, arg_max(name, exposure) AS name,
                count(DISTINCT own.bank_id) AS banks, count(DISTINCT own.obligor_id) AS members,
                sum(exposure) AS exposure, count(*) OVER () AS matches
            FROM own JOIN hits
                ON own.obligor_id = hits.obligor_id AND own.scope IS NOT DISTINCT FROM hits.scope
            GROUP BY hits.key, hits.scope
            ORDER BY lower(hits.key) = lower($q) DESC, exposure DESC, hits.key LIMIT {MOST_FOUND}"""
        found[kind] = rows(store, sql, run=run.run_id, q=text)
    return found


def borrower_rows(
    store: Store, run: Run, kind: str, key: str, bank_id: str | None
) -> tuple[list[Row], list[Row]]:
    """A borrower's or a group's facilities, and its obligors, at one bank or at all.

    Where a bank's group is joined into one obligor, that stands for its members.
    """
    here = "run_id = $run AND bank_id = coalesce($bank, bank_id)"
    given = {"run": run.run_id, "bank": bank_id}
    sql = f"""FROM facilities WHERE {here} AND obligor_id IN ({_MEMBERS[kind]})
        ORDER BY exposure DESC, bank_id, line"""
    facilities = rows(store, sql, key=key, **given)
    obligors = rows(
        store,
        f"""SELECT bank_id, obligor_id, kind, o.name, rating, pd, defaulted, o.net_exposure, es,
            b.name AS bank_name, status, light, capacity
        FROM obligors o JOIN banks b USING (run_id, bank_id)
        WHERE {here} AND obligor_id IN (SELECT unnest($ids::TEXT[]))
        ORDER BY o.net_exposure DESC, bank_id, obligor_id""",
        ids=list({row[name] for row in facilities for name in ("obligor_id", "group_id")}),
        **given,
    )
    held = {(r["bank_id"], k, r[f"{k}_id"]) for r in facilities for k in ("obligor", "group")}
    return facilities, [r for r in obligors if (r["bank_id"], r["kind"], r["obligor_id"]) in held]


def _containing(texts: str) -> str:
    wanted = _FOLDED.format(r"regexp_replace($q, '[\s\pZ]+', ' ', 'g')")
    return f"contains({_FOLDED.format(texts)}, {wanted})"
