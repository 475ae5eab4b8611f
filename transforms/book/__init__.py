"""A bank's book: its extract as facilities and obligors."""
