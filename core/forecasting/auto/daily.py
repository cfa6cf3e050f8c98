"""The daily level: the logarithm of each day's traffic over what its cells usually have.

    z_d = log(Σ_s y(d, s) / Σ_s usual(weekday of d, s))

Both sums run over the slots that have a value. A day far from the running median is an outlier: it gets a
redescending weight, and is drawn toward that median.
"""

from dataclasses import dataclass

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.forecasting.auto.arithmetic import (
    SIGMA_PER_MEAN_DEVIATION,
    clipped,
    column_sums,
    quotient,
    row_sums,
)
from busyhour.core.forecasting.auto.tuning import TUNING
from busyhour.core.forecasting.auto.weeks import cell_sums, day_sums
from busyhour.core.forecasting.auto.winsorising import Winsorised
from busyhour.core.robust import median, running_median


@dataclass(frozen=True, eq=False)
class DailyLevels:
    days: Ints
    """The rows of the table that say something of the level."""
    logs: Floats
    """z."""
    sigma: float
    """Of a day about the days around it."""
    weekday_df: int
    """The degrees of freedom that went into the weekday pattern."""
    weights: Floats
    """For every row: 1, or less for an outlying day, whose shape is likely to be odd too."""


def daily_levels(data: Winsorised, weekly: bool) -> DailyLevels:
    traffic, weights = np.square(data.roots), np.ones(len(data.roots))
    sums, counts = cell_sums(traffic / np.square(data.level)), cell_sums(data.kept)
    weeks_seen = counts.max(axis=1)
    repeats = weeks_seen.sum() >= 2 * np.count_nonzero(weeks_seen)
    usual = quotient(sums, counts) if repeats else quotient(column_sums(sums), column_sums(counts))
    actual, expected = row_sums(traffic), day_sums(data.kept, usual)
    if not actual.any():
        return DailyLevels(row_sums(data.kept).nonzero()[0][-1:], np.zeros(1), 0, 0, weights)
    fullness = expected / median(expected[expected > 0])
    days = (fullness > TUNING.least_day).nonzero()[0]
    logs = _log_ratios(actual[days], expected[days])
    if not weekly:
        # Weekdays can't be told from growth yet, so all the days stand for one level.
        return DailyLevels(days[-1:], logs.mean(keepdims=True), 0, 0, weights)
    if not repeats:
        days, logs = _without_weekend(days, logs)
    around = running_median(logs)
    # A short or light day is noisier, and is scaled to the variance of the others.
    residuals = (logs - around) * np.sqrt(np.minimum(fullness[days] / TUNING.full_day, 1))
    sizes = np.abs(residuals)
    sigma = _robust_sigma(sizes)
    limit = TUNING.odd_day_sigmas * sigma
    weights[days] = own_weights = np.square(limit / np.maximum(sizes, limit))
    robust = residuals * own_weights
    robust[-2:] = clipped(residuals[-2:], TUNING.last_days_sigmas * sigma)
    weekday_df = np.count_nonzero(np.bincount(days % 7)) - 1 if repeats else 0
    return DailyLevels(days, around + robust, sigma, int(weekday_df), weights)


def _log_ratios(actual: Floats, expected: Floats) -> Floats:
    """A day without traffic is a low one, not one of minus infinity."""
    if actual.all():
        return np.log(actual / expected)
    pad = median(expected) / 2
    return np.log((actual + pad) / (expected + pad))


def _without_weekend(days: Ints, logs: Floats) -> tuple[Ints, Floats]:
    """With one week to go by, a day that stands out is taken for a weekend and left to the curves."""
    deviations = np.abs(logs - median(logs))
    alike = deviations <= TUNING.weekend_deviations * max(float(median(deviations)), TUNING.least_day_sigma)
    return days[alike], logs[alike]


def _robust_sigma(sizes: Floats) -> float:
    """From the winsorised mean of absolute residuals. The running median lies on one day in seven."""
    winsorised = np.minimum(sizes, TUNING.winsor_sigmas * float(sizes.sum()) / sizes.size)
    return max(
        7 / 6 * SIGMA_PER_MEAN_DEVIATION * float(winsorised.sum()) / sizes.size, TUNING.least_day_sigma
    )
