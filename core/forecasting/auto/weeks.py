"""The history as whole local weeks: a table of (day, slot) whose first day is a Monday."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.series import DAY_S, Calendar, Grid

_LARGEST_CACHED = 20_000


@dataclass(frozen=True, eq=False)
class Weeks:
    calendar: Calendar
    first_day: int
    slots: int
    places: Ints
    """Each period's index in the flattened table."""
    is_holiday: Bools
    """For each day."""

    @classmethod
    def of(cls, grid: Grid) -> "Weeks":
        return _cached_weeks(grid) if grid.size <= _LARGEST_CACHED else _weeks(grid)

    def start_s(self, row: int) -> int:
        return int(self.calendar.instants_s((self.first_day + row) * DAY_S))

    def table(self, values: Floats) -> Floats:
        """NaN where there is no value. Of an hour that the clock repeats, the second stands."""
        table = np.full((self.is_holiday.size, self.slots), np.nan)
        table.ravel()[self.places] = values
        return table


def _weeks(grid: Grid) -> Weeks:
    first_day = int(grid.day.min() - (grid.day.min() + 3) % 7)
    days = first_day + np.arange((int(grid.day.max()) - first_day) // 7 * 7 + 7)
    places = (grid.day - first_day) * grid.slots_per_day + grid.slot_of_day
    return Weeks(grid.calendar, first_day, grid.slots_per_day, places, grid.calendar.holidays.contain(days))


_cached_weeks = lru_cache(maxsize=64)(_weeks)


@dataclass(frozen=True, eq=False)
class Periods:
    """Where the periods of a forecast lie. A fleet's forecasts share them."""

    cells: Ints
    """Each one's index in a flattened table of (day class, slot)."""
    middles_s: Ints
    days: Floats
    """Their middles on the local clock, in days since 1970."""
    holidays: Ints
    """The indices of those on holidays."""

    @classmethod
    def of(cls, grid: Grid) -> "Periods":
        return _cached_periods(grid) if grid.size <= _LARGEST_CACHED else _periods(grid)


def _periods(grid: Grid) -> Periods:
    cells, half_s = grid.day_class * grid.slots_per_day + grid.slot_of_day, grid.interval_s // 2
    return Periods(
        cells, grid.times_s + half_s, (grid.clock_s + half_s) / DAY_S, np.flatnonzero(grid.is_holiday)
    )


_cached_periods = lru_cache(maxsize=64)(_periods)


def by_week(table: Floats) -> Floats:
    """A view as (week, weekday, slot)."""
    return table.reshape(-1, 7, table.shape[-1])


def days_until_last(flags: Bools) -> int:
    """The number of days up to and including the last with a flag."""
    return int(np.flatnonzero(flags.any(axis=1))[-1]) + 1


def cell_sums(table: Floats) -> Floats:
    """The sum for each weekday and slot."""
    sums: Floats = by_week(table).sum(axis=0)
    return sums


def day_sums(table: Floats, cell_weights: Floats) -> Floats:
    """Each day's sum, with a weight for each weekday and slot."""
    sums: Floats = np.einsum("wds,ds->wd", by_week(table), cell_weights).ravel()
    return sums


@lru_cache(maxsize=16)
def hour_of_slot(slots: int) -> Ints:
    """The hour of the day; where periods are longer than an hour, the slot itself."""
    return np.arange(slots) * min(slots, 24) // slots


def hour_sums(by_slot: Floats) -> Floats:
    return np.bincount(hour_of_slot(by_slot.size), by_slot).astype(np.float64, copy=False)
