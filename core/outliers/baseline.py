"""What is usual for a series: a weekly profile at a moving level.

    x(d, h) = L(d) · P(weekday of d, h) · noise                     for day d and time of day h
    D(d)    = (Σh √x(d, h) / Σh √shape(h))² / weekday factor        the day's own level
    L(d)    = running median of five D;   P = median over the weeks of x / L

Levels are scaled so that the median day has 1. The level of today follows the last days, except
into a lasting fall, where it stays at 1.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from busyhour.core import robust
from busyhour.core.arrays import Bools, Ints
from busyhour.core.outliers.settings import Detection
from busyhour.core.outliers.tuning import TUNING
from busyhour.core.robust import Reals, ratio

_SMALLEST_VALUE, _LARGEST_SHIFT = 1e-9, 1e3
"""These keep ratios of history within single precision, which is twice as fast."""


@dataclass(frozen=True, eq=False)
class Baseline:
    """One for each judged sample, along the last axis of every array.

    Days and weeks start at that sample's time, so the sample itself is weekday 0 and step 0.
    """

    observed: Reals
    """[week, weekday, step], oldest first, without outages."""
    running: Reals
    """[day]: L from the days before each, going on past the last day until that is in the middle."""
    unit: Reals
    """The level of the median day, as a load. Levels of different times can be compared through it."""
    level: Reals
    """Today's."""
    usual_level: Reals
    """What a fall is measured from."""
    last_day: Reals
    """D of the last 24 hours; NaN if too few were observed."""
    fall_limit: Reals
    """A day under this share of `usual_level` has fallen."""
    smallest: Reals
    """The smallest value above zero."""

    @classmethod
    def of(cls, past: Reals, accepted_steps: Ints, detection: Detection) -> Self:
        """From [week, weekday, step, sample], and how long ago a change began that has been accepted."""
        smallest = np.fmin.reduce(in_order(past))
        if (with_zeros := np.flatnonzero(smallest < _SMALLEST_VALUE)).size:
            past, some = past.copy(), past.take(with_zeros, axis=-1)
            np.copyto(some, _SMALLEST_VALUE, where=(some < _SMALLEST_VALUE) & (some > 0))
            smallest[with_zeros] = np.fmin.reduce(in_order(np.where(some > 0, some, np.nan)))
            past[..., with_zeros] = _without_outages(some)
        daily, unit, last_day = _daily_levels(past)
        running, limit = _running_median(daily), _fall_limit(daily, detection)
        latest = running[len(daily)]
        level, usual = np.where(latest < limit, 1, latest), np.ones_like(limit)
        baseline = cls(past, running, unit, level, usual, last_day, limit, smallest)
        if (accepted := np.flatnonzero(accepted_steps < len(in_order(past)))).size:
            since = baseline.take(accepted)._level_since(accepted_steps[accepted])
            level[accepted] = np.where(np.isnan(since), latest[accepted], since)
            usual[accepted] = np.minimum(level[accepted], 1)
        return baseline

    def take(self, chosen: Ints) -> Self:
        return type(self)(*(getattr(self, field.name).take(chosen, axis=-1) for field in fields(self)))

    def at_todays_level(self, *, in_hindsight: bool = True) -> Reals:
        """The factors [week, weekday, 1] that bring `observed` there, from L as known now or at the time."""
        first, weeks = (TUNING.level_days // 2 + 1) * in_hindsight, len(self.observed)
        return (self.level / self.running[first : first + 7 * weeks]).reshape(weeks, 7, 1, -1)

    @cached_property
    def week(self) -> Reals:
        """[weekday, step]: what is expected from now on."""
        return robust.median(self.observed * self.at_todays_level())

    @cached_property
    def days(self) -> Reals:
        """[weekday]: `week` at this time of day, which costs far less than the whole."""
        return robust.median(self.observed[:, :, 0] * self.at_todays_level()[:, :, 0])

    @cached_property
    def day_mean(self) -> Reals:
        """The mean load expected in the 24 hours around the sample."""
        factors, half = self.at_todays_level(), (self.observed.shape[2] + 1) // 2
        after, before = (
            self.observed[:, 0, :half] * factors[:, 0],
            self.observed[:, -1, half:] * factors[:, -1],
        )
        return robust.mean(robust.median(np.concatenate([after, before], axis=1)))

    @cached_property
    def typical(self) -> Reals:
        """Today's level as a load; for traffic so sparse that this is less, the smallest value."""
        typical: Reals = np.fmax(self.unit * self.level, self.smallest)
        return typical

    @cached_property
    def day_load(self) -> Reals:
        """What a busy time is measured against: the day's mean, unless the day is closed."""
        return np.where(self.day_mean > 0, self.day_mean, self.typical)

    def _level_since(self, steps_ago: Ints) -> Reals:
        """The level since a change, over a day at most. NaN once the running median has caught up."""
        found, usual = self.observed[-1, -1], self.week[-1] / self.level
        counted = (np.arange(len(found), 0, -1)[:, None] <= steps_ago) & (found > 0) & (usual > 0)
        counted &= steps_ago < TUNING.level_days * len(found)
        level: Reals = ratio(*(robust.total(np.sqrt(loads) * counted) for loads in (found, usual))) ** 2
        return np.clip(level, 1 / _LARGEST_SHIFT, _LARGEST_SHIFT)


def in_order(values: Reals) -> Reals:
    """[step, sample], from any split of time into weeks and days."""
    return values.reshape(-1, values.shape[-1])


def dead_runs(past: Reals) -> Bools:
    """In [week, weekday, step], the zeros that can't be a habit: runs of a week, and the present run."""
    size, alive = len(in_order(past)), in_order(past) > 0
    step = np.arange(1, size + 1, dtype=np.int16)[:, None]
    last_alive = np.maximum.accumulate(step * alive)
    to_the_end = np.maximum.accumulate(step * alive[::-1])[::-1]
    is_dead: Bools = (size - last_alive - to_the_end >= size // len(past)) | (to_the_end == 0)
    return is_dead.reshape(past.shape)


def _without_outages(past: Reals) -> Reals:
    """Blank dead runs, and the zeros at times that are usually busy."""
    past[dead_runs(past)] = np.nan
    usual = robust.median(past)
    return np.where((past == 0) & (usual > TUNING.quiet_share * robust.mean(in_order(usual))), np.nan, past)


def _daily_levels(past: Reals) -> tuple[Reals, Reals, Reals]:
    """D as [day, sample], NaN for days too empty to tell; its unit; and D of the last day, if well seen."""
    root = np.sqrt(past).reshape(-1, *past.shape[2:])  # so that one burst doesn't make a day's level
    shape = np.fmax(robust.mean(root), 0)
    found, whole_day = robust.total(root, axis=1), robust.total(shape)
    usual = np.tile(whole_day, (len(root), 1))
    patchy = np.flatnonzero(~(in_order(root).min(axis=0) > 0))
    some = root.take(patchy, axis=-1)
    is_active = (some > 0).sum(axis=1, dtype=np.int16) >= TUNING.fewest_active * len(shape)
    usual[:, patchy] = is_active * robust.total((some == some) * shape[:, patchy], axis=1)
    by_week = (ratio(found, usual) ** 2).reshape(len(past), 7, -1)
    weekday = robust.median(by_week / robust.median(by_week, axis=1)[:, None])
    daily = in_order(by_week / weekday)
    middle = robust.median(daily)
    daily = np.clip(daily / middle, 1 / _LARGEST_SHIFT, _LARGEST_SHIFT)
    last_day = np.where(usual[-1] >= TUNING.fall_coverage * whole_day, daily[-1], np.nan)
    return daily, middle * (whole_day / len(shape)) ** 2, last_day


def _running_median(daily: Reals) -> Reals:
    width = TUNING.level_days
    padded = np.pad(daily, ((width, width // 2), (0, 0)), constant_values=np.nan)
    return np.nan_to_num(robust.median(sliding_window_view(padded, width, axis=0), axis=-1), nan=1)


def _fall_limit(daily: Reals, detection: Detection) -> Reals:
    """The days' noise is taken from differences between them, which a slide or a fall hardly inflates."""
    (spread,) = robust.quantiles(np.abs(np.log(daily[2:] / daily[:-2])), TUNING.bad_day_quantile)
    by_noise: Reals = np.exp(-TUNING.fall_spreads / detection.sensitivity * spread)
    return np.minimum(by_noise, 1 - TUNING.fall_size * detection.min_change)
