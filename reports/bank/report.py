"""A bank's report."""

from ...data.schema.attention import reason_kinds
from ...data.schema.results.indicators import INDICATORS
from ..render.assumptions import assumptions
from ..render.pages import Page, joined
from ..render.pdf import write_pdf
from ..render.style import Style
from . import charts as bank_charts
from . import stress
from .call import evidence, failure_shares
from .cautions import cautions
from .data import BankReport, load_bank_reports
from .tiles import tiles
from .verdict import call_change, verdict

__all__ = ["BankReport", "load_bank_reports", "render_bank"]


def bank_html(report: BankReport, style: Style) -> str:
    """The report as HTML, for WeasyPrint."""
    page = Page(report.run, style, "supervision", "bank", bank_id=report.bank_id)
    return page.html("bank.html", **bank_context(report, page))


def bank_context(report: BankReport, page: Page) -> dict[str, object]:
    """What a bank's templates get, beside what every page gets."""
    forms = {
        "with_shortfall": report.adds_to_var,
        "with_addon": report.bank["provision_addon"],
        "other_headline": report.other_headline,
    }
    for table, applies in forms.items():
        if applies:
            page.t.prefer(table)
    said, warnings = verdict(report, page), cautions(report, page)
    summary = [text for text in said.values() if text]
    # The VaRs set the unit: reserves may be far larger, and only need more digits.
    unit = page.f.unit(report.bank["total_risk"] or report.bank["capacity"])
    capital_unit = page.f.unit(report.bank["tier1"])
    return {
        "report": report,
        "indicator_names": INDICATORS,
        "bank": report.bank,
        "unit": unit,
        "when": page.when(report.before),
        "tiles": tiles(report, page, unit),
        "summary": summary,
        "changed": joined(call_change(report, page), said.pop("movement")),
        "capacity_text": said["capacity"],
        "details": [text for text in said.values() if text],
        "evidence": evidence(report, page),
        "failure_shares": failure_shares(report.bank, page),
        "further_cautions": cautions(report, page, reason_kinds(report.bank["reasons_wording"])),
        "cautions": warnings,
        "sentences": [*summary, *warnings],
        "assumptions": assumptions(page, report.bank["counts_shortfall"], [report.bank]),
        "charts": bank_charts.draw(report, page, unit) | stress.draw(report, page, capital_unit),
        "capital_unit": capital_unit,
    }


def render_bank(report: BankReport, style: Style) -> bytes:
    """The report as a PDF/A file."""
    return write_pdf(bank_html(report, style), style)
