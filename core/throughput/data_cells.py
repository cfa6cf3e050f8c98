"""All that a plan needs of a data cell, as a few numbers that can be stored.

Loads are the busy hour's demand as a share of the cell's resources. Unlike a utilization, they may pass 1.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.series import WEEK_S
from busyhour.core.throughput.curve import Curves
from busyhour.core.throughput.remedies import FULL, Advice, Carrier, Sector

PERCENT = 100
"""A plan's loads and capacity are in percent."""
_LOADS = np.linspace(0, 1, 11)
_OF_BUSY_HOUR = np.linspace(0, 1.2, 13)
_LEAST = 1e-3
_MOST_ERROR = 0.5


@dataclass(frozen=True)
class DataCell:
    sector: Sector
    """The cell is its first carrier."""
    errors: tuple[float, ...]
    """Of the log of its curve, at utilizations from 0 to 1."""
    volume_gb: tuple[float, ...]
    """What it carries in a week in the hours above 0, 0.1, ... 1.2 times the busy hour's utilization."""
    orders: tuple[tuple[int, float], ...] = ()
    """When each is due, and the bandwidth that there is then in all. They are in order of time."""

    @classmethod
    def of(
        cls, sector: Sector, curve: Curves, utilization: Floats, volume_gb: Floats, interval_s: int
    ) -> Self:
        """From its hours. Where their volume is unknown, it is what the curve's rate would carry."""
        cell, seen = sector.carriers[0], ~np.isnan(utilization)
        by_rate = utilization * cell.rate_mbps * interval_s / 8000
        volumes = (
            np.where(np.isnan(volume_gb), by_rate, volume_gb)[seen] * WEEK_S / (interval_s * utilization.size)
        )
        above = (utilization[seen] > cell.utilization * _OF_BUSY_HOUR[:, None]) @ volumes
        return cls(
            sector, tuple(curve.error(_LOADS[None])[0].round(4).tolist()), tuple(above.round(3).tolist())
        )

    @property
    def carrier(self) -> Carrier:
        return self.sector.carriers[0]

    def widened(self, bandwidth_mhz: float | None) -> Self:
        """As it would be with this bandwidth."""
        cell, factor = self.carrier, self.widening(bandwidth_mhz)
        cell = cell._replace(
            utilization=cell.utilization / factor,
            rate_mbps=cell.rate_mbps * factor,
            bandwidth_mhz=bandwidth_mhz,
        )
        return replace(self, sector=replace(self.sector, carriers=(cell, *self.sector.carriers[1:])))

    def with_orders(self, orders: Iterable[tuple[int, float]]) -> Self:
        """Of those that add to what it has by then. Without its own bandwidth, none can be counted."""
        steps, most = [], self.carrier.bandwidth_mhz or math.inf
        for due_s, total in sorted(orders):
            if total > most:
                steps.append((due_s, most := total))
        return replace(self, orders=tuple(steps))

    @property
    def planned_mhz(self) -> float | None:
        return self.orders[-1][1] if self.orders else self.carrier.bandwidth_mhz

    def widening(self, bandwidth_mhz: float | None) -> float:
        own = self.carrier.bandwidth_mhz
        return bandwidth_mhz / own if bandwidth_mhz and own else 1

    def limit(self, widening: Floats | float = 1) -> Floats:
        """The load at which it turns slow or full, if its bandwidth is multiplied by `widening`."""
        cell = self.carrier
        slow_from = 1 + cell.floor - cell.target_mbps / (widening * cell.rate_mbps)
        limit: Floats = widening * np.clip(slow_from, _LEAST, FULL)
        return limit

    def capacity(self, bandwidth_mhz: float | None = None) -> float:
        """The limit as a plan has it, with the cell's own bandwidth or another."""
        return PERCENT * float(self.limit(self.widening(bandwidth_mhz)))

    @property
    def limit_error(self) -> float:
        """The curve's error, as the error in the log of the load that would change the speed as much."""
        cell = self.carrier
        load = min(max(cell.slow_from, cell.utilization), FULL)
        return min(float(np.interp(load, _LOADS, self.errors)) * (1 + cell.floor - load) / load, _MOST_ERROR)

    def throughput_mbps(self, loads: Floats, widening: Floats | float = 1) -> Floats:
        """Beyond full load, more users share what there was at full load."""
        cell, utilization = self.carrier, loads / widening
        speed: Floats = widening * cell.rate_mbps * (1 + cell.floor - np.minimum(utilization, FULL))
        return speed / np.maximum(utilization, 1)

    def slow_traffic_gb(self, loads: Floats, widening: Floats | float = 1) -> Floats:
        """A week's volume that is carried below the target. Bandwidth doesn't mend a radio problem."""
        cell = self.carrier
        limit = self.limit(widening if cell.cause == "load" else np.ones_like(widening))
        above = np.interp(limit / np.maximum(loads, 1e-9), _OF_BUSY_HOUR, self.volume_gb, right=0)
        slow: Floats = above * loads / cell.utilization
        return slow

    def advice(self, today: float, load: float) -> Advice:
        """For a load that is to grow from `today`'s. It is what is needed beyond the orders."""
        cell = self.carrier
        if cell._replace(utilization=today).cause == "radio":
            return Advice("radio", "optimize")
        planned, growth = (self.widened(self.planned_mhz) if self.orders else self), load / cell.utilization
        if planned.carrier.spare_mbps(growth) >= 0:
            return Advice("load", "upgrade", bandwidth_factor=1, bandwidth_to_add_mhz=0)
        return planned.sector.remedy_for_load(growth)

    def to_data(self) -> list[Any]:
        sector = self.sector
        held = sector.is_known, sector.other_bandwidth_mhz, sector.max_bandwidth_mhz
        return [sector.carriers, held, self.errors, self.volume_gb, self.orders]

    @classmethod
    def from_data(cls, data: list[Any]) -> Self:
        carriers, held, errors, volume_gb, orders = data
        sector = Sector(tuple(Carrier(*one) for one in carriers), *held)
        return cls(sector, tuple(errors), tuple(volume_gb), tuple(map(tuple, orders)))
