"""Operators' files, recognised by their content and read as samples or calls."""

from busyhour.core.formats.calls import Calls, CallTraffic, Held, bin_calls, fingerprints
from busyhour.core.formats.reading import Layout, Reading, ReadOptions
from busyhour.core.formats.recognise import is_json, read

__all__ = [
    "CallTraffic",
    "Calls",
    "Held",
    "Layout",
    "ReadOptions",
    "Reading",
    "bin_calls",
    "fingerprints",
    "is_json",
    "read",
]
