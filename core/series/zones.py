"""Time zones, from the system's data or the `tzdata` package, whichever is newer.

zoneinfo by itself prefers the system's, which on a server may be years old.
"""

import re
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from zoneinfo import TZPATH, ZoneInfo, available_timezones

import tzdata


@cache
def zone_names() -> set[str]:
    return available_timezones() - {"localtime"}


def zone_of(name: str) -> ZoneInfo:
    packaged = files("tzdata.zoneinfo").joinpath(*name.split("/"))
    if _system_version() > tzdata.IANA_VERSION or not packaged.is_file():
        return ZoneInfo(name)
    with packaged.open("rb") as file:
        return ZoneInfo.from_file(file, name)


@cache
def _system_version() -> str:
    """Such as `2025b`, or empty if the system doesn't say. Linux has the first file, and macOS the second."""
    for path in (Path(folder, name) for folder in TZPATH for name in ("tzdata.zi", "+VERSION")):
        with suppress(OSError), path.open(errors="replace") as file:
            if version := re.search(r"\d{4}[a-z]+", file.readline()):
                return version[0]
    return ""
