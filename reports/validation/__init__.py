"""The validation report."""

from .report import Validation, render_validation

__all__ = ["Validation", "render_validation"]
