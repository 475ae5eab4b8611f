"""A bank's AnaCredit datasets as the facilities of an ordinary extract."""

from .datasets import holds_datasets
from .facilities import read_datasets

__all__ = ["holds_datasets", "read_datasets"]
