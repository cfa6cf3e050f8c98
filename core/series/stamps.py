"""Timestamps as programs write them: ISO 8601, or an epoch."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from busyhour.core.errors import InvalidInputError, quoted

EARLIEST_S = -86400  # 1970-01-01 in every zone
LATEST_S = 7_258_118_400  # 2200-01-01

_NUMBER = re.compile(r"[0-9]{1,19}(\.[0-9]*)?")
_COMPACT_DATE = re.compile(r"(19[7-9][0-9]|20[0-9]{2})[0-9]{4}([0-9]{2}){0,3}")
# A "+" that was not percent-encoded in a URL arrives as a space.
_LOST_PLUS = re.compile(r"(?<=[0-9]:[0-9]{2}) (?=[0-9]{2}:[0-9]{2}$)")


class Stamp(NamedTuple):
    """An instant or, if `is_local`, a clock time that still needs its zone."""

    seconds: int
    is_local: bool

    def __str__(self) -> str:
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=self.seconds)
        return moment.strftime("%Y-%m-%dT%H:%M:%S" if self.is_local else "%Y-%m-%dT%H:%M:%SZ")


def parse_stamp(stamp: str | float) -> Stamp:
    """Read ISO 8601, digits such as `2026010100`, or an epoch in seconds to nanoseconds.

    >>> parse_stamp("2026-01-01T01:00+01:00") == parse_stamp(1767225600) == parse_stamp(1767225600000)
    True
    >>> parse_stamp(2026010100)
    Stamp(seconds=1767225600, is_local=True)
    """
    text = str(stamp).strip()
    with suppress(ValueError, OverflowError):
        parsed = _from_number(text) if _NUMBER.fullmatch(text) else _from_iso(text)
        if EARLIEST_S <= parsed.seconds < LATEST_S:
            return parsed
    raise InvalidInputError(
        f"{quoted(text)} is not a time from 1970 to 2199; write it like 2026-03-02T14:00:00Z"
    )


def _from_iso(text: str) -> Stamp:
    moment = datetime.fromisoformat(_LOST_PLUS.sub("+", text.upper()))
    is_local = moment.tzinfo is None
    return Stamp(round((moment.replace(tzinfo=UTC) if is_local else moment).timestamp()), is_local)


def _from_number(text: str) -> Stamp:
    if _COMPACT_DATE.fullmatch(text):
        with suppress(ValueError):
            return _from_iso(f"{text[:8]}T{text[8:] or '00'}")
    seconds = float(text)
    while seconds >= 1e11:
        seconds /= 1000
    return Stamp(round(seconds), is_local=False)
