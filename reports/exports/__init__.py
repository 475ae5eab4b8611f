"""A run's tables as CSV, Parquet, workbook and manifest."""
