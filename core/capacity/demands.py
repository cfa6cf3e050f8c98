"""What a series' history says of its busiest period in the weeks to come."""

from dataclasses import dataclass, field

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.capacity.idle import Idle
from busyhour.core.errors import Caveat
from busyhour.core.growth import Growth, Outlook
from busyhour.core.throughput.data_cells import DataCell


@dataclass(frozen=True, eq=False)
class Demand:
    """It depends on nothing that is installed or asked, so any plan follows from it without the history."""

    growth: Growth | None
    """Of the load in the week's busiest period; for channels, in offered Erlangs. None without traffic."""
    unit: str | None
    """As the series was reported."""
    timezone: str
    as_of_s: int
    as_of_clock_s: int
    busy_hour_clock_s: int
    """Of the coming week."""
    history_days: float
    variation: float = 0.0
    """The relative variance of that load from day to day and within the hour, beyond chance."""
    ceiling: float | None = None
    """What a share can't pass."""
    is_floor: bool = False
    """Whether lower is worse. The load is then that of the week's lowest period."""
    is_daily: bool = False
    """Whether the busiest period is a day."""
    event_load: float = 0.0
    """The highest in the events that recur."""
    idle: Idle | None = None
    warnings: tuple[Caveat, ...] = ()
    past_loads: Floats = field(default_factory=lambda: np.empty(0))
    """For each of the weeks up to `as_of_s`, NaN where unknown. They are not stored."""
    data_cell: DataCell | None = None
    """For a plan on users' throughput, whose load is the cell's utilization in percent."""

    @property
    def busy_hour_s(self) -> int:
        return self.as_of_s + self.busy_hour_clock_s - self.as_of_clock_s

    def outlook(self, weeks: int, growth_per_year: float | None = None) -> Outlook:
        """For the busiest period of each coming week."""
        if self.growth is None or self.idle:
            return Outlook.without_traffic(weeks)
        if growth_per_year is None:
            return self.growth.outlook(self.busy_hour_s, weeks)
        return self.growth.growing(growth_per_year, self.busy_hour_s).outlook(self.busy_hour_s, weeks)
