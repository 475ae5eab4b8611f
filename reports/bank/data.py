"""What a bank's report shows, read from the store for a batch of banks at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data.store import Store
from ...data.store.runs import Run
from ..render.rows import SEVERITY, Row, earlier_runs, grouped, rows, standings

TOP_OBLIGORS, TOP_KEYS, TOP_FACTORS, TREND_QUARTERS, EXAMPLES = 20, 7, 7, 8, 3
PEER_MEASURES = ("utilisation", "mean_pd", "herfindahl", "coverage")

_BATCH = "run_id = $run AND bank_id IN (SELECT unnest($banks))"
_QUERIES = {
    "levels": f"FROM levels WHERE {_BATCH} ORDER BY level",
    "rungs": f"""SELECT r.*, d.position IS NOT NULL AS stressed, d.borrowers, d.loss
        FROM (FROM rungs WHERE {_BATCH}) r
        LEFT JOIN reverse_defaults d USING (run_id, bank_id, rung) ORDER BY r.position""",
    "curve": f"""SELECT bank_id, loss, probability, exceedance FROM curves WHERE {_BATCH}
        ORDER BY loss""",
    "obligors": f"""SELECT bank_id, obligor_id, kind, name, sector, rating, count, net_exposure, pd,
            expected_loss, es
        FROM obligors WHERE {_BATCH} AND kind <> 'small_loans' AND defaulted IS NOT TRUE
        QUALIFY row_number() OVER (PARTITION BY bank_id ORDER BY es DESC, obligor_id)
            <= {TOP_OBLIGORS}
        ORDER BY es DESC, obligor_id""",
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
    "reverse_stress": f"FROM reverse_stress WHERE {_BATCH}",
    "findings": f"""SELECT bank_id, severity, rule, count(*) AS count,
            min(struct_pack(file, line, "column", message), {EXAMPLES}) AS examples
        FROM findings WHERE {_BATCH} GROUP BY bank_id, severity, rule
        ORDER BY {SEVERITY}, count DESC, rule""",
}


@dataclass(frozen=True)
class Peers:
    """The other banks of the peer group, or of the system. Nothing here identifies one."""

    group: str | None
    count: int
    utilisations: list[tuple[float, bool]]  # with whether the bank is complete
    quartiles: dict[str, list[float]]
    rank: int | None


@dataclass(frozen=True)
class BankReport:
    """Rows of the store's views. `history` ends with this run; `before` is what it is compared
    with: the latest earlier quarter, or for a scenario its baseline."""

    run: Run
    bank: Row
    peers: Peers
    history: list[Row]
    before: Row | None
    run_rules: list[str]
    levels: list[Row]
    rungs: list[Row]
    curve: list[Row]
    obligors: list[Row]
    breakdowns: list[Row]
    market_factors: list[Row]
    challengers: list[Row]
    sensitivities: list[Row]
    waterfall: list[Row]
    reverse_stress: list[Row]
    findings: list[Row]

    @property
    def bank_id(self) -> str:
        return str(self.bank["bank_id"])

    @property
    def headline(self) -> Row:
        """The figures at the utilisation level."""
        return self.levels[self.run.settings.level_position]

    @property
    def comparable(self) -> Row | None:
        """`before`, if its figures may be subtracted from this run's."""
        return self.before if self.before and self.before["state"] == "comparable" else None

    @property
    def contributions(self) -> float:
        """The sum of all ES contributions: the ES of the performing loans."""
        return math.fsum(row["es"] for row in self.by("sector"))

    @property
    def performing_loss(self) -> float:
        """The expected loss of the performing loans, whatever the headline includes."""
        return math.fsum(row["expected_loss"] for row in self.by("sector"))

    @property
    def challenged(self) -> list[Row]:
        """One row per challenger, each after the headline model's row at the same level.

        A challenger with several levels shows the utilisation level.
        """
        shown = [
            next((row for row in found if row["level"] == self.headline["level"]), found[-1])
            for found in grouped(self.challengers, "challenger").values()
        ]
        levels = {row["level"] for row in shown} | {self.headline["level"]}
        headlines = [
            dict.fromkeys(shown[0])
            | {
                "challenger": "headline",
                "level": row["level"],
                "expected_loss": self.bank["expected_loss"],
                "var": row["credit_var"],
                "es": row["credit_es"],
                "capital": row["economic_capital"],
            }
            for row in self.levels
            if shown and row["level"] in levels
        ]
        return sorted(
            headlines + shown,
            key=lambda row: (row["level"] or 1, row["capital"] is None and row["var"] is None),
        )

    def by(self, dimension: str) -> list[Row]:
        return [row for row in self.breakdowns if row["dimension"] == dimension]


