"""The reports on all banks: system, comparison and index."""

from .report import SystemReport, load_system_report, render_system

__all__ = ["SystemReport", "load_system_report", "render_system"]
