"""The distribution of a load in each coming week, and of its first passage of a limit.

A load may pass a limit and fall back, so running out by some week is likelier than being above the limit in
that week. A Brownian path of variance w that ends d above its start reaches

    (d + √(d² + 2 w E)) / 2,      E ~ Exponential(1)

on its way (Lévy). With E at its mean, passing a limit a above the start is the same as ending above
a - w / 2a. So each week's limit is lowered by that much, and the chance is read off Student's t.
The start is itself uncertain and the path is seen only weekly, for which half the first week's scale is
added to a. The result is an approximation, which a test compares with simulated paths.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import stdtr, stdtrit

from busyhour.core.arrays import Floats
from busyhour.core.growth.tuning import TUNING

_NO_DOUBT = 1e-9
_LARGEST_LOG = 100
NO_TRAFFIC = -1e4
"""A log whose exponential is zero. Unlike minus infinity, it can be subtracted from itself."""
_SCENARIOS = 16


@dataclass(frozen=True, eq=False)
class Outlook:
    """The last axis is the weeks. Any axis before it counts series."""

    log_medians: Floats
    scales: Floats
    """Of Student's t."""
    walk_variances: Floats
    """Of the steps since the first week."""
    growth_per_year: float

    @classmethod
    def without_traffic(cls, weeks: int) -> "Outlook":
        return cls(np.full(weeks, NO_TRAFFIC), np.full(weeks, _NO_DOUBT), np.zeros(weeks), 0.0)

    @classmethod
    def stack(cls, outlooks: Sequence["Outlook"]) -> "Outlook":
        """A row for each. It has no growth of its own."""
        rows = np.array([(one.log_medians, one.scales, one.walk_variances) for one in outlooks])
        return cls(rows[:, 0], rows[:, 1], rows[:, 2], np.nan)

    @property
    def weeks(self) -> int:
        return int(self.scales.shape[-1])

    def first(self, weeks: int) -> "Outlook":
        parts = (part[..., :weeks] for part in (self.log_medians, self.scales, self.walk_variances))
        return Outlook(next(parts), next(parts), next(parts), self.growth_per_year)

    def scaled(self, factors: float | Floats) -> "Outlook":
        """By one factor, or by one for each week. Zero leaves no traffic."""
        return replace(self, log_medians=self.log_medians + _logs(factors))

    def plus(self, loads: Floats) -> "Outlook":
        """With more load in each week, which is as uncertain as the rest."""
        return replace(self, log_medians=np.logaddexp(self.log_medians, _logs(loads)))

    def reciprocal(self) -> "Outlook":
        """Of one over the load, which passes a ceiling when the load falls through a floor."""
        logs = self.log_medians
        return replace(self, log_medians=np.where(logs > NO_TRAFFIC / 2, -logs, logs))

    def quantile(self, chance: float) -> Floats:
        """The load that each week by itself stays within, with this chance."""
        return _loads(self.log_medians + _t_quantile(chance) * self.scales)

    def scenarios(self) -> Floats:
        """Equally likely loads along a new first axis, for working out expectations."""
        return np.array([self.quantile((node + 0.5) / _SCENARIOS) for node in range(_SCENARIOS)])

    def bound(self, chance: float) -> Floats:
        """The limit that the path to each week stays within, with this chance: `chance_above`'s inverse."""
        ends, margin = self.log_medians + _t_quantile(chance) * self.scales, self.scales[..., :1] / 2
        rise = ends - self.log_medians[..., :1] + margin
        distance = np.maximum((rise + np.sqrt(rise**2 + 2 * self.walk_variances)) / 2, margin)
        return _loads(ends + self.walk_variances / (2 * distance))

    def peak_quantile(self, chance: float) -> Floats:
        """The load that no week up to each one exceeds, with this chance."""
        return np.maximum.accumulate(self.bound(chance), axis=-1)

    def chance_above(self, limits: float | Floats) -> Floats:
        """That some week up to each one exceeds its limit."""
        logs = _logs(limits)
        distance = np.maximum(logs - self.log_medians[..., :1], 0) + self.scales[..., :1] / 2
        scores = (self.log_medians - logs + self.walk_variances / (2 * distance)) / self.scales
        scores = np.where(self.log_medians > NO_TRAFFIC / 2, scores, -np.inf)
        return np.asarray(stdtr(TUNING.degrees_of_freedom, np.maximum.accumulate(scores, axis=-1)))


def _logs(values: float | Floats) -> Floats:
    return np.where(np.greater(values, 0), np.log(np.maximum(values, 1e-300)), NO_TRAFFIC)


def _loads(logs: Floats) -> Floats:
    return np.exp(np.minimum(logs, _LARGEST_LOG))


@lru_cache(maxsize=256)
def _t_quantile(chance: float) -> float:
    return 0.0 if chance == 0.5 else float(stdtrit(TUNING.degrees_of_freedom, chance))
