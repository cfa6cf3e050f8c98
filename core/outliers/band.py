"""The rules `deviation` and `persistence`: the range of values that is normal at a time of the week.

    r(lower), r(upper) = r(expected) ∓ k σ          with r, σ and k from `noise`

The band is then widened to take in every tolerance that `Band.limits` names.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Bools, Ints
from busyhour.core.outliers.baseline import Baseline
from busyhour.core.outliers.noise import Noise, has_neighbours
from busyhour.core.outliers.tuning import TUNING
from busyhour.core.robust import Reals
from busyhour.core.series import HOLIDAY

_MOST_OF_A_WEEK = 5


@dataclass(frozen=True, eq=False)
class Band:
    """One for each judged sample, along the last axis of every array."""

    baseline: Baseline
    noise: Noise
    expected: Reals
    low: Reals
    high: Reals
    """From `low` to `high`, a load is as expected. That is one value, unless history is thin."""
    warming_up: Bools
    is_special: Bools

    @classmethod
    def of(cls, baseline: Baseline, seen: Reals, special_days: Reals, weekday: Ints, day_class: Ints) -> Self:
        """A holiday, a day worked by decree or a weekday seen once may be like any day.

        `seen` counts the weeks that have this time. `special_days` is [day, sample]: what earlier
        holidays and worked days carried at this time of day.
        """
        is_special, days = day_class != weekday, baseline.week[:, 0]
        any_day = np.concatenate([days, np.where(is_special, special_days, np.nan)])
        low, high = (
            np.where(is_special | (seen == 1), extreme(any_day), days[0])
            for extreme in (np.fmin.reduce, np.fmax.reduce)
        )
        of_its_class = days[(day_class - weekday) % 7, np.arange(len(seen))]
        known = (seen > 1) | ((seen == 1) & (robust.count(any_day) >= _MOST_OF_A_WEEK))
        expected = np.where((day_class == HOLIDAY) | np.isnan(of_its_class), low, of_its_class)
        known &= baseline.typical > 0
        warming_up = ~known | (seen < min(TUNING.warm_weeks, len(baseline.past)))
        return cls(
            baseline, Noise.of(baseline), np.where(known, expected, np.nan), low, high, warming_up, is_special
        )

    def least_changed(self, min_change: float) -> tuple[Reals, Reals]:
        """The narrowest limits there can be."""
        floor = TUNING.quiet_floor * self.baseline.day_load
        return (
            self.low - min_change * np.maximum(self.low, floor),
            self.high + min_change / (1 - min_change) * np.maximum(self.high, floor),
        )

    def _poisson_limits(self, widening: float) -> tuple[Reals, Reals]:
        """For a count of calls, each no larger than the smallest value or the variance over the mean."""
        baseline = self.baseline
        size = np.fmin(baseline.smallest, robust.mean(self.noise.dispersion))
        size = np.where((baseline.week > 0).any(axis=(0, 1)), size, baseline.smallest)
        down, up = (widening * k * np.sqrt(size) / 2 for k in TUNING.poisson_sigmas)
        return np.maximum(np.sqrt(self.low) - down, 0) ** 2, (np.sqrt(self.high) + up) ** 2

    def limits(self, widening: float, min_change: float) -> tuple[Reals, Reals]:
        """Each is [rule, sample]: the limit for `deviation`, and the one for `persistence`."""
        noise, low, high, day_load = self.noise, self.low, self.high, self.baseline.day_load
        scale, sigma, level = noise.scale, noise.sigma[0], self.baseline.levels.present
        down, up = (self._half_widths(sign, widening) for sign in (-1, 1))
        shifted = np.maximum(level, 1 / level) > TUNING.clear_shift
        others, near = self._alternatives(), TUNING.alternative_width * sigma
        by_day = scale.raised(day_load, up * robust.mean(noise.sigma)) - day_load
        tolerances = {
            "noise": (scale.moved(low, -down * sigma), scale.raised(high, up * sigma)),
            "least change": self.least_changed(min_change),
            "Poisson noise of few calls": self._poisson_limits(widening),
            "a recent habit, or a day that runs an hour early or late": (
                scale.moved(np.fmin.reduce(others), -down * near),
                scale.raised(np.fmax.reduce(others), up * near),
            ),
            # On a return every sample is far out, which must not narrow the band around it.
            "return to the former level": (
                scale.moved(self.former, -down[0] * sigma * shifted),
                scale.raised(self.former, up[0] * sigma * shifted),
            ),
            "a rise at night that would pass by day": (
                low,
                high + np.where(high < TUNING.quiet_share * day_load, by_day, 0),
            ),
        }
        lowers, uppers = (np.broadcast_arrays(*side) for side in zip(*tolerances.values(), strict=True))
        return np.maximum(np.min(lowers, axis=0), 0), np.max(uppers, axis=0)

    @cached_property
    def former(self) -> Reals:
        """The load at the level of the baseline's median day."""
        return self.expected / self.baseline.levels.present

    @cached_property
    def recent(self) -> Reals:
        """What this time of day has carried in the last days."""
        return self.noise.scale.moved(self.expected, self.noise.recent_residual())

    def _half_widths(self, sign: int, widening: float) -> Reals:
        wider = widening * np.where(self.is_special, TUNING.special_day_widening, 1)
        single, persistent = self.noise.half_width(sign), self.noise.persistent_half_width(sign, wider)
        widths: Reals = wider * np.stack([single, np.minimum(single, persistent)])
        return widths

    def _alternatives(self) -> Reals:
        week = self.baseline.week
        neighbours = [week[0, 1], week[-1, -1]] if has_neighbours(week.shape[1]) else []
        return np.where(np.isnan(self.expected), np.nan, np.stack([self.expected, self.recent, *neighbours]))
