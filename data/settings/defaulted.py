"""Settings of the risk that remains in defaulted loans."""

from .base import Section


class DefaultedSettings(Section):
    headline: bool = False
    """Make the VaR that includes defaulted loans the headline figure."""
