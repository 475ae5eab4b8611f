"""What the banks of a quarter report about the same borrowers, read across all extracts."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from ..settings.credit import CreditSettings
from .connection import Store

# The facilities of the extracts `$ids`, with `bank` as the extract's place among them.
_FACILITIES = """(
    FROM input.register JOIN (
        SELECT unnest($ids) AS source_id, generate_subscripts($ids, 1) - 1 AS bank
    ) USING (source_id)
)"""


def shared_facilities(store: Store, source_ids: Sequence[str]) -> pa.Table:
    """By bank, the facilities of borrowers that several of these extracts hold.

    Those of guarantors come with them, since a guarantor's default voids its guarantee.
    """
    return store.arrow(
        f"""SELECT * EXCLUDE (source_id) FROM {_FACILITIES} SEMI JOIN (
            SELECT obligor_id FROM {_FACILITIES} GROUP BY ALL HAVING min(bank) < max(bank)
            UNION SELECT guarantor_id FROM {_FACILITIES} WHERE guarantor_id IS NOT NULL
        ) USING (obligor_id) ORDER BY bank""",
        {"ids": list(source_ids)},
    )


def extract_totals(store: Store, source_ids: Sequence[str], credit: CreditSettings) -> pd.DataFrame:
    """Each extract's `exposure`, `collateral_cover` and `reported_lgd`, NaN if it reports none.

    They are rounded, because the order of a parallel sum decides its last bits.
    """
    totals = store.frame(
        f"""SELECT bank, round(fsum(exposure), 2) AS exposure,
            if(count(collateral) > 0, round(1 - fsum(unsecured) / fsum(at_default), 9), NULL)
                AS collateral_cover,
            round(fsum(unsecured * lgd) / fsum(if(lgd IS NULL, 0, unsecured)), 9) AS reported_lgd
        FROM (
            SELECT *, exposure + $ccf * coalesce(undrawn, 0) AS at_default,
                greatest(at_default - coalesce(collateral, 0), 0) AS unsecured
            FROM {_FACILITIES}
        ) GROUP BY bank""",
        {"ids": list(source_ids), "ccf": credit.ccf},
    )
    return totals.set_index("bank").reindex(range(len(source_ids))).astype(float)


def lending_to(
    store: Store, source_ids: Sequence[str], obligor_ids: Sequence[str]
) -> dict[str, tuple[str, ...]]:
    """Which of these obligors each extract holds as debtors or guarantors, by source id."""
    rows = store.arrow(
        """SELECT source_id, list_sort(list(DISTINCT id)) AS ids FROM (
            SELECT source_id, obligor_id AS id FROM input.register UNION ALL
            SELECT source_id, guarantor_id FROM input.register WHERE guarantor_id IS NOT NULL
        ) WHERE source_id IN (SELECT unnest(?)) AND id IN (SELECT unnest(?)) GROUP BY ALL""",
        [list(source_ids), list(obligor_ids)],
    )
    return {row["source_id"]: tuple(row["ids"]) for row in rows.to_pylist()}


def stored_comparison(store: Store, run_id: str) -> dict[str, pd.DataFrame]:
    """A stored run's tables `peers` and `defaulted_elsewhere`; none if it lacks them."""
    tables = {
        name: store.frame(f"SELECT * EXCLUDE (run_id) FROM {name} WHERE run_id = ?", [run_id])
        for name in ("peers", "defaulted_elsewhere")
    }
    return tables if len(tables["peers"]) else {}
