"""The metrics of many data cells, hour by hour."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from busyhour.api.history.stored_series import Source, read_kpi, within
from busyhour.api.throughput.cells import Cell, gigabytes_in
from busyhour.api.workload import give_way, reserve
from busyhour.core.arrays import Bools, Floats
from busyhour.core.network.aligning import common_lattice
from busyhour.core.series import DAY_S, HOUR_S, Calendar, Grid, Lattice
from busyhour.core.throughput.curve import widening_gain
from busyhour.db import Connection
from busyhour.db.history import windows
from busyhour.db.orders import book

_SAMPLES_AT_ONCE, _BYTES_A_SAMPLE = 400_000, 150


@lru_cache(maxsize=1024)
def local_day(timezone: str, time_s: int) -> int:
    return int(Calendar(timezone).clock_s(time_s)) // DAY_S


class Hours:
    """Some cells on one grid of whole local days, as rows. Periods in their windows are missing.

    The grid's periods are hours, or the cells' own if those are longer.
    """

    def __init__(self, tx: Connection, cells: Sequence[Cell], grid: Grid, to_s: int) -> None:
        self.cells, self.grid, self._tx = cells, grid, tx
        keys = [cell.element.key for cell in cells]
        self._end = max(grid.index_from(to_s + 1 - grid.interval_s), 0)
        self._windows = windows.spans_s(tx, keys, grid.start_s, grid.end_s)
        self._installed, self._to_s = book.installed(tx, keys), to_s
        self._read: dict[tuple[str | None, ...], Floats] = {}

    def values(self, sources: Sequence[Source | None]) -> Floats:
        """A source or None for each cell, in the metric's own unit."""
        names = tuple(source.stored.metric if source else None for source in sources)
        if names not in self._read:
            values = np.full((len(sources), self.grid.size), np.nan)
            rows = [row for row, source in enumerate(sources) if source and self.can_hold(source)]
            if present := [source for row in rows if (source := sources[row])]:
                found = read_kpi(self._tx, present, self.grid).values
                if (covered := within(present, self.grid, self._windows)) is not None:
                    found = np.where(covered, np.nan, found)
                values[rows, : self._end] = found[:, : self._end]
            self._read[names] = values
        return self._read[names]

    def can_hold(self, source: Source) -> bool:
        """Whether the grid's periods are made of whole periods of the source."""
        own, lattice = source.stored, self.grid.lattice
        return own.lattice == lattice or not (
            lattice.interval_s % own.interval_s or (self.grid.start_s - own.phase_s) % own.interval_s
        )

    @cached_property
    def widened(self) -> Floats:
        """The factor by which orders have widened each cell since each hour."""
        factors = np.ones((len(self.cells), self.grid.size))
        for row, cell in enumerate(self.cells if self._installed else ()):
            for order in self._installed.get(cell.element.key, ()):
                if order.before_mhz and order.installed_s < self._to_s:
                    factors[row, : self.grid.index_from(order.installed_s)] *= (
                        order.after_mhz / order.before_mhz
                    )
        return factors

    def bandwidth_mhz(self, row: int) -> float | None:
        """What a cell had at the time asked about."""
        later = (
            o for o in self._installed.get(self.cells[row].element.key, ()) if o.installed_s >= self._to_s
        )
        return next((order.before_mhz for order in later), None) or self.cells[row].settings.bandwidth_mhz

    @cached_property
    def shares(self) -> Floats:
        """The utilization as it was measured, over what its unit calls full."""
        sources = [cell.utilization for cell in self.cells]
        full = np.array([source.kpi.ceiling if source else 1 for source in sources], float)
        shares: Floats = self.values(sources) / full[:, None]
        return shares

    @cached_property
    def is_misread(self) -> Bools:
        """Whether a cell's utilization is far over its ceiling, as a percentage is if read as a fraction."""
        is_misread: Bools = (self.shares > 1.1).sum(axis=1) > 0.1 * (self.shares >= 0).sum(axis=1)
        return is_misread

    @cached_property
    def utilization(self) -> Floats:
        """As it would have been on the bandwidth of the time asked about. So is the throughput."""
        return np.minimum(self.shares, 1) / self.widened

    @cached_property
    def throughput_mbps(self) -> Floats:
        sources = [cell.throughput for cell in self.cells]
        mbps = np.array([source.kpi.mbps if source else 1 for source in sources], float)
        measured, load = self.values(sources) * mbps[:, None], np.minimum(self.shares, 1)
        speed: Floats = measured * widening_gain(load, self.widened)
        return speed

    @cached_property
    def volume_gb(self) -> Floats:
        sources = [cell.volume for cell in self.cells]
        sizes = [source and gigabytes_in(source.unit, self.grid.interval_s) for source in sources]
        volume: Floats = self.values(sources) * np.array(sizes, float)[:, None]
        return volume


def read_hours(
    tx: Connection, cells: Iterable[Cell], days: Callable[[Cell], range], to_s: int
) -> Iterator[Hours]:
    """For cells that have a utilization. `days` gives the local dates to read, in days since 1970.

    Samples and orders from `to_s` on don't count.
    """
    alike = defaultdict(list)
    for cell in cells:
        lattices = tuple(source.stored.lattice for source in (cell.utilization, cell.throughput) if source)
        alike[cell.settings.timezone, days(cell), lattices].append(cell)
    for (timezone, dates, lattices), members in alike.items():
        calendar = Calendar(timezone)
        start_s, end_s = calendar.instants_s(DAY_S * np.array([dates.start, dates.stop])).tolist()
        lattice = common_lattice([*lattices, Lattice.through(start_s, HOUR_S, timezone)], start_s, calendar)
        grid = lattice.grid(lattice.first_from(start_s), lattice.first_from(end_s), calendar)
        samples = (end_s - start_s) // min(own.interval_s for own in lattices)
        at_once = max(_SAMPLES_AT_ONCE // samples, 1)
        reserve(
            "the cells' hours", _BYTES_A_SAMPLE * samples * min(at_once, len(members)), "use longer periods"
        )
        for first in range(0, len(members), at_once):
            give_way()
            yield Hours(tx, members[first : first + at_once], grid, to_s)
