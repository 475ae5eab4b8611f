"""Settings, the DuckDB store, shipped tables and the demo generator."""
