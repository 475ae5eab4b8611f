"""The report on the whole banking system."""

from dataclasses import dataclass

from ...data.store import Store
from ...data.store.runs import Run
from ..render.assumptions import assumptions
from ..render.pages import Page
from ..render.pdf import write_pdf
from ..render.rows import SEVERITY, Row, grouped, light_counts, rows, standings_and_changes
from ..render.style import Style
from . import charts as system_charts

__all__ = ["SystemReport", "load_system_report", "render_system"]

MOVERS, BORROWERS = 5, 20

_QUERIES = {
    "benchmark": "FROM benchmark WHERE run_id = $run ORDER BY position, level",
    "curves": "FROM benchmark_curves WHERE run_id = $run ORDER BY loss, series, variant",
    "shares": """SELECT bank_id, coalesce(nullif(name, ''), bank_id) AS name, status,
            c.net_exposure, c.expected_loss, es
        FROM benchmark_banks c JOIN banks USING (run_id, bank_id)
        WHERE run_id = $run ORDER BY es DESC, bank_id""",
    "borrowers": f"""FROM benchmark_borrowers WHERE run_id = $run
        ORDER BY es DESC, obligor_id LIMIT {BORROWERS}""",
    "calibration": "FROM calibration WHERE run_id = $run ORDER BY position",
    "default_rates": "FROM default_rates WHERE run_id = $run ORDER BY year, sector",
    "profiles": "FROM likelihood_profiles WHERE run_id = $run ORDER BY variance, sector",
    "model_fits": "FROM model_fits WHERE run_id = $run ORDER BY rmse, model",
    "parameters": "FROM parameters WHERE run_id = $run ORDER BY name",
    "findings": f"""SELECT severity, rule, count(*) AS count,
            min(struct_pack(bank_id, file, line, "column", message), 3) AS examples
        FROM findings WHERE run_id = $run GROUP BY severity, rule
        ORDER BY {SEVERITY}, count DESC, rule""",
}


@dataclass(frozen=True)
class SystemReport:
    """Rows of the store's views. `banks` are by rank, and paired with the run `before`."""

    run: Run
    banks: list[Row]
    before: Row | None
    benchmark: list[Row]
    curves: list[Row]
    shares: list[Row]
    borrowers: list[Row]
    calibration: list[Row]
    default_rates: list[Row]
    profiles: list[Row]
    model_fits: list[Row]
    parameters: list[Row]
    findings: list[Row]

    @property
    def ranked(self) -> list[Row]:
        return [bank for bank in self.banks if bank["status"] != "failed"]

    @property
    def new_reds(self) -> list[Row]:
        return [
            bank
            for bank in self.ranked
            if bank["light"] == "red" and bank["before"] and bank["before"]["light"] != "red"
        ]

    def movers(self, direction: int) -> list[Row]:
        """The banks whose utilisation rose (1) or fell (-1) most."""
        moved = [bank for bank in self.ranked if (bank["moved"] or 0) * direction >= 0.0005]
        return sorted(moved, key=lambda bank: -abs(bank["moved"]))[:MOVERS]

    @property
    def headline(self) -> list[Row]:
        """The benchmark portfolio under the run's own settings, by level."""
        return [row for row in self.benchmark if row["series"] == "headline"]

    @property
    def variants(self) -> list[list[Row]]:
        """The benchmark portfolio under each calibration, each by level."""
        keyed = (row | {"key": (row["series"], row["variant"])} for row in self.benchmark)
        return list(grouped(keyed, "key").values())


def load_system_report(store: Store, run: Run) -> SystemReport:
    parts = {name: rows(store, sql, run=run.run_id) for name, sql in _QUERIES.items()}
    banks, before = standings_and_changes(store, run)
    return SystemReport(run, banks, before, **parts)


def system_html(report: SystemReport, style: Style) -> str:
    page = Page(report.run, style, "system")
    level = report.run.settings.reserves.utilisation_level
    headline = next((row for row in report.headline if row["level"] == level), None)
    system_unit = page.f.unit(headline["credit_es"] if headline else None)
    return page.html(
        "system.html",
        report=report,
        counts=light_counts(report.banks),
        counts_before=light_counts(bank["before"] for bank in report.banks),
        headline=headline,
        system_unit=system_unit,
        assumptions=assumptions(page),
        charts=system_charts.draw(report, page, system_unit),
    )


def render_system(report: SystemReport, style: Style) -> bytes:
    return write_pdf(system_html(report, style), style)
