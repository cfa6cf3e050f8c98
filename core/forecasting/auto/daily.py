"""Each day's traffic against what its weekday usually brings."""

from dataclasses import dataclass

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.forecasting.auto.cleaning import Tamed, running_median
from busyhour.core.forecasting.auto.numbers import SIGMA_PER_MEAN_DEVIATION, limited, median, share
from busyhour.core.forecasting.auto.weeks import cell_sums, day_sums

_LEAST_SIGMA = 0.003
_ODD_SIGMAS = 2.5
_LATEST_SIGMAS = 4.5


@dataclass(frozen=True, eq=False)
class DailyLevels:
    days: Ints
    """The rows of the table that say something of the level."""
    logs: Floats
    sigma: float
    """Of a day about the days around it."""
    spent: int
    """The degrees of freedom that went into the weekday pattern."""
    trust: Floats
    """For every row, 1 or less for an odd day, whose shape is likely to be odd too."""


def daily_levels(tamed: Tamed, weekly: bool) -> DailyLevels:
    traffic, known = np.square(tamed.roots), tamed.ordinary
    sums, counts = cell_sums(traffic / np.square(tamed.level)[:, None]), cell_sums(known)
    repeats = counts.max(axis=1).sum() >= 2 * np.count_nonzero(counts.any(axis=1))
    usual = share(sums, counts) if repeats else np.tile(share(sums.sum(axis=0), counts.sum(axis=0)), (7, 1))
    actual, expected = traffic.sum(axis=1), day_sums(known, usual)
    if not actual.any():
        return DailyLevels(np.flatnonzero(known.any(axis=1))[-1:], np.zeros(1), 0, 0, np.ones(len(known)))
    fullness = expected / median(expected[expected > 0])
    days = np.flatnonzero(fullness > 0.1)
    actual, expected = actual[days], expected[days]
    # A day without traffic is a low one, not one of minus infinity.
    pad = 0 if actual.all() else median(expected) / 2
    logs = np.log((actual + pad) / (expected + pad))
    if not weekly:
        # Weekdays can't be told from growth yet, so all the days stand for one level.
        return DailyLevels(days[-1:], logs.mean(keepdims=True), 0, 0, np.ones(len(known)))
    if not repeats:
        # With one week to go by, a day that stands out is taken for a weekend and left to the curves.
        apart = np.abs(logs - median(logs))
        alike = apart <= max(4.5 * median(apart), 0.02)
        days, logs = days[alike], logs[alike]
    around = running_median(logs)
    # A short or light day is noisier, and is pulled in to the same variance.
    swings = (logs - around) * np.sqrt(np.minimum(fullness[days] / 0.7, 1))
    sizes = np.abs(swings)
    # The running median lies on one day in seven, which hides that share of the spread.
    sigma = 7 / 6 * SIGMA_PER_MEAN_DEVIATION * float(np.minimum(sizes, 3 * sizes.mean()).mean())
    sigma = max(sigma, _LEAST_SIGMA)
    trust = np.ones(len(known))
    trust[days] = np.square(_ODD_SIGMAS * sigma / np.maximum(sizes, _ODD_SIGMAS * sigma))
    spent = np.count_nonzero(np.bincount(days % 7)) - 1 if repeats else 0
    # An odd day that has passed was an event. The last may be the start of a change, and are only held in.
    held = swings * trust[days]
    held[-2:] = limited(swings[-2:], _LATEST_SIGMAS * sigma)
    return DailyLevels(days, around + held, sigma, int(spent), trust)
