"""An optional input that could not be had. Only what needs it fails."""

from dataclasses import dataclass
from typing import TypeVar

from ...data.schema.messages import Message
from .refusals import RefusalError

Input = TypeVar("Input")


@dataclass(frozen=True)
class MissingInput:
    """Stands in for the input, and says why it is missing."""

    reason: Message


def required(value: Input | MissingInput) -> Input:
    """The input, or a refusal that says why it is missing."""
    if isinstance(value, MissingInput):
        raise RefusalError(value.reason)
    return value
