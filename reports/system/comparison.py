"""A scenario beside its baseline."""

import json
from dataclasses import dataclass, field

from ...data.errors import TragkraftError
from ...data.store import Store
from ...data.store.reporting.pages import benchmark_changes, scenario_warnings
from ...data.store.runs import Run
from ..language.formats import ratio
from ..render.pages import Page
from ..render.pdf import write_pdf
from ..render.rows import Row, standings_and_changes
from ..render.style import Style
from ..shocks import NAMED
from .charts import leaders
from .columns import banks_context

__all__ = ["Comparison", "load_comparison", "render_comparison"]


@dataclass(frozen=True)
class Comparison:
    """`banks` are the scenario's standings, each with its baseline's figures as `before`."""

    run: Run
    description: str
    shocks: list[Row]
    banks: list[Row]
    benchmark: list[Row]
    warnings: list[Row] = field(default_factory=list)

    @property
    def recoloured(self) -> list[Row]:
        """The banks whose headline changes colour."""
        return self.changing("light")

    @property
    def recalled(self) -> list[Row]:
        """The banks whose call changes."""
        return [b for b in self.banks if b["earlier_attention"] not in (None, b["attention"])]

    def changing(self, *lights: str) -> list[Row]:
        """The banks with another colour than in the baseline, in any of these columns."""
        return [
            bank
            for bank in self.banks
            if bank["before"] and bank["status"] != "failed"
            if any(bank["before"][light] not in (None, bank[light]) for light in lights)
        ]

    @property
    def benchmark_moves(self) -> list[Row]:
        """The benchmark's figures before and after, each with the key of its text as `name`."""
        names = {"expected_loss": "expected_loss", "credit_var": "var_at", "credit_es": "es_at"}
        return [
            {"name": name, "level": row["level"], "before": before, "after": after}
            | {"moved": after - before, "relative": ratio(after - before, before)}
            for key, name in names.items()
            for row in self.benchmark[: 1 if key == "expected_loss" else None]
            for before, after in [(row[f"{key}_before"], row[key])]
        ]


def load_comparison(store: Store, run: Run) -> Comparison:
    """The comparison of a stored scenario run with its baseline."""
    if run.scenario is None or run.baseline_run_id is None:
        raise TragkraftError(f"Run {run.run_id} is no scenario, so it has no baseline to compare.")
    banks, _ = standings_and_changes(store, run)
    scenario, benchmark = json.loads(run.scenario), benchmark_changes(store, run)
    description, shocks = scenario.get("description", ""), scenario.get("shock", [])
    return Comparison(run, description, shocks, banks, benchmark, scenario_warnings(store, run))


def written_shocks(shocks: list[Row], page: Page) -> list[list[tuple[str, str]]]:
    """For each shock, as JSON has it, the keys that are set and their values in words."""

    def written(value: object, kind: str) -> str:
        if isinstance(value, list):
            return "; ".join(written(each, kind) for each in value)
        if isinstance(value, dict):
            return "; ".join(f"{written(k, kind)}: {written(v, '')}" for k, v in value.items())
        if isinstance(value, bool):
            return page.t("yes" if value else "no")
        return (
            page.f.plain(value) if isinstance(value, int | float) else page.t.name(kind, str(value))
        )

    return [
        [
            (key, written(value, NAMED.get(key, "")))
            for key, value in shock.items()
            if value not in (None, [], {})
        ]
        for shock in shocks
    ]


def comparison_html(report: Comparison, style: Style) -> str:
    """The comparison as HTML, for WeasyPrint."""
    page = Page(report.run, style, "comparison")
    shared = banks_context(page, report.banks)
    return page.html(
        "comparison.html",
        report=report,
        **shared,
        shocks=written_shocks(report.shocks, page),
        chart=leaders(shared["ranked"], page, page.t("baseline")),
    )


def render_comparison(report: Comparison, style: Style) -> bytes:
    """The comparison as a PDF/A file."""
    return write_pdf(comparison_html(report, style), style)
