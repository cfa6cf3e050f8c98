"""Seasonal naive: last week again. Every other method has to beat it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from busyhour.core.arrays import Floats, Ints
from busyhour.core.errors import Caveat
from busyhour.core.forecasting.history import History, slot_of_week
from busyhour.core.forecasting.model import Forecast, Method, Model
from busyhour.core.series import DAY_S, Grid, Series

_REPEATS_A_DAY = Caveat(
    "daily_terms_only", "the last day is repeated, as the history is too short to repeat a week"
)


@dataclass(frozen=True, eq=False)
class NaiveModel(Model):
    """The latest value at each local time of the week, with the bands of a seasonal random walk."""

    method: ClassVar[Method] = Method.SEASONAL_NAIVE
    latest: Floats
    """For each slot of the week, or of the day where the history is shorter."""
    sigma: float
    """The root mean square change from one season to the next."""

    def _predict(self, grid: Grid) -> Forecast:
        mean = self.latest[slot_of_week(grid) % self.latest.size]
        season_s = self.latest.size // grid.slots_per_day * DAY_S
        spread = self.sigma * np.sqrt((grid.times_s - self.history.data_end_s) // season_s + 1)

        def quantile(p: float) -> Floats:
            return np.maximum(mean + float(special.ndtri(p)) * spread, 0)

        # A random walk has no noise apart from its level, so the two kinds of band are one.
        return Forecast(grid, mean, quantile, quantile)


def fit_naive(series: Series) -> NaiveModel:
    history, grid = History.of(series), series.grid
    weekly = grid.day[-1] - grid.day[0] >= 6
    known = ~np.isnan(series.values)
    slots, values = slot_of_week(grid)[known], series.values[known]
    day_size = grid.slots_per_day
    latest = np.full(day_size, np.median(values))
    latest[slots % day_size] = values
    if weekly:
        latest = np.tile(latest, 7)
        latest[slots] = values
    changes = next(c for size in (latest.size, day_size, 1) if (c := _changes(slots % size, values)).size)
    sigma = float(np.sqrt(np.mean(changes**2)))
    return NaiveModel(history, () if weekly else (_REPEATS_A_DAY,), latest, sigma)


def _changes(slots: Ints, values: Floats) -> Floats:
    """The differences between successive values in the same slot."""
    order = np.argsort(slots, kind="stable")
    changes: Floats = np.diff(values[order])[np.diff(slots[order]) == 0]
    return changes
