"""A what-if's rows for the reader: which banks move, and the tables of the terminal."""

import math
from collections.abc import Collection, Sequence

import pandas as pd

from ..data.scenario import Scenario
from ..data.schema.messages import STORED_LANGUAGE
from ..data.store.rows import Row
from ..data.store.runs import Run
from .language.formats import Figure, Formats, Unit
from .language.texts import Texts
from .shocks import ShockWords

_AMOUNTS = ("expected_loss_change", "total_risk_change", "capital_shortfall_change")
_SIDES = ("baseline", "scenario")
# ASCII signs, and no control characters, which a terminal would obey.
_SIGNS = dict.fromkeys([*range(32), *range(127, 161)], " ") | str.maketrans("−–“”", '--""')


def plain_rows(table: pd.DataFrame) -> list[Row]:
    """The table's rows, with None for what is missing."""
    cells = table.astype(object).where(table.notna(), None).itertuples(index=False, name=None)
    return [dict(zip(table.columns, row, strict=True)) for row in cells]


def moving(rows: Sequence[Row], hit: Collection[str]) -> list[Row]:
    """Every bank that is hit: those that change colour first, then by their new utilisation."""

    def order(row: Row) -> tuple[bool, float]:
        used = row["utilisation_scenario"]
        return not row["light_changed"], -math.inf if used is None else -used

    return sorted((row for row in rows if row["bank_id"] in hit), key=order)


def loss_unit(f: Formats, rows: Sequence[Row]) -> Unit:
    """A unit that shows the smaller lenders' losses beside the largest."""
    sizes = [abs(row[name] or 0) for row in rows for name in _AMOUNTS]
    return f.unit(max(sizes, default=0) / 20)


def added(unit: Unit, amount: Figure) -> str:
    """A change of an amount. One too small for the unit gets the decimals that it needs."""
    if amount and unit(abs(amount)).startswith("<"):
        return "+" * (amount > 0) + unit.formats.digits(amount / unit.scale, 2)
    return unit(amount, signed=True)


def shocks_text(scenario: Scenario, run: Run) -> str:
    """Each shock as it was understood."""
    words = ShockWords(_formats(run))
    return "".join(words.of(shock).translate(_SIGNS) + "\n" for shock in scenario.shock)


def moves_text(table: pd.DataFrame, hit: Collection[str], run: Run) -> str:
    """The banks that are hit, each before and after, and a count of all."""
    rows, f = plain_rows(table), _formats(run)
    moved, lines = moving(rows, hit), []
    unit = loss_unit(f, moved)
    for row in moved:
        line = _named(row)
        for view in _views(table):
            label = view.replace("_", " ")
            for side in _SIDES:
                line[label + side] = _lit(f, run, row, f"{view}{{}}_{side}")
            line.setdefault("points", f.points(row["utilisation_change"]))
        line[f"added expected loss, {unit.label}"] = added(unit, row["expected_loss_change"])
        if any(each["capital_shortfall_change"] for each in moved):
            lacking = added(unit, row["capital_shortfall_change"])
            line[f"added capital shortfall, {unit.label}"] = lacking
        if any(each["run_loss_change"] for each in moved):
            line["run loss"] = " to ".join(f.percent(row[f"run_loss_{s}"]) for s in _SIDES)
        lines.append(line)
    counts = {"Banks": len(rows), "Moved": len(moved)}
    for view, label in zip(_views(table), ("Changed colour", "In the prudent view"), strict=False):
        counts[label] = table[f"{view}light_changed"].sum()
    for status, label in (("incomplete", "Incomplete (*)"), ("failed", "Without figures")):
        if count := (table.status_scenario == status).sum():
            counts[label] = count
    return _aligned(lines) + " ".join(f"{label}: {count}." for label, count in counts.items())


def sweep_text(table: pd.DataFrame, key: str, values: Sequence[float], run: Run) -> str:
    """The banks that are amber or red at any value, the earliest first."""
    rows, f, lines = plain_rows(table), _formats(run), []
    turns = [f"{view}{colour}_at" for view in _views(table) for colour in ("red", "amber")]
    places = {value: place for place, value in enumerate(values)}
    turning = [row for row in rows if any(row[turn] is not None for turn in turns)]
    for row in sorted(turning, key=lambda row: [places.get(row[t], len(values)) for t in turns]):
        line = _named(row) | {"baseline": _lit(f, run, row, "{}_baseline")}
        for turn in sorted(turns, key=lambda turn: ("prudent" in turn, turn)):
            line[turn.replace("_", " ")] = "-" if row[turn] is None else f"{row[turn]:.12g}"
        lines.append(line)
    tried = ", ".join(f"{value:.12g}" for value in values)
    failed = sum(row["utilisation_baseline"] is None for row in rows)
    counts = f"Banks: {len(rows)}. Amber or red at some value: {len(turning)}."
    unknown = f" Without a utilisation: {failed}." if failed else ""
    return f"{_aligned(lines)}Values of {key}: {tried}.\n{counts}{unknown}"


def _formats(run: Run) -> Formats:
    return Formats(Texts(STORED_LANGUAGE, ("comparison", "shocks"), {}), run.settings.currency)


def _views(table: pd.DataFrame) -> tuple[str, ...]:
    return ("", "prudent_") if "prudent_light_baseline" in table else ("",)


def _named(row: Row) -> dict[str, str]:
    mark = "*" if row.get("status_scenario", row["status_baseline"]) == "incomplete" else ""
    return {"bank": row["bank_id"] + mark, "name": (row["name"] or "")[:32]}


def _lit(f: Formats, run: Run, row: Row, column: str) -> str:
    """The light and utilisation that stand in a `column` with `{}` for either word."""
    light, utilisation = (row[column.format(name)] for name in ("light", "utilisation"))
    reserves = run.settings.reserves
    return f"{light or '-':5} {f.utilisation(utilisation, (reserves.amber, reserves.red)):>6}"


def _aligned(lines: Sequence[dict[str, str]]) -> str:
    if not lines:
        return ""
    rows = [list(lines[0]), *([cell.translate(_SIGNS) for cell in row.values()] for row in lines)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = "<<" + ">" * len(widths)
    cells = (zip(row, sides, widths, strict=False) for row in rows)
    return "".join("  ".join(f"{c:{s}{w}}" for c, s, w in row) + "\n" for row in cells) + "\n"
