"""The level of the traffic: smoothed over the history, and projected with its uncertainty."""

import math
from dataclasses import dataclass, replace

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.forecasting.auto.daily import DailyLevels
from busyhour.core.forecasting.auto.numbers import limited, rounded
from busyhour.core.forecasting.auto.trend import Trend, fit_trend, yearly_waves
from busyhour.core.forecasting.auto.variances import MEMORIES, frequencies, from_cosines

_AHEAD_DAYS = np.unique(np.geomspace(1, 3650, 40).round()) - 1
_LEFT_AFTER = MEMORIES[1:, None] ** _AHEAD_DAYS
_FASTEST_COMPOUND_GROWTH = 0.005
"""A day, or sixfold in a year. Anything faster is a ramp-up, and goes on in a straight line."""
_SHIFT_SETTLES_DAYS = 3
_LONGEST_EVENT_DAYS = 28
_LARGEST_LOG = 20.0
_LARGEST_SIGMA = 2.0


@dataclass(frozen=True, eq=False)
class Outlook:
    """The log of the level over today's, at `days` after the middle of the history's last day."""

    days: Floats
    log_level: Floats
    """Without the yearly waves."""
    lasting_sigma: Floats
    """Of the level that lasts: its walk, growth and shifts."""
    whole_sigma: Floats
    """With the passing swings too."""
    yearly: Floats

    @classmethod
    def steady(cls) -> "Outlook":
        return cls(np.zeros(1), np.zeros(1), np.zeros(1), np.zeros(1), np.empty(0))

    def widened(self, sigma: float) -> "Outlook":
        lasting, whole = (_sigma(own**2 + sigma**2) for own in (self.lasting_sigma, self.whole_sigma))
        return replace(self, lasting_sigma=lasting, whole_sigma=whole)

    def at(self, days: Floats) -> tuple[Floats, Floats, Floats]:
        """The level, and its lasting and whole σ."""
        log_level = np.interp(days, self.days, self.log_level)
        if self.yearly.size:
            whole_days = np.arange(math.floor(days.min()), days.max() + 1)
            log_level += np.interp(days, whole_days, self.yearly @ yearly_waves(whole_days))
        lasting, whole = (
            np.interp(days, self.days, sigma) for sigma in (self.lasting_sigma, self.whole_sigma)
        )
        return np.exp(log_level), lasting, whole


@dataclass(frozen=True, eq=False)
class Level:
    smooth: Floats
    """The log on the history's days, without their own noise. The last is today's."""
    outlook: Outlook
    growth: float
    """Of the log in a day, at the end of the history."""
    shifts: dict[int, float]


def fit_level(daily: DailyLevels) -> Level:
    days = (daily.days - daily.days[-1]).astype(np.float64)
    size = days.size
    trend, known = fit_trend(daily, days, _AHEAD_DAYS), frequencies(size)
    parts = trend.mixture[:, None] * known.spectra
    gains = parts / parts.sum(axis=0)
    smooth = daily.logs - from_cosines(gains[0] * trend.rest)
    reading = gains[1:] * known.last_day  # turns cosine terms into the swings and the walk on the last day

    course = trend.estimates @ trend.columns[:, size:]
    if trend.yearly.size:
        course -= trend.yearly @ trend.columns[-trend.yearly.size :, size:]
    rise, growth = course - course[0], float(course[1] - course[0])
    if growth > _FASTEST_COMPOUND_GROWTH:
        rise = np.minimum(
            rise, np.maximum(np.log1p(growth * _AHEAD_DAYS), _FASTEST_COMPOUND_GROWTH * _AHEAD_DAYS)
        )
    fading = (reading @ trend.rest) @ (_LEFT_AFTER - 1)
    undone, undone_variance = _young_shifts(trend, days)
    lasting, whole = _variances(trend, days, parts, reading)
    # Residuals are taken about a level that was fitted to them, which hides this much of the noise.
    whole += trend.mixture[0] * (size - gains[0].sum()) / size
    today = float(trend.yearly @ yearly_waves(np.zeros(1))[:, 0]) if trend.yearly.size else 0.0
    outlook = Outlook(
        _AHEAD_DAYS,
        rounded(limited(rise + fading - undone - today, _LARGEST_LOG)),
        _sigma(lasting + undone_variance),
        _sigma(whole + undone_variance),
        rounded(trend.yearly),
    )
    return Level(smooth, outlook, growth, trend.shifts)


