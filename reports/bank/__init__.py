"""A bank's report."""

from .report import BankReport, load_bank_reports, render_bank

__all__ = ["BankReport", "load_bank_reports", "render_bank"]
