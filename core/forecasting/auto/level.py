"""The level: smoothed over the history by a Wiener filter, and projected over the next days.

h days ahead, with the slope g, which goes on without compounding:

    log L(h) - log L(0) = ± log(1 + |g| h) + swing(0) (ρ^h - 1)

The variance is that of the state on the last day, of the trend's coefficients, and of what is still to come.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.forecasting.auto.arithmetic import (
    LARGEST_LOG,
    clipped,
    column_sums,
    rounded,
)
from busyhour.core.forecasting.auto.daily import DailyLevels
from busyhour.core.forecasting.auto.trend import Trend, fit_trend
from busyhour.core.forecasting.auto.tuning import TUNING
from busyhour.core.forecasting.auto.variances import MEMORIES, cosines, frequencies, from_cosines

_AHEAD_DAYS = np.unique(np.geomspace(1, TUNING.handover_days[1] + 1, 14).round()) - 1
"""The horizons at which the projection is stored."""
_LEFT_AFTER = MEMORIES[1:, None] ** _AHEAD_DAYS
"""The share of today's swing and walk that is left at each."""
_SWING_GONE = 1 - _LEFT_AFTER[0]
_NEW_SWINGS = 1 - _LEFT_AFTER[0] ** 2
LARGEST_SIGMA = 2.0


