"""An optional input that could not be had. Only what needs it fails."""

from dataclasses import dataclass
from typing import TypeVar

from ...engine.errors import ModelError

Input = TypeVar("Input")


@dataclass(frozen=True)
class MissingInput:
    """Stands in for the input, and says why it is missing."""

    reason: str


def required(value: Input | MissingInput) -> Input:
    if isinstance(value, MissingInput):
        raise ModelError(value.reason)
    return value
