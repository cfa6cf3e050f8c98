"""The forecast distribution of stored `auto` models.

    y = L e^(τ T) (μ + σ (carried + ε))²

T is Student's t, τ is the σ of the level's log at that horizon, and `carried` is what is left of the latest
residual. The two sources of error are taken as independent: at a quantile of y, each goes to its own quantile
scaled by its share of their joint σ. Arrays have a row for each model, as a fleet is forecast in one pass.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import special

from busyhour.core.arrays import Floats, Ints
from busyhour.core.forecasting.auto.arithmetic import LARGEST_LOG, quotient
from busyhour.core.forecasting.auto.level import LARGEST_SIGMA
from busyhour.core.forecasting.auto.parameters import Parameters
from busyhour.core.forecasting.auto.scatter import GAUSSIAN_SCORES, mean_squares
from busyhour.core.forecasting.auto.tuning import TUNING
from busyhour.core.forecasting.auto.weeks import LARGEST_CACHED, hour_of_slot
from busyhour.core.forecasting.model import Forecast
from busyhour.core.series import DAY_S, Grid

_LAST_SCORE, _SCORE_STEP = float(GAUSSIAN_SCORES[-1]), float(GAUSSIAN_SCORES[1] - GAUSSIAN_SCORES[0])
_SLOPE_BEYOND = 2.0
"""Past its stored quantiles, ε goes on as a Gaussian with this σ would."""


@dataclass(frozen=True, eq=False)
class Periods:
    """Where the periods of a forecast lie."""

    cells: Ints
    """Each one's index in a flattened table of (day class, slot)."""
    middles_s: Ints
    days: Floats
    """Their middles on the local clock, in days since 1970."""
    holidays: Ints
    """The indices of those on holidays."""

    @classmethod
    def of(cls, grid: Grid) -> "Periods":
        return _cached_periods(grid) if grid.size <= LARGEST_CACHED else _periods(grid)


def _periods(grid: Grid) -> Periods:
    cells, half_s = grid.day_class * grid.slots_per_day + grid.slot_of_day, grid.interval_s // 2
    return Periods(
        cells, grid.times_s + half_s, (grid.clock_s + half_s) / DAY_S, grid.is_holiday.nonzero()[0]
    )


_cached_periods = lru_cache(maxsize=64)(_periods)


def predict(models: Sequence[Parameters], grid: Grid) -> Forecast:
    """The models share a calendar and an interval, and have curves for the same day classes."""
    calendar = models[0].grid.calendar
    periods = Periods.of(grid if grid.calendar == calendar else replace(grid, calendar=calendar))
    curve, spread, mean, curve_sigma = _by_cell(models, grid.slots_per_day).take(periods.cells, axis=2)
    levels = np.array([_level_ahead(model, periods) for model in models])
    log_level, lasting_sigma, whole_sigma = levels.transpose(1, 0, 2)
    level = np.exp(log_level) * _column(models, lambda model: model.level)
    for row, model in enumerate(models):
        if model.growth and model.growth.closings:
            level[row] *= model.growth.share_open(periods.middles_s)
    carried, variance_left = _autoregression(models, periods.middles_s)
    centre = np.maximum(curve + spread * carried, 0)
    # Swings are Gaussian in the level's log, so they average out above 1.
    swings = np.exp(np.maximum(whole_sigma**2 - lasting_sigma**2, 0) / 2)
    mean = np.maximum(mean + centre**2 - curve**2, 0) * level * swings
    if periods.holidays.size:
        holiday_sigma = _column(models, lambda model: model.holiday_sigma)
        for sigma in (lasting_sigma, whole_sigma):
            sigma[:, periods.holidays] = np.hypot(sigma[:, periods.holidays], holiday_sigma)
    quantile = _quantile_function(
        models, mean, level, whole_sigma, centre, spread * np.sqrt(variance_left), curve
    )

    def mean_quantile(p: float) -> Floats:
        values: Floats = mean * _level_factor(
            p, TUNING.expected_load_df, np.hypot(lasting_sigma, curve_sigma)
        )
        return values

    return Forecast(grid, mean, quantile, mean_quantile)


def _level_ahead(model: Parameters, periods: Periods) -> list[Floats]:
    """The log of the level over today's, and its lasting and whole σ: first the next days', then growth's."""
    log_level, lasting, whole = near = model.outlook.at(periods.days - (model.last_day + 0.5))
    (first, last), growth = TUNING.handover_days, model.growth
    start_s = model.history.data_end_s + first * DAY_S
    if growth is None or not model.week_mean or not (periods.middles_s > start_s).any():
        return near
    weight = np.clip((periods.middles_s - start_s) / ((last - first) * DAY_S), 0, 1)
    today, passing = math.log(model.level * model.week_mean), np.maximum(whole**2 - lasting**2, 0)
    far = growth.log_level(periods.middles_s) - today - passing / 2
    # Where the last days and the last weeks disagree on the level, either may prove right.
    near_then, lasting_then, _ = model.outlook.at(np.array([float(first)]))
    gap = growth.log_level(np.array([start_s])) - today - near_then
    far_variance = np.maximum(growth.lasting_variance(periods.middles_s) + (gap / 2) ** 2, lasting_then**2)
    variance = np.minimum(lasting**2 + weight * (far_variance - lasting**2), LARGEST_SIGMA**2)
    return [
        np.minimum(log_level + weight * (far - log_level), LARGEST_LOG),
        np.sqrt(variance),
        np.sqrt(variance + passing),
    ]


