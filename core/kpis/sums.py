"""The sums behind a report's figures. They hold only what was reported, and nothing is filled in."""

from typing import NamedTuple

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.kpis.kinds import Kpi
from busyhour.core.kpis.readings import KpiReadings, quotient


class Sums(NamedTuple):
    """A row for each cell or group, and a column for each period."""

    above: Floats
    below: Floats
    """With `above`, the two terms of a mean: see `KpiReadings`."""
    weight: Floats
    reported: Floats
    """How many samples."""

    @classmethod
    def zeros(cls, rows: int, periods: int) -> "Sums":
        return cls(*np.zeros((4, rows, periods)))

    def add(self, kpi: Kpi, readings: KpiReadings, rows: Ints) -> None:
        """Add each cell to its row. `rows` is sorted."""
        starts = np.flatnonzero(np.diff(rows, prepend=-1))
        weights = np.zeros((1, 1)) if readings.weights is None else np.nan_to_num(readings.weights)
        parts: list[Floats] = [*readings.terms(kpi), weights, readings.reported.astype(float)]
        for total, part in zip(self, parts, strict=True):
            total[rows[starts]] += np.add.reduceat(part, starts) if len(part) > starts.size else part
        if not kpi.is_ratio:  # the cells' values are summed, and each period then counts once
            np.minimum(self.below, 1, out=self.below)

    def over_time(self, edges: Ints) -> "Sums":
        """With a column for each gap between these columns; all zero if it is empty."""
        is_filled = np.diff(edges) > 0
        longer = Sums.zeros(len(self.above), is_filled.size)
        for total, part in zip(longer, self, strict=True):
            total[:, is_filled] = np.add.reduceat(part[:, : edges[-1]], edges[:-1][is_filled], axis=1)
        return longer

    def values(self, *, summed: bool) -> Floats:
        return np.where(self.below > 0, self.above, np.nan) if summed else quotient(self.above, self.below)

    def in_busy_hours(self, load: "Sums", day: Ints, load_cells: Ints) -> tuple["Sums", Ints]:
        """Only each day's column with the highest `load`, and for each row and day which that is; -1 if none.

        A busy hour is only as sure as its day is complete, so its samples count for the hours of that day in
        which the load was reported. `load_cells` is how many cells report the load in each row.
        """
        starts, columns = np.flatnonzero(np.diff(day, prepend=day[0] - 1)), np.arange(day.size)
        loads = load.values(summed=False)
        highest = np.repeat(np.fmax.reduceat(loads, starts, axis=1), np.diff(starts, append=day.size), axis=1)
        busiest = np.minimum.reduceat(np.where(loads == highest, columns, day.size), starts, axis=1)
        row, which = np.nonzero(busiest < day.size)
        chosen, kept = (row, busiest[row, which]), Sums.zeros(*loads.shape)
        for total, part in zip(kept, self, strict=True):
            total[chosen] = part[chosen]
        kept.reported[chosen] *= np.add.reduceat(load.reported, starts, axis=1)[row, which] / load_cells[row]
        return kept, np.where(busiest < day.size, busiest, -1)
