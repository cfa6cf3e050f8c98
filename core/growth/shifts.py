"""A change of level that an operator has accepted, which no model needs to wait for."""

from dataclasses import replace

import numpy as np

from busyhour.core import robust
from busyhour.core.series import WEEK_S, Series

_WEEKS = 4
"""So many weeks before a shift show what was usual, and after so many the models have followed it anyway."""


def rebased(series: Series, since_s: int | None) -> Series:
    """With the history before an instant scaled to the level of the week after it."""
    grid, week = series.grid, 7 * series.grid.slots_per_day
    if since_s is None or not 0 < grid.end_s - since_s <= _WEEKS * WEEK_S:
        return series
    first = grid.index_from(since_s)
    earlier = np.arange(first, min(first + week, grid.size)) - week * np.arange(1, _WEEKS + 1)[:, None]
    usual = robust.median(np.where(earlier >= 0, series.values[np.maximum(earlier, 0)], np.nan))
    since = series.values[first : first + week]
    both = (usual >= 0) & (since >= 0)
    if not (usual[both].any() and since[both].any()):
        return series
    values = series.values.copy()
    values[:first] *= since[both].sum() / usual[both].sum()
    return replace(series, values=values)
