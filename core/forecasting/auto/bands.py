"""Quantiles of a period's value, from its own noise and from the doubt about the level."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from busyhour.core.arrays import Bools, Floats
from busyhour.core.forecasting.auto.scatter import Scatter

_LEVEL_DF = 5
"""The level's errors are Student's t, since their variance is itself estimated from few days."""
_UNFORESEEN_DROPS, _UNFORESEEN_SURGES = 0.008, 0.003
"""The shares of periods that fall in festivals, storms and the like, which no history announces."""
_RESTLESS_SIGMA = 0.025
"""Traffic whose level moves less than this in a week has shown that events don't touch it."""
_LARGEST_LOG = 20.0


def level_factor(p: float, df: int, sigma: Floats) -> Floats:
    return np.exp(np.minimum(float(special.stdtrit(df, p)) * sigma, _LARGEST_LOG))


@dataclass(frozen=True, eq=False)
class Bands:
    """A value is `level` × (`centre` + `spread` × ε)², where the level's log errs by `level_sigma`."""

    mean: Floats
    level: Floats
    level_sigma: Floats
    centre: Floats
    spread: Floats
    busy: Bools
    scatter: Scatter
    week_sigma: float
    """`level_sigma` a week ahead."""
    counts: bool

    def quantile(self, p: float) -> Floats:
        middle, noise, doubt = self._parts
        widened = self._with_room_for_events(p)
        root = np.maximum(middle + noise * (self._shape(widened) - self._median_shape), 0)
        values: Floats = root * root * self.level * level_factor(widened, _LEVEL_DF, doubt)
        if self.counts:
            values = np.rint(values)
        # Where most periods are empty, the mean would lie above a band that holds only zero.
        if p > 0.89:
            return np.maximum(values, self.mean)
        return np.minimum(values, self.mean) if p < 0.11 else values

    @cached_property
    def _parts(self) -> tuple[Floats, Floats, Floats]:
        """The median root, and how far the noise and the level each go to reach one σ of their sum."""
        from_level = self.centre * self.level_sigma / 2
        both = np.sqrt(self.spread**2 + from_level**2) + 1e-18
        middle = self.centre + self.spread * self._median_shape
        return middle, self.spread**2 / both, self.level_sigma * from_level / both

    @cached_property
    def _median_shape(self) -> Floats:
        return self._shape(0.5)

    def _shape(self, p: float) -> Floats:
        quiet, busy = self.scatter.shape(p)
        return np.where(self.busy, busy, quiet)

    def _with_room_for_events(self, p: float) -> float:
        """Events take up some of each tail, which leaves less of it for ordinary periods."""
        exposure = self.week_sigma**2 / (self.week_sigma**2 + _RESTLESS_SIGMA**2)
        tail, events = (p, _UNFORESEEN_DROPS) if p < 0.5 else (1 - p, _UNFORESEEN_SURGES)
        tail = max(tail - exposure * events * (1 - 2 * tail), tail / 3)
        return tail if p < 0.5 else 1 - tail
