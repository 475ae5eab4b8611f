"""Prefect flows and the command line: the order of steps."""

from .runtime.environment import set_environment

# Before any module of this package can import Prefect, whose analytics start on import.
set_environment()
