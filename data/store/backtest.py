"""What the validation reads: the latest baseline of each quarter, and what followed it."""

import pandas as pd
import pyarrow as pa

from .connection import Store
from .runs import Run, find_run, load_run


def baselines(store: Store) -> list[Run]:
    """The latest baseline of each quarter, oldest first."""
    find_run(store)  # refuses a store without runs
    ids = store.values("SELECT run_id FROM latest_runs ORDER BY quarter")
    return [load_run(store, run_id) for run_id in ids]


def bank_figures(store: Store, run: Run, level: float) -> pd.DataFrame:
    """Every bank of a run. `credit_var` is at `level`, and blank if the run lacks that level."""
    return store.frame(
        """SELECT $quarter AS quarter, bank_id, coalesce(nullif(name, ''), bank_id) AS name, status,
            result_id, capacity, coverage, net_exposure, expected_loss, credit_var
        FROM result.run_banks LEFT JOIN result.figures USING (result_id)
        LEFT JOIN (FROM result.levels WHERE level = $level) USING (result_id)
        WHERE run_id = $run ORDER BY bank_id""",
        {"run": run.run_id, "quarter": str(run.quarter), "level": level},
    )


def stored_sensitivities(store: Store, run: Run) -> pd.DataFrame:
    return store.frame(
        """SELECT bank_id, position, kind, variant, credit_var FROM sensitivities
        WHERE run_id = ? ORDER BY bank_id, position""",
        [run.run_id],
    )


def stored_benchmark_var(store: Store, run: Run) -> float:
    """At the run's utilisation level. The run must have a bank with figures."""
    sql = "SELECT credit_var FROM benchmark WHERE run_id = ? AND series = 'headline' AND level = ?"
    return float(store.values(sql, [run.run_id, run.settings.reserves.utilisation_level])[0])


def changes(store: Store, run: Run, later: Run) -> pa.Table:
    """The performing obligors of `run` that are not seen performing in `later`.

    `bank` counts the run's banks with figures, by id. `fate` is defaulted, left, or unobserved
    where the bank has no figures in `later`. A register-wide id is followed to any bank, but a
    default that a bank had reported already is no news. A group defaults with any member.
    """
    credit = run.settings.credit
    return store.arrow(
        f"""WITH banks_then AS (
            SELECT bank_id, result_id, (row_number() OVER (ORDER BY bank_id) - 1)::INTEGER AS bank
            FROM result.headlines WHERE run_id = $run
        ), banks_later AS (
            SELECT bank_id, result_id FROM result.headlines WHERE run_id = $later
        ), earlier AS NOT MATERIALIZED (
            SELECT bank_id, bank, kind, obligor_id, defaulted
            FROM result.obligors JOIN banks_then USING (result_id) WHERE kind <> 'small_loans'
        ), reported AS NOT MATERIALIZED (
            SELECT bank_id, kind, obligor_id, group_id, defaulted
            FROM result.obligors JOIN banks_later USING (result_id) WHERE kind <> 'small_loans'
            UNION ALL  -- The performing members of a group have no rows of their own.
            SELECT bank_id, 'obligor', obligor_id, NULL, false
            FROM facilities SEMI JOIN banks_later USING (bank_id)
            WHERE $grouped_later AND run_id = $later AND group_id IS NOT NULL
        ), news AS NOT MATERIALIZED (
            FROM reported ANTI JOIN (FROM earlier WHERE defaulted) USING (bank_id, kind, obligor_id)
        ), seen AS NOT MATERIALIZED (
            SELECT bank_id, kind, obligor_id, defaulted FROM news
            UNION ALL
            SELECT bank_id, 'group', group_id, defaulted FROM news
            WHERE $grouped AND group_id IS NOT NULL
        ), performing AS NOT MATERIALIZED (FROM earlier WHERE NOT defaulted)
        SELECT bank, kind, obligor_id, 'defaulted' AS fate
        FROM performing SEMI JOIN (FROM seen WHERE defaulted) USING ({_key(run)})
        UNION ALL
        SELECT bank, kind, obligor_id,
            if(bank_id IN (SELECT bank_id FROM banks_later), 'left', 'unobserved')
        FROM performing ANTI JOIN seen USING ({_key(run)})""",
        {
            "run": run.run_id,
            "later": later.run_id,
            "grouped": credit.join_groups,
            "grouped_later": later.settings.credit.join_groups,
        },
    )


def _key(run: Run) -> str:
    shared = run.settings.credit.shared_obligor_ids
    return "kind, obligor_id" if shared else "bank_id, kind, obligor_id"
