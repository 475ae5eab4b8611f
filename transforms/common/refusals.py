"""A model's refusal as a message, so that a finding or a note can give it in any language."""

from ...data.schema.messages import Message
from ...engine.errors import ModelError, Reason


class RefusalError(ModelError):
    """A ModelError that carries its message. Transforms raise it where the engine would refuse."""

    def __init__(self, message: Message) -> None:
        super().__init__(message)


def refusal_message(error: ModelError) -> Message:
    """Why a model could not be computed. A wrong call of the engine has only its English text."""
    reason = _worded(error.args[0])
    return reason if isinstance(reason, Message) else Message("refusal.misuse", text=reason)


def _worded(value: object) -> object:
    if isinstance(value, Reason):
        return Message(value.key, **{name: _worded(part) for name, part in value.values.items()})
    return value
