"""What a scenario's changes make of each cell's demand.

    demand = (forecast × factors × assumed growth ÷ own growth + traffic taken over) × whether it is open

Factors that overlap multiply. Where growths overlap, the later change holds. What grew within a span stays
after it. A closed cell hands on all that it would have had, including what it took over from others.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.errors import InvalidInputError
from busyhour.core.growth import Growth
from busyhour.core.series import DAY_S, WEEK_S

_YEAR_S = 365.25 * DAY_S
_MOST_FACTOR = 1e6


@dataclass(frozen=True, eq=False)
class Change:
    cells: frozenset[int]
    from_s: float = -math.inf
    to_s: float = math.inf
    demand_factor: float = 1
    growth_per_year: float | None = None
    heirs: Mapping[int, float] | None = None
    """If it closes the cells: the share of their traffic that each of these takes over."""

    def covers(self, times_s: Floats) -> Bools:
        return (self.from_s <= times_s) & (times_s < self.to_s)


class Periods(NamedTuple):
    """Those of a forecast or the weeks of a plan, from the end of the history on."""

    edges_s: Ints
    by_peak: bool = False
    """Whether a period stands for its busiest hour. A rise then counts in full, however short it is."""

    @property
    def middles_s(self) -> Floats:
        return (self.edges_s[:-1] + self.edges_s[1:]) / 2

    @property
    def key(self) -> tuple[int, int, int, bool]:
        return int(self.edges_s[0]), int(self.edges_s[-1]), self.edges_s.size, self.by_peak


class Baseline(NamedTuple):
    """A cell's demand without the scenario."""

    loads: Floats
    """In each period."""
    drift: float
    """The growth of their logarithm in a week."""

    @classmethod
    def of(cls, growth: Growth | None, periods: Periods) -> "Baseline | None":
        if growth is None:
            return None
        times_s = periods.middles_s.astype(np.int64)
        return cls(np.exp(growth.log_level(times_s)) * growth.share_open(times_s), growth.drift)


Baselines = Callable[[int, Periods], Baseline | None]


class _Course(NamedTuple):
    """What cells under the same changes have in common, for each period."""

    factors: Floats
    """With the assumed growth."""
    assumed_weeks: Floats
    """For how long growth has been assumed by then."""
    closed_by: Ints
    """The position of the change that has closed them, or -1."""


class Assumptions:
    """For one request: it remembers what it has worked out."""

    def __init__(self, changes: Sequence[Change]) -> None:
        _refuse_circles(changes)
        self._changes = changes
        self._own: dict[int, tuple[int, ...]] = {}
        self._inherits: dict[int, list[int]] = {}
        for position, change in enumerate(changes):
            self._own |= {cell: (*self._own.get(cell, ()), position) for cell in change.cells}
            for heir in change.heirs or ():
                self._inherits.setdefault(heir, []).append(position)
        self._courses: dict[tuple[object, ...], _Course] = {}
        self._pools: dict[tuple[object, ...], Floats] = {}

    @property
    def cells(self) -> set[int]:
        """Those whose demand may change."""
        return self._own.keys() | self._inherits.keys()

    @property
    def closed(self) -> set[int]:
        """Those that hand traffic on at some time."""
        return {cell for change in self._changes if change.heirs for cell in change.cells}

    def concerns(self, cell: int) -> bool:
        return cell in self._own or cell in self._inherits

    def factors(self, cell: int, periods: Periods, drift: float) -> Floats:
        """What the cell's own forecast is multiplied by. It is zero while the cell is closed."""
        course = self._course(cell, periods)
        return course.factors * np.exp(-drift * course.assumed_weeks) * (course.closed_by < 0)

    def taken_over(self, cell: int, periods: Periods, baselines: Baselines) -> Floats | None:
        """What is added to that, if anything. `baselines` is asked about closed cells."""
        if cell not in self._inherits:
            return None
        return self._inflow(cell, periods, baselines, -1) * (self._course(cell, periods).closed_by < 0)

    def group_factors(self, cells: Iterable[int], periods: Periods, baselines: Baselines) -> Floats:
        """What the total of these cells is multiplied by. `baselines` is asked about them too."""
        before, after = np.zeros((2, periods.edges_s.size - 1))
        for cell in cells:
            if own := baselines(cell, periods):
                before += own.loads
                after += own.loads * self.factors(cell, periods, own.drift)
            if (more := self.taken_over(cell, periods, baselines)) is not None:
                after += more
        return np.divide(after, before, out=np.ones_like(before), where=before > 0)

    def _inflow(self, cell: int, periods: Periods, baselines: Baselines, closing: int) -> Floats:
        """From the closings at any time, or from those that overlap the one at the position `closing`."""
        inflow = np.zeros(periods.edges_s.size - 1)
        for position in self._inherits.get(cell, ()):
            change = self._changes[position]
            if change.heirs and (closing < 0 or _overlap(change, self._changes[closing])):
                inflow += change.heirs[cell] * self._pool(position, periods, baselines)
        return inflow

    def _pool(self, position: int, periods: Periods, baselines: Baselines) -> Floats:
        """All that one change hands on."""
        if (pool := self._pools.get(key := (position, periods.key))) is None:
            pool = np.zeros(periods.edges_s.size - 1)
            for cell in sorted(self._changes[position].cells):
                course, demand = self._course(cell, periods), self._inflow(cell, periods, baselines, position)
                if own := baselines(cell, periods):
                    demand += own.loads * course.factors * np.exp(-own.drift * course.assumed_weeks)
                pool += np.where(course.closed_by == position, demand, 0)
            self._pools[key] = pool
        return pool

    def _course(self, cell: int, periods: Periods) -> _Course:
        positions = self._own.get(cell, ())
        if (course := self._courses.get(key := (positions, periods.key))) is None:
            course = self._courses[key] = _course({at: self._changes[at] for at in positions}, periods)
        return course


