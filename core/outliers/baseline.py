"""What is usual for an element: a weekly profile, at a level that follows the last days."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from busyhour.core.outliers import layers
from busyhour.core.outliers.history import Reals
from busyhour.core.outliers.robust import quantiles, ratio

LEVEL_DAYS = 5
"""The level is the median of this many days, so a shift is learned on its third day."""
QUIET = 0.4
"""Times with less than this share of the day's load are quiet; the others are busy."""
_LOWEST_LEVEL = 0.1
"""Traffic that falls further is more likely a fault than a season, and is followed only when it lasts."""
_LARGEST_SHIFT = 1e3
_CLOSED_DAY = 0.2
_FEWEST_ACTIVE = 0.25
"""A day says nothing of the level unless this share of its steps had traffic."""


@dataclass(frozen=True, eq=False)
class Baseline:
    """One for each judged sample, along the last axis of every array.

    Days and weeks start at that sample's time, so the sample itself is weekday 0 and step 0.
    """

    past: Reals
    """[week, weekday, step], oldest first, scaled from the level known at its time to the present one."""
    fitted: Reals
    """What the other weeks would have expected for each of `past`."""
    week: Reals
    """[weekday, step]: what is expected from now on."""
    shift: Reals
    """The present level over the one that held for most of the baseline, as far as it came abruptly."""
    smallest: Reals
    """The smallest value above zero."""

    @classmethod
    def of(cls, past: Reals) -> Self:
        """From [week, weekday, step, sample]."""
        smallest = layers.lowest(past.reshape(-1, past.shape[-1]))
        if (with_zeros := np.flatnonzero(smallest == 0)).size:
            past, some = past.copy(), past.take(with_zeros, axis=-1)
            smallest[with_zeros] = layers.lowest(
                np.where(some > 0, some, np.nan).reshape(-1, len(with_zeros))
            )
            past[..., with_zeros] = _without_outages(some)
        around, before, level, shift = _levels(past)
        profile, fitted = layers.median_with_and_without(past / around)
        if (lone := layers.count(past) == 1).any():
            np.copyto(fitted, layers.median(profile), where=lone)
        return cls(past * (level / before), fitted * level, profile * level, shift, smallest)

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
        return layers.average(self.week.reshape(7 * steps, -1)[np.arange(steps) - steps // 2])

    @cached_property
    def day_load(self) -> Reals:
        """What a busy step is measured against: the day's mean, but not the nothing of a closed day."""
        return np.fmax(self.day_mean, 0.15 * self.typical)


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
    return layers.average(layers.average(week))


def _without_outages(past: Reals) -> Reals:
    """Blank the zeros at times that are usually busy."""
    usual = layers.median(past)
    return np.where((past == 0) & (usual > QUIET * _weekly_mean(usual)), np.nan, past)


def _levels(past: Reals) -> tuple[Reals, Reals, Reals, Reals]:
    """Each day's level from the days around it and from those before it; the present level; its shift."""
    daily = _daily_levels(past)
    padded = np.full((LEVEL_DAYS + len(daily) + LEVEL_DAYS // 2, daily.shape[1]), np.nan, past.dtype)
    padded[LEVEL_DAYS : LEVEL_DAYS + len(daily)] = daily
    running = layers.median(np.moveaxis(sliding_window_view(padded, LEVEL_DAYS, axis=0), -1, 0))
    running[np.isnan(running)] = 1
    around, before = (
        running[first : first + len(daily)].reshape(len(past), 7, 1, -1) for first in (LEVEL_DAYS // 2 + 1, 0)
    )
    level = np.maximum(running[len(daily)], _LOWEST_LEVEL)
    changes = running[LEVEL_DAYS : len(daily) + 1] / running[: len(daily) + 1 - LEVEL_DAYS]
    shift = np.clip(level, np.minimum(layers.lowest(changes), 1), np.maximum(layers.highest(changes), 1))
    return around, before, level, shift


def _daily_levels(past: Reals) -> Reals:
    """[day, sample]: each day's traffic over that of its weekday; NaN for days too empty to tell."""
    root = np.sqrt(past)  # so that one burst doesn't make a day's level
    shape = np.fmax(layers.average(root.reshape(-1, *past.shape[2:])), 0)
    found, usual = (layers.total(np.moveaxis(r, 2, 0)) for r in (root, root * 0 + shape))
    daily = ratio(found, usual) ** 2
    daily[(past > 0).sum(axis=2, dtype=np.int16) < _FEWEST_ACTIVE * past.shape[2]] = np.nan
    weekday = layers.median(daily / layers.median(np.moveaxis(daily, 1, 0))[:, None])
    daily = (daily / np.where(weekday < _CLOSED_DAY, np.nan, weekday)).reshape(-1, past.shape[-1])
    return np.clip(ratio(daily, *quantiles(daily.T, 0.5)), 1 / _LARGEST_SHIFT, _LARGEST_SHIFT)