def _by_cell(models: Sequence[Parameters], slots: int) -> Floats:
    """For each model and (day class, slot): μ, σ, the mean at a level of 1, and the σ of that mean's log."""
    harmonics = np.array([model.curves.real for model in models]).astype(np.complex128)
    harmonics.imag = [model.curves.imaginary for model in models]
    baselines = np.arange(len(models)), [model.curves.baseline for model in models]
    whole = harmonics + harmonics[baselines][:, None]
    whole[baselines] = harmonics[baselines]
    curves, hour = np.maximum(np.fft.irfft(whole, slots, norm="forward"), 0), hour_of_slot(slots)

    scatters = [model.scatter for model in models]
    offset, exponent = np.array([(one.offset, one.exponent) for one in scatters]).T[:, :, None, None]
    spreads = np.array([one.hour_spreads[hour] for one in scatters])[:, None] * (curves + offset) ** exponent
    smearing = np.array([one.smearing.take(hour, mode="clip") for one in scatters])[:, None]
    relative_errors = np.array([model.curves.relative_errors for model in models])[:, :, None]
    curve_sigmas = 2 * relative_errors * quotient(spreads, np.maximum(curves, spreads))
    means = mean_squares(curves, spreads) * smearing
    return np.array([curves, spreads, means, curve_sigmas]).reshape(4, len(models), -1)


def _autoregression(models: Sequence[Parameters], times_s: Ints) -> tuple[Floats, Floats]:
    """The expected ε at these times, and the share of its variance that is left."""
    parts = ((model.autoregression, model.history.data_end_s) for model in models)
    latest, step_s, rate, variance_share, end_s = np.array(
        [
            (own.latest, own.step_s, math.log(max(own.correlation, 1e-12)), own.variance_share, end_s)
            for own, end_s in parts
        ]
    ).T[:, :, None]
    left = np.exp(np.maximum(((times_s - end_s) / step_s + 0.5) * rate, -50))
    return latest * left, 1 - variance_share * left**2


def _quantile_function(
    models: Sequence[Parameters],
    mean: Floats,
    level: Floats,
    level_sigma: Floats,
    centre: Floats,
    spread: Floats,
    curve: Floats,
) -> Callable[[float], Floats]:
    quiet_and_busy = np.array([model.scatter.quantiles.take((0, -1), axis=0) for model in models])
    is_busy = curve >= _column(models, lambda model: model.scatter.busy_from)
    is_count = np.array([[model.counts] for model in models])
    week_variance = _column(models, lambda model: model.outlook.week_sigma) ** 2
    exposure = week_variance / (week_variance + TUNING.restless_sigma**2)

    def epsilon(p: Floats) -> Floats:
        quiet, busy = _interpolated(quiet_and_busy, special.ndtri(p[:, 0])).T[:, :, None]
        values: Floats = np.where(is_busy, busy, quiet)
        return values

    median_epsilon = epsilon(np.full((len(models), 1), 0.5))
    median_root = centre + spread * median_epsilon
    median: Floats = np.maximum(median_root, 0) ** 2 * level
    from_level = centre * level_sigma / 2  # the level's σ on the scale of the root
    joint = np.sqrt(spread**2 + from_level**2) + 1e-18
    noise_part, level_part = spread**2 / joint, level_sigma * from_level / joint

    def quantile(p: float) -> Floats:
        values = median.copy()
        if p != 0.5:
            widened = _with_room_for_events(p, exposure)
            root = np.maximum(median_root + noise_part * (epsilon(widened) - median_epsilon), 0)
            values = root * root * level * _level_factor(widened, TUNING.level_df, level_part)
        np.rint(values, out=values, where=is_count)
        # Where most periods are empty, the mean would lie above a band that holds only zero.
        if p > 1 - TUNING.mean_inside_tails:
            values = np.maximum(values, mean)
        elif p < TUNING.mean_inside_tails:
            values = np.minimum(values, mean)
        return values

    return quantile


def _with_room_for_events(p: float, exposure: Floats) -> Floats:
    """Unforeseen events take up some of each tail, two thirds at most, and leave the rest to ε."""
    drops, surges = TUNING.unforeseen_events
    tail, events = (p, drops) if p < 0.5 else (1 - p, surges)
    left = np.maximum(tail - exposure * (events * (1 - 2 * tail)), tail / 3)
    return left if p < 0.5 else 1 - left


def _interpolated(quantiles: Floats, scores: Floats) -> Floats:
    """Each model's rows of stored quantiles, at its own Gaussian score."""
    inside = np.minimum(np.maximum(scores, -_LAST_SCORE), _LAST_SCORE)
    place = np.minimum((inside + _LAST_SCORE) / _SCORE_STEP, GAUSSIAN_SCORES.size - 1.000001)
    weights = np.maximum(1 - np.abs(place[:, None, None] - np.arange(GAUSSIAN_SCORES.size)), 0)
    values: Floats = np.vecdot(quantiles, weights) + _SLOPE_BEYOND * (scores - inside)[:, None]
    return values


def _level_factor(p: float | Floats, df: float, sigma: Floats) -> Floats:
    factor: Floats = np.exp(np.minimum(special.stdtrit(df, p) * sigma, LARGEST_LOG))
    return factor


def _column(models: Sequence[Parameters], value: Callable[[Parameters], float]) -> Floats:
    return np.array([*map(value, models)])[:, None]
