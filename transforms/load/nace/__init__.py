"""NACE codes: their spellings, and the sectors they belong to."""

from .sectors import SectorMap, matches

__all__ = ["SectorMap", "matches"]
