"""The local clock of a place."""

from bisect import bisect_left
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from busyhour.core.arrays import Ints
from busyhour.core.errors import InvalidInputError, quoted
from busyhour.core.series.days import Holidays
from busyhour.core.series.spans import DAY_S, Span
from busyhour.core.series.stamps import Stamp
from busyhour.core.series.zones import zone_names, zone_of

_YEAR_S = 365 * DAY_S
_STAMPS_AT_ONCE = 5_000
"""numpy keeps Python's lock while it writes them, so a million at once would stop every other thread."""


@dataclass(frozen=True)
class Calendar:
    """A time zone and its holidays.

    >>> berlin = Calendar("Europe/Berlin")
    >>> berlin.format([berlin.shift(1774652400, Span(days=2))])
    ['2026-03-30T00:00:00+02:00']
    """

    timezone: str = "UTC"
    holidays: Holidays = field(default_factory=Holidays)

    def __post_init__(self) -> None:
        if self.timezone not in zone_names():
            raise InvalidInputError(
                f"the timezone {quoted(self.timezone)} is unknown; use an IANA name such as Europe/Vienna"
            )

    def offsets_s(self, times_s: ArrayLike) -> Ints:
        """How far the local clock is ahead of UTC at each instant."""
        times = np.asarray(times_s, np.int64)
        if self.timezone == "UTC" or not times.size:
            return np.zeros_like(times)
        changes, offsets = _offset_table(
            self.timezone, int(times.min()) // _YEAR_S, int(times.max()) // _YEAR_S
        )
        return offsets[changes.searchsorted(times, side="right") - 1]

    def clock_s(self, times_s: ArrayLike) -> Ints:
        """What the local clock shows at each instant."""
        return np.asarray(times_s, np.int64) + self.offsets_s(times_s)

    def readings_s(self, clock_s: ArrayLike) -> tuple[Ints, Ints]:
        """The first and the last instant at which the clock shows each time.

        They differ in a repeated hour. For a time that the clock skips, the first is after the last.
        """
        clock = np.asarray(clock_s, np.int64)
        before, after = clock - self.offsets_s(clock - DAY_S), clock - self.offsets_s(clock + DAY_S)
        before_holds, after_holds = self.clock_s(before) == clock, self.clock_s(after) == clock
        return (
            np.where(after_holds & ~before_holds, after, before),
            np.where(before_holds & ~after_holds, before, after),
        )

    def instants_s(self, clock_s: ArrayLike) -> Ints:
        """The instant of each clock time: the first if repeated, the one after the change if skipped."""
        return self.readings_s(clock_s)[0]

    def instant_s(self, stamp: Stamp) -> int:
        return int(self.instants_s(stamp.seconds)) if stamp.is_local else stamp.seconds

    def shift(self, time_s: int, span: Span, times: int = 1) -> int:
        """The instant that many spans later (earlier, if negative), with days on the local clock."""
        if span.months or span.days:
            day, second = divmod(int(self.clock_s(time_s)), DAY_S)
            day = _add_months(day, times * span.months) + times * span.days
            time_s = int(self.instants_s(day * DAY_S + second))
        return time_s + times * span.seconds

    def format(self, times_s: ArrayLike) -> list[str]:
        """RFC 3339 with the local offset."""
        offsets = self.offsets_s(times_s) // 60 * 60
        clock = (np.asarray(times_s, np.int64) + offsets).astype("datetime64[s]")
        parts = (slice(start, start + _STAMPS_AT_ONCE) for start in range(0, clock.size, _STAMPS_AT_ONCE))
        return [
            text + _suffix(offset)
            for at in parts
            for text, offset in zip(
                np.datetime_as_string(clock[at]).tolist(), offsets[at].tolist(), strict=True
            )
        ]

    def format_one(self, time_s: int) -> str:
        return self.format([time_s])[0]


def _add_months(day: int, months: int) -> int:
    """The same day of a later month, or that month's last."""
    month = np.datetime64(day, "D").astype("datetime64[M]")
    first, target, following = (month + np.array([0, months, months + 1])).astype("datetime64[D]").astype(int)
    return int(min(target + day - first, following - 1))


@cache
def _suffix(offset_s: int) -> str:
    hours, minutes = divmod(abs(offset_s) // 60, 60)
    return f"{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}" if offset_s else "Z"


@lru_cache(maxsize=1024)
def _offset_table(timezone: str, first_year: int, last_year: int) -> tuple[Ints, Ints]:
    """The instants from which each UTC offset holds. zoneinfo lists none, so they are found by bisection."""
    zone = zone_of(timezone)

    def offset_s(time_s: int) -> int:
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time_s)
        return int((moment.astimezone(zone).utcoffset() or timedelta()).total_seconds())

    changes, offsets = [first_year * _YEAR_S], [offset_s(first_year * _YEAR_S)]
    for day_s in range(first_year * _YEAR_S, (last_year + 1) * _YEAR_S, DAY_S):
        if offset_s(day_s + DAY_S) != offsets[-1]:
            seconds = range(day_s, day_s + DAY_S + 1)
            changes.append(seconds[bisect_left(seconds, True, key=lambda t: offset_s(t) != offsets[-1])])
            offsets.append(offset_s(changes[-1]))
    return np.array(changes), np.array(offsets)
