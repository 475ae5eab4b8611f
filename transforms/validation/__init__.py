"""Stored quarters against what happened afterwards. See docs/validation.md."""
