"""The rules `deviation`, `persistence` and `step`: the range of values that is normal at a time of the week.

    deviation       r(x) is k σ beyond every load that would be no surprise     r, σ and k from `noise`
    persistence     it is half as far beyond, as it was an hour before
    step            r(x) fell from the hour before by far more than it usually does at this time

Smooth traffic wanders more between days than between hours, so a step can be seen deep inside the band.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Bools, Ints
from busyhour.core.outliers.baseline import Baseline, in_order
from busyhour.core.outliers.noise import Noise, has_neighbours, pooled
from busyhour.core.outliers.settings import Detection
from busyhour.core.outliers.tuning import TUNING
from busyhour.core.robust import Reals, ratio
from busyhour.core.series import HOLIDAY

_MOST_OF_A_WEEK = 5


class Expectation(NamedTuple):
    """For each sample. From `low` to `high`, a load is as expected: one value, unless history is thin."""

    expected: Reals
    low: Reals
    high: Reals
    warming_up: Bools

    @classmethod
    def of(cls, baseline: Baseline, weeks: Ints, special_days: Reals, weekday: Ints, day_class: Ints) -> Self:
        """A holiday, a day worked by decree or a weekday seen once may be like any day.

        `weeks` counts those that have this time. `special_days` is [day, sample]: what earlier holidays and
        worked days carried at this time of day.
        """
        is_special, days, seen = day_class != weekday, baseline.days, robust.count(baseline.observed[:, 0, 0])
        any_day = np.concatenate([days, np.where(is_special, special_days, np.nan)])
        low, high = (
            np.where(is_special | (seen == 1), extreme.reduce(any_day), days[0])
            for extreme in (np.fmin, np.fmax)
        )
        of_its_class = days[(day_class - weekday) % 7, np.arange(len(seen))]
        expected = np.where((day_class == HOLIDAY) | np.isnan(of_its_class), low, of_its_class)
        known = (seen > 1) | ((seen == 1) & (robust.count(any_day) >= _MOST_OF_A_WEEK))
        known &= baseline.typical > 0
        warming_up = ~known | (weeks < min(TUNING.warm_weeks, len(baseline.observed)))
        expected, low, high = np.where(known, [expected, low, high], np.nan)
        return cls(expected, low, high, warming_up)

    def changed_by(self, share: float) -> tuple[Reals, Reals]:
        """The loads that differ by this share of the larger one."""
        return self.low * (1 - share), self.high / (1 - share)


@dataclass(frozen=True, eq=False)
class Band:
    """One for each judged sample, along the last axis of every array."""

    baseline: Baseline
    expectation: Expectation
    detection: Detection

    def take(self, chosen: Ints) -> Self:
        expectation = Expectation(*(values[chosen] for values in self.expectation))
        return type(self)(self.baseline.take(chosen), expectation, self.detection)

    @cached_property
    def noise(self) -> Noise:
        return Noise.of(self.baseline)

    def limits(self) -> tuple[Reals, Reals]:
        """Each is [rule, sample]: the limit for `deviation`, and the one for `persistence`."""
        scale, sigma, day_load = self.noise.scale, self.noise.sigma[0], self.baseline.day_load
        low, high = np.fmin.reduce(self._no_surprises), np.fmax.reduce(self._no_surprises)
        down, up = self._half_widths(-1), self._half_widths(1)
        least_dip, least_peak = self.expectation.changed_by(self.detection.min_change)
        # At a quiet time, a rise that would pass by day is no fault.
        by_day = scale.moved(day_load, up * robust.mean(self.noise.sigma)) - day_load
        by_night = (high + by_day) * (high < TUNING.quiet_share * day_load)
        upper = np.maximum(np.maximum(scale.moved(high, up * sigma), by_night), least_peak)
        return np.minimum(scale.moved(low, -down * sigma), least_dip), upper

    @property
    def highest_step_limit(self) -> Reals:
        has_steps = has_neighbours(self.baseline.observed.shape[2]) & ~self.expectation.warming_up
        return has_steps * self.expectation.changed_by(TUNING.step_size * self.detection.min_change)[0]

    def step_limit(self) -> Reals:
        """Steps are measured against the daily profile, which has seven times the data of the weekly one."""
        noise, scale = self.noise, self.noise.scale
        profile = robust.median(noise.roots)
        residuals = in_order(noise.roots - profile)
        steps = np.diff(residuals, axis=0, prepend=residuals[:1]).reshape(noise.roots.shape)
        sigma = pooled(robust.mad_sigma(steps, centre=0))[0]
        unchanged = scale.load(profile[0] + residuals[-1])
        low = np.minimum(unchanged, np.fmin.reduce(self._no_surprises[:4]))
        by_noise = scale.moved(low, -TUNING.sigmas / self.detection.sensitivity * sigma)
        limit: Reals = np.minimum(by_noise, self.highest_step_limit * ratio(low, self.expectation.low))
        return limit

    @cached_property
    def _no_surprises(self) -> Reals:
        """[load]: the expected, the level before a change, a new habit, and a day that is early or late."""
        noise, week, (expected, low, high, _) = self.noise, self.baseline.week, self.expectation
        lately = robust.median(noise.residuals[-TUNING.level_days :, 0]) * noise.sigma[0]
        loads = [low, high, expected / self.baseline.level, noise.scale.moved(expected, lately)]
        if has_neighbours(len(noise.sigma)):
            loads += [(expected + week[0, 1]) / 2, (expected + week[-1, -1]) / 2]
        return np.stack(loads)

    def _half_widths(self, sign: int) -> Reals:
        """[rule]. On a return to the former level every sample is far out, which must not narrow the band."""
        noise, expected = self.noise, self.expectation.expected
        single = noise.half_width(sign) / self.detection.sensitivity
        former = noise.scale.root(expected / self.baseline.level) - noise.scale.root(expected)
        last_hour = sign * noise.residuals[-1, -1] - np.maximum(sign * former / noise.sigma[0], 0)
        was_out = last_hour > TUNING.persistence * single
        return np.stack([single, np.where(was_out, TUNING.persistence * single, single)])
