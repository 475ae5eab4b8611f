"""Risk-bearing capacity of banks, from their major loans."""

from . import moved  # noqa: F401 (installs the old module names)
