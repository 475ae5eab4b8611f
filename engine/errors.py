"""The engine's one exception, and the reasons that it can carry."""

from typing import Self

from .refusals import REFUSALS


class Reason:
    """A key of `REFUSALS` with its values, so that a caller can say it in another language."""

    def __init__(self, key: str, /, **values: object) -> None:
        self.key, self.values = f"refusal.{key}", values

    def __str__(self) -> str:
        return REFUSALS[self.key].format(**self.values)


class ModelError(ValueError):
    """A model cannot be computed as asked. The message says why and what to change."""

    @classmethod
    def of(cls, key: str, /, **values: object) -> Self:
        """A refusal that data or settings can cause, as opposed to a wrong call."""
        return cls(Reason(key, **values))
