"""How far a series strays from its baseline when nothing is wrong.

    r(x)    = (x / m + c)^¼                     a Box-Cox scale; m is the typical load
    e(d, h) = r(x) - r(leave-one-out fit)       the residual
    σ(h)    = a robust standard deviation of e at the time of day h and the hours on both sides

The fourth root lies between the square root, which suits counts, and the logarithm, which suits bursts.
Real tails are not Gaussian, so limits are set from the extremes of e / σ on the series' own bad days.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from busyhour.core import robust
from busyhour.core.outliers.baseline import Baseline, in_order
from busyhour.core.outliers.tuning import TUNING
from busyhour.core.robust import Reals

_LEAST_SIGMA = 2.5e-4
"""A thousandth of the load, for series that never vary."""


@dataclass(frozen=True, eq=False)
class Scale:
    """r and its inverse, for each sample."""

    typical: Reals
    offset: Reals

    def root(self, load: Reals) -> Reals:
        root: Reals = load / self.typical
        root += self.offset
        return np.sqrt(np.sqrt(root, out=root), out=root)

    def load(self, root: Reals) -> Reals:
        """In double precision, as fourth powers can be huge."""
        share: Reals = np.maximum(np.square(np.square(np.maximum(root, 0, dtype=float))) - self.offset, 0)
        return share * self.typical

    def moved(self, load: Reals, distance: Reals) -> Reals:
        return self.load(self.root(load.astype(float)) + distance)


@dataclass(frozen=True, eq=False)
class Noise:
    scale: Scale
    roots: Reals
    """[day, step, sample]: r of the past at today's level."""
    sigma: Reals
    """[step, sample]"""
    residuals: Reals
    """[day, step, sample]: e / σ."""

    @classmethod
    def of(cls, baseline: Baseline) -> Self:
        past = baseline.observed
        # Light counts take one call as their offset.
        has_zeros = np.fmin.reduce(in_order(past)) == 0
        scale = Scale(
            baseline.typical, np.fmax(has_zeros * baseline.smallest / baseline.typical, TUNING.offset)
        )
        roots = scale.root(past * baseline.at_todays_level(in_hindsight=False))
        fitted = robust.median_of_others(past * baseline.at_todays_level())
        # Where most of the week has been seen only once, the other days stand in for the other weeks.
        if (young := np.flatnonzero(robust.median(robust.count(past[:, :, 0])) < 2)).size:
            days = past[..., young].reshape(-1, past.shape[2], len(young))
            fitted[..., young] = robust.median_of_others(days).reshape(*past.shape[:-1], -1)
        residuals = roots - scale.root(fitted)
        sigma = pooled(robust.mean(robust.mad_sigma(residuals, centre=0)))
        residuals /= sigma
        return cls(scale, roots.reshape(-1, *sigma.shape), sigma, residuals.reshape(-1, *sigma.shape))

    def half_width(self, sign: int) -> Reals:
        """How far up (1) or down (-1) one sample may be, in σ."""
        extremes = sign * (np.fmax if sign > 0 else np.fmin).reduce(self.residuals, axis=1)
        (bad_day,) = robust.quantiles(extremes, TUNING.bad_day_quantile)
        return np.fmax(TUNING.bad_days * bad_day, TUNING.sigmas)

    def deviation(self, load: Reals) -> Reals:
        """The standard deviation of a sample around this load."""
        deviation: Reals = (
            self.scale.moved(load, self.sigma[0]) - self.scale.moved(load, -self.sigma[0])
        ) / 2
        return deviation


def has_neighbours(steps_per_day: int) -> bool:
    """Whether steps are short enough for the next one to be much like this one."""
    return steps_per_day >= 12


def pooled(sigma: Reals) -> Reals:
    """[step, sample]: each averaged with its neighbours, and no less than half the day's average."""
    if has_neighbours(len(sigma)):
        sigma = robust.mean(sigma[(np.arange(len(sigma)) + np.array([[-1], [0], [1]])) % len(sigma)])
    return np.fmax(np.fmax(sigma, robust.mean(sigma) / 2), _LEAST_SIGMA)
