"""What an upgrade did: a cell's change, less the change of similar cells that were left alone.

The similar cells show what growth and the season would have done anyway. How much they differ among
themselves shows how much of the cell's change may be chance.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from busyhour.core.arrays import Floats, Ints
from busyhour.core.series import HOUR_S, Series

LEVEL = 0.9
FEWEST_FOR_BOUNDS = 3


class Effect(NamedTuple):
    """NaN where it is not known."""

    before: float
    after: float
    similar_before: float
    similar_after: float
    expected: float
    """Afterwards, had the cell changed as the similar ones did."""
    effect: float
    lower: float
    upper: float


def by_hour(series: Series, values: Floats, days: range) -> Floats:
    """The mean of `values`, one for each of the series' periods, by local day and hour."""
    hour = series.grid.clock_s // HOUR_S - 24 * days.start
    used = (hour >= 0) & (hour < 24 * len(days)) & ~np.isnan(values)
    sums, counts = (np.bincount(hour[used], weights, 24 * len(days)) for weights in (values[used], None))
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan).reshape(-1, 24)


def busy_hours(loads: Floats) -> Ints:
    """Of each day; -1 for a day without traffic, or with under three quarters of a full day's hours."""
    known = np.count_nonzero(~np.isnan(loads), axis=1)
    filled = np.nan_to_num(loads)
    return np.where((4 * known >= 3 * known.max()) & (filled.max(axis=1) > 0), filled.argmax(axis=1), -1)


def mean_in(hours: Ints, values: Floats, weights: Floats | None = None) -> float:
    """Over one hour of each day."""
    at = np.flatnonzero(hours >= 0), hours[hours >= 0]
    weight = np.nan_to_num(1 if weights is None else weights[at]) * ~np.isnan(values[at])
    return float(np.nan_to_num(values[at]) @ weight / weight.sum()) if weight.sum() > 0 else np.nan


def effect(before: float, after: float, similar: Floats, *, is_share: bool) -> Effect:
    """`similar` has a row of before and after for each cell. Shares change by steps, and all else by factors.

    >>> effect(20, 33, np.array([[10.0, 11], [30, 33]]), is_share=False).effect
    11.0
    """
    similar = similar[np.isfinite(similar).all(axis=1) & (is_share | (similar[:, 0] > 0))]
    if not (count := len(similar)):
        return Effect(before, after, *[np.nan] * 6)
    alike = before + similar[:, 1] - similar[:, 0] if is_share else before * similar[:, 1] / similar[:, 0]
    expected, margin = max(float(alike.mean()), 0.0), np.nan
    if count >= FEWEST_FOR_BOUNDS:
        margin = float(stdtrit(count - 1, (1 + LEVEL) / 2) * alike.std(ddof=1) * np.sqrt(1 + 1 / count))
    change, (similar_before, similar_after) = after - expected, similar.mean(axis=0).tolist()
    return Effect(
        before, after, similar_before, similar_after, expected, change, change - margin, change + margin
    )
