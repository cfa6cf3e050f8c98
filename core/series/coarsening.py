"""A series at a longer interval."""

from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.errors import InvalidInputError
from busyhour.core.series.grid import Grid, Lattice, Series
from busyhour.core.series.spans import DAY_S, format_span


class Aggregate(StrEnum):
    MEAN = "mean"
    SUM = "sum"
    MAX = "max"


class Coarser(NamedTuple):
    """Longer periods over a grid, in step with local midnight."""

    grid: Grid
    starts: Ints
    """The first of the shorter periods in each."""
    parts: Ints
    """How many shorter periods each has, those outside the grid included."""

    @classmethod
    def over(cls, grid: Grid, interval_s: int) -> "Coarser":
        if interval_s % grid.interval_s:
            raise InvalidInputError(
                f"interval: {format_span(interval_s)} is not a multiple of {format_span(grid.interval_s)}"
            )
        if interval_s == grid.interval_s:
            return cls(grid, np.arange(grid.size), np.ones(grid.size, np.int64))
        midnight_s = int(grid.calendar.instants_s(grid.day[0] * DAY_S))
        lattice = Lattice.through(midnight_s, interval_s, grid.calendar.timezone)
        first, last = (lattice.first_from(grid.time_s(index) + 1) - 1 for index in (0, grid.size - 1))
        coarse = lattice.grid(first, last + 1, grid.calendar)
        parts = np.diff(coarse.times_s, append=coarse.end_s) // grid.interval_s
        return cls(coarse, grid.times_s.searchsorted(coarse.times_s), parts)

    def coverage(self, reported: Bools) -> Floats:
        """The share of each period that was reported."""
        shares: Floats = np.minimum(np.add.reduceat(reported, self.starts, dtype=np.int64) / self.parts, 1)
        return shares


def coarsen(series: Series, interval_s: int, aggregate: Aggregate) -> Series:
    """Periods in step with local midnight. A sum is missing unless it has all its parts.

    >>> quarters = Series(Grid(0, 900, 6), np.array([1.0, 2, 3, 4, 5, 7]))
    >>> coarsen(quarters, 3600, Aggregate.SUM).values, coarsen(quarters, 3600, Aggregate.MEAN).values
    (array([10., nan]), array([2.5, 6. ]))
    """
    if interval_s == series.grid.interval_s:
        return series
    coarse, starts, parts = Coarser.over(series.grid, interval_s)
    known = np.add.reduceat(~np.isnan(series.values), starts, dtype=np.int64)
    total = np.add.reduceat(np.nan_to_num(series.values), starts)
    match aggregate:
        case Aggregate.SUM:
            values = np.where(known >= parts, total, np.nan)
        case Aggregate.MEAN:
            values = np.where(known > 0, total / np.maximum(known, 1), np.nan)
        case Aggregate.MAX:
            values = np.fmax.reduceat(series.values, starts)
    return replace(series, grid=coarse, values=values)
