"""The rows on stress tests, peers, large exposures and the joint year, for reports and files."""

import pandas as pd

from ..connection import Store
from ..rows import Row, rows
from ..runs import Run

# Each view that is written as a CSV file, and the order of its rows.
_ORDER = {
    "indicators": "bank_id, position",
    "capital_path": "bank_id, path DESC, year",
    "rate_shocks": "bank_id, currency, position",
    "peers": "bank_id",
    "defaulted_elsewhere": "bank_id, exposure DESC, obligor_id",
    "large_exposures": "bank_id, amount DESC, client_id",
    "joint_system": "years",
    "joint_failures": "failures",
    "joint_banks": "bank_id",
    "knock_on": "bank_id, brought_down",
}
_NAMED = """(SELECT run_id, bank_id, coalesce(nullif(name, ''), bank_id) AS name, status, capacity
    FROM banks WHERE status <> 'failed') USING (run_id, bank_id) WHERE run_id = $run"""
# Every bank's worst client comes before any bank's second, so that no bank fills the table.
_OVER_LIMIT = f"""FROM (
        SELECT * EXCLUDE (breach) RENAME (name AS client) FROM large_exposures WHERE {{0}}
    ) JOIN {_NAMED} ORDER BY row_number() OVER (
        PARTITION BY bank_id ORDER BY {{1}} - limit_share DESC, limited_amount DESC, client_id
    ), {{1}} - limit_share DESC NULLS FIRST, bank_id"""
_QUERIES = {
    "peers": f"FROM peers JOIN {_NAMED} ORDER BY peer_pd_ratio, bank_id",
    "elsewhere": f"""SELECT bank_id, name, status, count(*) AS borrowers, sum(exposure) AS exposure
        FROM (SELECT * EXCLUDE (name) FROM defaulted_elsewhere) JOIN {_NAMED}
        GROUP BY ALL ORDER BY exposure DESC, bank_id""",
    "limits": """SELECT count(*) AS checked,
            (SELECT count(*) FROM large_exposures WHERE run_id = $run) AS large
        FROM input.banks given JOIN result.run_sources USING (source_id)
        JOIN banks b USING (run_id, bank_id)
        WHERE run_id = $run AND facilities IS NOT NULL
            AND coalesce(b.tier1, given.tier1) IS NOT NULL""",
    "breaches": _OVER_LIMIT.format("breach", "limited_share"),
    "possible": _OVER_LIMIT.format("possible_breach", "possible_share"),
    "joint": "FROM joint_system WHERE run_id = $run",
    "failures": "FROM joint_failures WHERE run_id = $run ORDER BY failures",
    "banks": f"FROM joint_banks JOIN {_NAMED} ORDER BY capital_shortfall DESC, bank_id",
    "knock_on": """SELECT bank_id AS cause, brought_down AS bank_id, name, status FROM knock_on
        JOIN (SELECT run_id, bank_id AS brought_down, name, status FROM banks)
        USING (run_id, brought_down) WHERE run_id = $run ORDER BY ALL""",
    "links": """SELECT c.bank_id AS lender, d.bank_id AS debtor, amount
        FROM interbank_claims c JOIN joint_banks d USING (run_id, obligor_id)
        WHERE run_id = $run AND lender <> debtor AND amount > 0 AND interbank_debts > 0
        ORDER BY amount DESC, lender, debtor""",
}


def supervision_rows(store: Store, run: Run) -> dict[str, list[Row]]:
    """What the system report shows of them, by the names of its fields."""
    return {name: rows(store, sql, run=run.run_id) for name, sql in _QUERIES.items()}


def supervision_files(store: Store, run: Run) -> dict[str, pd.DataFrame]:
    """The CSV files by name. A file is left out where its question was not asked."""
    tables = {
        view: store.frame(
            f"SELECT * EXCLUDE (run_id), run_id FROM {view} WHERE run_id = ? ORDER BY {order}",
            [run.run_id],
        )
        for view, order in _ORDER.items()
    }
    # An empty list is an answer too: nothing was found.
    asked = {
        "defaulted_elsewhere": len(tables["peers"]),
        "large_exposures": rows(store, _QUERIES["limits"], run=run.run_id)[0]["checked"],
        "knock_on": tables["joint_system"].links.sum(),
    }
    return {f"{view}.csv": table for view, table in tables.items() if asked.get(view, len(table))}
