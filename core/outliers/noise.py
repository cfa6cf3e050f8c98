"""How far an element's traffic strays from its baseline when nothing is wrong."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from busyhour.core.outliers import layers
from busyhour.core.outliers.baseline import LEVEL_DAYS, Baseline
from busyhour.core.outliers.history import Reals
from busyhour.core.outliers.robust import quantiles, ratio

_OFFSET = 0.02
_SIGMAS_PER_MEDIAN = 1.4
"""Gaussian noise's standard deviation over the mean of small samples' median absolute values."""
_LEAST_SPREAD = 2.5e-4
_BAD_DAYS = (0.6, 0.85)
"""The quantiles of the days' extremes that make an ordinary bad day. Faults on the worst days don't count."""
_RUNS = ((2.5, 1.9), (1.9, 1.2), (1.9, 0.9))
"""For one, two and three steps in a row: how many times worse than an ordinary bad day each must be,
and the least that such a day counts as, in spreads, which is about what Gaussian noise gives."""


@dataclass(frozen=True, eq=False)
class Noise:
    """Residuals on a fourth-root scale, which lies between the square root of counts and the log of bursts."""

    typical: Reals
    spread: Reals
    """[step, sample]: a robust standard deviation for each time of day."""
    residuals: Reals
    """[day, step, sample], in spreads."""

    @classmethod
    def of(cls, baseline: Baseline) -> Self:
        residuals = _root(baseline.past, baseline.typical)
        residuals -= _root(baseline.fitted, baseline.typical)
        spread = _SIGMAS_PER_MEDIAN * layers.average(layers.median(np.abs(residuals)))
        if has_neighbours(len(spread)):
            spread = layers.average(np.stack([np.roll(spread, shift, axis=0) for shift in (-1, 0, 1)]))
        spread = np.fmax(np.fmax(spread, layers.average(spread) / 2), _LEAST_SPREAD)
        residuals /= spread
        return cls(baseline.typical, spread, residuals.reshape(-1, *spread.shape))

    def moved(self, load: Reals, distance: Reals) -> Reals:
        """The load that lies this far from another on the residuals' scale."""
        root = np.maximum(_root(load, self.typical) + distance, 0)
        return np.maximum(np.square(np.square(root)) - _OFFSET, 0) * self.typical

    def reach(self, sign: int, widening: float) -> Reals:
        """How many spreads up (1) or down (-1) are normal: fewer, if the last steps were far out already."""
        days, steps, samples = self.residuals.shape
        mildest = sign * self.residuals.reshape(-1, samples)  # of the run that ends at each step
        reach = run_so_far = np.full(samples, np.inf, mildest.dtype)
        for length, (factor, least) in enumerate(_RUNS):
            if length:
                run_so_far = mildest[-1]
                mildest = np.concatenate([mildest[:1], np.minimum(mildest[1:], mildest[:-1])])
            limit = widening * factor * np.fmax(_bad_day(mildest.reshape(days, steps, samples)), least)
            reach = np.where(run_so_far > limit, np.minimum(reach, limit), reach)
        return reach

    def lately(self) -> Reals:
        """The median residual at this time of day over the last days."""
        return layers.median(self.residuals[-LEVEL_DAYS:, 0]) * self.spread[0]

    def dispersion(self, load: Reals) -> Reals:
        """[step, sample]: the variance over the mean, for these loads at each time of day."""
        deviation = 4 * self.spread * self.typical * _root(load, self.typical) ** 3
        return deviation * ratio(deviation, load)


def has_neighbours(steps_per_day: int) -> bool:
    """Whether steps are short enough for the next one to be much like this one."""
    return steps_per_day >= 12


def _root(load: Reals, typical: Reals) -> Reals:
    root: Reals = load / typical
    root += _OFFSET
    return np.sqrt(np.sqrt(root, out=root), out=root)


def _bad_day(residuals: Reals) -> Reals:
    lower, higher = quantiles(layers.highest(np.moveaxis(residuals, 1, 0)).T, *_BAD_DAYS)
    return (lower + higher) / 2
