"""What is usual for a series: a weekly profile at a moving level.

    x(d, h) = L(d) · P(weekday of d, h) · noise                     for day d and time of day h
    D(d)    = (Σh √x(d, h) / Σh √shape(h))² / weekday factor        the day's own level
    L(d)    = running median of five D;   P = median over the weeks of x / L

Levels are scaled so that the median day has 1. The level of today follows the last days, except
into a lasting fall, where it stays at 1.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from busyhour.core import robust
from busyhour.core.arrays import Ints
from busyhour.core.outliers.settings import Detection
from busyhour.core.outliers.tuning import TUNING
from busyhour.core.robust import Reals, median, quantiles, ratio

_LARGEST_SHIFT = 1e3
"""Keeps products of levels within single precision."""


@dataclass(frozen=True, eq=False)
class Levels:
    """Each is a ratio to the median day of the baseline."""

    unit: Reals
    """The level of the median day, as a load. Levels of different times can be compared through it."""
    last_day: Reals
    """D of the last 24 hours; NaN if too few were observed."""
    present: Reals
    usual: Reals
    """What a fall is measured from."""
    fall_limit: Reals
    """A day under this share of `usual` has fallen."""


@dataclass(frozen=True, eq=False)
class Baseline:
    """One for each judged sample, along the last axis of every array.

    Days and weeks start at that sample's time, so the sample itself is weekday 0 and step 0.
    """

    observed: Reals
    """[week, weekday, step], oldest first, without outages."""
    past: Reals
    """The same, scaled from the level known at its time to the present one."""
    fitted: Reals
    """What the other weeks would have expected for each of `past` (leave-one-out)."""
    week: Reals
    """[weekday, step]: what is expected from now on."""
    levels: Levels
    smallest: Reals
    """The smallest value above zero."""

    @classmethod
    def of(cls, past: Reals, accepted_steps: Ints, detection: Detection) -> Self:
        """From [week, weekday, step, sample], and how long ago a change began that has been accepted."""
        smallest = np.fmin.reduce(in_order(past))
        if (with_zeros := np.flatnonzero(smallest == 0)).size:
            past, some = past.copy(), past.take(with_zeros, axis=-1)
            smallest[with_zeros] = np.fmin.reduce(in_order(np.where(some > 0, some, np.nan)))
            past[..., with_zeros] = _without_outages(some)

        daily, unit, last_day = _daily_levels(past)
        running, days = _running_median(daily), len(daily)
        centred, trailing = (
            running[first : first + days].reshape(len(past), 7, 1, -1)
            for first in (TUNING.level_days // 2 + 1, 0)
        )
        profile, fitted = robust.median_with_and_without(past / centred)

        limit = _fall_limit(daily, detection)
        level, usual = np.where(running[days] < limit, 1, running[days]), np.ones_like(limit)
        if (accepted := np.flatnonzero(accepted_steps < days * past.shape[2])).size:
            since = _level_since(past[-1][..., accepted], profile[..., accepted], accepted_steps[accepted])
            level[accepted] = np.where(np.isnan(since), running[days, accepted], since)
            usual[accepted] = np.minimum(level[accepted], 1)
        fitted *= level
        levels = Levels(unit, last_day, level, usual, limit)
        return cls(past, past * (level / trailing), fitted, profile * level, levels, smallest)

    @property
    def expected(self) -> Reals:
        return self.week[0, 0, :]

    @cached_property
    def typical(self) -> Reals:
        """The week's mean load; for traffic so sparse that it is 0, the smallest value."""
        load = _weekly_mean(self.week)
        return np.where(load > 0, load, self.smallest)

    @cached_property
    def day_mean(self) -> Reals:
        """The mean load expected in the 24 hours around the sample."""
        steps = self.week.shape[1]
        return robust.mean(in_order(self.week)[np.arange(steps) - steps // 2])

    @cached_property
    def day_load(self) -> Reals:
        """What a busy time is measured against: the day's mean, or the week's if the day is closed."""
        return np.where(self.day_mean > 0, self.day_mean, self.typical)


def in_order(values: Reals) -> Reals:
    """[step, sample], from any split of time into weeks and days."""
    return values.reshape(-1, values.shape[-1])


def blank_dead_runs(past: Reals, steps_per_day: int) -> None:
    """In [step, sample], blank the zeros that can't be a habit: runs of a week, and the present run."""
    lifeless_days = ~(past > 0).reshape(-1, steps_per_day, past.shape[1]).any(axis=1)
    may_have_one = (lifeless_days.sum(axis=0) >= 6) | ~(past[-1] > 0)
    chosen = np.flatnonzero(may_have_one & (past == 0).any(axis=0))
    some, size = past.take(chosen, axis=1), len(past)
    step, alive = np.arange(1, size + 1, dtype=np.int16)[:, None], some > 0
    last_alive = np.maximum.accumulate(step * alive)
    to_the_end = np.maximum.accumulate(step * alive[::-1])[::-1]
    some[(size - last_alive - to_the_end >= 7 * steps_per_day) | (to_the_end == 0)] = np.nan
    past[:, chosen] = some


def _weekly_mean(week: Reals) -> Reals:
    return robust.mean(robust.mean(week))


def _without_outages(past: Reals) -> Reals:
    """Blank the zeros at times that are usually busy."""
    usual = robust.median(past)
    return np.where((past == 0) & (usual > TUNING.quiet_share * _weekly_mean(usual)), np.nan, past)


def _daily_levels(past: Reals) -> tuple[Reals, Reals, Reals]:
    """D as [day, sample], NaN for days too empty to tell; its unit; and D of the last day, if well seen."""
    root = np.sqrt(past)  # so that one burst doesn't make a day's level
    shape = np.fmax(robust.mean(root.reshape(-1, *past.shape[2:])), 0)
    found, whole_day = robust.total(root, axis=2), robust.total(shape)
    usual = np.broadcast_to(whole_day, found.shape).copy()
    if (with_gaps := np.flatnonzero(np.isnan(in_order(root).max(axis=0)))).size:
        seen = ~np.isnan(root.take(with_gaps, axis=-1))
        usual[..., with_gaps] = robust.total(seen * shape[:, with_gaps], axis=2)
    daily = ratio(found, usual) ** 2
    daily[(past > 0).sum(axis=2, dtype=np.int16) < TUNING.fewest_active * past.shape[2]] = np.nan
    weekday = robust.median(daily / robust.median(np.moveaxis(daily, 1, 0))[:, None])
    daily = in_order(daily / np.where(weekday < TUNING.closed_day, np.nan, weekday))
    middle = median(daily)
    daily = np.clip(ratio(daily, middle), 1 / _LARGEST_SHIFT, _LARGEST_SHIFT)
    last_day = np.where(usual[-1, -1] >= TUNING.fall_coverage * whole_day, daily[-1], np.nan)
    return daily, middle * (whole_day / len(shape)) ** 2, last_day


def _running_median(daily: Reals) -> Reals:
    """[day, sample]: of the days before each, going on past the last until it is in the middle."""
    width = TUNING.level_days
    padded = np.full((width + len(daily) + width // 2, daily.shape[1]), np.nan, daily.dtype)
    padded[width : width + len(daily)] = daily
    running = robust.median(np.moveaxis(sliding_window_view(padded, width, axis=0), -1, 0))
    running[np.isnan(running)] = 1
    return running


def _fall_limit(daily: Reals, detection: Detection) -> Reals:
    """The days' noise is taken from differences between them, which a slide or a fall hardly inflates."""
    share, differences = TUNING.fall_noise_quantile, np.abs(np.log(daily[2:] / daily[:-2]))
    sigma = quantiles(differences, share)[0] / float(2**0.5 * ndtri((1 + share) / 2))
    by_noise: Reals = np.exp(-TUNING.fall_sigmas / detection.sensitivity * sigma)
    return np.minimum(by_noise, 1 - TUNING.fall_size * detection.min_change)


def _level_since(last_week: Reals, profile: Reals, steps_ago: Ints) -> Reals:
    """The level since a change, over a day at most. NaN once the running median has caught up."""
    steps = last_week.shape[1]
    counted = (np.arange(steps, 0, -1)[:, None] <= steps_ago) & (steps_ago < TUNING.level_days * steps)
    counted &= (last_week[-1] > 0) & (profile[-1] > 0)
    found, usual = (robust.total(np.sqrt(loads[-1]) * counted) for loads in (last_week, profile))
    level: Reals = np.clip(ratio(found, usual) ** 2, 1 / _LARGEST_SHIFT, _LARGEST_SHIFT)
    return level