def _sigma(variance: Floats) -> Floats:
    """Never falling with the horizon."""
    return rounded(np.sqrt(np.minimum(np.maximum.accumulate(variance), _LARGEST_SIGMA**2)), 4)


def _standing(shifts: dict[int, float], days: Floats) -> dict[int, float]:
    """The shifts but for the pairs that are the start and end of an event."""
    standing: dict[int, float] = {}
    for start, size in shifts.items():
        before = max(standing, default=None)
        recent = before is not None and days[start] - days[before] <= _LONGEST_EVENT_DAYS
        if before is not None and recent and abs(size + standing[before]) < abs(size) / 2:
            del standing[before]
        else:
            standing[start] = size
    return standing


def _young_shifts(trend: Trend, days: Floats) -> tuple[Floats, Floats]:
    """A shift that is only days old may yet prove an event: the mean and variance of its undoing."""
    mean, variance = 0.0, 0.0
    for start, size in _standing(trend.shifts, days).items():
        chance = math.exp(days[start] / _SHIFT_SETTLES_DAYS)
        # The forecast leans to the likelier outcome, since a level between the two would be wrong in both.
        mean, variance = mean + chance**2 * size, variance + chance * (1 - chance) * size**2
    gone = 1 - _LEFT_AFTER[0]
    return mean * gone, variance * gone**2


def _variances(trend: Trend, days: Floats, parts: Floats, reading: Floats) -> tuple[Floats, Floats]:
    """The variance of the lasting level ahead, and of the level with its swings."""
    size = trend.rest.size + 1
    state = _state_covariance(trend.mixture, parts, reading)
    levers = trend.columns[:, size:] - trend.columns[:, :size].mean(axis=1)[:, None]
    absorbed = trend.terms @ reading.T  # an error in a term is partly made good by the walk and the swings
    # One shift is an accident; more are a habit that the future will share.
    habit = sum(sorted(min(shift**2, 0.04) for shift in _standing(trend.shifts, days).values())[:-1]) / size
    to_come = (trend.mixture[3] + habit) * _AHEAD_DAYS + trend.bend_variance / 3 * _AHEAD_DAYS**3
    lasting = state[2, 2] + _quadratic(trend.covariance, levers - absorbed[:, 2:]) + to_come
    whole = _quadratic(state, _LEFT_AFTER) + _quadratic(trend.covariance, levers - absorbed @ _LEFT_AFTER)
    return lasting, whole + to_come + trend.mixture[1:3] @ (1 - _LEFT_AFTER[:2] ** 2)


def _state_covariance(mixture: Floats, parts: Floats, reading: Floats) -> Floats:
    """Of the errors in the two swings and the walk on the last day."""
    size = parts.shape[1] + 1
    state: Floats = np.diag(parts[1:] @ frequencies(size).last_day ** 2)
    state -= (reading * parts.sum(axis=0)) @ reading.T
    # The mean of the days is all put down to the walk, so what the others add to it is the walk's error.
    in_mean = mixture[:3] * np.minimum((1 + MEMORIES[:3]) / (1 - MEMORIES[:3]) / size, 1)
    errors = np.array([[0, 1, 0], [0, 0, 1], [-1, -1, -1]])
    state += (errors * in_mean) @ errors.T
    return state


def _quadratic(matrix: Floats, columns: Floats) -> Floats:
    forms: Floats = (columns * (matrix @ columns)).sum(axis=0)
    return forms