def load_bank_reports(store: Store, run: Run, bank_ids: Sequence[str]) -> list[BankReport]:
    """The reports of these banks, in their order. Failed banks have none."""
    if not bank_ids:
        return []
    batch = {"run": run.run_id, "banks": list(bank_ids)}
    banks = {
        row["bank_id"]: row
        for row in rows(store, f"FROM banks WHERE {_BATCH} AND status <> 'failed'", **batch)
    }
    parts = {name: grouped(rows(store, sql, **batch), "bank_id") for name, sql in _QUERIES.items()}
    system = [bank for bank in standings(store, run.run_id) if bank["status"] != "failed"]
    histories, befores = _histories(store, run, list(banks))
    # Only the rules: the messages of findings about the whole run may name other banks.
    run_rules = store.values(
        """SELECT DISTINCT rule FROM findings
        WHERE run_id = ? AND coalesce(bank_id, '') = '' AND severity <> 'note' ORDER BY rule""",
        [run.run_id],
    )
    return [
        BankReport(
            run,
            banks[bank_id],
            _peers(banks[bank_id], system),
            histories[bank_id],
            befores[bank_id],
            run_rules,
            **{name: part[bank_id] for name, part in parts.items()},
        )
        for bank_id in bank_ids
        if bank_id in banks
    ]


def _histories(
    store: Store, run: Run, bank_ids: list[str]
) -> tuple[dict[str, list[Row]], dict[str, Row | None]]:
    """Each bank's quarters, and the run that it is compared with."""
    now = {"run_id": run.run_id, "quarter": str(run.quarter), "comparable": True}
    earlier = list(earlier_runs(store, run))[1 - TREND_QUARTERS :]
    baseline = [now | {"run_id": run.baseline_run_id}] if run.baseline_run_id else []
    found = rows(
        store,
        """SELECT run_id, bank_id, status, missing, light, utilisation, b.total_var, capacity,
            expected_loss, net_exposure, credit_var, market_var, operational_var
        FROM banks b JOIN runs USING (run_id) LEFT JOIN levels USING (run_id, bank_id, level)
        WHERE run_id IN (SELECT unnest($runs)) AND bank_id IN (SELECT unnest($banks))""",
        runs=[each["run_id"] for each in (*earlier, *baseline, now)],
        banks=bank_ids,
    )
    figures = {(row["run_id"], row["bank_id"]): row for row in found}

    def entry(each: Row, bank_id: str) -> Row:
        row = figures.get((each["run_id"], bank_id))
        if row is None or row["status"] == "failed":
            state = "failed" if row else "absent"
            return {"quarter": each["quarter"], "state": state, "missing": None}
        state = "comparable" if each["comparable"] else "other_basis"
        return row | {"quarter": each["quarter"], "state": state}

    histories, befores = {}, {}
    for bank_id in bank_ids:
        history = [entry(each, bank_id) for each in (*earlier, now)]
        first = next(i for i, row in enumerate(history) if row["state"] != "absent")
        histories[bank_id] = history[first:]
        before = baseline or earlier
        befores[bank_id] = entry(before[-1], bank_id) if before else None
    return histories, befores


def _peers(bank: Row, system: list[Row]) -> Peers:
    others = [other for other in system if other["bank_id"] != bank["bank_id"]]
    group = bank["peer_group"] or None
    peers = [other for other in others if group and other["peer_group"] == group]
    if not peers:
        group, peers = None, others
    quartiles = {}
    for measure in PEER_MEASURES:
        if values := [peer[measure] for peer in peers if peer[measure] is not None]:
            # Observed values, since interpolating towards an infinite utilisation has no meaning.
            found = np.quantile(values, (0.25, 0.5, 0.75), method="inverted_cdf")
            quartiles[measure] = found.tolist()
    known = [(p["utilisation"], p["status"] == "ok") for p in peers if p["utilisation"] is not None]
    own = bank["utilisation"]
    rank = None if own is None else 1 + sum(utilisation > own for utilisation, _ in known)
    return Peers(group, len(peers), known, quartiles, rank)