def _course(changes: Mapping[int, Change], periods: Periods) -> _Course:
    edges_s, middles_s = periods.edges_s, periods.middles_s
    # Time is cut into pieces within which nothing changes.
    bounds_s = np.clip([time_s for c in changes.values() for time_s in (c.from_s, c.to_s)], *edges_s[[0, -1]])
    cuts_s = np.union1d(edges_s, bounds_s)
    starts_s, lengths_s, firsts = cuts_s[:-1], np.diff(cuts_s), cuts_s.searchsorted(edges_s[:-1])
    factors, rates = np.ones(starts_s.size), np.full(starts_s.size, np.nan)
    closed_by = np.full(middles_s.size, -1)
    for position, change in changes.items():
        factors = np.minimum(
            factors * np.where(change.covers(starts_s), change.demand_factor, 1), _MOST_FACTOR
        )
        if change.growth_per_year is not None:
            rates[change.covers(starts_s)] = math.log1p(change.growth_per_year) / _YEAR_S
        if change.heirs is not None:
            closed_by[change.covers(middles_s)] = position

    def summed(per_second: Floats | Bools) -> Floats:
        return np.asarray(np.interp(middles_s, cuts_s, np.append(0, (per_second * lengths_s).cumsum())))

    if periods.by_peak:
        highest = np.maximum.reduceat(factors, firsts)
        factors = np.where(highest > 1, highest, factors[starts_s.searchsorted(middles_s, side="right") - 1])
    else:
        factors = np.add.reduceat(factors * lengths_s, firsts) / np.diff(edges_s)
    return _Course(
        factors * np.exp(summed(np.nan_to_num(rates))), summed(~np.isnan(rates)) / WEEK_S, closed_by
    )


def _overlap(one: Change, other: Change) -> bool:
    return one.from_s < other.to_s and other.from_s < one.to_s


def _refuse_circles(changes: Sequence[Change]) -> None:
    closings = {position: change for position, change in enumerate(changes) if change.heirs}
    fed_by = {
        position: [
            earlier
            for earlier, source in closings.items()
            if _overlap(source, change) and not change.cells.isdisjoint(source.heirs or ())
        ]
        for position, change in closings.items()
    }
    try:
        TopologicalSorter(fed_by).prepare()
    except CycleError as error:
        named = " and ".join(f"changes[{position}]" for position in sorted(set(error.args[1])))
        raise InvalidInputError(
            f"move_to: {named} hand traffic round in a circle; name cells that stay open"
        ) from None
