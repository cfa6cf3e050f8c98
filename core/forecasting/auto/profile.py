"""The curve of each weekday: a harmonic regression whose terms are shrunk rather than tested.

For weekday j and harmonic k, from exponentially weighted means of each cell:

    μ(j, k) = common(k) + Σ_c loading(j, c) contrast(c, k) + drift(k)

The six contrasts are the principal components of the weekdays' differences, so any days may be a weekend.
The drift is the latest days' departure from the rest. Each term keeps the James-Stein share of itself.
"""

from dataclasses import dataclass

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.forecasting.auto.arithmetic import TINY, column_sums, quotient, row_sums
from busyhour.core.forecasting.auto.harmonics import (
    Harmonics,
    curves_of,
    harmonics_of,
    pooling,
    power_of,
    shrinkage,
    wave_counts,
)
from busyhour.core.forecasting.auto.tuning import TUNING
from busyhour.core.forecasting.auto.weeks import by_week, cell_sums
from busyhour.core.robust import middles

_CONTRASTS = np.linalg.svd(np.eye(7) - 1 / 7)[0][:, :6].T
"""An orthonormal basis of the ways in which seven days can differ."""
_DAYS_APART = np.abs((np.arange(7) - np.arange(7)[:, None] + 3) % 7 - 3)
_DAY_PRIOR = (
    np.outer(TUNING.weekend_prior, TUNING.weekend_prior)
    + TUNING.neighbour_prior[0] * TUNING.neighbour_prior[1] ** _DAYS_APART
)
_CONTRAST_PRIOR = TUNING.contrast_prior_weight * _CONTRASTS @ _DAY_PRIOR @ _CONTRASTS.T


@dataclass(frozen=True, eq=False)
class Profile:
    harmonics: Harmonics
    """For each weekday."""
    curves: Floats
    """Their values in each slot."""
    noise: Floats
    """The variance of one day's harmonics."""
    common_variance: Floats
    """The posterior variance of the harmonics that all days share."""
    loadings: Floats
    contrast_variance: Floats
    """For each contrast and harmonic."""
    leverage: Floats
    """For each weekday, the share of a value that comes back in its own fitted value."""
    df: float
    """The effective degrees of freedom."""
    drift_variance: float
    """How far the shape has lately moved beyond chance, as a share of the noise's variance."""


def fit_profile(values: Floats, weights: Floats, ages: Floats, weekly: bool) -> Profile:
    """`values` are at a level of 1, and `ages` are each day's."""
    slots, counts = values.shape[1], wave_counts(values.shape[1])
    decay = np.exp2(ages / -TUNING.curve_half_life_days)
    aged = weights * decay[:, None]
    cell_weights = cell_sums(aged)
    means = _cell_means(cell_sums(aged * values), cell_weights, weekly)
    residuals = (by_week(values) - means).reshape(values.shape)
    day_weights = row_sums(aged) / np.count_nonzero(column_sums(cell_weights))
    totals, squares = (column_sums(part.reshape(-1, 7)) for part in (day_weights, day_weights * decay))
    total = float(totals.sum())
    # The variance of each weekday's mean, in units of one day's: the inverse of its effective sample size.
    mean_variance = np.minimum(quotient(squares, totals**2), 1)
    seen = (totals > 0).astype(np.float64)
    weekdays, terms = np.count_nonzero(seen), harmonics_of(means)
    used_df = float(totals @ mean_variance) if weekly else float(squares.sum()) / total
    noise = _noise(residuals * np.sqrt(aged), total - used_df, terms[totals > 0])
    error = noise * (float(seen @ mean_variance) / weekdays)

    common, common_error = seen @ terms / weekdays, error / weekdays
    kept = shrinkage(power_of(common) / common_error)
    kept[0] = 1
    loadings, contrasts, gains = _contrasts((terms - common) * seen[:, None], error)
    drift, drift_error = _drift(residuals, weights, ages, day_weights / total, noise)
    drift_power = (power_of(drift) / drift_error) @ pooling(drift.size)
    followed = shrinkage(drift_power)
    followed[0] = 0  # the level has its own model
    harmonics = common * kept + followed * drift + loadings @ (gains * contrasts)

    common_df, contrast_df = float(kept @ counts), gains @ counts
    return Profile(
        harmonics=harmonics,
        curves=curves_of(harmonics, slots),
        noise=noise,
        common_variance=kept * common_error + followed * drift_error,
        loadings=loadings,
        contrast_variance=gains * error,
        leverage=(common_df / weekdays + loadings**2 @ contrast_df) / slots * mean_variance,
        df=common_df + float(contrast_df.sum()),
        drift_variance=max(float(((drift_power - 1) * drift_error)[1:] @ counts[1:]), 0)
        / float(noise @ counts),
    )


def _cell_means(sums: Floats, weights: Floats, weekly: bool) -> Floats:
    """A cell without data takes its slot's mean over all days, or else that of the neighbouring slots."""
    if weekly and weights.all():
        return sums / weights
    slot_weights = column_sums(weights)
    seen = slot_weights.nonzero()[0]
    common = np.interp(
        np.arange(sums.shape[1]), seen, column_sums(sums)[seen] / slot_weights[seen], period=sums.shape[1]
    )
    return np.where((weights > 0) & weekly, quotient(sums, weights), common)


def _noise(residuals: Floats, error_df: float, weekdays: Harmonics) -> Floats:
    """The periodogram of the weighted residuals, smoothed. If they are few, weekdays' differences help."""
    squares = column_sums(power_of(harmonics_of(residuals)))
    error_df = max(error_df, 0)
    if borrowed_df := max(TUNING.least_noise_df - error_df, 0):
        typical = sum(middles(weekdays.real)) / 2 + 0.5j * sum(middles(weekdays.imag))
        squares += borrowed_df * TUNING.median_to_mean_power * middles(power_of(weekdays - typical))[1]
    smoothed: Floats = (squares + squares @ pooling(squares.size)) / (2 * (error_df + borrowed_df)) + TINY
    return smoothed


def _contrasts(differences: Harmonics, error: Floats) -> tuple[Floats, Harmonics, Floats]:
    """The weekdays' loadings on the principal contrasts, the contrasts' harmonics, and the shares kept."""
    scores = _CONTRASTS @ (differences / np.sqrt(error)).view(np.float64)
    loadings = _CONTRASTS.T @ np.linalg.eigh(scores @ scores.T + error.size * _CONTRAST_PRIOR)[1]
    contrasts = loadings.T @ differences
    power = power_of(contrasts) / error
    pooled = TUNING.own_power * power + (1 - TUNING.own_power) * power @ pooling(error.size)
    return loadings, contrasts, shrinkage(pooled, TUNING.contrast_threshold)


def _drift(
    residuals: Floats, weights: Floats, ages: Floats, shares: Floats, noise: Floats
) -> tuple[Harmonics, Floats]:
    """The recent mean residual and its sampling variance. `shares` are the days' weights in the curves."""
    decay = np.exp2(ages / -TUNING.recent_half_life_days)
    drift = quotient(decay @ (weights * residuals), decay @ weights)
    recent = decay * row_sums(weights)
    difference = recent / recent.sum() - shares
    return harmonics_of(drift), noise * float(difference @ difference) + TINY
