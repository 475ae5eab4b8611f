"""What the validation reads: the latest baseline of each quarter, and what followed it."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from .connection import Store
from .runs import Run, find_run, load_run

_NAMED = "kind IN ('obligor', 'group')"  # the defaults of the others cannot be followed
_NUMBERED_BANKS = """
    SELECT bank_id, result_id, (row_number() OVER (ORDER BY bank_id) - 1)::INTEGER AS bank
    FROM result.headlines WHERE run_id = $run"""


def baselines(store: Store) -> list[Run]:
    """The latest baseline of each quarter, oldest first."""
    find_run(store)  # refuses a store without runs
    ids = store.values("SELECT run_id FROM latest_runs ORDER BY quarter")
    return [load_run(store, run_id) for run_id in ids]


def bank_figures(store: Store, run: Run, level: float) -> pd.DataFrame:
    """Every bank of a run. `credit_var` is at `level`, and blank if the run lacks that level.

    `leverage` is all loans over capital, and infinite for a bank without capital.
    """
    return store.frame(
        """SELECT quarter, bank_id, coalesce(nullif(name, ''), bank_id) AS name, status, result_id,
            capacity, coverage, net_exposure, expected_loss, credit_var, utilisation,
            prudent_utilisation, texas_ratio, priority, attention,
            if(capital <= 0, 'inf'::DOUBLE,
                coalesce(total_loans, register_exposure + coalesce(small_loan_volume, 0)) / capital
            ) AS leverage
        FROM banks
        JOIN (SELECT run_id, bank_id, result_id FROM result.run_banks) USING (run_id, bank_id)
        LEFT JOIN (SELECT result_id, credit_var FROM result.levels WHERE level = $level)
            USING (result_id)
        WHERE run_id = $run ORDER BY bank_id""",
        {"run": run.run_id, "level": level},
    )


def stored_decisions(store: Store) -> pd.DataFrame:
    """The decisions of each quarter's latest baseline, with that quarter as `listed`."""
    return store.frame(
        """SELECT quarter AS listed, bank_id, override, since, date, expires, line
        FROM decisions JOIN latest_runs USING (run_id)"""
    )


def predictions(store: Store, runs: Sequence[Run]) -> pd.DataFrame:
    """Each bank's VaR of its performing loans, by quarter and level.

    The prudent one is blank where it includes the loans that were in default already.
    """
    return store.frame(
        """SELECT b.quarter, bank_id, level, l.performing_var AS credit_var,
            if(list_contains(?::TEXT[], run_id), NULL, l.prudent_credit_var) AS prudent_credit_var
        FROM levels l JOIN banks b USING (run_id, bank_id)
        WHERE run_id IN (SELECT unnest(?)) ORDER BY ALL""",
        [[r.run_id for r in runs if r.settings.defaulted.headline], [r.run_id for r in runs]],
    )


def followed_by_grade(store: Store, run: Run, changed: pa.Table, years: float) -> pd.DataFrame:
    """By bank and rating: the obligors followed for `years`, their defaults, and those expected.

    `changed` is the run's table of `changes`.
    """
    store.connection.register("changed", changed)
    return store.frame(
        f"""SELECT bank_id, coalesce(rating, 'none') AS rating, count(*) AS obligors,
            count(fate) AS defaults, fsum(pd ORDER BY pd) * $years AS expected
        FROM result.obligors JOIN ({_NUMBERED_BANKS}) USING (result_id)
        LEFT JOIN changed USING (bank, kind, obligor_id)
        WHERE {_NAMED} AND NOT defaulted AND coalesce(fate, 'defaulted') = 'defaulted'
        GROUP BY ALL ORDER BY ALL""",
        {"run": run.run_id, "years": years},
    )


def stored_sensitivities(store: Store, run: Run) -> pd.DataFrame:
    """Each bank's credit VaR under each variant, where the run has diagnostics."""
    return store.frame(
        """SELECT bank_id, position, kind, variant, credit_var FROM sensitivities
        WHERE run_id = ? ORDER BY bank_id, position""",
        [run.run_id],
    )


def stored_benchmark_var(store: Store, run: Run) -> float:
    """At the run's utilisation level and without pools. The run must have a bank with figures."""
    sql = """SELECT credit_var - (SELECT coalesce(fsum(var), 0) FROM obligors
            WHERE run_id = $1 AND kind = 'pool')
        FROM benchmark WHERE run_id = $1 AND series = 'headline' AND level = $2"""
    return float(store.values(sql, [run.run_id, run.settings.reserves.utilisation_level])[0])


def changes(store: Store, run: Run, later: Run) -> pa.Table:
    """The performing obligors of `run` that are not seen performing in `later`.

    `bank` counts the run's banks with figures, by id. `fate` is defaulted, left, or unobserved
    where the bank has no figures in `later`. A register-wide id is followed to any bank, but a
    default that a bank had reported already is no news. A group defaults with any member.
    """
    credit = run.settings.credit
    return store.arrow(
        f"""WITH banks_then AS ({_NUMBERED_BANKS}), banks_later AS (
            SELECT bank_id, result_id FROM result.headlines WHERE run_id = $later
        ), earlier AS NOT MATERIALIZED (
            SELECT bank_id, bank, kind, obligor_id, defaulted
            FROM result.obligors JOIN banks_then USING (result_id) WHERE {_NAMED}
        ), reported AS NOT MATERIALIZED (
            SELECT bank_id, kind, obligor_id, group_id, defaulted
            FROM result.obligors JOIN banks_later USING (result_id) WHERE {_NAMED}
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
