"""Settings that say how input files are written."""

from .base import Section


class InputSettings(Section):
    pass
