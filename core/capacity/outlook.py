"""The busiest hour of each coming week, read off a forecast of demand."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import ndtri

from busyhour.core.arrays import Floats, Ints
from busyhour.core.errors import Caveat
from busyhour.core.forecasting import Model
from busyhour.core.series import DAY_S, HOUR_S

_YEAR_S = 365.25 * DAY_S
_STEEPEST_DROP = 0.2
"""A neighbouring hour that is lower by more than this share shows a step in the load, not a slope."""


@dataclass(frozen=True)
class Scenario:
    """How far to look, and what to assume in place of the facts."""

    weeks: int = 26
    level: float = 0.9
    """The chance that the truth lies between a lower or early bound and the upper or late one."""
    growth_per_year: float | None = None
    demand_factor: float = 1.0
    channels: int | None = None


@dataclass(frozen=True, eq=False)
class Outlook:
    """An entry for each week. Loads are what is expected in its busiest hour, without that hour's own luck.

    Spreads are squared coefficients of variation.
    """

    start_s: Ints
    busy_hour_s: Ints
    end_s: int
    lower: Floats
    median: Floats
    upper: Floats
    uncertainty: Floats
    """The spread of the expected load, since level and growth are estimates."""
    slope: float
    """The spread of the expected load within the hour."""
    warnings: tuple[Caveat, ...]

    def scaled(self, factor: float) -> "Outlook":
        return replace(self, **{name: factor * getattr(self, name) for name in _LOADS})

    def growing(self, per_year: float) -> "Outlook":
        """The first week, grown at a rate that is taken as certain."""
        busy_hour_s = self.start_s + (self.busy_hour_s[0] - self.start_s[0])
        factor = (1 + per_year) ** ((self.start_s - self.start_s[0]) / _YEAR_S)
        return replace(
            self,
            busy_hour_s=busy_hour_s,
            uncertainty=np.full(factor.size, self.uncertainty[0]),
            **{name: factor * getattr(self, name)[0] for name in _LOADS},
        )

    def passes_s(self, loads: Floats, limit: float) -> int | None:
        """When one of the weekly loads first exceeds a limit; None if it doesn't within the horizon."""
        over = loads > limit
        if not over.any():
            return None
        if (week := int(over.argmax())) == 0:
            return int(self.start_s[0])
        return int(np.interp(limit, loads[week - 1 : week + 1], self.busy_hour_s[week - 1 : week + 1]))


_LOADS = ("lower", "median", "upper")


def outlook(model: Model, scenario: Scenario, width: int) -> Outlook:
    """Forecast whole weeks, and find in each the `width` periods in a row that are expected to be busiest."""
    weeks, per_week = scenario.weeks, 7 * model.grid.slots_per_day
    grid = model.grid.part(model.grid.size, model.grid.size + weeks * per_week).shared()
    forecast = model.forecast(grid)
    expected = np.fmax(forecast.mean, 0)
    sums = expected if width == 1 else np.convolve(expected, np.ones(width))[width - 1 :]
    firsts = per_week * np.arange(weeks)
    # Closed hours have no forecast, so they must lose even to an hour that expects nothing.
    peaks = firsts + (sums - np.isnan(forecast.mean)).reshape(weeks, per_week).argmax(axis=1)
    busy = np.minimum(peaks, grid.size - width)[:, None] + np.arange(width)

    @cache
    def load(p: float) -> Floats:
        return _within(busy, forecast.mean_quantile(p))

    tail = round((1 - scenario.level) / 2, 9)
    return Outlook(
        start_s=grid.times_s[firsts],
        busy_hour_s=grid.times_s[peaks],
        end_s=grid.end_s,
        lower=load(tail),
        median=load(0.5),
        upper=load(1 - tail),
        uncertainty=_spread(load(0.05), load(0.5), load(0.95), 0.95),
        slope=_slope_spread(expected, busy[0]) if grid.interval_s <= HOUR_S else 0,
        warnings=forecast.warnings,
    )


def _within(busy: Ints, values: Floats) -> Floats:
    return np.asarray(np.fmax(values[busy], 0).sum(axis=1) / busy.shape[1])


def _spread(lower: Floats, median: Floats, upper: Floats, p: float) -> Floats:
    """Of the gamma distribution with these quantiles, whose cube root is nearly normal."""
    typical = np.maximum(median, np.maximum(upper / 100, 1e-300))
    width = (np.cbrt(upper) - np.cbrt(lower)) / np.cbrt(typical) / (2 * ndtri(p))
    # A cube root with deviation s has its median at 1 - s², and the spread is 9s².
    deviation = 2 * width / (1 + np.sqrt(1 + 4 * width**2))
    return np.asarray(9 * deviation**2)


def _slope_spread(expected: Floats, busy: Ints) -> float:
    """From the periods of the hour or, if it is just one, from a parabola through it and its neighbours."""
    mean = float(expected[busy].mean())
    if mean == 0:
        return 0
    if busy.size > 1:
        return float((expected[busy] / mean).var())
    drops = 1 - expected.take(busy + np.array([-1, 1]), mode="clip") / mean
    before, after = drops.clip(0, _STEEPEST_DROP).tolist()
    return float((before - after) ** 2 / 48 + (before + after) ** 2 / 720)
