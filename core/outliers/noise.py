"""How far a series strays from its baseline when nothing is wrong.

    r(x)    = (x / m + c)^¼                     a Box-Cox scale; m is the week's mean load
    e(d, h) = r(x) - r(leave-one-out fit)       the residual
    σ(h)    = a robust standard deviation of e at the time of day h and the hours on both sides

The fourth root lies between the square root, which suits counts, and the logarithm, which suits bursts.
Real tails are not Gaussian, so limits are set from the extremes of e / σ on the series' own bad days.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Ints
from busyhour.core.outliers.baseline import Baseline, in_order
from busyhour.core.outliers.tuning import TUNING
from busyhour.core.robust import Reals, quantiles, ratio


@dataclass(frozen=True, eq=False)
class Scale:
    """r and its inverse, for each sample."""

    typical: Reals
    offset: Reals

    def take(self, chosen: Ints) -> Self:
        return type(self)(self.typical[chosen], self.offset[chosen])

    def root(self, load: Reals) -> Reals:
        root: Reals = load / self.typical
        root += self.offset
        return np.sqrt(np.sqrt(root, out=root), out=root)

    def moved(self, load: Reals, distance: Reals) -> Reals:
        """The load that lies this far from another. In double precision, as fourth powers can be huge."""
        root = np.maximum(self.root(load.astype(float)) + distance, 0)
        share: Reals = np.maximum(np.square(np.square(root)) - self.offset, 0)
        return share * self.typical

    def raised(self, load: Reals, distance: Reals) -> Reals:
        """Like `moved`, but the second half goes on a square-root scale, lest wide bands explode."""
        root: Reals = 2 * np.sqrt(self.moved(load, distance / 2)) - np.sqrt(load)
        return root * root

    def deviation(self, load: Reals, sigma: Reals) -> Reals:
        """A standard deviation on this scale as one of the load (the delta method)."""
        root = self.root(load.astype(float))
        deviation: Reals = 4 * sigma * self.typical * root * root * root
        return deviation


@dataclass(frozen=True, eq=False)
class Noise:
    scale: Scale
    load: Reals
    """[step, sample]: the mean for each time of day."""
    sigma: Reals
    """[step, sample]"""
    residuals: Reals
    """[day, step, sample]: e / σ."""

    @classmethod
    def of(cls, baseline: Baseline) -> Self:
        # Light counts take one call as their offset.
        has_zeros = np.fmin.reduce(in_order(baseline.past)) == 0
        offset = np.clip(has_zeros * baseline.smallest / baseline.typical, TUNING.offset, 1)
        scale = Scale(baseline.typical, offset)
        residuals = scale.root(baseline.past)
        residuals -= scale.root(baseline.fitted)
        sigma = pooled(TUNING.sigmas_per_median * robust.mean(robust.median(np.abs(residuals))))
        residuals /= sigma
        return cls(scale, robust.mean(baseline.week), sigma, residuals.reshape(-1, *sigma.shape))

    def half_width(self, sign: int) -> Reals:
        """How far up (1) or down (-1) one sample may be, in σ."""
        extreme = np.fmax if sign > 0 else np.fmin
        bad_day = _bad_day(sign * extreme.reduce(self.residuals, axis=1))
        return np.fmax(TUNING.deviation_bad_days * bad_day, TUNING.deviation_sigmas)

    def persistent_half_width(self, sign: int, widening: Reals) -> Reals:
        """The same for the second of two hours in a row; infinite where the first was not as far out."""
        last = sign * self.residuals[-1, -1]
        width = np.full_like(last, np.inf)
        if (chosen := np.flatnonzero(last > widening * TUNING.persistence_sigmas)).size:
            some = sign * self.residuals.take(chosen, axis=-1)
            pairs = np.minimum(some, np.roll(in_order(some), 1, axis=0).reshape(some.shape))
            bad_day = _bad_day(np.fmax.reduce(pairs, axis=1))
            width[chosen] = np.fmax(
                TUNING.persistence_bad_days * bad_day * (TUNING.persistence_upward if sign > 0 else 1),
                TUNING.persistence_sigmas,
            )
        return np.where(last > widening * width, width, np.inf)

    def recent_residual(self) -> Reals:
        """The median of e at this time of day over the last days."""
        return robust.median(self.residuals[-TUNING.level_days :, 0]) * self.sigma[0, :]

    @cached_property
    def dispersion(self) -> Reals:
        """[step, sample]: the variance over the mean."""
        deviation = self.scale.deviation(self.load, self.sigma)
        return deviation * ratio(deviation, self.load)


def has_neighbours(steps_per_day: int) -> bool:
    """Whether steps are short enough for the next one to be much like this one."""
    return steps_per_day >= 12


def pooled(sigma: Reals) -> Reals:
    """[step, sample]: each averaged with its neighbours, and no less than half the day's average."""
    if has_neighbours(len(sigma)):
        sigma = robust.mean(sigma[(np.arange(len(sigma)) + np.array([[-1], [0], [1]])) % len(sigma)])
    return np.fmax(np.fmax(sigma, robust.mean(sigma) / 2), TUNING.least_sigma)


def _bad_day(extremes: Reals) -> Reals:
    low, high = quantiles(extremes, *TUNING.bad_day_quantiles)
    bad_day: Reals = (low + high) / 2
    return bad_day
