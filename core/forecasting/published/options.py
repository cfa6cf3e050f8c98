"""The choices that the paper leaves to the analyst."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import numpy as np

from busyhour.core.arrays import Floats

MOST_HARMONICS = 48
_LARGEST_LOG = 100.0


class Transform(StrEnum):
    NONE = "none"
    LOG = "log"
    SQRT = "sqrt"
    FOURTH_ROOT = "fourth_root"


class Weights(StrEnum):
    """Each hour of the day is weighted by the inverse of its mean, or of its residual variance."""

    NONE = "none"
    INVERSE_MEAN = "inverse_mean"
    INVERSE_VARIANCE = "inverse_variance"


class Indicators(StrEnum):
    """A level for each calendar week or month. The latest is the baseline, so forecasts continue it."""

    NONE = "none"
    WEEKS = "weeks"
    MONTHS = "months"


@dataclass(frozen=True)
class GaussianOptions:
    harmonics: int | None = None
    significance: float | None = 0.05
    transform: Transform = Transform.NONE
    weights: Weights = Weights.NONE
    trend: bool = False
    indicators: Indicators = Indicators.NONE
    special_days: tuple[date, ...] = ()


_ROOTS = {Transform.NONE: 1, Transform.SQRT: 2, Transform.FOURTH_ROOT: 4}


@dataclass(frozen=True)
class Scale:
    """The scale that the regression is fitted on."""

    transform: Transform
    shift: float = 0.0
    """Added before a logarithm, where there are zeros."""

    @classmethod
    def for_values(cls, transform: Transform, values: Floats) -> "Scale":
        if transform != Transform.LOG or values.min() > 0:
            return cls(transform)
        smallest = float(values[values > 0].min()) if values.any() else 2.0
        return cls(transform, max(smallest / 2, np.finfo(float).tiny.item()))

    def apply(self, traffic: Floats) -> Floats:
        if self.transform == Transform.LOG:
            return np.log(traffic + self.shift)
        return traffic ** (1 / _ROOTS[self.transform])

    def invert(self, scaled: Floats) -> Floats:
        """Back to traffic, clipped at zero."""
        if self.transform == Transform.LOG:
            return np.maximum(np.exp(np.minimum(scaled, _LARGEST_LOG)) - self.shift, 0)
        return np.clip(scaled, 0, 1e50) ** _ROOTS[self.transform]

    def mean(self, centre: Floats, variance: Floats) -> Floats:
        """The mean traffic where the scaled value is Gaussian. `invert` alone would give the median."""
        if self.transform == Transform.LOG:
            return self.invert(centre + variance / 2)
        centre = np.maximum(centre, 0)
        if self.transform == Transform.SQRT:
            return centre**2 + variance
        if self.transform == Transform.FOURTH_ROOT:
            return centre**4 + 6 * centre**2 * variance + 3 * variance**2
        return centre
