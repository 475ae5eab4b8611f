"""The report on the whole banking system."""

from ..render.assumptions import assumptions
from ..render.pages import Page
from ..render.pdf import write_pdf
from ..render.rows import light_counts
from ..render.style import Style
from . import charts as system_charts
from .data import SystemReport, load_system_report

__all__ = ["SystemReport", "load_system_report", "render_system"]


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
