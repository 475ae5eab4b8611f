"""Risk-bearing capacity of banks, from their major loans."""
