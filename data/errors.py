"""The exception for everything a user can mend."""


class TragkraftError(Exception):
    """A refusal. The message names the cause and the remedy, and is shown without a traceback."""
