"""Single files, read and computed without a store."""
