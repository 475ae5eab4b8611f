"""What the library that reads a workbook's values does not tell: sizes, errors and formats."""
