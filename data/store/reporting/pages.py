"""What the reports read from the store's views."""

from collections import defaultdict
from collections.abc import Sequence

from ..connection import Store
from ..rows import Row, grouped, rows
from ..runs import Run

TOP_OBLIGORS, TOP_KEYS, TOP_FACTORS, EXAMPLES, BORROWERS = 20, 7, 7, 3, 20

_SEVERITY = "list_position(['error', 'warning', 'note'], severity)"
_BATCH = "run_id = $run AND bank_id IN (SELECT unnest($banks))"
_BANKS_AS_OBLIGORS = """SELECT DISTINCT obligor_id, true AS supervised
    FROM input.banks JOIN result.run_sources USING (source_id) WHERE run_id = $run"""
_OF_BANKS = {
    "levels": f"FROM levels WHERE {_BATCH} ORDER BY level",
    "rungs": f"""SELECT r.*, d.position IS NOT NULL AS stressed, d.borrowers, d.loss
        FROM (FROM rungs WHERE {_BATCH}) r
        LEFT JOIN reverse_defaults d USING (run_id, bank_id, rung) ORDER BY r.position""",
    "curve": f"""SELECT bank_id, loss, probability, exceedance FROM curves WHERE {_BATCH}
        ORDER BY loss""",
    # A bank's report names no other bank, not even as its debtor.
    "obligors": f"""SELECT bank_id, obligor_id, kind, sector, rating, count, net_exposure, pd,
            expected_loss, es, supervised, if(supervised, NULL, name) AS name
        FROM obligors LEFT JOIN ({_BANKS_AS_OBLIGORS}) USING (obligor_id)
        WHERE {_BATCH} AND kind IN ('obligor', 'group') AND defaulted IS NOT TRUE
        QUALIFY row_number() OVER (PARTITION BY bank_id ORDER BY es DESC, obligor_id)
            <= {TOP_OBLIGORS}
        ORDER BY es DESC, obligor_id""",
    "pools": f"""SELECT bank_id, obligor_id, exposure, net_exposure, pd, expected_loss, es
        FROM obligors WHERE {_BATCH} AND kind = 'pool' AND NOT defaulted
        ORDER BY es DESC, obligor_id""",
    "indicators": f"FROM indicators WHERE {_BATCH} ORDER BY position",
    "capital_path": f"FROM capital_path WHERE {_BATCH} ORDER BY path DESC, year",
    "rate_shocks": f"FROM rate_shocks WHERE {_BATCH} AND currency = 'all' ORDER BY position",
    # Beyond the top keys of a dimension, the rest is one row, unless it is a single key.
    "breakdowns": f"""SELECT bank_id, dimension, min(key) AS key, count(*) AS merged,
            sum(obligors ORDER BY key) AS obligors, sum(net_exposure ORDER BY key) AS net_exposure,
            sum(expected_loss ORDER BY key) AS expected_loss, sum(es ORDER BY key) AS es
        FROM (
            SELECT *, row_number() OVER (PARTITION BY bank_id, dimension ORDER BY es DESC, key) AS n
            FROM breakdowns WHERE {_BATCH} AND (dimension <> 'group' OR key NOT IN ('', 'none'))
        ) GROUP BY bank_id, dimension, least(n, {TOP_KEYS + 1}) ORDER BY dimension, min(n)""",
    "market_factors": f"""SELECT bank_id, min(factor) AS factor, count(*) AS merged,
            if(merged = 1, min(amount), NULL) AS amount,
            if(merged = 1, min(standalone_var), NULL) AS standalone_var,
            sum(var_contribution ORDER BY factor) AS var_contribution
        FROM (
            SELECT *, row_number() OVER (
                PARTITION BY bank_id ORDER BY abs(var_contribution) DESC, factor) AS n
            FROM market_factors WHERE {_BATCH}
        ) GROUP BY bank_id, least(n, {TOP_FACTORS + 1}) ORDER BY min(n)""",
    "challengers": f"FROM challengers WHERE {_BATCH} ORDER BY challenger, level",
    "sensitivities": f"FROM sensitivities WHERE {_BATCH} ORDER BY position",
    "waterfall": f"FROM waterfall WHERE {_BATCH} ORDER BY position",
    "bridge": f"FROM prudent_steps WHERE {_BATCH} ORDER BY position",
    "reverse_stress": f"FROM reverse_stress WHERE {_BATCH}",
    "over_limit": f"""SELECT * EXCLUDE (name),
            if(supervised OR institution AND kind = 'group', NULL, name) AS client
        FROM large_exposures LEFT JOIN ({_BANKS_AS_OBLIGORS}) ON obligor_id = client_id
        WHERE {_BATCH} AND (breach OR possible_breach)
        ORDER BY if(breach, limited_amount, limited_amount + unknown_collateral) DESC, client_id""",
    # Each extract beside the bank's last earlier one that gave figures.
    "reconciliation": f"""FROM (FROM run_inputs WHERE {_BATCH} AND kind = 'register') LEFT JOIN (
            SELECT bank_id, quarter AS last_quarter, rows_used AS last_rows,
                amount_used AS last_amount
            FROM run_inputs JOIN banks USING (run_id, bank_id)
            WHERE kind = 'register' AND status <> 'failed'
                AND run_id IN (SELECT earlier_run_id FROM run_history WHERE run_id = $run)
            QUALIFY row_number() OVER (PARTITION BY bank_id ORDER BY quarter DESC) = 1
        ) USING (bank_id)""",
    "peer_pds": f"FROM peers WHERE {_BATCH} AND peer_pd_broad",
    "findings": f"""SELECT bank_id, severity, rule, count(*) AS count,
            min(struct_pack(file, line, "column", message, wording), {EXAMPLES}) AS examples
        FROM findings WHERE {_BATCH} GROUP BY bank_id, severity, rule
        ORDER BY {_SEVERITY}, count DESC, rule""",
}
_OF_SYSTEM = {
    "benchmark": "FROM benchmark WHERE run_id = $run ORDER BY position, level",
    "curves": "FROM benchmark_curves WHERE run_id = $run ORDER BY loss, series, variant",
    "shares": """SELECT bank_id, coalesce(nullif(name, ''), bank_id) AS name, status,
            c.net_exposure, c.expected_loss, es
        FROM benchmark_banks c JOIN banks USING (run_id, bank_id)
        WHERE run_id = $run ORDER BY es DESC, bank_id""",
    "borrowers": f"""FROM benchmark_borrowers WHERE run_id = $run
        ORDER BY es DESC, obligor_id LIMIT {BORROWERS}""",
    "indicators": """SELECT indicator, count(*) AS banks,
            quantile_disc(value, [0.05, 0.25, 0.5, 0.75, 0.95]) AS quantiles,
            quantile_disc(earlier, 0.5) AS earlier
        FROM indicators WHERE run_id = $run AND indicator NOT LIKE '%room'
        GROUP BY indicator ORDER BY min(position)""",
    "capital_path": """SELECT path, year, count(*) AS banks,
            count(*) FILTER (shortfall > 0) AS short,
            count(*) FILTER (buffer_room < 0 AND shortfall = 0) AS in_buffer,
            median(ratio) AS ratio, median(leverage) AS leverage,
            fsum(COLUMNS('capital$|profit|losses|tax|dividends|shortfall') ORDER BY bank_id)
        FROM capital_path WHERE run_id = $run GROUP BY path, year ORDER BY path DESC, year""",
    "calibration": "FROM calibration WHERE run_id = $run ORDER BY position",
    "default_rates": "FROM default_rates WHERE run_id = $run ORDER BY year, sector",
    "profiles": "FROM likelihood_profiles WHERE run_id = $run ORDER BY variance, sector",
    "model_fits": "FROM model_fits WHERE run_id = $run ORDER BY rmse, model",
    "parameters": "FROM parameters WHERE run_id = $run ORDER BY name",
    "findings": f"""SELECT severity, rule, count(*) AS count,
            min(struct_pack(bank_id, file, line, "column", message, wording), {EXAMPLES})
                AS examples
        FROM findings WHERE run_id = $run GROUP BY severity, rule
        ORDER BY {_SEVERITY}, count DESC, rule""",
}


