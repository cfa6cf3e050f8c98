"""How far an element's traffic strays from its baseline when nothing is wrong."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from busyhour.core.outliers import layers
from busyhour.core.outliers.baseline import LEVEL_DAYS, Baseline
from busyhour.core.outliers.history import Reals
from busyhour.core.outliers.robust import quantiles, ratio

_OFFSET = 0.02
"""Of the typical load: added before the root, which is too steep at 0. Light counts add one call."""
_SIGMAS_PER_MEDIAN = 1.4
"""Gaussian noise's standard deviation over the mean of small samples' median absolute values."""
_LEAST_SPREAD = 2.5e-4
_BAD_DAYS = (0.6, 0.85)
"""The quantiles of the days' extremes that make an ordinary bad day. Faults on the worst days don't count."""
_SINGLE, _SUSTAINED = 2.5, 1.75
"""How many times worse than an ordinary bad day one sample must be, or each of two in a row."""
_MILDEST_SINGLE, _MILDEST_SUSTAINED = 1.9, 1.2
"""In spreads. A bad day counts as no milder than an average day of Gaussian noise."""


@dataclass(frozen=True, eq=False)
class Noise:
    """Residuals on a fourth-root scale, between the square root for counts and the log for bursts."""

    typical: Reals
    offset: Reals
    load: Reals
    """[step, sample]: the mean for each time of day."""
    spread: Reals
    """[step, sample]: a robust standard deviation for each time of day."""
    residuals: Reals
    """[day, step, sample], in spreads."""

    @classmethod
    def of(cls, baseline: Baseline) -> Self:
        typical, has_zeros = baseline.typical, (baseline.past == 0).any(axis=(0, 1, 2))
        offset = np.clip(has_zeros * baseline.smallest / typical, _OFFSET, 1)
        residuals = _root(baseline.past, typical, offset)
        residuals -= _root(baseline.fitted, typical, offset)
        spread = _SIGMAS_PER_MEDIAN * layers.average(layers.median(np.abs(residuals)))
        if has_neighbours(len(spread)):
            spread = layers.average(np.stack([np.roll(spread, shift, axis=0) for shift in (-1, 0, 1)]))
        spread = np.fmax(np.fmax(spread, layers.average(spread) / 2), _LEAST_SPREAD)
        residuals /= spread
        # The band takes powers of loads, which could overflow single precision.
        return cls(
            typical.astype(float),
            offset,
            layers.average(baseline.week),
            spread,
            residuals.reshape(-1, *spread.shape),
        )

    def moved(self, load: Reals, distance: Reals) -> Reals:
        """The load that lies this far from another on the residuals' scale."""
        root = np.maximum(_root(load, self.typical, self.offset) + distance, 0)
        share: Reals = np.maximum(np.square(np.square(root)) - self.offset, 0)
        return share * self.typical

    def raised(self, load: Reals, distance: Reals) -> Reals:
        """Like `moved`, but the second half goes on a square-root scale, lest wide bands explode."""
        root: Reals = 2 * np.sqrt(self.moved(load, distance / 2)) - np.sqrt(load)
        return root * root

    def reach(self, sign: int, widening: float, narrowing: bool) -> tuple[Reals, Reals]:
        """How far up (1) or down (-1) is normal for a lone sample, and for this one.

        With `narrowing`, the second is less if the last step was far out already.
        """
        steps = sign * self.residuals
        single = widening * _SINGLE * np.fmax(_bad_day(steps), _MILDEST_SINGLE)
        if not narrowing:
            return single, single
        in_order = steps.reshape(-1, steps.shape[-1])
        pairs = np.minimum(in_order, np.roll(in_order, 1, axis=0)).reshape(steps.shape)
        sustained = widening * _SUSTAINED * np.fmax(_bad_day(pairs), _MILDEST_SUSTAINED)
        now = np.where(in_order[-1] > sustained, np.minimum(single, sustained), single)
        return single, now

    def lately(self) -> Reals:
        """The median residual at this time of day over the last days."""
        return layers.median(self.residuals[-LEVEL_DAYS:, 0]) * self.spread[0, :]

    @cached_property
    def dispersion(self) -> Reals:
        """[step, sample]: the variance over the mean."""
        load = self.load
        deviation: Reals = 4 * self.spread * self.typical * _root(load, self.typical, self.offset) ** 3
        return deviation * ratio(deviation, load)


def has_neighbours(steps_per_day: int) -> bool:
    """Whether steps are short enough for the next one to be much like this one."""
    return steps_per_day >= 12


def _root(load: Reals, typical: Reals, offset: Reals) -> Reals:
    root: Reals = load / typical
    root += offset
    return np.sqrt(np.sqrt(root, out=root), out=root)


def _bad_day(residuals: Reals) -> Reals:
    extremes = layers.highest(np.moveaxis(residuals, 1, 0))
    bad: Reals = np.mean(quantiles(extremes.T, *_BAD_DAYS), axis=0)
    return bad
