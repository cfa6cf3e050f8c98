"""The level of each week: the log of its mean traffic, without the days that stand out.

    y[w] = log(Σ day[w, d] / Σ profile[d] × mean profile)

Both sums run over the days that are known and not odd, so outages, events and gaps leave the level alone.
Weeks are counted back from the end of the history. Arrays have a row for each series.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.growth.tuning import TUNING
from busyhour.core.series import WEEK_S, Grid, Series

MOST_WEEKS = 208
PROFILE_WEEKS = 12
"""The latest weeks, which give the shape of a usual week."""
_LEAST_COVERAGE = 0.5
"""The share of its usual traffic that a day's samples must cover."""
_LARGEST_CACHED = 20_000
_NEGLIGIBLE = 1e-30


@dataclass(frozen=True, eq=False)
class WeeklyLevels:
    logs: Floats
    """y, oldest first, and NaN for a week without traffic. The last is known, unless there are none."""
    end_s: int
    """Of the last of these weeks."""
    sampling_variance: float
    """What the scatter of its days leaves in one week's y."""
    weekdays: Floats
    """The profile from Monday on; NaN for a day that the history lacks."""
    open_share: float = 1.0
    """Of the periods of a week, those that ever have samples. The mean is taken over these."""

    @classmethod
    def none(cls) -> "WeeklyLevels":
        return cls(np.empty(0), 0, 0.0, np.full(7, np.nan))

    def until(self, end_s: int) -> "WeeklyLevels":
        """Only the weeks that had ended by then."""
        count = max(-((end_s - self.end_s) // WEEK_S), 0)
        logs = self.logs[: max(self.logs.size - count, 0)]
        return _trimmed(replace(self, logs=logs, end_s=self.end_s - count * WEEK_S))

    def extended(self, older: "WeeklyLevels") -> "WeeklyLevels":
        """With the earlier weeks of another series of the same traffic, such as its daily totals.

        The two are joined at the weeks that both have, or else where they meet, so their units may differ.
        """
        back = round((self.end_s - older.end_s) / WEEK_S)
        if not (self.logs.size and older.logs.size) or back + older.logs.size <= self.logs.size:
            return self
        own, other = np.full((2, older.logs.size + back), np.nan)
        own[-self.logs.size :], other[: older.logs.size] = self.logs, older.logs[: other.size]
        offset = robust.median(own - other)
        if np.isnan(offset):
            offset = robust.median(own[own == own][:2]) - robust.median(other[other == other][-2:])
        return replace(self, logs=np.where(own == own, own, other + offset)[-MOST_WEEKS:])


def weekly_levels_of(series: Series) -> WeeklyLevels:
    return weekly_levels(series.values[None], series.grid)[0]


def weekly_levels(values: Floats, grid: Grid) -> list[WeeklyLevels]:
    """Of each row of samples on one grid."""
    table = by_week(values, grid)[:, -MOST_WEEKS:].reshape(len(values), -1, 7, grid.slots_per_day)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        days, periods = _day_totals(table)
        means, profile, day_sigma = _week_totals(days)
        logs = np.log(np.where(means > _NEGLIGIBLE, means, np.nan) / periods[:, None])
    profile = np.roll(profile, _layout(grid).first_weekday, axis=1)
    week = 7 * grid.slots_per_day
    # In under two weeks, a period without samples is more likely a gap than a closed hour.
    shares = periods / week if grid.size >= 2 * week else np.ones(len(values))
    end_s, variances = grid.end_s, np.nan_to_num(day_sigma**2 / 7).tolist()
    return [
        _trimmed(WeeklyLevels(row, end_s, variance, weekdays, share))
        for row, variance, weekdays, share in zip(logs, variances, profile, shares.tolist(), strict=True)
    ]


def by_week(values: Floats, grid: Grid) -> Floats:
    """As (series, week, period), up to the end. Holidays are left out, unless they hold most traffic."""
    size, places, special, _ = _layout(grid)
    table = np.full((len(values), size), np.nan)
    table[:, places] = values
    if special.size:
        usual = 2 * (values[:, special] > 0).sum(axis=1) < (values > 0).sum(axis=1)
        table[np.ix_(usual, places[special])] = np.nan
    return table.reshape(len(values), -1, 7 * grid.slots_per_day)


class _Layout(NamedTuple):
    size: int
    places: Ints
    """Each period's index in the flattened table."""
    special: Ints
    """The periods on holidays, and on days worked by decree."""
    first_weekday: int
    """That of the middle of each week's first 24 hours."""


def _layout(grid: Grid) -> _Layout:
    return _cached_layout(grid) if grid.size <= _LARGEST_CACHED else _new_layout(grid)


def _new_layout(grid: Grid) -> _Layout:
    slots = grid.slots_per_day
    places = grid.day * slots + grid.slot_of_day
    from_end = np.minimum(places - places[-1], 0) - 1
    size = -(int(from_end.min()) // (7 * slots)) * 7 * slots
    first_weekday = ((int(places[-1]) + 1 + slots // 2) // slots + 3) % 7
    return _Layout(size, size + from_end, np.flatnonzero(grid.day_class != grid.weekday), first_weekday)


_cached_layout = lru_cache(maxsize=64)(_new_layout)


def _day_totals(table: Floats) -> tuple[Floats, Floats]:
    """Each day's total with its gaps filled in, and the periods of a week that ever have samples."""
    ones, known = np.ones(table.shape[-1]), table == table
    seen: Bools = known.any(axis=1)
    totals, counts = np.fmax(table, 0) @ ones, known @ ones
    whole = (seen @ ones)[:, None]
    row, week, day = ((counts > 0) & (counts < whole)).nonzero()
    if row.size:
        # Only the weekdays that have a day with gaps need their usual shape.
        pairs, pair = np.unique(7 * row + day, return_inverse=True)
        usual = np.nan_to_num(robust.median(table[pairs // 7, -PROFILE_WEEKS:, pairs % 7], axis=1))
        usual = (usual + _NEGLIGIBLE * seen[pairs // 7, pairs % 7])[pair]
        coverage = np.vecdot(usual, known[row, week, day]) / (usual @ ones)
        totals[row, week, day] /= np.where(coverage >= _LEAST_COVERAGE, coverage, np.nan)
    return np.where(counts > 0, totals, np.nan), whole.sum(axis=(1, 2))


def _week_totals(days: Floats) -> tuple[Floats, Floats, Floats]:
    """With the weekdays' profile, and the σ of a day's log about its week."""
    working = np.where(days > 0, days, np.nan)
    relative = days / robust.median(working, axis=2)[..., None]
    profile = robust.median(relative[:, -PROFILE_WEEKS:], axis=1)
    if np.isnan(profile).any():
        profile = np.where(profile == profile, profile, robust.median(relative, axis=1))
    usual = np.where(profile > 0, profile, np.nan)[:, None]
    ratios = days / usual / robust.median(working / usual, axis=2)[..., None]
    # An empty day counts as 100% off: an outage on a calm series, and nothing odd on a bursty one.
    sizes = np.abs(np.log(np.where(ratios == 0, np.e, ratios)))
    sigma = robust.SIGMAS_PER_MAD * 7 / 6 * robust.median(sizes.reshape(len(days), -1), axis=1)
    kept = sizes <= TUNING.odd_sigmas * sigma[:, None, None] + 1e-9
    ratio = np.where(kept, days, 0).sum(axis=2) / np.where(kept, usual, 0).sum(axis=2)
    return ratio * np.nansum(profile, axis=1)[:, None], profile, sigma


def _trimmed(levels: WeeklyLevels) -> WeeklyLevels:
    logs = levels.logs
    if not logs.size or (logs[0] == logs[0] and logs[-1] == logs[-1]):
        return levels
    known = np.flatnonzero(logs == logs)
    first, end = (int(known[0]), int(known[-1]) + 1) if known.size else (logs.size, logs.size)
    return replace(levels, logs=logs[first:end], end_s=levels.end_s - (logs.size - end) * WEEK_S)
