"""The busy hour of recent history, by the two usual definitions."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from busyhour.core.arrays import Floats
from busyhour.core.series import HOUR_S, Series

RECENT_DAYS = 28


@dataclass(frozen=True)
class BusyHour:
    second_of_day: int
    """When the time-consistent busy hour starts, on the local clock."""
    time_consistent: float
    """The mean value in the one hour of the day whose mean over the days is highest."""
    average_daily_peak: float
    """The mean over the days of each day's own busiest hour."""
    days: int


def periods_per_hour(interval_s: int) -> int:
    return max(round(HOUR_S / interval_s), 1)


def busy_hour(series: Series) -> BusyHour | None:
    """From the last 28 local days that have a value in the busy hour; None if no day has.

    An hour may start at any period, and may run past midnight.
    """
    grid, width = series.grid, periods_per_hour(series.grid.interval_s)
    known = np.flatnonzero(~np.isnan(series.values))
    if known.size < width:
        return None
    starts = np.arange(grid.day.searchsorted(grid.day[known[-1]] - 2 * RECENT_DAYS), known[-1] - width + 2)
    if not starts.size:
        return None
    day = grid.day[starts] - grid.day[starts[0]]
    hours = np.full((day.max() + 1, grid.slots_per_day), np.nan)
    hours[day, grid.slot_of_day[starts]] = sliding_window_view(series.values, width)[starts].mean(axis=1)

    hours = hours[~np.isnan(hours).all(axis=1)]
    if not hours.size:
        return None
    # A day that lacks the busy hour, such as today so far, would pass off a quiet hour as its peak.
    hours = hours[~np.isnan(hours[:, _profile(hours[-RECENT_DAYS:]).argmax()])][-RECENT_DAYS:]
    profile = _profile(hours)
    slot = int(profile.argmax())
    return BusyHour(
        slot * grid.interval_s + int(grid.second_of_day[-1]) % grid.interval_s,
        float(profile[slot]),
        float(np.nanmax(hours, axis=1).mean()),
        len(hours),
    )


def _profile(hours: Floats) -> Floats:
    """The mean of each hour over the days; -1 for one that too few days have to compete."""
    days = np.count_nonzero(~np.isnan(hours), axis=0)
    return np.where(2 * days >= days.max(), np.nansum(hours, axis=0) / np.maximum(days, 1), -1)
