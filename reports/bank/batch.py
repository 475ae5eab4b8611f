"""Render several bank reports in one worker."""

from collections.abc import Sequence

from ..render.style import Style
from .report import BankReport, render_bank


def render_banks(reports: Sequence[BankReport], style: Style) -> list[tuple[str, bytes]]:
    """Each bank's id with its PDF."""
    return [(report.bank_id, render_bank(report, style)) for report in reports]
