"""The range of values that `auto` takes for normal."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from busyhour.core.arrays import Bools
from busyhour.core.outliers import layers
from busyhour.core.outliers.baseline import QUIET, Baseline
from busyhour.core.outliers.history import Reals
from busyhour.core.outliers.noise import Noise, has_neighbours

WARM_WEEKS = 3
_ALTERNATIVE_REACH = 0.7
_CLEAR_SHIFT = 1.5
_POISSON_SIGMAS_DOWN, _POISSON_SIGMAS_UP = 3.4, 4.5


@dataclass(frozen=True, eq=False)
class Band:
    """One for each judged sample, along the last axis of every array."""

    past: Reals
    """[week, weekday, step], oldest first, without holidays."""
    baseline: Baseline
    noise: Noise
    expected: Reals
    low: Reals
    high: Reals
    """From `low` to `high`, a load is as expected. That is one value, unless history is thin."""
    warming_up: Bools

    @classmethod
    def of(cls, past: Reals, holidays: Reals, is_holiday: Bools) -> Self:
        """A holiday, or a weekday seen once, may be like any day; a weekday seen twice, like either time.

        `holidays` is [day, sample]: what earlier ones carried at this time of day.
        """
        baseline = Baseline.of(past)
        seen = layers.count(past[:, 0, 0])
        any_day = np.concatenate([baseline.week[:, 0], np.where(is_holiday, holidays, np.nan)])
        either_time = np.concatenate([baseline.past[:, 0, 0], baseline.week[:1, 0]])
        low, high = (
            np.select(
                [is_holiday | (seen == 1), seen == 2],
                [extreme(any_day), extreme(either_time)],
                baseline.expected,
            )
            for extreme in (layers.lowest, layers.highest)
        )
        known = ((seen > 1) | ((seen == 1) & (layers.count(any_day) >= 5))) & (baseline.typical > 0)
        expected = np.where(known, np.where(is_holiday, low, baseline.expected), np.nan)
        warming_up = ~known | (seen < min(WARM_WEEKS, len(past)))
        return cls(past, baseline, Noise.of(baseline), expected, low, high, warming_up)

    def least_changed(self, min_change: float) -> tuple[Reals, Reals]:
        """The narrowest limits there can be. At quiet times, change is measured on half the day's load."""
        floor = self.baseline.day_load / 2
        return (
            self.low - min_change * np.maximum(self.low, floor),
            self.high + min_change / (1 - min_change) * np.maximum(self.high, floor),
        )

    def limits(self, widening: float, min_change: float, *, narrowing: bool) -> tuple[Reals, Reals]:
        """A dip or a peak must lie beyond every one of several limits.

        With `narrowing`, a smaller distance will do if the step before was far out too.
        """
        baseline, noise, low, high = self.baseline, self.noise, self.low, self.high
        (lone_down, down), (lone_up, up) = (noise.reach(sign, widening, narrowing) for sign in (-1, 1))
        day_load, spread, former = baseline.day_load, noise.spread[0], self.expected / baseline.shift
        others = self._alternatives(former)
        # On a return to the former level every sample is far out, which must not narrow the band around it.
        shifted = np.maximum(baseline.shift, 1 / baseline.shift) > _CLEAR_SHIFT
        call = np.fmin(baseline.smallest, layers.average(noise.dispersion))
        call = np.where((baseline.week > 0).any(axis=(0, 1)), call, baseline.smallest)
        call_sigma = widening * np.sqrt(call) / 2
        by_day = noise.raised(day_load, up * layers.average(noise.spread)) - day_load
        least_dip, least_peak = self.least_changed(min_change)
        lower = [
            least_dip,
            noise.moved(low, -down * spread),
            noise.moved(layers.lowest(others), -_ALTERNATIVE_REACH * down * spread),
            noise.moved(former, -lone_down * spread * shifted),
            np.maximum(np.sqrt(low) - _POISSON_SIGMAS_DOWN * call_sigma, 0) ** 2,
        ]
        upper = [
            least_peak,
            noise.raised(high, up * spread),
            noise.raised(layers.highest(others), _ALTERNATIVE_REACH * up * spread),
            noise.raised(former, lone_up * spread * shifted),
            (np.sqrt(high) + _POISSON_SIGMAS_UP * call_sigma) ** 2,
            high + np.where(high < QUIET * day_load, by_day, 0),  # what would pass by day passes at night
        ]
        return np.maximum(np.minimum.reduce(lower), 0), np.maximum.reduce(upper)

    def _alternatives(self, former: Reals) -> Reals:
        """Other loads that are no fault: the former level, this hour's new habit, the day early or late."""
        week = self.baseline.week
        loads = [former, self.noise.moved(self.expected, self.noise.lately())]
        if has_neighbours(week.shape[1]):
            loads += [week[0, 1], week[-1, -1]]
        return np.where(np.isnan(self.expected), np.nan, np.stack(loads))
