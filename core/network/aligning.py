"""Members that report at different intervals, brought to the periods of the coarsest."""

import math
from collections.abc import Collection

import numpy as np

from busyhour.core.arrays import Ints
from busyhour.core.series import DAY_S, Calendar, Lattice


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
