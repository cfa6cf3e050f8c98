"""The load of declared events, which is left out of the forecast but must not be forgotten."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from busyhour.core.capacity.busy_hour import periods_per_hour
from busyhour.core.capacity.hours import without_fine_detail
from busyhour.core.capacity.offered import demand
from busyhour.core.capacity.site import Site
from busyhour.core.series import Series


def recur(spans_s: Sequence[tuple[int, int]], as_of_s: int) -> bool:
    """Whether an event has been seen, and another has followed it or will."""
    return len(set(spans_s)) > 1 and min(spans_s)[0] < as_of_s


def event_load(series: Series, site: Site, spans_s: Sequence[tuple[int, int]]) -> float:
    """That of the busiest hour in any of these spans, or 0."""
    offered = demand(without_fine_detail(series), site)
    during, width = offered.grid.overlapping(spans_s), periods_per_hour(offered.grid.interval_s)
    if offered.grid.size < width:
        return 0.0
    hours = sliding_window_view(offered.values, width).mean(axis=1)
    return float(np.fmax.reduce(hours[sliding_window_view(during, width).any(axis=1)], initial=0))
