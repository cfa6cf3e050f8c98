"""Whether what is installed will last, and what to order.

Everything here is read off one `Outlook`. With Q(p) the p-quantile of the heaviest week's load,

    more is needed  ⇔  Q(assurance) > capacity  ⇔  run-out chance > 1 - assurance

A plan reaches through its horizon and then through the lead time, since what is needed in those further weeks
must be ordered within the horizon.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.capacity.demands import Demand
from busyhour.core.capacity.idle import Idle
from busyhour.core.capacity.installed import OVER_BUILT_USE, Installed
from busyhour.core.errors import Caveat
from busyhour.core.growth import Outlook
from busyhour.core.series import DAY_S, WEEK_S, Calendar, Span
from busyhour.core.throughput.data_cells import DataCell

Status = Literal["short", "running_out", "sufficient", "over_built"]

_FULL = 0.99
"""A share can't pass its ceiling, so it has run out at this part of it."""
_SOON_WEEKS = 13
_TINY = 1e-40


class Standing(NamedTuple):
    status: Status
    urgency: float
    """From 0 to 4, a unit for each status; within it, higher if needed sooner, or else fuller."""


class Dates(NamedTuple):
    """Local dates, in days since 1970; None for one beyond the horizon."""

    early: int | None
    likely: int | None
    late: int | None
    needed_by: int | None
    order_by: int | None


