"""Importing this sets the environment, which Prefect and NumPy read when they are imported.

Only the command and the flows do so. A program that opens a run keeps its environment.
"""

from .environment import set_environment

set_environment()
