"""Spans of time that repeat on a local clock, by the recurrence rules of RFC 5545 (section 3.3.10)."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import islice, takewhile
from typing import Self

import numpy as np
from dateutil.rrule import rrulestr

from busyhour.core.arrays import Ints
from busyhour.core.errors import InvalidInputError, quoted
from busyhour.core.series.calendar import Calendar
from busyhour.core.series.spans import DAY_S

LONGEST_RULE = 200
MOST_OCCURRENCES = 100_000
_YEAR_S = 366 * DAY_S
_FREQUENCIES = ("HOURLY", "DAILY", "WEEKLY", "MONTHLY", "YEARLY")
_WEEKDAY = "(MO|TU|WE|TH|FR|SA|SU)"
_PARTS = {
    "FREQ": "|".join(_FREQUENCIES),
    "INTERVAL": r"[1-9]\d{0,3}",
    "COUNT": r"[1-9]\d{0,4}",
    "UNTIL": r"\d{8}(T\d{6}Z?)?",
    "WKST": _WEEKDAY,
    "BYMINUTE": r"[0-5]?\d",
    "BYSECOND": r"[0-5]?\d",
} | {
    name: f"({item})(,({item}))*"
    for name, item in {
        "BYHOUR": r"[01]?\d|2[0-3]",
        "BYDAY": r"([+-]?[1-9]\d?)?" + _WEEKDAY,
        "BYMONTHDAY": r"[+-]?(0?[1-9]|[12]\d|3[01])",
        "BYYEARDAY": r"[+-]?[1-9]\d{0,2}",
        "BYWEEKNO": r"[+-]?[1-9]\d?",
        "BYMONTH": r"0?[1-9]|1[0-2]",
        "BYSETPOS": r"[+-]?[1-9]\d{0,2}",
    }.items()
}
_EPOCH = datetime(1970 + 7600, 1, 1)  # noqa: DTZ001
"""dateutil searches up to the year 9999 for a day that never comes, such as 30 February. The calendar
repeats every 400 years, so rules are run 19 cycles ahead, where that search is short."""


@dataclass(frozen=True)
class Recurrence:
    """
    >>> Recurrence.parse("FREQ=DAILY;COUNT=2").spans_s(3600, 7200, Calendar(), 0, 10**6)
    [(3600, 7200), (90000, 93600)]
    """

    rule: str
    """Without UNTIL."""
    until_s: int | None
    """The last time at which an occurrence may start."""
    until_is_local: bool

    @classmethod
    @lru_cache(maxsize=1024)
    def parse(cls, text: str) -> Self:
        parts = _parts(text)
        until = parts.pop("UNTIL", "")
        try:
            last = datetime.fromisoformat((until + "T235959")[:15]) if until else None
        except ValueError:
            raise InvalidInputError(f"UNTIL={until} is no date; write it as 20270131") from None
        until_s = int(np.datetime64(last, "s").astype(np.int64)) if last else None
        return cls(";".join(map("=".join, parts.items())), until_s, not until.endswith("Z"))

    def spans_s(
        self, start_s: int, end_s: int, calendar: Calendar, from_s: int, to_s: int
    ) -> list[tuple[int, int]]:
        """The occurrences that overlap a range, given the first. Both their ends keep to the local clock."""
        first, last = calendar.clock_s([start_s, end_s]).tolist()
        length = last - first if last > first else end_s - start_s
        clock = _starts(self.rule, first, to_s // _YEAR_S + 1)
        clock = clock[slice(*clock.searchsorted([from_s - length - DAY_S, to_s + DAY_S]))]
        starts, ends = calendar.instants_s(clock), calendar.instants_s(clock + length)
        kept = (starts < ends) & (starts < to_s) & (ends > from_s)
        if self.until_s is not None:
            kept &= (clock if self.until_is_local else starts) <= self.until_s
        return list(zip(starts[kept].tolist(), ends[kept].tolist(), strict=True))

    def check(self, start_s: int, end_s: int, calendar: Calendar, now_s: int) -> None:
        """Refuse what can only be a mistake, and what would run out of occurrences within ten years."""
        to_s = max(start_s, now_s) + 10 * _YEAR_S
        first, last = calendar.clock_s([start_s, end_s]).tolist()
        if not self.spans_s(start_s, end_s, calendar, start_s, to_s):
            raise InvalidInputError("repeat: the rule gives no occurrence from start on; check its parts")
        starts = _starts(self.rule, first, to_s // _YEAR_S + 1)
        if len(starts) >= MOST_OCCURRENCES:
            raise InvalidInputError(
                f"repeat: the rule gives over {MOST_OCCURRENCES:,} occurrences; use a later start"
            )
        if (np.diff(starts) < last - first).any():
            raise InvalidInputError(
                "repeat: each occurrence would run into the next; start and end are those of the first "
                "occurrence, and UNTIL or COUNT in the rule says when the repeats stop"
            )


def _parts(text: str) -> dict[str, str]:
    if len(text) > LONGEST_RULE:
        raise InvalidInputError(f"a rule has {LONGEST_RULE} characters at most, not {len(text):,}")
    parts: dict[str, str] = {}
    for part in text.strip().upper().removeprefix("RRULE:").removesuffix(";").split(";"):
        name, _, value = part.strip().partition("=")
        if name == "FREQ" and value not in _FREQUENCIES:
            raise InvalidInputError(f"FREQ is one of {', '.join(_FREQUENCIES)}, not {quoted(value)}")
        if name not in _PARTS or not re.fullmatch(_PARTS[name], value, re.ASCII):
            raise InvalidInputError(
                f"{quoted(part)} is no valid part of an RFC 5545 rule, such as FREQ=WEEKLY;BYDAY=SA,SU"
            )
        if name in parts:
            raise InvalidInputError(f"the rule has {name} twice; give it once")
        parts[name] = value
    if "FREQ" not in parts:
        raise InvalidInputError("the rule has no FREQ; begin it with one, such as FREQ=DAILY")
    if "COUNT" in parts and "UNTIL" in parts:
        raise InvalidInputError("the rule has both COUNT and UNTIL; give one")
    if "BYSETPOS" in parts and parts["FREQ"] in ("HOURLY", "DAILY"):
        raise InvalidInputError("BYSETPOS needs FREQ=WEEKLY, MONTHLY or YEARLY")
    return parts


@lru_cache(maxsize=1024)
def _starts(rule: str, first_s: int, years: int) -> Ints:
    """The clock times at which occurrences start, up to at least this many years after 1970."""
    second, end_s = timedelta(seconds=1), years * _YEAR_S + DAY_S
    try:
        found = rrulestr(rule, dtstart=_EPOCH + first_s * second)
        times_s = takewhile(lambda time_s: time_s < end_s, ((at - _EPOCH) // second for at in found))
        return np.fromiter(islice(times_s, MOST_OCCURRENCES), np.int64)
    except (ValueError, IndexError, OverflowError):  # dateutil's ways to say that the parts contradict
        return np.zeros(0, np.int64)