@dataclass(frozen=True, eq=False)
class Projection:
    """The log of the level over today's, at `days` after the middle of the history's last day."""

    days: Floats
    log_level: Floats
    lasting_sigma: Floats
    """Of the level that lasts: its walk, slope and shifts."""
    whole_sigma: Floats
    """With the passing swings too."""
    yearly: Floats = field(default_factory=lambda: np.empty(0))
    """Only formats 1 and 2 have these: the sines, and then the cosines, of a season that is added."""

    @classmethod
    def steady(cls) -> "Projection":
        return cls(np.zeros(1), np.zeros(1), np.zeros(1), np.zeros(1))

    @property
    def week_sigma(self) -> float:
        return float(np.interp(7, self.days, self.whole_sigma))

    def widened(self, sigma: float) -> "Projection":
        lasting, whole = _sigmas(np.array([self.lasting_sigma, self.whole_sigma]) ** 2 + sigma**2)
        return replace(self, lasting_sigma=lasting, whole_sigma=whole)

    def at(self, days: Floats) -> list[Floats]:
        """The log of the level, and its lasting and whole σ."""
        rows = [
            np.interp(days, self.days, row) for row in (self.log_level, self.lasting_sigma, self.whole_sigma)
        ]
        if self.yearly.size:
            whole_days = np.arange(math.floor(days.min()), days.max() + 1)
            angles = np.outer(np.arange(self.yearly.size // 2) + 1, whole_days * (2 * np.pi / 365.25))
            rows[0] += np.interp(days, whole_days, self.yearly @ np.vstack([np.sin(angles), np.cos(angles)]))
        return rows


@dataclass(frozen=True, eq=False)
class Level:
    smooth: Floats
    """The log on the history's days, without their own noise. The last is today's."""
    projection: Projection
    shifts: dict[int, float]


def fit_level(daily: DailyLevels) -> Level:
    days = (daily.days - daily.days[-1]).astype(np.float64)
    level, time = cosines(np.array([daily.logs, days]))
    trend, known = fit_trend(daily, level, time), frequencies(days.size)
    residuals, shifts = level - trend.posterior.means @ trend.terms, trend.shifts
    spectra = trend.variances.of_components[:, None] * known.spectra
    gains = spectra / trend.variances.spectrum
    smooth = daily.logs - from_cosines(gains[0] * residuals)
    to_state = gains[1:] * known.last_day  # turns cosine terms into the swing and the walk on the last day

    undone, undone_variance = _young_shifts(shifts, days)
    passing = float(to_state[0] @ residuals) + undone
    noise, swing, step = trend.variances.of_components.tolist()
    variances = _estimation_variances(trend, days, spectra, to_state)
    variances += step * _AHEAD_DAYS + undone_variance * _SWING_GONE**2
    # Residuals are taken about a level that was fitted to them, which hides this much of the noise.
    variances[1] += swing * _NEW_SWINGS + noise * (1 - float(gains[0].sum()) / days.size)
    rise = math.copysign(1, trend.slope) * np.log1p(abs(trend.slope) * _AHEAD_DAYS)
    log_level = rounded(clipped(rise - passing * _SWING_GONE, LARGEST_LOG))
    lasting, whole = _sigmas(variances)
    return Level(smooth, Projection(_AHEAD_DAYS, log_level, lasting, whole), shifts)


def _young_shifts(shifts: dict[int, float], days: Floats) -> tuple[float, float]:
    """A shift that is only days old may yet prove an event: the mean and variance of its undoing."""
    mean, variance = 0.0, 0.0
    for start, size in _without_ended_events(shifts, days).items():
        chance = math.exp(days[start] / TUNING.shift_settles_days)
        # The forecast leans to the likelier outcome, since a level between the two would be wrong in both.
        mean += chance**2 * math.copysign(min(abs(size), TUNING.largest_undoing), size)
        variance += chance * (1 - chance) * size**2
    return mean, variance


def _without_ended_events(shifts: dict[int, float], days: Floats) -> dict[int, float]:
    """Leaves out each pair of shifts of which the second mostly undoes the first."""
    standing: dict[int, float] = {}
    for start, size in shifts.items():
        before = max(standing, default=None)
        recent = before is not None and days[start] - days[before] <= TUNING.longest_event_days
        if before is not None and recent and abs(size + standing[before]) < abs(size) / 2:
            del standing[before]
        else:
            standing[start] = size
    return standing


def _estimation_variances(trend: Trend, days: Floats, spectra: Floats, to_state: Floats) -> Floats:
    """What the errors in today's state and in the coefficients add, to the lasting level and to the whole."""
    state, covariance = _state_covariance(trend, spectra, to_state), trend.posterior.covariance
    # Each regressor on the days ahead, less its mean over the history.
    design = np.repeat(np.array([-days.sum(), *trend.starts])[:, None] / days.size, _AHEAD_DAYS.size, axis=1)
    design[0] += _AHEAD_DAYS
    absorbed = trend.terms @ to_state.T  # an error in a coefficient is partly made good by the state
    lasting = state[1, 1] + _quadratic(covariance, design - absorbed[:, 1:])
    whole = _quadratic(state, _LEFT_AFTER) + _quadratic(covariance, design - absorbed @ _LEFT_AFTER)
    return np.array([lasting, whole])


def _state_covariance(trend: Trend, spectra: Floats, to_state: Floats) -> Floats:
    """Of the errors in the swing and the walk on the last day: their prior less what the filter explains."""
    size = trend.terms.shape[1] + 1
    swing, walk = (spectra[1:] @ frequencies(size).last_day ** 2).tolist()
    # The mean of the days is all put down to the walk, so what the others add to it is the walk's error.
    noise_variance, swing_variance, _ = trend.variances.of_components.tolist()
    in_mean = swing_variance * min((1 + TUNING.swing_memory) / (1 - TUNING.swing_memory) / size, 1)
    prior = np.array([[swing + in_mean, -in_mean], [-in_mean, walk + in_mean + noise_variance / size]])
    covariance: Floats = prior - (to_state * trend.variances.spectrum) @ to_state.T
    return covariance


def _sigmas(variances: Floats) -> Floats:
    """Never falling with the horizon."""
    return rounded(np.sqrt(np.minimum(np.maximum.accumulate(variances, axis=1), LARGEST_SIGMA**2)), 4)


def _quadratic(matrix: Floats, columns: Floats) -> Floats:
    return column_sums(columns * (matrix @ columns))
