"""Banks side by side: their changes against another run, and their lights."""

from collections.abc import Iterable

from ...data.store import Store
from ...data.store.rows import Row, grouped
from ...data.store.runs import Run
from ...data.store.standings import reference_run, standings
from ..language.formats import change

__all__ = ["Row", "grouped", "light_counts", "standings_and_changes", "typical_var"]


def standings_and_changes(store: Store, run: Run) -> tuple[list[Row], Row | None]:
    """The run's standings, and the run that they are compared with.

    Each bank has its figures there as `before`, and the change of its utilisation as `moved`.
    Either is None where it cannot be known.
    """
    other = reference_run(store, run)
    before = standings(store, other["run_id"]) if other and other["comparable"] else []
    earlier = {bank["bank_id"]: bank for bank in before if bank["status"] != "failed"}
    banks = standings(store, run.run_id)
    for bank in banks:
        then = earlier.get(bank["bank_id"])
        bank |= {"before": then, "moved": then and change(bank["utilisation"], then["utilisation"])}
    return banks, other


def light_counts(banks: Iterable[Row | None]) -> dict[str, int]:
    """How many banks show each light. Those without figures count as failed."""
    lights = [b["light"] if b and b["status"] != "failed" else "failed" for b in banks]
    return {light: lights.count(light) for light in ("red", "amber", "green", "grey", "failed")}


def typical_var(banks: Iterable[Row]) -> float:
    """A total VaR that sets the unit of a table of banks: a large one, but not an outlier."""
    amounts = sorted(bank["total_var"] for bank in banks if bank["total_var"])
    return float(min(amounts[-1], 10 * amounts[len(amounts) // 2])) if amounts else 0.0
