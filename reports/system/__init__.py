"""The reports on all banks: system, comparison and index."""
