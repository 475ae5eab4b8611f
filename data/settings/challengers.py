"""Settings of the models that challenge the headline figure."""

from .base import Section


class ChallengerSettings(Section):
    pass
