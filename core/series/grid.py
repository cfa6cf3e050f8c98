"""Evenly spaced periods, and the traffic in them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.errors import Caveat, InvalidInputError
from busyhour.core.series.calendar import Calendar
from busyhour.core.series.days import HOLIDAY
from busyhour.core.series.spans import DAY_S, Span, checked_interval, format_span

MAX_SLOTS = 2_000_000
"""The most periods in one series in memory: three weeks of seconds, or nearly four years of minutes."""
MAX_VALUE = 1e18
"""The largest sample. Fourth powers of it still fit a float."""
_LARGEST_SHARED = 20_000

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

CALLS = "calls"
CARRIED_ERLANG = "carried_erlang"
OFFERED_ERLANG = "offered_erlang"


@dataclass(frozen=True)
class Lattice:
    """Numbers the periods of a series: slot n starts `phase_s + n × interval_s` after 1970.

    Days are the exception. They last 23 to 25 hours, so they are counted on the clock of `day_zone`.
    """

    interval_s: int
    phase_s: int = 0
    day_zone: str = "UTC"

    @classmethod
    def through(cls, time_s: int, interval_s: int, timezone: str) -> "Lattice":
        """The lattice with a slot that starts at this instant."""
        if interval_s < DAY_S:
            return cls(interval_s, time_s % interval_s)
        second = int(Calendar(timezone).clock_s(time_s)) % DAY_S
        # Where summer time skips midnight, that one day starts at 01:00.
        skipped = int(Calendar(timezone).clock_s(time_s - 1)) % DAY_S == DAY_S - 1
        return cls(DAY_S, 0 if skipped else second, timezone)

    def times_s(self, slots: ArrayLike) -> Ints:
        return (
            Calendar(self.day_zone).instants_s(self._count_s(slots)) if self._local else self._count_s(slots)
        )

    def nearest(self, times_s: ArrayLike) -> Ints:
        """The slot whose start is closest to each instant."""
        count_s = Calendar(self.day_zone).clock_s(times_s) if self._local else np.asarray(times_s, np.int64)
        return (count_s - self.phase_s + self.interval_s // 2) // self.interval_s

    def first_from(self, time_s: int) -> int:
        """The first slot that starts at this instant or later."""
        slot = int(self.nearest(time_s))
        return slot + int(self.times_s(slot) < time_s)

    def grid(self, first: int, end: int, calendar: Calendar) -> "Grid":
        """The slots from `first` up to `end`. Days keep the zone that they were counted in."""
        if self.interval_s == DAY_S:
            calendar = replace(calendar, timezone=self.day_zone)
        return Grid(int(self.times_s(first)), self.interval_s, end - first, calendar)

    @property
    def _local(self) -> bool:
        return self.day_zone != "UTC"

    def _count_s(self, slots: ArrayLike) -> Ints:
        return np.asarray(slots, np.int64) * self.interval_s + self.phase_s


@dataclass(frozen=True)
class Grid:
    """`size` periods from `start_s` on, as a local calendar sees them.

    Grids hash by value, so work that depends only on the grid can be cached across a fleet.

    >>> spring_sunday = Grid(1774738800, 900, 0, Calendar("Europe/Berlin")).following(Span(days=1))
    >>> spring_sunday.size
    92
    """

    start_s: int
    interval_s: int
    size: int
    calendar: Calendar = field(default_factory=Calendar)

    def __post_init__(self) -> None:
        checked_interval(self.interval_s)
        if self.size > MAX_SLOTS:
            raise InvalidInputError(
                f"{self.size:,} periods of {format_span(self.interval_s)} are more than the limit of "
                f"{MAX_SLOTS:,}; use a shorter range or a longer interval"
            )

    @property
    def slots_per_day(self) -> int:
        return DAY_S // self.interval_s

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice.through(self.start_s, self.interval_s, self.calendar.timezone)

    @cached_property
    def first_slot(self) -> int:
        return int(self.lattice.nearest(self.start_s))

    def time_s(self, index: int) -> int:
        """The start of a period, which may lie outside the grid."""
        return int(self.lattice.times_s(self.first_slot + index))

    @property
    def end_s(self) -> int:
        return self.time_s(self.size)

    @cached_property
    def times_s(self) -> Ints:
        return self.lattice.times_s(self.first_slot + np.arange(self.size))

    @cached_property
    def clock_s(self) -> Ints:
        return self.calendar.clock_s(self.times_s)

    @cached_property
    def day(self) -> Ints:
        """The local date of each period, in days since 1970."""
        return self.clock_s // DAY_S

    @cached_property
    def second_of_day(self) -> Ints:
        return self.clock_s % DAY_S

    @cached_property
    def slot_of_day(self) -> Ints:
        return self.second_of_day // self.interval_s

    @cached_property
    def weekday(self) -> Ints:
        """Monday is 0."""
        return (self.day + 3) % 7

    @cached_property
    def is_holiday(self) -> Bools:
        return self.calendar.holidays.contain(self.day)

    @cached_property
    def day_class(self) -> Ints:
        """The weekday whose traffic the date has (Wednesday, if it is worked by decree), or `HOLIDAY`."""
        return np.where(self.is_holiday, HOLIDAY, self.calendar.holidays.weekdays(self.day))

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """What its calendar lacks."""
        return self.calendar.holidays.caveats(self.end_s // DAY_S, since=self.start_s // DAY_S)

    def index_from(self, time_s: int) -> int:
        """The first period that starts at this instant or later, from 0 to `size`."""
        return min(max(self.lattice.first_from(time_s) - self.first_slot, 0), self.size)

    def part(self, first: int, end: int) -> "Grid":
        """The periods from `first` up to `end`, which may lie outside the grid."""
        return replace(self, start_s=self.time_s(first), size=end - first)

    def following(self, horizon: Span) -> "Grid":
        """The periods that start within `horizon` of this grid's end."""
        end_slot = self.lattice.first_from(self.calendar.shift(self.end_s, horizon))
        return self.part(self.size, end_slot - self.first_slot)

    def overlapping(self, spans_s: Iterable[tuple[int, int]]) -> Bools:
        """Which periods share any time with these (start, end) spans."""
        touched = np.zeros(self.size, bool)
        for start_s, end_s in spans_s:
            if start_s < self.end_s:
                touched[max(self.index_from(start_s + 1) - 1, 0) : self.index_from(end_s)] = True
        return touched

    def timestamps(self) -> list[str]:
        return self.calendar.format(self.times_s)

    def shared(self) -> "Grid":
        """An equal grid whose calendar may be worked out already, as most of a fleet has the same."""
        return _first_seen(self) if self.size <= _LARGEST_SHARED else self


@lru_cache(maxsize=16)
def _first_seen(grid: Grid) -> Grid:
    return grid


@dataclass(frozen=True, eq=False)
class Series:
    """A value for each period of a grid: never negative, and NaN where missing."""

    grid: Grid
    values: Floats
    unit: str | None = None
    warnings: tuple[Caveat, ...] = ()
    """What reading the series gave cause to say; replies pass these on."""

    def part(self, first: int, end: int) -> "Series":
        return replace(self, grid=self.grid.part(first, end), values=self.values[first:end])

    def without(self, spans_s: Iterable[tuple[int, int]]) -> "Series":
        """The series with the periods that touch these (start, end) spans missing."""
        return replace(self, values=np.where(self.grid.overlapping(spans_s), np.nan, self.values))
