"""The DuckDB store: inputs by version, and the results of every run."""

from .connection import Store, open_store

__all__ = ["Store", "open_store"]