def bank_rows(
    store: Store, run: Run, bank_ids: Sequence[str]
) -> dict[str, defaultdict[str, list[Row]]]:
    """The rows of these banks' reports, by part and then by bank id."""
    batch = {"run": run.run_id, "banks": list(bank_ids)}
    return {name: grouped(rows(store, sql, **batch), "bank_id") for name, sql in _OF_BANKS.items()}


def run_rules(store: Store, run: Run) -> list[str]:
    """The rules that warn about the whole run, without their messages, which may name any bank."""
    return store.values(
        """SELECT DISTINCT rule FROM findings
        WHERE run_id = ? AND coalesce(bank_id, '') = '' AND severity <> 'note' ORDER BY rule""",
        [run.run_id],
    )


def bank_warnings(store: Store, run: Run, rules: Sequence[str]) -> defaultdict[str, list[Row]]:
    """Those of `rules` that warn about each bank, by bank id."""
    sql = """SELECT DISTINCT bank_id, rule FROM findings
        WHERE run_id = $run AND severity = 'warning' AND list_contains($rules, rule) ORDER BY ALL"""
    return grouped(rows(store, sql, run=run.run_id, rules=list(rules)), "bank_id")


def run_cautions(store: Store, run: Run) -> list[Row]:
    """The findings about the whole run that belong on the system's first page."""
    sql = """FROM findings WHERE run_id = $run AND rule IN ('no-downturn', 'variance-assumed')
        ORDER BY message"""
    return rows(store, sql, run=run.run_id)


def system_rows(store: Store, run: Run) -> dict[str, list[Row]]:
    """The rows of the system report, by part."""
    parts = {name: rows(store, sql, run=run.run_id) for name, sql in _OF_SYSTEM.items()}
    return parts | {"run_cautions": run_cautions(store, run)}


def scenario_warnings(store: Store, run: Run) -> list[Row]:
    """The warnings about a scenario's whole run that its baseline does not have."""
    return rows(
        store,
        """FROM findings WHERE run_id = $run AND severity = 'warning' AND coalesce(bank_id, '') = ''
            AND message NOT IN (SELECT message FROM findings WHERE run_id = $baseline)
        ORDER BY rule, message""",
        run=run.run_id,
        baseline=run.baseline_run_id,
    )


def benchmark_changes(store: Store, run: Run) -> list[Row]:
    """A scenario's benchmark figures by level, with its baseline's as `<figure>_before`."""
    return rows(
        store,
        """SELECT level, s.expected_loss, s.credit_var, s.credit_es,
            b.expected_loss AS expected_loss_before, b.credit_var AS credit_var_before,
            b.credit_es AS credit_es_before
        FROM benchmark s JOIN benchmark b USING (series, level)
        WHERE series = 'headline' AND s.run_id = $run AND b.run_id = $baseline ORDER BY level""",
        run=run.run_id,
        baseline=run.baseline_run_id,
    )
