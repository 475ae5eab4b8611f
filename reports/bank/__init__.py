"""A bank's report."""
