"""What the data looks like: input columns, result columns and findings."""
