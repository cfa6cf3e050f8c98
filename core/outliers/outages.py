"""The rule `outage`: whether a zero is a fault, or just nobody calling.

    P(zero) = exp(-λ / q)           for independent calls of size q, where the load λ was expected
    Σ exp(-λ(t) / q) = zeros + 0.01 over the baseline: q explains its zeros, and allows for some unseen

A call is also no larger than the traffic's variance over its mean. Where zeros are a habit that calls can't
explain, a two-state Markov chain fitted to that time of day gives their chance instead.
"""

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Floats
from busyhour.core.outliers.band import Band
from busyhour.core.outliers.baseline import dead_runs, in_order
from busyhour.core.outliers.history import Samples
from busyhour.core.outliers.tuning import TUNING
from busyhour.core.robust import Reals, ratio

_LONGEST_RUN = 32
"""Of the zeros before a zero, this many add to its evidence."""


def outage_scores(samples: Samples, band: Band, past: Reals) -> Floats:
    """How unlikely each zero is without a fault, on a log scale where 1 is enough to flag it.

    `past` is [week, weekday, step], with its zeros.
    """
    baseline, stride, lags = band.baseline, samples.history.stride, np.arange(1, _LONGEST_RUN + 1)
    earlier = samples.read(samples.history.columns_before(samples.columns, lags))
    in_run = np.logical_and.accumulate(earlier.T == 0)
    is_accepted = (in_order(past)[::-1] > 0).argmax(axis=0) >= samples.steps_since_accepted
    past = np.where(dead_runs(past), np.nan, past)
    loads = _loads(baseline.observed * baseline.at_todays_level())
    load = np.where(band.expectation.low < baseline.days[0], band.expectation.low, loads[0, 0])
    steps_back = (lags + stride // 2) // stride
    lost = load + robust.total(in_run * in_order(loads).take(-steps_back, axis=0, mode="wrap"))
    is_count = ~(np.floor(past) < past).any(axis=(0, 1, 2))
    largest = np.fmax(ratio(band.noise.deviation(load) ** 2, load), is_count)
    size = np.fmin(_call_size(baseline.observed, loads), largest)

    share = np.fmax(load, robust.median(loads[:, 0])) / robust.mean(in_order(loads))
    surprise = np.minimum(ratio(lost, size), _habit_surprise(past, loads, share, in_run.sum(axis=0) / stride))
    quiet = TUNING.total_quiet_share if band.detection.is_total else TUNING.quiet_share
    needed = np.interp(share, (quiet / 2, quiet), TUNING.surprises)
    score = band.detection.sensitivity * surprise / (needed + np.log(stride))
    return np.where(is_accepted | np.isnan(score), 0, score)


def _loads(past: Reals) -> Reals:
    """[weekday, step]: λ. One weekday's mean is noisy, so it is raised to the usual one if it ever was so."""
    week = robust.mean(past)
    loads: Reals = np.minimum(np.fmax(week, robust.median(week)), np.fmax.reduce(past))
    return loads


def _call_size(past: Reals, loads: Reals) -> Reals:
    """q, by bisection."""
    seen, zeros = in_order(robust.count(past)), (in_order(past) == 0).sum(axis=0)
    loads, size = in_order(loads), robust.mean(in_order(loads))
    for octaves in 8 / 2 ** np.arange(8):
        predicted = robust.total(seen * np.exp(-ratio(loads, size)))
        size = size * 2 ** np.where(predicted > zeros + TUNING.unseen_zeros, -octaves, octaves)
    return size


def _habit_surprise(past: Reals, loads: Reals, share: Reals, hours_off: Floats) -> Floats:
    """Infinite unless the source has a habit of zeros around this time of day."""
    hours = TUNING.habit_hours * past.shape[2] // 24
    is_open = loads > TUNING.open_share * loads[0, 0]
    zeros = (past == 0) & is_open
    begins = zeros & ~np.roll(in_order(zeros), 1, axis=0).reshape(zeros.shape)
    seen, off, runs = (
        flags[:, :, np.arange(-hours, hours + 1)].sum(axis=(0, 1, 2))
        for flags in ((past >= 0) & is_open, zeros, begins)
    )
    days_off, days = (flags.any(axis=2).sum(axis=(0, 1)) for flags in (zeros, past >= 0))
    sleeps = (days_off >= TUNING.sleep_days * days) & (off > 0)
    idles = (runs >= TUNING.habit_runs) & (share < TUNING.quiet_share)
    chance = np.maximum(off, 1) / np.maximum(seen, 1) * ((off - runs + 1) / (off + 2)) ** hours_off
    return np.where(sleeps | idles, -np.log(chance), np.inf)