@dataclass(frozen=True, eq=False)
class Plan:
    """Demand against a capacity in the same unit."""

    outlook: Outlook
    capacity: float
    """The capacity limit, or the expected load at which the channels lose just the target."""
    ceiling: float | None
    """What a share can't pass."""
    installed: Installed | None
    """None for a unit that is neither Erlangs nor calls."""
    unit: str | None
    assurance: float
    level: float
    lead_time: str | None
    idle: Idle | None
    timezone: str
    as_of_s: int
    as_of_clock_s: int
    busy_hour_clock_s: int
    """Of the coming week."""
    history_days: float
    warnings: tuple[Caveat, ...]
    """Those that hold for any horizon."""
    later: tuple[tuple[int, float], ...] = ()
    """Each later change of the capacity, with its time."""
    demand: Demand | None = None
    """What it was made from. Plans that were stored in version 1 have none."""
    lead_weeks: int = 0
    orders_due_s: tuple[int, ...] = ()
    """Of the orders that add capacity, the earliest first."""

    @property
    def weeks(self) -> int:
        """How far it reaches."""
        return self.outlook.weeks

    @property
    def horizon_weeks(self) -> int:
        return self.weeks - self.lead_weeks

    @property
    def is_floor(self) -> bool:
        """Whether it runs out by falling below `capacity`."""
        return self.demand is not None and self.demand.is_floor

    @property
    def data_cell(self) -> DataCell | None:
        return self.demand.data_cell if self.demand else None

    @property
    def busy_hours_s(self) -> Ints:
        return self.as_of_s + self.busy_hour_clock_s - self.as_of_clock_s + WEEK_S * np.arange(self.weeks)

    @cached_property
    def capacities(self) -> Floats:
        """In each week's busiest hour."""
        capacities = np.full(self.weeks, float(self.capacity))
        for since_s, capacity in self.later:
            capacities[self.busy_hours_s >= since_s] = capacity
        return capacities

    def first(self, weeks: int) -> "Plan":
        """The same plan for a shorter horizon."""
        return replace(self, outlook=self.outlook.first(weeks + self.lead_weeks))

    def assuming(self, factors: Floats, taken_over: Floats | None) -> "Plan":
        """With each week's demand multiplied, and then with more from other cells."""
        outlook = self.outlook.scaled(factors)
        if taken_over is not None:
            outlook = outlook.plus(np.where(self.median > 0, taken_over, 0))
        return replace(self, outlook=outlook)

    def loads(self, chance: float) -> Floats:
        """What each week's busiest hour by itself stays within, with this chance."""
        return self._possible(self.outlook.quantile(chance))

    def bound(self, chance: float) -> Floats:
        """What the weeks on the way to each one stay within, with this chance; for a floor, stay above."""
        if self.is_floor:
            return self._possible(1 / self.outlook.reciprocal().bound(chance).clip(_TINY))
        return self._possible(self.outlook.bound(chance))

    @cached_property
    def median(self) -> Floats:
        return self.loads(0.5)

    @cached_property
    def assured(self) -> Floats:
        return self.bound(self.assurance)

    @cached_property
    def upper(self) -> Floats:
        return self.loads((1 + self.level) / 2)

    @cached_property
    def lower(self) -> Floats:
        return self.loads((1 - self.level) / 2)

    @cached_property
    def run_out_chances(self) -> Floats:
        """By the end of each week."""
        if self.is_floor:
            return self.outlook.reciprocal().chance_above(1 / self._limits)
        return self.outlook.chance_above(self._limits)

    def required(self, loads: Floats) -> Ints:
        """The channels for each load. An idle cell keeps those that it has."""
        assert self.installed
        return np.full(loads.size, self.installed.channels) if self.idle else self.installed.required(loads)

    @cached_property
    def required_by_horizon(self) -> Ints:
        """To last 1, 2, 3... weeks."""
        return np.maximum.accumulate(self.required(self.assured))

    @cached_property
    def lasts_weeks(self) -> int:
        """For how long no more is needed."""
        return _weeks_within(self._use(self.assured), 1)

    @cached_property
    def over_built_weeks(self) -> int:
        """For how long much less would do. Spectrum is never given up."""
        if self.idle or self.data_cell:
            return 0
        if self.installed:
            return _weeks_within(self.required_by_horizon, self.installed.most_if_over_built)
        return (
            0
            if self.is_floor
            else _weeks_within(self._use(np.maximum(self.assured, self._event_load)), OVER_BUILT_USE)
        )

    @property
    def status(self) -> Status:
        return self.standing(self.horizon_weeks).status

    @property
    def urgency(self) -> float:
        return self.standing(self.horizon_weeks).urgency

    def standing(self, horizon_weeks: int) -> Standing:
        """For the plan's own horizon, or for a shorter one."""
        weeks, fullness = (
            horizon_weeks + self.lead_weeks,
            min(self._use_today / (self._use_today + 1), 1 - 1e-9),
        )
        if self.lasts_weeks >= weeks:
            is_spare = self.over_built_weeks >= weeks
            return Standing("over_built", fullness) if is_spare else Standing("sufficient", 1 + fullness)
        if self._use_today > 1:
            return Standing("short", 3 + fullness)
        weeks_left = ((self._needed_clock_s or 0) - self.as_of_clock_s) / WEEK_S
        return Standing("running_out", 2 + 0.99 / (1 + weeks_left / _SOON_WEEKS) + 0.01 * fullness)

    @property
    def late_order_s(self) -> int | None:
        """When the first order is due that comes after the capacity has run out."""
        if not self.orders_due_s or self.lasts_weeks == self.weeks:
            return None
        return next(
            (due_s for due_s in self.orders_due_s if due_s > self.busy_hours_s[self.lasts_weeks]), None
        )

    @property
    def outgrows_orders(self) -> bool:
        """Whether it would run out even if all that is on order were there today."""
        return bool(self.later) and self.assured.max() > self.later[-1][1]

    @property
    def peak_use(self) -> float:
        """The heaviest load that it provides for, over the capacity of that week."""
        return float(self._use(self.assured).max())

    @cached_property
    def dates(self) -> Dates:
        early, late = max((1 + self.level) / 2, self.assurance), (1 - self.level) / 2
        times_s: list[int | None] = [None] * 3
        for position, chance in enumerate((early, 0.5, late)):
            if (time_s := self._passes_clock_s(self.bound(chance))) is None:
                break
            times_s[position] = time_s
        order_s = needed_s = self._needed_clock_s
        if needed_s is not None and self.lead_time:
            order_s = Calendar().shift(needed_s, Span.parse(self.lead_time), -1)
        return Dates(
            *(None if time_s is None else time_s // DAY_S for time_s in (*times_s, needed_s, order_s))
        )

    @cached_property
    def _needed_clock_s(self) -> int | None:
        return self._passes_clock_s(self.assured)

    @cached_property
    def _limits(self) -> Floats:
        if self.ceiling is None or self.is_floor:
            return self.capacities
        return np.minimum(self.capacities, _FULL * self.ceiling)

    @cached_property
    def _use_today(self) -> float:
        return float(self._use(self.median)[0])

    @property
    def _event_load(self) -> float:
        return self.demand.event_load if self.demand else 0

    def _use(self, loads: Floats) -> Floats:
        """Above 1 in the weeks whose load is beyond their limit. A week without traffic uses nothing."""
        if self.is_floor:
            return np.where(self.median > 0, self._limits / loads.clip(_TINY), 0)
        return loads / self._limits

    def _possible(self, loads: Floats) -> Floats:
        return loads if self.ceiling is None else np.minimum(loads, self.ceiling)

    def _passes_clock_s(self, loads: Floats) -> int | None:
        """When the weekly loads first exceed the capacity, interpolated between two busy hours."""
        use = self._use(loads)
        week = _weeks_within(use, 1)
        if week == self.weeks:
            return None
        if week == 0:
            return self.as_of_clock_s
        before, after = use[week - 1 : week + 1].tolist()
        weeks = week - 1 + (1 - before) / (after - before)
        return max(self.busy_hour_clock_s + math.floor(weeks * WEEK_S), self.as_of_clock_s)


def _weeks_within(values: Floats | Ints, limit: float) -> int:
    over = values > limit
    first = int(over.argmax())
    return first if over[first] else values.size
