"""The public names of `system.index`."""

from .system.index import render_index

__all__ = ["render_index"]
