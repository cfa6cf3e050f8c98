"""Members that report at different intervals, brought to the periods of the coarsest."""

import math
from collections.abc import Collection

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.kpis.units import is_amount
from busyhour.core.series import DAY_S, Calendar, Lattice

__all__ = ["coarsened", "common_lattice", "edges_on", "is_amount"]


def common_lattice(lattices: Collection[Lattice], time_s: int, calendar: Calendar) -> Lattice:
    """The shortest periods that can be made of whole periods of each: 30 minutes for 10 and 15."""
    interval_s = math.lcm(*(lattice.interval_s for lattice in lattices))
    midnight_s = int(calendar.instants_s(calendar.clock_s(time_s) // DAY_S * DAY_S))
    coarsest = (lattice for lattice in lattices if lattice.interval_s == interval_s)
    return next(coarsest, Lattice.through(midnight_s, interval_s, calendar.timezone))


def edges_on(lattice: Lattice, edges_s: Ints) -> Ints | None:
    """The slots that start at these instants, or None if one of them lies inside a period."""
    slots = lattice.nearest(edges_s)
    return slots if np.array_equal(lattice.times_s(slots), edges_s) else None


def coarsened(values: Floats, edges: Ints, *, summed: bool) -> Floats:
    """Rows that run from the first of the slots `edges` to the last, with a column for each gap between them.

    A period that lacks any of its parts is missing.
    """
    if values.shape[1] == edges.size - 1:
        return values
    sums: Floats = np.add.reduceat(values, edges[:-1] - edges[0], axis=1)
    return sums if summed else sums / np.diff(edges)
