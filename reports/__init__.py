"""Stored results as PDF, HTML, workbooks and tables."""
