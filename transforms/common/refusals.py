"""A model's refusal as a message, so that a finding or a note can give it in any language."""

from ...data.schema.messages import Message
from ...engine.errors import ModelError


class RefusalError(ModelError):
    """A ModelError that carries its message. Transforms raise it where the engine would refuse."""

    def __init__(self, message: Message) -> None:
        super().__init__(message)
        self.message = message


def refusal_message(error: ModelError) -> Message:
    """Why a model could not be computed."""
    if isinstance(error, RefusalError):
        return error.message
    return Message("refusal.misuse", text=str(error))
