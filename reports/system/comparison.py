"""A scenario beside its baseline."""

import json
from dataclasses import dataclass

from ...data.errors import TragkraftError
from ...data.store import Store
from ...data.store.report_rows import benchmark_changes
from ...data.store.runs import Run
from ..render.pages import Page
from ..render.pdf import write_pdf
from ..render.rows import Row, light_counts, standings_and_changes
from ..render.style import Style
from .charts import leaders

__all__ = ["Comparison", "load_comparison", "render_comparison"]

# The keys of a shock whose values have names in the texts.
_NAMED = {"sectors": "sector", "rungs": "rung", "model": "model"}


@dataclass(frozen=True)
class Comparison:
    """`banks` are the scenario's standings, each with its baseline's figures as `before`."""

    run: Run
    description: str
    shocks: list[Row]
    banks: list[Row]
    benchmark: list[Row]

    @property
    def recoloured(self) -> list[Row]:
        return [
            bank
            for bank in self.banks
            if bank["before"] and bank["status"] != "failed"
            if bank["light"] != bank["before"]["light"]
        ]


def load_comparison(store: Store, run: Run) -> Comparison:
    if run.scenario is None or run.baseline_run_id is None:
        raise TragkraftError(f"Run {run.run_id} is no scenario, so it has no baseline to compare.")
    banks, _ = standings_and_changes(store, run)
    scenario, benchmark = json.loads(run.scenario), benchmark_changes(store, run)
    return Comparison(
        run, scenario.get("description", ""), scenario.get("shock", []), banks, benchmark
    )


def comparison_html(report: Comparison, style: Style) -> str:
    page = Page(report.run, style, "comparison")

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

    ranked = [bank for bank in report.banks if bank["status"] != "failed"]
    return page.html(
        "comparison.html",
        report=report,
        ranked=ranked,
        shocks=[
            [
                (key, written(value, _NAMED.get(key, "")))
                for key, value in shock.items()
                if value not in (None, [], {})
            ]
            for shock in report.shocks
        ],
        counts=light_counts(report.banks),
        counts_before=light_counts(bank["before"] for bank in report.banks),
        chart=leaders(ranked, page, page.t("baseline")),
    )


def render_comparison(report: Comparison, style: Style) -> bytes:
    return write_pdf(comparison_html(report, style), style)
