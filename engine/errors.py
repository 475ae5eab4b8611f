"""The engine's one exception."""


class ModelError(ValueError):
    """A model cannot be computed as asked. The message says why and what to change."""
