"""The busy hours of many cells, from matrices of cells by hours."""

from typing import NamedTuple

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Floats, Ints
from busyhour.core.series import DAY_S, Grid

_DAILY_NOISE, _REPEATS = 0.1, 4
"""How much a day's load is taken to differ by chance, until so many weekdays have come round again."""


class BusyLoad(NamedTuple):
    """Each cell's usual utilization in the busiest hour of a week; NaN if it has none."""

    utilization: Floats
    second_of_week: Ints
    """From Monday, on the local clock."""


def daily_busy_hours(utilization: Floats, grid: Grid) -> Ints:
    """The column of each local day's highest utilization. In a day without any, it is one that is missing."""
    columns = _columns_by(grid.day - grid.day[0])
    by_day = _gathered(np.nan_to_num(utilization, nan=-1), columns, -np.inf)
    busiest: Ints = columns[np.arange(len(columns)), by_day.argmax(axis=2)]
    return busiest


def busy_load(utilization: Floats, grid: Grid) -> BusyLoad:
    """The mean of the time-consistent busy hour, raised to the busiest weekday.

    The highest of a week's own hours would be the one with the most noise. Whole days have far less of it,
    so the weekday's factor comes from the busiest quarter of their hours.
    """
    cells = np.arange(len(utilization))
    by_hour = _gathered(utilization, _columns_by(grid.slot_of_day))
    profile = np.nan_to_num(robust.mean(by_hour, axis=2))
    hour = profile.argmax(axis=1)
    usual = profile[:, grid.slot_of_day]
    counts = (usual >= np.quantile(profile, 0.75, axis=1, keepdims=True)) & ~np.isnan(utilization)
    days = _columns_by(grid.day - grid.day[0])
    seen, expected = (
        _gathered(np.where(counts, part, 0), days, 0).sum(axis=2) for part in (utilization, usual)
    )
    factors = robust.ratio(seen, np.where(expected > 0, expected, np.nan))
    weekday, factor = _busiest_weekday(_gathered(factors, _columns_by(grid.weekday[days[:, 0]])))
    load = np.minimum(profile[cells, hour] * factor, np.fmax.reduce(utilization, axis=1))
    return BusyLoad(load, weekday * DAY_S + hour * grid.interval_s)


def _busiest_weekday(factors: Floats) -> tuple[Ints, Floats]:
    """From cells by weekdays by weeks. Its factor is shrunk to 1 as far as chance explains the weekdays'."""
    means, weeks = robust.mean(factors, axis=2), np.isfinite(factors).sum(axis=2)
    within = np.nansum((factors - means[:, :, None]) ** 2, axis=(1, 2))
    repeats = np.maximum(weeks - 1, 0).sum(axis=1)
    assumed = np.maximum(_REPEATS - repeats, 0)
    noise = ((within + assumed * _DAILY_NOISE**2) / (repeats + assumed) + 1e-9)[:, None] / np.maximum(
        weeks, 1
    )
    real = np.fmax(robust.mean((means - 1) ** 2, axis=1) - noise.min(axis=1), 0)[:, None]
    shrunk = 1 + np.nan_to_num(means - 1) * real / (real + noise)
    return np.nan_to_num(means).argmax(axis=1), shrunk.max(axis=1)


def _columns_by(labels: Ints) -> Ints:
    """A row of the columns with each label from 0 up, padded with -1."""
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
    columns = np.full((sizes.size, sizes.max()), -1)
    columns[np.arange(sizes.max()) < sizes[:, None]] = order
    return columns


def _gathered(values: Floats, columns: Ints, padding: float = np.nan) -> Floats:
    return np.where(columns < 0, padding, values[:, columns])
