"""How much the load of the busy hours differs from one week to the next, beyond chance."""

import numpy as np

from busyhour.core.arrays import Bools, Floats
from busyhour.core.series import Series

WEEKLY_FROM_DAYS = 14
"""With less history, days are compared with the day before."""
_RECENT_DAYS = 84
_BUSY_HOURS_A_WEEK = 14
_ODD_MEDIANS = 5.0
"""A change counts as this many median changes at most (3.4 σ), or one event would set the figure."""


def busy_variation(offered: Series, width: int, noise_erlang: float) -> float:
    """The squared coefficient of variation of the load in the week's busiest periods, `width` to an hour.

    It is half the mean square of their changes in a week. A steady load of A shows a variance of
    `noise_erlang` × A by chance; Erlang's formula covers that, so it is taken out.
    """
    days = _recent_days(offered)
    lag = 7 if len(days) >= WEEKLY_FROM_DAYS else 1
    # A zero in a busy period is an outage, or else traffic too thin to show any variation.
    paired = _busiest(days, _BUSY_HOURS_A_WEEK * width)[lag:] & (days[lag:] > 0) & (days[:-lag] > 0)
    if np.count_nonzero(paired) < 2:
        return 0
    later, earlier = days[lag:][paired], days[:-lag][paired]
    earlier *= np.median(later / earlier)  # growth is not variation
    loads = (later + earlier) / 2
    changes = np.abs(later - earlier) / np.sqrt(loads)
    changes = np.minimum(changes, _ODD_MEDIANS * np.median(changes))
    return max(float(np.sum(changes**2 / 2 - noise_erlang) / loads.sum()), 0)


def _recent_days(series: Series) -> Floats:
    """A row for each local day up to the last with traffic; zero where missing, and on holidays."""
    grid = series.grid
    known = np.flatnonzero((series.values > 0) & ~grid.is_holiday)
    if not known.size:
        return np.zeros((1, grid.slots_per_day))
    known = known[grid.day[known] > grid.day[known[-1]] - _RECENT_DAYS]
    row = grid.day[known] - grid.day[known[0]]
    days = np.zeros((row.max() + 1, grid.slots_per_day))
    days[row, grid.slot_of_day[known]] = series.values[known]
    return days


def _busiest(days: Floats, count: int) -> Bools:
    """Marks, in every week, the periods whose mean over the weeks is highest."""
    weeks = np.zeros((-(-len(days) // 7), 7 * days.shape[1]))
    weeks.ravel()[: days.size] = days.ravel()
    means = weeks.sum(axis=0) / np.maximum(np.count_nonzero(weeks, axis=0), 1)
    return np.resize(means >= np.sort(means)[-min(count, means.size)], days.shape)
