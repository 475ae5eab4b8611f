"""Query results as plain rows, which pickle small and keep null apart from zero."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from ...data.store import Store
from ...data.store.runs import Run
from ..language.formats import change

Row = dict[str, Any]

# Infinite utilisation ranks first, unknown utilisation after the known, failed banks last.
RANKING = "status = 'failed', utilisation DESC NULLS LAST, total_var DESC NULLS LAST, bank_id"
SEVERITY = "list_position(['error', 'warning', 'note'], severity)"


def rows(store: Store, sql: str, **parameters: object) -> list[Row]:
    found: list[Row] = store.arrow(sql, parameters).to_pylist()
    return found


def grouped(found: Iterable[Row], column: str) -> defaultdict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in found:
        groups[row[column]].append(row)
    return groups


def standings(store: Store, run_id: str) -> list[Row]:
    """Every bank of a run with its headline figures, by rank."""
    return rows(
        store,
        f"""SELECT bank_id, coalesce(nullif(name, ''), bank_id) AS name, peer_group, status, reason,
            late, missing, light, utilisation, total_var, capacity, credit_var, market_var,
            operational_var, expected_loss, net_exposure, mean_pd, herfindahl, coverage,
            poisson_warning
        FROM (FROM banks WHERE run_id = $run) LEFT JOIN (
            SELECT bank_id, credit_var, market_var, operational_var
            FROM levels JOIN runs USING (run_id, level) WHERE run_id = $run
        ) USING (bank_id) ORDER BY {RANKING}""",
        run=run_id,
    )


def earlier_runs(store: Store, run: Run) -> Sequence[Row]:
    """The runs of earlier quarters that this run pinned, oldest first.

    `comparable` says whether a run has this one's utilisation level, rung and currency.
    """
    found = rows(
        store,
        """SELECT r.run_id, r.quarter, r.level,
            r.settings ->> '$.reserves.utilisation_rung' AS rung,
            r.settings ->> '$.currency' AS currency
        FROM run_history h JOIN runs r ON r.run_id = h.earlier_run_id
        WHERE h.run_id = $run ORDER BY r.quarter""",
        run=run.run_id,
    )
    reserves = run.settings.reserves
    basis = (reserves.utilisation_level, reserves.utilisation_rung, run.settings.currency)
    return [r | {"comparable": (r["level"], r["rung"], r["currency"]) == basis} for r in found]


def paired(now: list[Row], before: list[Row]) -> list[Row]:
    """Standings with each bank's figures in another run as `before`, and `moved`, the change of
    its utilisation. Either is None where it cannot be known."""
    earlier = {bank["bank_id"]: bank for bank in before if bank["status"] != "failed"}
    pairs = []
    for bank in now:
        then = earlier.get(bank["bank_id"])
        moved = change(bank["utilisation"], then["utilisation"]) if then else None
        pairs.append(bank | {"before": then, "moved": moved})
    return pairs


def standings_and_changes(store: Store, run: Run) -> tuple[list[Row], Row | None]:
    """The run's standings, paired with its baseline or else its latest earlier quarter.

    That other run is returned too, with its `quarter` and whether it is `comparable`. A failed
    bank's `error` is the finding behind its reason.
    """
    if run.baseline_run_id:
        other = {"run_id": run.baseline_run_id, "quarter": str(run.quarter), "comparable": True}
    else:
        other = next(reversed(earlier_runs(store, run)), {})
    before = standings(store, str(other["run_id"])) if other.get("comparable") else []
    errors = _quoted_errors(store, run.run_id)
    now = [bank | {"error": errors.get(bank["bank_id"])} for bank in standings(store, run.run_id)]
    return paired(now, before), other or None


def _quoted_errors(store: Store, run_id: str) -> dict[str, Row]:
    """By failed bank, the finding that its reason quotes."""
    found = rows(
        store,
        """SELECT bank_id, rule, message, file, line, "column"
        FROM findings JOIN banks USING (run_id, bank_id)
        WHERE run_id = $run AND severity = 'error' AND starts_with(reason, concat(nullif(concat_ws(
            ', ', nullif(file, ''), 'line ' || line, 'column ' || nullif("column", '')
        ), '') || ': ', message))
        ORDER BY ALL""",
        run=run_id,
    )
    return {row.pop("bank_id"): row for row in found}


def light_counts(banks: Iterable[Row | None]) -> dict[str, int]:
    """How many banks show each light. Those without figures count as failed."""
    lights = [b["light"] if b and b["status"] != "failed" else "failed" for b in banks]
    return {light: lights.count(light) for light in ("red", "amber", "green", "grey", "failed")}


def typical_var(banks: Iterable[Row]) -> float:
    """A total VaR that sets the unit of a table of banks: a large one, but not an outlier."""
    amounts = sorted(bank["total_var"] for bank in banks if bank["total_var"])
    return float(min(amounts[-1], 10 * amounts[len(amounts) // 2])) if amounts else 0.0
