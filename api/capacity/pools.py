"""Moved to `api.growth.pools`."""

from busyhour.api.growth.pools import pools_of

__all__ = ["pools_of"]
