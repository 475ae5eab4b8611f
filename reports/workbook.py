"""The public names of `exports.workbook`."""

from .exports.workbook import render_workbook

__all__ = ["render_workbook"]
