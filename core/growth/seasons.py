"""The yearly season of the weekly levels, by classical decomposition.

Growth is the median change from one year to the next. What it leaves is averaged for each week of the year,
and shrunk by its reliability n ρ / (1 + (n - 1) ρ), where n years correlate by ρ (Spearman–Brown).
"""

from typing import NamedTuple

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Floats
from busyhour.core.growth.tuning import TUNING

YEAR_WEEKS = 52
_FEWEST_WEEKS = 2 * YEAR_WEEKS - 4


class Season(NamedTuple):
    logs: Floats
    """The log factor of the history's last week and of each after it, for a year. Empty without a season."""
    overfit: float
    """Fitted to the history itself, it leaves a variance that is smaller by this factor than the future's."""

    def of_past(self, weeks: int) -> Floats:
        return self.logs[np.arange(1 - weeks, 1) % YEAR_WEEKS]


NO_SEASON = Season(np.empty(0), 1.0)


def yearly_season(logs: Floats) -> Season:
    """There is none unless about two years agree on one."""
    if logs.size < _FEWEST_WEEKS or (known := np.flatnonzero(logs == logs)).size < 0.8 * _FEWEST_WEEKS:
        return NO_SEASON
    weeks = np.arange(1 - logs.size, 1)
    filled = np.interp(weeks, weeks[known], logs[known])
    rest = filled - weeks * robust.median(filled[YEAR_WEEKS:] - filled[:-YEAR_WEEKS]) / YEAR_WEEKS
    rest -= rest.mean()
    # Any two years of a random walk look alike, but their changes don't.
    changes = rest[TUNING.lag_weeks :] - rest[: -TUNING.lag_weeks]
    later, earlier = changes[YEAR_WEEKS:], changes[:-YEAR_WEEKS]
    correlation = 2 * float(later @ earlier) / max(float(later @ later + earlier @ earlier), 1e-12)
    if correlation < TUNING.least_season_correlation:
        return NO_SEASON
    years = np.bincount(weeks % YEAR_WEEKS)
    season = np.bincount(weeks % YEAR_WEEKS, rest) * correlation / (1 + (years - 1) * correlation)
    count = logs.size / YEAR_WEEKS
    return Season(season, (count + correlation) / (count - correlation))
