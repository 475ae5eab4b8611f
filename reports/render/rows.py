"""The arithmetic of tables: banks against another run, their lights, sums and shares."""

from collections import Counter
from collections.abc import Iterable

from ...data.schema.attention import nearly_all
from ...data.settings import Settings
from ...data.store import Store
from ...data.store.reporting.pages import bank_warnings
from ...data.store.reporting.standings import reference_run, standings
from ...data.store.rows import Row, grouped
from ...data.store.runs import Run
from ..language.formats import Figure, change, ratio

__all__ = ["Row", "grouped"]

WITH_SHORTFALL = ("utilisation", "total_risk")
# Findings whose own text is a caution. Those about shared borrowers name no other bank.
CAUTIONS = (
    *("bank-without-extract", "implausible-return", "sources-disagree", "returns-missing"),
    *("flows-implausible", "large-cures", "large-exposure-breach"),
    *("large-exposure-likely", "optimistic-pd", "optimistic-collateral", "optimistic-lgd"),
    *("group-decides-light", "lgd-decides-light", "full-collateral", "lgd-implausible"),
    *("pd-below-grade", "pd-implausible", "market-implausible", "market-history-stale"),
    *("recovery-decides-light", "other-quarter", "prudent-view-missing"),
)
# Warnings after which an amount may be wrong. One caution names them all.
DOUBTS = (
    *("total-row", "total-mismatch", "skipped-row", "mixed-rows", "unknown-column", "too-large"),
    *("duplicate-row", "duplicate-facility", "amount-unit", "jump"),
    *("register-above-balance-sheet", "register-below-balance-sheet"),
)


def standings_and_changes(store: Store, run: Run) -> tuple[list[Row], Row | None]:
    """The run's standings, and the run that they are compared with.

    Each bank has its `rank`, its figures there as `before`, and the change of its utilisation
    as `moved`. The last two are None where they cannot be known.
    """
    other = reference_run(store, run)
    before = standings(store, other["run_id"]) if other and other["comparable"] else []
    earlier = {bank["bank_id"]: bank for bank in before if bank["status"] != "failed"}
    banks = standings(store, run.run_id)
    for rank, bank in enumerate(banks, 1):
        then = earlier.get(bank["bank_id"])
        bank |= {"rank": rank, "before": then, "moved": moved(bank, then, "utilisation")}
    return banks, other


def reports_no_provisions(bank: Row) -> bool:
    """Whether a bank has loans in default, and no word of their provisions."""
    return bool(bank["defaulted_obligors"] or bank["npl"]) and bank["specific_provisions"] is None


def has_returns(bank: Row) -> bool:
    """Whether a bank's returns give indicators that its extract does not."""
    return any(bank[name] is not None for name in ("total_assets", "requirement_room", "npl"))


def data_gaps(bank: Row, settings: Settings) -> list[str]:
    """What a bank's inputs leave unseen, in the names of rules."""
    thin = bank["coverage"] is not None and bank["coverage"] < settings.checks.low_coverage
    gaps = {
        "low-coverage": thin and not bank["pool_exposure"],
        "path-missing": bank["path_missing"] and has_returns(bank),
        "returns-alone": bank["facilities"] is None,
    }
    return [name for name, found in gaps.items() if found]


def common_cautions(store: Store, run: Run, banks: list[Row]) -> list[str]:
    """The cautions that nearly all of these banks get, and only the system report shows."""
    counts = Counter(name for bank in banks for name in data_gaps(bank, run.settings))
    warnings = bank_warnings(store, run, (*CAUTIONS, *DOUBTS))
    counts.update(row["rule"] for own in warnings.values() for row in own)
    return sorted(name for name, count in counts.items() if nearly_all(count, len(banks)))


def unlike(now: Row, before: Row | None) -> bool:
    """Whether a bank's earlier utilisation left out the provision shortfall that counts now."""
    return bool(before and before.get("omits_shortfall") and now["counts_shortfall"])


def moved(now: Row, before: Row | None, figure: str) -> Figure:
    """The change of a bank's figure, unless the two values measure different things."""
    if not before or (figure in WITH_SHORTFALL and unlike(now, before)):
        return None
    return change(now[figure], before[figure])


def light_counts(banks: Iterable[Row | None], column: str = "light") -> dict[str, int]:
    """How many banks show each light. Those without figures count as failed."""
    lights = [b[column] if b and b["status"] != "failed" else "failed" for b in banks]
    return {light: lights.count(light) for light in ("red", "amber", "green", "grey", "failed")}


def typical_var(banks: Iterable[Row]) -> float:
    """A total VaR that sets the unit of a table of banks: a large one, but not an outlier."""
    amounts = sorted(bank["total_var"] for bank in banks if bank["total_var"])
    return float(min(amounts[-1], 10 * amounts[len(amounts) // 2])) if amounts else 0.0


def summed(parts: list[Row]) -> Row:
    """Several parts of a portfolio as one row, with their number as `merged`."""
    sums = {
        key: sum(part[key] for part in parts) for key in ("net_exposure", "expected_loss", "es")
    }
    return dict.fromkeys(parts[0]) | sums | {"merged": len(parts)}


def with_shares(parts: list[Row], es: Figure, net_exposure: Figure) -> list[Row]:
    """Parts of a portfolio with `es_share`, `exposure_share`, and both as `bars` of at most 1."""
    shares = [(ratio(part["es"], es), ratio(part["net_exposure"], net_exposure)) for part in parts]
    longest = max((share or 0 for pair in shares for share in pair), default=0) or 1
    return [
        part | {"es_share": a, "exposure_share": b, "bars": [(s or 0) / longest for s in (a, b)]}
        for part, (a, b) in zip(parts, shares, strict=True)
    ]
