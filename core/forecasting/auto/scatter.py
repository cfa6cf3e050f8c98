"""How single periods scatter about the curves.

    σ(c, s) = a(hour of s) (μ(c, s) + offset)^½,      E[y / L] = b (μ² + σ²)

a is a mean absolute deviation of leave-one-out residuals. b is a smearing factor, which makes the mean match
the history's. ε keeps its empirical quantiles, shrunk toward Student's t, and is AR(1) by the hour.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from busyhour.core.arrays import Floats
from busyhour.core.forecasting.auto.arithmetic import (
    SIGMA_PER_MEAN_DEVIATION,
    clipped,
    quotient,
    rounded,
    row_sums,
)
from busyhour.core.forecasting.auto.profile import Profile
from busyhour.core.forecasting.auto.tuning import TUNING
from busyhour.core.forecasting.auto.weeks import by_week, cell_sums, hour_of_slot, hour_sums
from busyhour.core.series import HOUR_S

GAUSSIAN_SCORES = np.linspace(-3, 3, 13)
"""Those at which the quantiles of ε are stored."""
_SHARES = special.ndtr(GAUSSIAN_SCORES)
_TAIL_SHARES = 2 * np.minimum(_SHARES, 1 - _SHARES)
_T_MEAN_DEVIATION = (
    2 * math.sqrt(TUNING.prior_df) / ((TUNING.prior_df - 1) * special.beta(TUNING.prior_df / 2, 0.5))
)
_PRIOR_QUANTILES = special.stdtrit(TUNING.prior_df, _SHARES) / (_T_MEAN_DEVIATION * SIGMA_PER_MEAN_DEVIATION)
_SMOOTHED_HOURS = (2 * np.eye(24) + np.roll(np.eye(24), 1, 0) + np.roll(np.eye(24), -1, 0)) / 4
_FEWEST_STEPS = 8


@dataclass(frozen=True, eq=False)
class Scatter:
    """All on the scale of the curves. Only format 1 has a fitted exponent, or more than one of any part."""

    hour_spreads: Floats
    """a."""
    offset: float
    exponent: float
    quantiles: Floats
    """Of ε at `GAUSSIAN_SCORES`: the first row where the curve is under `busy_from`, else the last."""
    smearing: Floats
    """b, for all hours or for each."""
    busy_from: float = 0.0

    @classmethod
    def none(cls, slots: int) -> "Scatter":
        return cls(np.zeros(min(slots, 24)), 0.0, 0.0, np.zeros((1, GAUSSIAN_SCORES.size)), np.ones(1))

    def means(self, curves: Floats) -> Floats:
        """E[y / L] for each row of a day's μ."""
        hour = hour_of_slot(curves.shape[-1])
        spreads = self.hour_spreads[hour] * (curves + self.offset) ** self.exponent
        means: Floats = mean_squares(curves, spreads) * self.smearing.take(hour, mode="clip")
        return means


@dataclass(frozen=True)
class Autoregression:
    """The latest ε, which the next hours will share."""

    latest: float
    """As a mean over the last `step_s`."""
    step_s: int
    correlation: float
    """From one step to the next."""
    variance_share: float
    """How much of a period's variance lies in the means over steps."""


def mean_squares(curves: Floats, spreads: Floats) -> Floats:
    """μ² + σ², but a cell that is always empty has no variance."""
    return curves**2 + spreads * np.minimum(spreads, curves)


def fit_scatter(
    profile: Profile, values: Floats, known: Floats, weights: Floats, ages: Floats
) -> tuple[Scatter, Floats]:
    """The scatter, and the table of ε. `weights` leave out the events, which count only toward the spread."""
    curves = profile.curves
    leave_one_out = 1 / (1 - np.minimum(profile.leverage, TUNING.most_leverage))[:, None]
    residuals = (by_week(values) - curves) * leave_one_out * by_week(known)
    decay = (np.exp2(ages / -TUNING.spread_half_life_days) + 1e-4)[:, None]
    offset = TUNING.spread_offset * float(curves.max()) + 1e-9
    by_load = (curves + offset) ** TUNING.spread_exponent
    sizes = hour_sums(np.abs(residuals).reshape(known.shape) * decay)
    hour_spreads = rounded(_smoothed_ratio(sizes, hour_sums(cell_sums(known * decay) * by_load)))
    spreads = hour_spreads[hour_of_slot(values.shape[1])] * by_load
    errors = (residuals / (spreads + 1e-9)).reshape(known.shape)

    aged = weights * decay
    expected = float(np.vdot(cell_sums(aged), mean_squares(curves, spreads)))
    smearing = round(float(np.vdot(aged * values, values)) / expected, 4) if expected else 1.0
    recent = by_week(known * (ages < TUNING.quantile_days)[:, None]) > 0
    widening = math.sqrt(1 + min(TUNING.drift_ahead * profile.drift_variance, TUNING.most_drift))
    # In a cell that is often empty, ε is cut off at zero traffic and shows nothing of the others' shape.
    sample = errors[(recent & (curves > spreads)).reshape(known.shape)]
    quantiles = rounded(_quantiles(sample) * widening, 3)[None]
    return Scatter(hour_spreads, offset, TUNING.spread_exponent, quantiles, np.array([smearing])), errors


def fit_autoregression(errors: Floats, known: Floats, interval_s: int) -> Autoregression:
    """From the latest ε in order of time, winsorised and averaged over steps of an hour."""
    size = max(HOUR_S // interval_s, 1)
    errors = clipped(errors[errors.size % size :], TUNING.winsor_sigmas)
    steps = row_sums(errors.reshape(-1, size)) / size
    squares = float(steps @ steps)
    if steps.size < _FEWEST_STEPS or not squares:
        return Autoregression(0.0, size * interval_s, 0.0, 0.0)
    correlation = min(max(float(steps[1:] @ steps[:-1]) / squares, 0.0), TUNING.most_autocorrelation)
    variance_share = squares / float(errors @ errors) * float(known[-size:].sum())
    return Autoregression(float(steps[-1]), size * interval_s, correlation, variance_share)


def _smoothed_ratio(sizes: Floats, weights: Floats) -> Floats:
    """a, with each hour borrowing from its two neighbours."""
    if sizes.size == 24:
        sizes, weights = _SMOOTHED_HOURS @ sizes, _SMOOTHED_HOURS @ weights
    return SIGMA_PER_MEAN_DEVIATION * quotient(sizes, weights)


def _quantiles(errors: Floats) -> Floats:
    """Each leans on the prior as far as few residuals lie beyond it."""
    if not errors.size:
        return np.asarray(_PRIOR_QUANTILES)
    errors.sort()
    found = np.interp(_SHARES * (errors.size + 1) - 1, np.arange(errors.size), errors)
    beyond = errors.size * _TAIL_SHARES
    departure = clipped(found, TUNING.largest_residual) - _PRIOR_QUANTILES
    return np.maximum.accumulate(_PRIOR_QUANTILES + beyond / (beyond + TUNING.prior_tail_size) * departure)
