"""Winsorising: extreme values are pulled in, so that an event is not forecast to recur.

With x the root of the traffic, l a running median of the daily level and m the median week of x / l:

    r = x / l - m,      x' = l (m + clip(r, -3σ, 3σ))

σ is a winsorised mean absolute deviation of r, for each hour of the day.
"""

from dataclasses import dataclass

import numpy as np

from busyhour.core.arrays import Bools, Floats
from busyhour.core.forecasting.auto.arithmetic import (
    SIGMA_PER_MEAN_DEVIATION,
    clipped,
    column_sums,
    quotient,
    row_sums,
)
from busyhour.core.forecasting.auto.tuning import TUNING
from busyhour.core.forecasting.auto.weeks import by_week, cell_sums, day_sums, hour_of_slot, hour_sums
from busyhour.core.robust import median, middles, running_median


@dataclass(frozen=True, eq=False)
class Winsorised:
    roots: Floats
    """x', or 0 where there is no value."""
    kept: Floats
    """1 for a value to learn from; 0 for none, and for one that was discarded."""
    level: Floats
    """l, as a column."""
    extremes: int


def winsorise(roots: Floats, known: Floats, end: int, weekly: bool) -> Winsorised:
    """`known` is 1 where there is a value, `roots` are 0 elsewhere, and `end` follows the last day."""
    counts = cell_sums(known)
    level = _rough_level(roots, known, counts)
    relative = roots / level
    typical = _median_week(np.where(known > 0, relative, np.nan), weekly)
    residuals = (by_week(relative) - typical).reshape(known.shape) * known
    per_median = counts if weekly else column_sums(counts)[None]
    limit = _with_room_for_strays(_limit(np.abs(residuals), per_median), residuals, typical) + 1e-9
    excess = residuals - clipped(residuals, limit)
    excess *= ~_recurs(excess, end)
    kept = known * (np.abs(excess) < (TUNING.discard_sigmas / TUNING.winsor_sigmas - 1) * limit)
    return Winsorised((roots - excess * level) * kept, kept, level, int(np.count_nonzero(excess)))


def _rough_level(roots: Floats, known: Floats, counts: Floats) -> Floats:
    """l: each day's sum over what its cells usually have, smoothed."""
    expected, totals = day_sums(known, quotient(cell_sums(roots), counts)), row_sums(roots)
    days = totals.nonzero()[0]
    if not days.size:
        return np.ones((len(roots), 1))
    return np.interp(np.arange(len(roots)), days, running_median(totals[days] / expected[days]))[:, None]


def _median_week(relative: Floats, weekly: bool) -> Floats:
    """m, for each cell; without a weekly pattern, for each slot."""
    low, high = middles(by_week(relative) if weekly else relative[:, None])
    # Of two middle values, as with two weeks of history, the one nearer the other weekdays' is the typical.
    return np.fmax(np.minimum(np.maximum(middles(low + high)[0] / 2, low), high), 0)


def _limit(sizes: Floats, counts: Floats) -> Floats:
    """3σ, for each slot. `counts` are the values behind each median."""
    hour = hour_of_slot(sizes.shape[1])
    df = hour_sums(np.maximum(counts - TUNING.median_df, 0))
    per_value = TUNING.winsor_sigmas * SIGMA_PER_MEAN_DEVIATION / np.maximum(df, 1 - TUNING.median_df)
    first = (hour_sums(sizes) * per_value)[hour]
    return (hour_sums(np.minimum(sizes, first)) * per_value)[hour]


def _with_room_for_strays(limit: Floats, residuals: Floats, typical: Floats) -> Floats:
    """Where most periods are empty, a call or two is no event."""
    if typical.all():
        return limit
    empty = np.broadcast_to(typical == 0, (7, limit.size))
    strays = by_week(residuals)[:, empty]
    if np.count_nonzero(strays) <= 2:
        return limit
    return np.maximum(limit, 2 * float(median(strays[strays > 0])) * empty.any(axis=0))


def _recurs(excess: Floats, end: int) -> Bools:
    """The extremes at a time of day that has had their like on most of the last seven days."""
    lately = column_sums(np.sign(excess[max(end - 7, 0) : end]))
    recurs: Bools = np.sign(excess) * lately >= TUNING.recurring_days
    return recurs
