"""The public names of `system.comparison`."""

from .system.comparison import Comparison, load_comparison, render_comparison

__all__ = ["Comparison", "load_comparison", "render_comparison"]
